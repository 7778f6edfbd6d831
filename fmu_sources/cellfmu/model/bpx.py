"""Saving a model as BPX, with the cost of each thing that the file loses."""

import warnings
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ..blocks.cell.cell import Cell
from ..blocks.cell.data import CellData
from ..blocks.cell.kernel import Kernel
from ..cells.bpx.cell import read_bpx
from ..cells.bpx.choices import choices_sentence
from ..cells.bpx.dropping import losses
from ..cells.bpx.writing import bpx_text
from ..cells.parameters import CellParameters
from ..support.arrays import Array
from ..support.electrodes import NOT_KNOWN
from ..support.errors import CellfmuError, CellfmuWarning, notice
from ..support.files import PathLike, check_outputs, replacing

_PULSES = np.tile(np.repeat([2.0, 0.0], 30), 48)  # C, for each second: from full to an SOC of 0.2
_LOAD = "2C pulses of 30 s, with as much rest, from full to an SOC of 0.2 or the lower voltage"


def write_bpx(cell: CellParameters, data: Callable[[CellParameters], CellData], path: PathLike) -> Path:
    """`data` gives the kernel's numbers for any cell, under this model's choices."""
    check_outputs([path])
    whole, known = data(cell), dict[float, Array]()

    def change(other: CellParameters, colder: float = 0.0) -> str:
        kelvin = cell.temperature - colder
        if colder not in known:
            voltage = _voltage(whole, _PULSES * cell.capacity, kelvin)
            known[colder] = voltage[: 1 + np.r_[voltage < cell.voltage_min, True].argmax()]
        error = 1e3 * (_voltage(data(other), _PULSES[: len(known[colder])] * cell.capacity, kelvin) - known[colder])
        where = f" at {kelvin - 273.15:.0f} degC" if colder else ""
        return f"{np.sqrt(np.mean(error**2)):.1f} mV RMS ({np.abs(error).max():.1f} mV at most){where}"

    with replacing(path) as scratch:
        scratch.write_text(bpx_text(cell, choices_sentence(cell.model)), encoding="utf-8")
        try:
            with warnings.catch_warnings(action="ignore", category=CellfmuWarning):
                read = read_bpx(scratch)
        except CellfmuError as error:
            cause = str(error).removeprefix(f"{scratch}: ")
            raise CellfmuError(f"{path}: this cell cannot be written as BPX: {cause}") from None
        notes = [
            f"{loss.text} changes the voltage by {change(loss.without, loss.colder)}"
            for loss in losses(cell, whole.extended)
        ]
        if notes:
            usual = f"at {cell.temperature - 273.15:.0f} degC"
            notes.append(f"read back, it is {change(read)} from this cell {usual}. Each figure is for {_LOAD}")
        if not cell.has_known_electrodes:
            notes.append(f"{NOT_KNOWN}. The header says so, but other tools will still give figures for each electrode")
        elif cell.fit:
            notes.append("BPX cannot hold the record of the fit, so nothing will warn of a run beyond its logs")
        for note in notes:
            notice(f"{path}: {note}")
    return Path(path)


def _voltage(data: CellData, current: Array, temperature: float) -> Array:
    """At the end of each second, from full."""
    kernel = Kernel(data, SimpleNamespace(**{v.name: v.start for v in Cell.declare(data)}), temperature)
    kernel.set_step_size(1.0)
    voltages = []
    for amperes in current.tolist():
        kernel.advance(1.0, amperes)
        voltages.append(kernel.voltage(kernel.at, amperes))
    return np.array(voltages)

"""Voltage errors: against the measured logs, and against PyBaMM where there are no measurements."""

from collections.abc import Iterator, Sequence

import numpy as np

import cellfmu

from ..common import MeasuredCell, rms
from .porous import bpx_parameters, pybamm_voltage

TESTS = {"DriveCycle": "drive cycle", "1C": "1C", "Co20": "C/20"}
_MODELS = (
    ("basic", "uncorrected"),
    ("basic", "corrected"),
    ("basic", "fitted"),
    ("basic", "exact"),
    ("extended", "uncorrected"),
    ("extended", "corrected"),
    ("extended", "fitted"),
    ("extended", "exact"),
)


def our_rows(cells: Sequence[MeasuredCell]) -> Iterator[list[str]]:
    logs = {(cell, test): cell.log(test) for cell in cells for test in TESTS}
    for physics, diffusion in _MODELS:
        models = {cell: cellfmu.Model(cell.file, physics=physics, diffusion=diffusion) for cell in cells}
        errors = (cellfmu.simulate(models[cell], log).scores["voltage"].rmse for (cell, _), log in logs.items())
        yield [f"{physics}, {diffusion}", *(f"{error:.1f}" for error in errors)]


def peer_rows(cells: Sequence[MeasuredCell]) -> Iterator[list[str]]:
    for kind in ("SPM", "SPMe", "DFN"):
        row = [f"PyBaMM {kind}"]
        for cell in cells:
            values = bpx_parameters(cell.file)
            values["Lower voltage cut-off [V]"] = 0.5  # so that it covers the whole log, as ours do
            for log in map(cell.log, TESTS):
                assert log.current is not None and log.voltage is not None
                voltage = pybamm_voltage(kind, values, log.time, log.current)
                short = f" (to {len(voltage) / len(log.time):.0%})" if len(voltage) < len(log.time) else ""
                row.append(f"{1e3 * rms(voltage - log.voltage[: len(voltage)]):.1f}{short}")
        yield row


def against_pybamm(cell: MeasuredCell, kind: str, rate: float, celsius: float) -> float:
    """The default model's RMSE in mV over a constant discharge from full to PyBaMM's cut-off."""
    values = bpx_parameters(cell.file, celsius + 273.15)
    time = np.linspace(0, 4000 / rate, 2001)
    current = np.full_like(time, rate * values["Nominal cell capacity [A.h]"])
    theirs = pybamm_voltage(kind, values, time, current)
    ours = cellfmu.simulate(cellfmu.Model(cell.file), (time, current), temperature=celsius + 273.15)["voltage_V"]
    return 1e3 * rms(ours[1 : len(theirs)] - theirs[1:])  # our first row is the cell at rest

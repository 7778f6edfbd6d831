"""What must hold between a cell's parameters, whichever file they came from."""

from pathlib import Path

import numpy as np

from ..support.errors import CellfmuError, notice
from .balance import balance
from .parameters import CellParameters

CAPACITY_MISMATCH = 0.01
LARGEST_DIP = 0.05  # V, of the open-circuit voltage on the way from empty to full
LIMIT_SLACK = 0.05  # V by which the open-circuit voltage may pass a voltage limit

_SOC = np.linspace(0, 1, 1001)


def check_cell(cell: CellParameters, path: Path) -> None:
    """Refuse a cell that cannot work, and point out one whose parameters disagree."""
    _check_voltage(cell, path)
    if _unbalanced(cell):
        notice(
            f"{path}: the negative electrode's window holds {cell.capacity:.4g} Ah and the positive's "
            f"{cell.capacity * balance(cell):.4g} Ah, so they do not reach their limits together. Check the "
            "stoichiometry limits"
        )
    if cell.electrolyte is None:
        notice(f"{path}: the file describes no electrolyte, so the model has no ohmic drop in it or in the electrodes")
    for name, (active, porosity) in _overfull(cell).items():
        notice(
            f"{path}: the {name} electrode's active fraction, {active:.3g}, and its porosity, {porosity:.3g}, add up "
            "to more than 1"
        )


def check_change(cell: CellParameters, before: CellParameters, path: Path) -> None:
    """The same checks, of what a change can have spoilt. A doubt is worded alike for all the values of a sweep."""
    if _voltage_terms(cell) != _voltage_terms(before):
        _check_voltage(cell, path, figures=False)
    if _unbalanced(cell) and not _unbalanced(before):
        notice(
            f"{path}: the electrodes' windows now hold different charges, so they do not reach their limits "
            "together. Give voltage_empty to have SOC 0 found"
        )
    for name in _overfull(cell).keys() - _overfull(before).keys():
        notice(f"{path}: the {name} electrode's active fraction and its porosity now add up to more than 1")


def _unbalanced(cell: CellParameters) -> bool:
    return abs(balance(cell) - 1) > CAPACITY_MISMATCH


def _overfull(cell: CellParameters) -> dict[str, tuple[float, float]]:
    if (liquid := cell.electrolyte) is None:
        return {}
    parts = {
        "negative": (cell.negative.active_fraction, liquid.negative.porosity),
        "positive": (cell.positive.active_fraction, liquid.positive.porosity),
    }
    return {name: pair for name, pair in parts.items() if sum(pair) > 1.01}


def _voltage_terms(cell: CellParameters) -> list[object]:
    sides = [(side.ocp, side.stoichiometry_empty, side.stoichiometry_full) for side in cell.electrodes]
    return [cell.voltage_min, cell.voltage_max, *sides]


def _check_voltage(cell: CellParameters, path: Path, figures: bool = True) -> None:
    soc = _SOC
    voltage = cell.open_circuit_voltage(soc)
    empty, full = voltage[0], voltage[-1]
    span = f"the open-circuit voltage runs from {empty:.3f} V at SOC 0 to {full:.3f} V at SOC 1"
    if full <= 0:
        raise CellfmuError(f"{path}: {span}. Are the two electrodes' open-circuit curves swapped?")
    if full - empty < 1e-3:
        raise CellfmuError(f"{path}: {span}, but must rise with SOC. Check the open-circuit curves")
    dips = np.maximum.accumulate(voltage) - voltage
    if dips.max() > LARGEST_DIP:
        raise CellfmuError(
            f"{path}: the open-circuit voltage falls by {1e3 * dips.max():.0f} mV up to SOC {soc[dips.argmax()]:.2f}, "
            "but must rise with SOC. Check the open-circuit curves"
        )
    limits = f"the voltage limits, {cell.voltage_min:g} V to {cell.voltage_max:g} V"
    if full <= cell.voltage_min or empty >= cell.voltage_max:
        raise CellfmuError(f"{path}: {span}, wholly outside {limits}")
    if empty < cell.voltage_min - LIMIT_SLACK or full > cell.voltage_max + LIMIT_SLACK:
        passing = f"{span}, past {limits}" if figures else "the open-circuit voltage runs past the voltage limits"
        notice(f"{path}: {passing}. SOC follows the stoichiometry limits")

"""What must hold between a cell's parameters, whichever file they came from."""

from pathlib import Path

import numpy as np

from ..support.errors import CellfmuError, notice
from .parameters import CellParameters

CAPACITY_MISMATCH = 0.01
LARGEST_DIP = 0.05  # V, of the open-circuit voltage on the way from empty to full
LIMIT_SLACK = 0.05  # V by which the open-circuit voltage may pass a voltage limit


def check_cell(cell: CellParameters, path: Path) -> None:
    """Refuse a cell that cannot work, and point out one whose parameters disagree."""
    _check_voltage(cell, path)
    positive = -cell.positive.charge(cell.area) * cell.positive.window / 3600
    if abs(positive / cell.capacity - 1) > CAPACITY_MISMATCH:
        notice(
            f"{path}: the negative electrode's window holds {cell.capacity:.4g} Ah and the positive's {positive:.4g} "
            "Ah, so they do not reach their limits together. Check the stoichiometry limits"
        )
    if cell.electrolyte is None:
        notice(f"{path}: the file describes no electrolyte, so the model has no ohmic drop in it or in the electrodes")
        return
    for name, side, layer in (
        ("negative", cell.negative, cell.electrolyte.negative),
        ("positive", cell.positive, cell.electrolyte.positive),
    ):
        if side.active_fraction + layer.porosity > 1.01:
            notice(
                f"{path}: the {name} electrode's active fraction, {side.active_fraction:.3g}, and its porosity, "
                f"{layer.porosity:.3g}, add up to more than 1"
            )


def _check_voltage(cell: CellParameters, path: Path) -> None:
    soc = np.linspace(0, 1, 1001)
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
        notice(f"{path}: {span}, past {limits}. SOC follows the stoichiometry limits")

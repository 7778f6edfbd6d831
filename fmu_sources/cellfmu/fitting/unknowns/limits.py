"""The voltage limits that the logs show, and the stoichiometries at which a cell reaches them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...cells.curves.curve import Curve
from ...cells.parameters import CellParameters
from ...support.arrays import Array
from ..logs.traces import Trace
from .materials import END_SLOPE, OTHERS

_BEYOND = 0.1  # V
_HELD = 60.0  # s for which a voltage must last to be a limit and not the peak of a pulse
_HOLD, _END_OF_CHARGE = 900.0, 0.25  # s, and a C-rate
_CUT_OFF_BELOW = {"lfp": 2.65, "lco": 3.32, "lmo": 3.32}  # V: a log that gets this low was stopped by a limit
_USUAL_CUT_OFF_BELOW = 3.05


def lower_limit(traces: Sequence[Trace], chemistry: str) -> float | None:
    """The usual lowest voltage of the logs that reach a cut-off, or None if none does."""
    lowest = [trace.voltage.min() for trace in traces]
    cut_off = math.inf if chemistry in OTHERS else _CUT_OFF_BELOW.get(chemistry, _USUAL_CUT_OFF_BELOW)
    reached = sorted(volts for volts in lowest if volts <= cut_off)
    if not reached:
        return None
    near = [volts for volts in reached if volts <= reached[0] + 0.25]
    return round(math.floor((float(np.median(near)) + 0.03) * 20) / 20, 2)


def highest_held(traces: Sequence[Trace]) -> float:
    """The highest voltage that lasted, rounded up to 50 mV."""
    highest = 0.0
    for trace in traces:
        times = trace.time[:: len(trace.time) // 100_000 + 1]
        before = [np.interp(times - back, trace.time, trace.voltage) for back in np.linspace(0, _HELD, 7)]
        highest = max(highest, float(np.min(before, axis=0).max()))
    return round(math.ceil((highest - 0.015) * 20) / 20, 2)


def upper_limit(traces: Sequence[Trace], usual: float) -> float:
    """A charger's ripple, or the last minutes of a charge, may pass the usual limit a little. Only a hold moves it."""
    held = highest_held(traces)
    lasting = max(trace.recent_voltage(_HOLD).max() for trace in traces)
    return held if held > usual + 0.051 or lasting > usual + 0.04 else usual


def is_charged_fully(trace: Trace, upper: float, capacity: float) -> bool:
    """Whether a charge holds the upper voltage until its current is small. The cell may then relax far below it."""
    rate = -trace.recent_current(120.0) / capacity
    return bool(np.any((trace.recent_voltage(_HOLD) > upper - 0.012) & (rate > 0) & (rate < _END_OF_CHARGE)))


def soc_at(cell: CellParameters, voltage: ArrayLike) -> Array:
    """Where the open-circuit voltage has these values, as far as both electrodes reach."""
    ends = np.sort([(np.array([1e-4, 1 - 1e-4]) - side.stoichiometry_empty) / side.window for side in cell.electrodes])
    soc = np.linspace(ends[:, 0].max(), ends[:, 1].min(), 2001)
    return np.interp(np.asarray(voltage, float), np.maximum.accumulate(cell.open_circuit_voltage(soc)), soc)


def tamed(cell: CellParameters, lowest: float) -> CellParameters:
    """The cell with curves that level off where its open-circuit voltage is well below `lowest` or above full.

    No log has been there, and a run that gets there by a small error in its charge should not be off by volts.
    """
    positive = cell.positive
    ceilings = (
        positive.ocp(positive.stoichiometry_empty) - lowest + _BEYOND,
        positive.ocp(positive.stoichiometry_full) + 2 * _BEYOND,
    )
    sides = []
    for side, ceiling in zip(cell.electrodes, ceilings, strict=True):
        ocp = side.ocp
        falls = -np.diff(ocp.values)
        falls = np.where(ocp.values[1:] > ceiling, np.minimum(falls, END_SLOPE / ocp.density), falls)
        falls[[0, -1]] = np.minimum(falls[[0, -1]], END_SLOPE / ocp.density)
        values = np.r_[np.cumsum(falls[::-1])[::-1], 0]
        middle = np.flatnonzero(ocp.values[:-1] <= ceiling)[1]
        sides.append(replace(side, ocp=Curve(ocp.low, ocp.high, values + ocp.values[middle] - values[middle])))
    return replace(cell, negative=sides[0], positive=sides[1])


def rewindowed(cell: CellParameters, empty: float, full: float) -> CellParameters:
    """The same cell, with SOC 0 and 1 moved to what were `empty` and `full`."""
    sides = []
    for side in cell.electrodes:
        old, new = side.stoichiometry([0.5, (empty + full) / 2])
        sides.append(
            replace(
                side,
                stoichiometry_empty=float(side.stoichiometry(empty)),
                stoichiometry_full=float(side.stoichiometry(full)),
                # It is stated in the middle of the window.
                exchange_current=side.exchange_current * math.sqrt(new * (1 - new) / (old * (1 - old))),
            )
        )
    return replace(cell, negative=sides[0], positive=sides[1])

"""The voltage limits that the logs show, and the stoichiometries at which a cell reaches them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..cells.parameters import CellParameters
from ..support.arrays import Array
from .traces import Trace

_HELD = 60.0  # s for which a voltage must last to be a limit and not the peak of a pulse
_CUT_OFF_BELOW = {"lfp": 2.65, "lco": 3.32}  # V: a log that gets this low was stopped by a limit
_USUAL_CUT_OFF_BELOW = 3.05


def lower_limit(traces: Sequence[Trace], chemistry: str) -> float | None:
    """The usual lowest voltage of the logs that reach a cut-off, or None if none does."""
    lowest = [trace.voltage.min() for trace in traces]
    reached = sorted(volts for volts in lowest if volts <= _CUT_OFF_BELOW.get(chemistry, _USUAL_CUT_OFF_BELOW))
    if not reached:
        return None
    near = [volts for volts in reached if volts <= reached[0] + 0.25]
    return round(math.floor((float(np.median(near)) + 0.03) * 20) / 20, 2)


def highest_held(traces: Sequence[Trace]) -> float:
    """The highest voltage that lasted, rounded up to 50 mV."""
    highest = 0.0
    for trace in traces:
        before = [np.interp(trace.time - back, trace.time, trace.voltage) for back in np.linspace(0, _HELD, 7)]
        highest = max(highest, float(np.min(before, axis=0).max()))
    return round(math.ceil((highest - 0.015) * 20) / 20, 2)


def soc_at(cell: CellParameters, voltage: ArrayLike) -> Array:
    """Where the open-circuit voltage has these values, as far as both electrodes reach."""
    ends = np.sort([(np.array([1e-4, 1 - 1e-4]) - side.stoichiometry_empty) / side.window for side in cell.electrodes])
    soc = np.linspace(ends[:, 0].max(), ends[:, 1].min(), 2001)
    return np.interp(voltage, np.maximum.accumulate(cell.open_circuit_voltage(soc)), soc)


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

"""The unknowns of each log, which are no part of the cell.

They are its starting SOC and hysteresis, and a small gain and offset of its current: neither cyclers nor cells repeat
exactly, and without this allowance a slow test that does not balance would become false hysteresis. A later stretch of
a long log also has its own capacity and resistance, as the cell has aged on the way there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...cells.parameters import CellParameters
from ...support.arrays import Array
from ..logs.kernel_runs import Conditions
from ..logs.traces import Trace
from . import limits

# The offset is a C-rate, the hysteresis state the tanh of its own, and the last two are logarithms of factors.
OWN = ("start", "gain", "offset", "hysteresis", "capacity", "resistance")
NUDGES = (2e-5, 2e-5, 1e-6, 1e-3, 2e-5, 1e-3)  # for derivatives
_GAIN, _SLOW_ERROR, _OFFSET, _DRIFT = 0.002, 2.5e-4, 0.002, 1e-4  # the last is a share of the capacity over a log
_MOST_DRIFT = 0.08  # the same, of a log that goes both ways
_FADE, _RISE = 0.01, 0.04  # of the capacity and the resistance, for the square root of the age in cycles


class Prior(NamedTuple):
    """Each as (log, OWN)."""

    centre: Array
    std: Array


def log_priors(cell: CellParameters, traces: Sequence[Trace], starts: Sequence[float] | Array) -> Prior:
    """Dynamic logs are what the cell will be used for. So where there are any, the slow tests yield to their charge."""
    slow_error = _SLOW_ERROR if any(trace.is_dynamic for trace in traces) else _SLOW_ERROR / 5
    rows = []
    for trace, guess in zip(traces, starts, strict=True):
        hours = float(np.ptp(trace.time)) / 3600
        rate = float(np.abs(trace.current) @ trace.steps) / 3600 / cell.capacity / hours
        start = _start(cell, trace, float(guess))
        gain = 0.0, _GAIN if trace.is_dynamic else np.hypot(_GAIN, slow_error / max(rate, 0.03))
        # Only a log that goes both ways can tell an offset from the capacity.
        offset = 0.0, min(_OFFSET, (_MOST_DRIFT if min(trace.sweeps) > 0.3 * cell.capacity else _DRIFT) / hours)
        # A full cell has been charged, and an empty one discharged.
        hysteresis = (2.0, 0.5) if start[0] > 0.85 else (-2.0, 0.5) if start[0] < 0.1 else (0.0, 1.0)
        aged = [(0.0, max(size * np.sqrt(trace.age), 1e-6)) for size in (_FADE, _RISE)]
        rows.append((start, gain, offset, hysteresis, *aged))
    return Prior(*np.moveaxis(np.array(rows), -1, 0))


def _start(cell: CellParameters, trace: Trace, guess: float) -> tuple[float, float]:
    """A rest on a steep end of the curve tells the start far better than any guess."""
    below, at, above = limits.soc_at(cell, trace.voltage[0] + np.array([-0.02, 0, 0.02]))
    if trace.scored[0] and above - below < 0.012 and abs(at - guess) < 0.15:
        return float(at), 0.003 if at > 0.5 else 0.01
    return guess, 0.1


def conditions(traces: Sequence[Trace], own: Array, capacity: float) -> list[Conditions]:
    """A cycler's offset acts only while its relay is closed, which is when it logs a current."""
    found = []
    for trace, (soc, gain, offset, state, *aged) in zip(traces, own, strict=True):
        current = trace.current * (1 + gain) + offset * capacity * (trace.current != 0)
        found.append(Conditions(trace, current, soc, np.tanh(state), *np.exp(aged)))
    return found

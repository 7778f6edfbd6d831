"""Few rows in place of many, with the same charge, and the same voltage at the rows that are scored."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...support.arrays import Array
from .traces import Trace

# Two intervals become one where they differ by less than this in current (of the log's largest) and in voltage.
_SAME_CURRENT, _SAME_VOLTAGE = 0.004, 0.003
_STEPS_PER_SWEEP = 300  # at least, from the log's least charge to its greatest
_LONGEST_STEP = 1800.0  # s
_MOST_SHARING = 7  # logs among which the rows are divided; each further log brings its own
# Of a long log: the rows that are kept together, the first of them that only settle the hysteresis, and the coarse
# steps that lead up to them.
_WINDOW, _SETTLING, _APPROACH = 180, 30, 20


def sparser(trace: Trace, most: int) -> Trace:
    """At most about `most` evenly spread rows. One whose current changed since the row before it is not scored."""
    stride = -(-len(trace.time) // most)
    if stride == 1:
        return trace
    long = np.flatnonzero(trace.steps > 10 * stride * np.median(trace.steps[::stride]))[:most]
    rows = np.unique(np.r_[: len(trace.time) : stride, long - 1, long, len(trace.time) - 1])
    kept = trace.at(rows)
    same = np.abs(kept.current - trace.current[rows]) <= _same_current(trace.current, np.abs(kept.current).max())
    return replace(kept, scored=kept.scored & same) if same.mean() > 0.2 else kept


def thinned_together(traces: Sequence[Trace], most: int) -> list[Trace]:
    """About `most` rows in all, or more for many logs.

    Steady stretches are merged. If that is not enough, only windows of the longest logs stay whole.
    """
    merged = [_merged(trace) for trace in traces]
    left, share = float(most), float(most)
    for waiting, size in zip(range(len(merged), 0, -1), sorted(len(trace.time) for trace in merged), strict=True):
        share = max(left / waiting, most / _MOST_SHARING)
        left -= min(size, share)
    return [trace if len(trace.time) <= 1.2 * share else _windows(trace, int(share)) for trace in merged]


def _noise(values: Array) -> float:
    """The standard deviation of white noise on a signal, judged where the signal is quietest."""
    bends = np.diff(values[: 1 << 20], 2)
    blocks = bends[: len(bends) // 32 * 32].reshape(-1, 32)
    return float(np.quantile(blocks.std(axis=1), 0.1) / 2) if len(blocks) >= 8 else 0.0


def _same_current(current: Array, largest: float) -> float:
    return float(np.clip(4 * _noise(current), _SAME_CURRENT * largest, 5 * _SAME_CURRENT * largest))


def _merged(trace: Trace) -> Trace:
    """Drop every other row that lies within a steady stretch, again and again."""
    amperes = _same_current(trace.current, np.abs(trace.current).max())
    volts = np.clip(4 * _noise(trace.voltage), _SAME_VOLTAGE, 3 * _SAME_VOLTAGE)
    most_charge, idle = trace.swing / _STEPS_PER_SWEEP, 0
    for turn in range(64):
        current, voltage, time, charge = trace.current, trace.voltage, trace.time, trace.charge
        row = np.arange(2 + turn % 2, len(time) - 1, 2)
        steady = (np.abs(current[row + 1] - current[row]) <= amperes) & (
            np.abs(current[row] - current[row - 1]) <= amperes
        )
        steady &= (np.abs(voltage[row + 1] - voltage[row - 1]) <= volts) & (
            time[row + 1] - time[row - 1] <= _LONGEST_STEP
        )
        steady &= trace.scored[row] == trace.scored[row + 1]
        steady &= np.abs(charge[row + 1] - charge[row - 1]) <= most_charge
        steady &= np.abs(trace.temperature[row + 1] - trace.temperature[row - 1]) <= 1.0
        # Steps may only grow gradually after a change of current, since the voltage settles on every time scale.
        steady &= time[row + 1] - time[row - 1] <= 4.5 * trace.steps[row - 1]
        idle = 0 if steady.sum() > len(time) // 200 else idle + 1
        if idle == 2:
            break
        trace = trace.at(np.delete(np.arange(len(time)), row[steady]))
    return trace


def _windows(trace: Trace, most: int) -> Trace:
    """Evenly spread windows of whole rows. Between them the steps are long, and shorten towards the next window.

    What a cell remembers of its past blurs with age in the same way, so the state in a window is nearly exact.
    """
    count, size = max(most // (_WINDOW + _APPROACH), 2), len(trace.time)
    # Uneven gaps, so that the windows do not keep time with a load that repeats.
    shifts = np.r_[0, (np.arange(1, count - 1) * 0.618034 % 1 - 0.5) * 0.2, 0]
    starts = np.round((np.arange(count) + shifts) * (size - _WINDOW) / (count - 1)).astype(int)
    whole = np.zeros(size, bool)
    whole[(starts[:, None] + np.arange(_WINDOW)).ravel()] = True
    gaps = np.maximum(np.diff(starts) - _WINDOW + 1, 1)
    back = np.round(gaps[:, None] * np.linspace(0, 1, _APPROACH + 1)[1:] ** 2.5).astype(int)
    kept = whole.copy()
    kept[(starts[1:, None] - back).ravel()] = True
    whole[(starts[1:, None] + np.arange(_SETTLING)).ravel()] = False
    return replace(trace, scored=trace.scored & whole).at(np.flatnonzero(kept))

"""More rows for the drawing of a coarse profile, so that a plot shows how the cell responds between them."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..support.arrays import Array
from .record import Record

_COARSE, _DRAWN = 1000, 4000  # rows: under the first a plot shows corners; the second is about what it can show


def finer_times(time: Array) -> Array:
    """The times, with more between them where they are few.

    Those of an interval crowd towards its start, as a cell's voltage jumps when the current changes, and then moves
    with the square root of the time.
    """
    if not 1 < len(time) < _COARSE:
        return time
    spans = np.diff(time)
    counts = np.ceil(_DRAWN / 2 * (spans / spans.sum() + 1 / len(spans))).astype(int)
    shares = [np.r_[0.01 / count**2, (np.arange(1, count) / count) ** 2] for count in counts]
    between = [start + span * share for start, span, share in zip(time[:-1], spans, shares, strict=True)]
    return np.union1d(time, np.concatenate(between))


def finer_profile(record: Record) -> Record:
    """A profile that holds the record's values over the same intervals, with rows at `finer_times`."""
    time = finer_times(record.time)
    interval = np.minimum(record.time.searchsorted(time, side="right"), len(record.time) - 1) - 1
    signals = {each.name: getattr(record, each.name) for each in fields(record)}
    held: dict[str, Any] = {
        name: record.held(values)[interval] for name, values in signals.items() if isinstance(values, np.ndarray)
    }
    held.update(time=time, voltage=None)
    return replace(record, **held)

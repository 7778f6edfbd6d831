"""A long log in stretches, and the choice of those that are worth fitting.

Over hundreds of hours no count of charge stays right, and the cell ages. So a log of many cycles is cut at its calmest
moments, and also where the cell was charged or used unlogged. Each stretch then has its own start. The fit takes the
first, and those later ones that show something new. A few others tell afterwards how the cell has aged.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import notice
from .thinning import sparser
from .traces import GAP, Rows, Trace, gaps

_MOST_ROWS, _OUTLINE_ROWS = 300_000, 100_000  # of a log that are kept; and on which it is looked over
# The shortest and the longest stretch, in cycles over the log's own depth: where a cycle takes under a day, and over.
_STRETCH, _SLOW_STRETCH = (1.5, 2.4), (0.8, 1.4)
_LEVELS = 20  # of charge in that depth. A ripple within one counts for no cycle
_DAYS_A_CYCLE = 5.0  # that age a cell about as much
_FEWEST_ROWS = 20
_MOST_FITTED, _SURVEYED = 10, 12
_NOVEL, _DOUBLING_AGE = 0.12, 25.0  # the share of new conditions that earns a stretch its place; it rises with age
_SETTLING = 600.0  # s that are not scored in a stretch that opens under load


class Log(NamedTuple):
    """Stretches in the order of time. A short log has one."""

    fitted: tuple[Trace, ...]
    surveyed: tuple[Trace, ...]  # those, and others that are spread over the rest of the log
    time: Array  # of an outline of the whole log
    passed: Array  # A h, in and out, up to each of those times

    @property
    def name(self) -> str:
        return self.fitted[0].name


def in_stretches(whole: Trace) -> Log:
    rows = np.unique(np.r_[: len(whole.time) : len(whole.time) // _OUTLINE_ROWS + 1, len(whole.time) - 1])
    outline = whole.at(rows) if len(rows) < len(whole.time) else whole
    passed = np.cumsum(np.abs(outline.current) * outline.steps) / 3600
    cycles = _cycles(outline)
    firsts, lasts = _cuts(whole, rows, cycles, outline)
    if not len(firsts) or lasts[0] - firsts[0] == len(whole.time) - 1:
        only = (sparser(whole, _MOST_ROWS),)
        return Log(only, only, outline.time, passed)
    if firsts[0] and whole.start is not None:
        notice(f"{whole.name}: its SOC is not used, as nothing before t = {whole.time[firsts[0]]:.10g} s can be fitted")
    places = rows.searchsorted(firsts)
    ages = cycles[places] + outline.time[places] / 86400 / _DAYS_A_CYCLE
    ages -= ages[0]
    chosen = _novel(outline, places, rows.searchsorted(lasts, side="right"), ages)
    spread = np.round(np.linspace(0, len(firsts) - 1, _SURVEYED)).astype(int).tolist()
    most = dict.fromkeys(spread, _MOST_ROWS // _SURVEYED) | dict.fromkeys(chosen, _MOST_ROWS // len(chosen))
    made = {index: _stretch(whole, firsts[index], lasts[index], ages[index], most[index]) for index in sorted(most)}
    return Log(tuple(made[index] for index in chosen), tuple(made.values()), outline.time, passed)


def _cycles(outline: Trace) -> Array:
    """How often the cell has been through the log's own depth and back, up to each row."""
    levels = np.floor(outline.charge / (_depth(outline) / _LEVELS + 1e-12))
    moves = 1 + np.flatnonzero(np.diff(levels))
    crossed = np.maximum(levels[moves], levels[moves - 1])
    travel = np.zeros(len(levels))
    travel[moves[1:]] = np.abs(np.diff(crossed))
    return np.cumsum(travel) / (2 * _LEVELS)


def _depth(trace: Trace) -> float:
    """In A h. A drifting count adds to the longest sweep one way only, so the other is taken if it is a real one."""
    charge = trace.charge * (1 if trace.sweeps[0] < trace.sweeps[1] else -1)
    last = int(np.argmax(charge - np.minimum.accumulate(charge)))
    first = int(np.argmin(charge[: last + 1]))
    low, high = np.quantile(trace.voltage, [0.05, 0.95])
    real = trace.time[last] - trace.time[first] > GAP and np.ptp(trace.voltage[first : last + 1]) > 0.6 * (high - low)
    return min(trace.sweeps) if real else trace.swing


def _cuts(whole: Trace, rows: Rows, cycles: Array, outline: Trace) -> tuple[Rows, Rows]:
    """The first and the last row of each stretch that has something to fit."""
    unrest = sum(np.abs(outline.recent_current(seconds)) for seconds in (60.0, 600.0, 3600.0)) + np.abs(outline.current)
    breaks, ends = _unlogged(whole, outline), list[tuple[int, int]]()
    lengths = _STRETCH if np.ptp(outline.time) < 86400 * cycles[-1] else _SLOW_STRETCH
    for first, last in zip([0, *breaks], [*(breaks - 1), len(whole.time) - 1], strict=True):
        at, done = rows.searchsorted(first), cycles[rows.searchsorted(last)]
        while done - cycles[at] > lengths[1] + 0.8:
            early, late = cycles.searchsorted(cycles[at] + lengths)
            at = early + np.argmin(unrest[early : late + 1])
            ends.append((first, rows[at]))
            first = rows[at]
        ends.append((first, last))
    firsts, lasts = np.transpose(ends)
    moved = np.cumsum(np.abs(outline.current) * outline.steps)
    moved = moved[rows.searchsorted(lasts)] - moved[rows.searchsorted(firsts)]
    kept = (lasts - firsts >= _FEWEST_ROWS) & (moved > 0.05 * moved.max())
    return firsts[kept], lasts[kept]


def _unlogged(whole: Trace, outline: Trace) -> Rows:
    """The rows after those gaps across which the voltage moves more than the load and its relaxation explain."""
    after_gaps = gaps(whole.time, whole.current)
    if not len(after_gaps):
        return after_gaps
    near = outline.scored[1:] & outline.scored[:-1]
    jumps, falls = np.diff(outline.current)[near], -np.diff(outline.voltage)[near]
    resistance = max(float(jumps @ falls / (jumps @ jumps + 1e-30)), 0.0)
    low, high = np.quantile(outline.voltage + resistance * outline.current, [0.05, 0.95])
    before, after = (
        whole.voltage[rows] + resistance * whole.current[rows] for rows in (after_gaps - 1, after_gaps + 1)
    )
    relaxing = resistance * np.abs(np.interp(whole.time[after_gaps - 1], outline.time, outline.recent_current(300.0)))
    return after_gaps[np.abs(after - before) > max(0.02, 0.1 * (high - low)) + relaxing]


def _novel(outline: Trace, firsts: Rows, ends: Rows, ages: Array) -> list[int]:
    """The first stretch, then again and again the one with the most conditions that none of the chosen has."""
    features = (
        outline.voltage / (np.ptp(np.quantile(outline.voltage, [0.01, 0.99])) / 12 + 1e-9),
        np.arcsinh(10 * outline.current / (outline.usual_current + 1e-12)),
        (outline.temperature - np.median(outline.temperature[firsts[0] : ends[0]])) / 12,
    )
    code = sum(np.round(feature).astype(np.int64) % 512 * 512**place for place, feature in enumerate(features))
    conditions = []
    for first, end in zip(firsts, ends, strict=True):
        codes, counts = np.unique(np.asarray(code)[first:end], return_counts=True)
        conditions.append(set(codes[counts > 1].tolist()))
    chosen, seen = [0], conditions[0]
    while len(chosen) < _MOST_FITTED:
        worth = np.array([len(each - seen) for each in conditions]) / (1 + ages / _DOUBLING_AGE)
        if worth.max() <= _NOVEL * len(seen):
            break
        chosen.append(int(worth.argmax()))
        seen = seen | conditions[chosen[-1]]
    return sorted(chosen)


def _stretch(whole: Trace, first: int, last: int, age: float, most: int) -> Trace:
    part = whole.part(first, last)
    if first:
        before = whole.part(min(whole.time.searchsorted(part.time[0] - _SETTLING), first - 1), first)
        load = max(abs(before.charge[-1]) * 3600 / np.ptp(before.time), abs(part.current[0]))
        settling = _SETTLING * (load > 0.02 * np.abs(part.current).max() and whole.steps[first] < GAP)
        settled = part.time >= part.time[0] + min(settling, np.ptp(part.time) / 4)
        # What flowed in a gap before it no longer matters.
        scored = part.scored | (part.time < part.time[0] + 2 * GAP) & (part.time > part.time[0])
        part = replace(part, scored=scored & settled, start=None)
    part = sparser(replace(part, age=float(age)), most)
    return part if part.scored[1:].any() else replace(part, scored=part.time > part.time[0])

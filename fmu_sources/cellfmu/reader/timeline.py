"""Making times increase strictly, where there is one right way to do it."""

import numpy as np

from ..records.record import LOADS
from ..support.arrays import Array
from ..support.errors import CellfmuError
from .findings import Findings, count
from .headings import WEAK
from .loading import Signals, typical
from .stamps import DAY
from .table import Column

_STRAY_SHARE = 0.2
_GAP_SECONDS, _GAP_STEPS = 600.0, 30.0  # a gap is longer than both: this time, and this many usual steps


class UnusableTime(CellfmuError):
    """The time column cannot order the rows. Date stamps beside it might."""


def mend_time(signals: Signals, column: Column, findings: Findings) -> None:
    """Mend or refuse times that start again, run backwards or repeat."""
    time = signals.values["time"]
    if time[0] > time[-1] and len(time) > 2 and (time[1:] <= time[:-1]).all() and (time[1:] < time[:-1]).sum() > 1:
        findings.notice("the rows run from newest to oldest, and are reversed")
        signals.keep(slice(None, None, -1))
    if column.kind == "clock":
        _pass_midnight(signals, findings)
    _add_up_steps(signals, column, findings)
    time = signals.values["time"]
    if not (time[1:] > time[:-1]).all():
        _drop_strays(signals, column, findings)
        _merge_repeats(signals, column, findings)
    if len(signals.rows) < 2:
        raise UnusableTime(str(findings.error(f"{column.title} has the same time in every row")))


def _pass_midnight(signals: Signals, findings: Findings) -> None:
    time = signals.values["time"]
    if time.max() >= DAY:
        return
    steps = np.diff(time)
    days = signals.values.get("day")
    if days is not None and (time[0] >= 60 or (steps[np.diff(days) > 0] < 0).any()):
        signals.values["time"] = np.round(time - time[0] + days, 6)
        findings.note("the time of day is joined to the date beside it, and counted from the first row")
        return
    usual = min(10 * max(typical(np.abs(steps)), 1), 3600)
    wraps = (steps < 0) & (steps + DAY <= usual)
    wraps[:-1] &= steps[1:] < DAY / 2  # one stray zero late in the day is no midnight
    if wraps.any() and "step" not in signals.values:
        time[1:] += DAY * np.cumsum(wraps)
        findings.notice(f"the clock passes midnight at {findings.places(signals.rows[1:][wraps])}")


def _add_up_steps(signals: Signals, column: Column, findings: Findings) -> None:
    """Turn a time that starts again with each step into the time since the start."""
    time = signals.values["time"]
    within = "time" in column.claims and column.claims["time"].rank == WEAK
    restarts = time[1:] < time[:-1]
    if "step" in signals.values and not np.isnan(signals.values["step"]).any():
        changes = np.diff(signals.values["step"]) != 0
        # A total time with one stray zero at each step returns to where it was; a step's time does not.
        lasting = restarts.copy()
        lasting[:-1] &= time[2:] < time[:-2]
        if within or (lasting.any() and not (lasting & ~changes).any() and 2 * restarts.sum() > changes.sum()):
            restarts |= changes
            within = True
    elif within and restarts.any():
        within = bool((time[1:][restarts] <= 2 * typical(np.abs(np.diff(time)))).all())
    if within and restarts.any():
        time[1:] += np.cumsum(np.where(restarts, time[:-1], 0))
        findings.notice(
            f"{column.title} starts again with each step, so the steps are added up: "
            f"{findings.places(signals.rows[1:][restarts])}"
        )
    elif within:
        findings.notice(f"{column.title} is named as the time within a step, and is taken as the time since the start")


def _drop_strays(signals: Signals, column: Column, findings: Findings) -> None:
    """Leave out a log's single stamps that lie outside their two neighbours, when those are in order."""
    time = signals.values["time"]
    backward = np.flatnonzero(time[1:] < time[:-1]) + 1
    if not len(backward):
        return
    fresh = np.concatenate(([True], time[1:] != time[:-1]))
    stamps = np.concatenate(([-np.inf], time[fresh], [np.inf]))
    low = np.flatnonzero(stamps[1:] < stamps[:-1]) + 1  # one for each of `backward`
    spike = stamps[low] >= stamps[low - 2]
    dip = (stamps[low + 1] >= stamps[low - 1]) & ~(spike & (low == len(stamps) - 2))
    sound = np.ones(len(stamps), bool)
    sound[np.where(dip, low, low - 1)] = False
    keep = sound[np.cumsum(fresh)]
    kept = time[keep]
    unmended = backward[~(dip | spike)]
    if not len(unmended):
        unmended = np.flatnonzero(keep)[1:][kept[1:] < kept[:-1]]
    if not signals.is_log or len(time) - len(kept) > max(1, _STRAY_SHARE * len(time)):
        unmended = backward
    if len(unmended):
        index = unmended[0]
        cause = (
            f"{column.title} runs backwards, from {time[index - 1]:.12g} s to {time[index]:.12g} s. "
            "Correct the row, split the file there, or name the total time with --column time=NAME"
        )
        raise UnusableTime(str(findings.error(cause, signals.rows[index])))
    findings.left_out(signals.rows[~keep], "whose time is out of order between two that are in order")
    signals.keep(keep)


def _merge_repeats(signals: Signals, column: Column, findings: Findings) -> None:
    """Of rows with one time, keep that whose value lasts: the first in a log, the last in a profile."""
    time = signals.values["time"]
    same = time[1:] == time[:-1]
    if not same.any():
        return
    changed = np.zeros(len(same), bool)
    for meaning in signals.values.keys() & {*LOADS, "voltage"}:
        changed |= signals.values[meaning][1:] != signals.values[meaning][:-1]
    stamps = len(time) - int(same.sum())
    if stamps > 1 and len(time) > 2.5 * stamps and (same & changed).sum() > stamps:
        _spread(signals, column, same, findings)
    elif signals.is_log:
        findings.left_out(signals.rows[1:][same], "with the same time as the row before")
        signals.keep(np.concatenate(([True], ~same)))
    else:
        findings.left_out(signals.rows[:-1][same], "with the same time as the next row")
        signals.keep(np.concatenate((~same, [True])))


def _spread(signals: Signals, column: Column, same: np.ndarray, findings: Findings) -> None:
    """Space the rows of a clock that ticks more slowly than they were logged, if a tick is at most a second."""
    time = signals.values["time"]
    tick = float(np.diff(time)[~same].min())
    first = signals.rows[1:][same][0]
    if tick > 1.001:
        cause = (
            f"{column.title} moves in steps of {tick:g} s, and many rows share each time; export it with more digits"
        )
        raise UnusableTime(str(findings.error(cause, first)))
    starts = np.flatnonzero(np.concatenate(([True], ~same)))
    sizes = np.diff(starts, append=len(time))
    spread = time + tick * (np.arange(len(time)) - np.repeat(starts, sizes)) / np.repeat(sizes, sizes)
    if not (spread[1:] > spread[:-1]).all():
        raise UnusableTime(str(findings.error(f"{column.title} is too coarse to tell the rows apart", first)))
    signals.values["time"] = spread
    findings.notice(
        f"{count(int(same.sum()), 'row')} share a time with the row before, and are spaced evenly within its "
        f"{tick:g} s: {findings.places(signals.rows[1:][same])}"
    )


def report_gaps(signals: Signals, current: Array, findings: Findings) -> None:
    """Say where a log falls silent, and what charge the row after each silence stands for."""
    steps = np.diff(signals.values["time"])
    gaps = np.flatnonzero(steps > max(_GAP_SECONDS, _GAP_STEPS * typical(steps)))
    beside = np.maximum(steps[np.maximum(gaps - 1, 0)] * (gaps > 0), np.append(steps, 0)[gaps + 1])
    gaps = gaps[steps[gaps] > 10 * beside]
    if len(gaps):
        charge = float(np.abs(current[gaps + 1] * steps[gaps]).sum()) / 3600
        places = findings.places(signals.rows[gaps + 1])
        line = f"{count(len(gaps), 'gap')} of up to {steps[gaps].max():g} s, before {places}"
        if charge:
            findings.notice(
                f"{line}; the current after a gap is taken to have flowed throughout, {charge:.3g} Ah in all"
            )
        else:
            findings.note(f"{line}, at rest")

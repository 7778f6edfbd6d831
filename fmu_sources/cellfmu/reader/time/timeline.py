"""Making times increase strictly, where there is one right way to do it."""

import numpy as np

from ...support.errors import CellfmuError
from ..draft import Draft
from ..findings import count
from ..table import typical
from ..words.headings import WEAK
from ..words.stamps import DAY, Dates
from .gaps import even_step

_STRAY_SHARE = 0.2
_SET_BACK_SHARE = 0.01
_STAMP_SLACK = 90.0  # s: date stamps may be in whole minutes
_YEAR = 365.25 * DAY
_MOST_YEARS = {True: 15, False: 100}  # of a log and of a profile


class UnusableTime(CellfmuError):
    """The time column cannot order the rows. Date stamps beside it might."""


def _unusable(draft: Draft, cause: str, index: int | None = None) -> UnusableTime:
    row = None if index is None else draft.rows[index]
    return UnusableTime(str(draft.error(f"{draft.title('time')} {cause}", row)))


def _shift(draft: Draft, rows: np.ndarray, seconds: np.ndarray | float, why: str) -> None:
    """Move each of these rows, and all that follow it."""
    shifts = np.zeros(len(draft.rows))
    shifts[rows] = seconds
    draft.values["time"] = np.round(draft.values["time"] + np.cumsum(shifts), 9)
    draft.notice(f"{why}: {draft.at(rows)}")


def mend_time(draft: Draft, patient: bool) -> None:
    """Mend or refuse times that start again, run backwards or repeat."""
    if not draft.is_log:
        _undo_summer_time(draft)
    time = draft.values["time"]
    if time[0] > time[-1] and len(time) > 2 and (time[1:] <= time[:-1]).all() and (time[1:] < time[:-1]).sum() > 1:
        draft.notice("the rows run from newest to oldest, and are reversed")
        draft.keep(slice(None, None, -1))
    if draft.chosen["time"].kind == "clock":
        _pass_midnight(draft)
    _add_up_steps(draft)
    if not (draft.steps > 0).all():
        if patient and draft.is_log:
            _join_pieces(draft)
        _drop_strays(draft)
        _merge_repeats(draft)
    if len(draft.rows) < 2:
        raise _unusable(draft, "has the same time in every row")
    _check_duration(draft)
    if isinstance(draft.parsers["time"], Dates):
        draft.values["time"] = draft.values["time"] - draft.values["time"][0]


def _undo_summer_time(draft: Draft) -> None:
    """Evenly spaced dates that fall back by an hour are in local time. Then a leap of an hour is no hole either."""
    time = draft.values["time"]
    if draft.chosen["time"].kind != "date" or not 0 < (usual := even_step(draft)) <= 3600:
        return
    leaps = np.diff(time) - usual
    back = np.flatnonzero(leaps == -3600)
    if not len(back) or (np.diff(time[back]) < 300 * DAY).any():
        return
    ahead = np.flatnonzero(leaps == 3600)
    changes = np.union1d(back, ahead if len(ahead) <= len(back) + 1 else ahead[:0])
    why = "moves by an hour as for summer time, so later rows follow on evenly"
    _shift(draft, changes + 1, -leaps[changes], f"{draft.title('time')} {why}")


def _pass_midnight(draft: Draft) -> None:
    time = draft.values["time"]
    if time.max() >= DAY:
        return
    steps = np.diff(time)
    days = draft.values.get("day")
    if days is not None and (time[0] >= 60 or (steps[np.diff(days) > 0] < 0).any()):
        draft.values["time"] = np.round(time - time[0] + days, 6)
        draft.note("the time of day is joined to the date beside it, and counted from the first row")
        return
    usual = min(10 * max(typical(np.abs(steps)), 1), 3600)
    wraps = (steps < 0) & (steps + DAY <= usual)
    wraps[:-1] &= steps[1:] < DAY / 2  # one stray zero late in the day is no midnight
    if wraps.any() and "step" not in draft.values:
        _shift(draft, np.flatnonzero(wraps) + 1, DAY, "the clock passes midnight")


def _add_up_steps(draft: Draft) -> None:
    """Turn a time that starts again with each step into the time since the start."""
    time = draft.values["time"]
    within = draft.chosen["time"].rank("time") == WEAK
    restarts = time[1:] < time[:-1]
    if "step" in draft.values and not np.isnan(draft.values["step"]).any():
        changes = np.diff(draft.values["step"]) != 0
        # A total time with one stray zero at each step returns to where it was; a step's time does not.
        lasting = restarts.copy()
        lasting[:-1] &= time[2:] < time[:-2]
        if within or (lasting.any() and not (lasting & ~changes).any() and 2 * restarts.sum() > changes.sum()):
            restarts |= changes
            within = True
    elif within and restarts.any():
        within = bool((time[1:][restarts] <= 2 * typical(np.abs(np.diff(time)))).all())
    if within and restarts.any():
        _add_up(draft, np.flatnonzero(restarts) + 1)
    elif within:
        draft.notice(f"{draft.title('time')} is named as the time within a step, and is taken as the total time")


def _add_up(draft: Draft, firsts: np.ndarray) -> None:
    """Let the steps that start at these rows follow one another, after any wait that the date stamps show."""
    time, stamps = draft.values["time"], draft.values.get("stamp")
    why = f"{draft.title('time')} starts again with each step, so the steps are added up"
    _shift(draft, firsts, time[firsts - 1], why)
    if stamps is not None and (late := (waits := np.diff(stamps)[firsts - 1] - time[firsts]) > _STAMP_SLACK).any():
        _shift(draft, firsts[late], waits[late], f"by the date stamps, {waits[late].sum():.6g} s more passed in waits")


def _join_pieces(draft: Draft) -> None:
    """Join the pieces of a log whose time falls back and goes on from there: at each step, or as a clock is set."""
    values = draft.values
    time, steps = values["time"], np.diff(values["time"])
    back = np.flatnonzero(steps < 0) + 1
    after = np.append(time, np.inf)[back + 1]
    lasting = (after < time[back - 1]) & (time[back] <= time[np.maximum(back - 2, 0)]) & (back > 1)
    if not lasting.any() or len(time) < 6 or not (steps > 0).any():
        return
    joints, usual = back[lasting], typical(steps[steps > 0])
    # Tests that were pasted together show a leap of the voltage that the load does not explain.
    flow, volts = values[draft.load], values["voltage"]
    alike = np.abs(np.diff(flow)) <= 0.05 * np.abs(flow).max()
    leaps = np.abs(volts[joints] - volts[joints - 1])
    if ((alike[joints - 1] & (leaps > 0.3)) | (leaps > 1.2)).any():
        return
    # A few stray stamps end with a leap back to where the time was.
    if any((steps[k : k + 10] > max(0.9 * -steps[k - 1], 30 * usual)).any() for k in joints[:100]):
        return
    if np.mean((time[joints] >= 0) & (time[joints] <= 2 * np.maximum(usual, steps[joints]))) > 2 / 3:
        # After a short step the time need not fall: the load changes, and the time equals the interval that follows.
        hidden = ~alike[:-1] & (np.abs(time[1:-1] - steps[1:]) < 0.01 * steps[1:]) & (time[:-2] > 0.1 * usual)
        _add_up(draft, np.union1d(back, np.flatnonzero(hidden) + 1))
    elif len(joints) <= max(1, _SET_BACK_SHARE * len(time)) and all(_overlaps(time, k, usual) for k in joints[:100]):
        _set_forward(draft, joints, usual)


def _set_forward(draft: Draft, joints: np.ndarray, usual: float) -> None:
    """Undo the setting back of a clock at these rows, or leave out the rows after them if they were logged twice."""
    time = draft.values["time"]
    seen = np.concatenate(([False], time[1:] <= np.maximum.accumulate(time)[:-1]))
    _, first, which = np.unique(time, return_index=True, return_inverse=True)
    earlier = first[which][seen]
    readings = [draft.values[key] for key in (draft.load, "voltage")]
    if (earlier < np.flatnonzero(seen)).all() and all((each[earlier] == each[seen]).all() for each in readings):
        return draft.drop(seen, "that repeat earlier ones")
    falls = time[joints - 1] - time[joints]
    why = f"{draft.title('time')} is set back by up to {falls.max():.6g} s, so the later rows are moved to follow on"
    _shift(draft, joints, falls + usual, why)


def _overlaps(time: np.ndarray, row: int, usual: float) -> bool:
    """Whether a clock was set back at this row, by an hour at most. Rows in the wrong order land in a hole instead."""
    fall = time[row - 1] - time[row]
    if abs(fall + usual - 3600) <= usual:  # the end of summer time
        return True
    earlier = time[:row]
    return bool(fall < 3600 and time[row] > time[0] and (np.abs(earlier - time[row]) < 0.999 * usual).any())


def _drop_strays(draft: Draft) -> None:
    """Leave out a log's single stamps that lie outside their two neighbours, when those are in order."""
    time = draft.values["time"]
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
    if not draft.is_log or len(time) - len(kept) > max(1, _STRAY_SHARE * len(time)):
        unmended = backward
    if len(unmended):
        index = unmended[0]
        fall = f"runs backwards, from {time[index - 1]:.12g} s to {time[index]:.12g} s"
        fix = "Correct the row, split the file there, or name the total time with --column time=NAME"
        raise _unusable(draft, f"{fall}. {fix}", index)
    draft.drop(~keep, "whose time is out of order between two that are in order")


def _merge_repeats(draft: Draft) -> None:
    """Of rows with one time, keep that whose value lasts: the first in a log, the last in a profile."""
    time = draft.values["time"]
    same = time[1:] == time[:-1]
    if not same.any():
        return
    changed = np.any([np.diff(draft.values[key]) != 0 for key in draft.values.keys() & {draft.load, "voltage"}], 0)
    stamps = len(time) - int(same.sum())
    if stamps > 1 and len(time) > 2.5 * stamps and (same & changed).sum() > stamps:
        _spread(draft, same)
    elif draft.is_log:
        draft.drop(np.r_[False, same], "with the same time as the row before")
    else:
        draft.drop(np.r_[same, False], "with the same time as the next row")


def _spread(draft: Draft, same: np.ndarray) -> None:
    """Space the rows of a clock that ticks more slowly than they were logged, if a tick is at most a second."""
    time, tick, shared = draft.values["time"], float(draft.steps[~same].min()), np.flatnonzero(same) + 1
    starts = np.flatnonzero(np.concatenate(([True], ~same)))
    sizes = np.diff(starts, append=len(time))
    spread = time + tick * (np.arange(len(time)) - np.repeat(starts, sizes)) / np.repeat(sizes, sizes)
    if tick > 1.001 or not (spread[1:] > spread[:-1]).all():
        cause = f"moves in steps of {tick:g} s, and many rows share each time; export it with more digits"
        raise _unusable(draft, cause, shared[0])
    draft.values["time"] = spread
    draft.notice(
        f"{count(len(shared), 'row')} share a time with the row before, and are spaced evenly within its "
        f"{tick:g} s: {draft.at(shared)}"
    )


def _check_duration(draft: Draft) -> None:
    """Refuse a test that lasts for decades, unless the user stated the unit or one end's stamp alone is to blame."""
    time, most = draft.values["time"], _MOST_YEARS[draft.is_log] * _YEAR
    if (span := time[-1] - time[0]) <= most and time[0] < 1e11:
        return
    steps = np.diff(time)
    widest = int(steps.argmax())
    leaps = span > most and steps[widest] > 0.99 * span and len(steps) > 2
    cause = f"runs for {span / _YEAR:,.0f} years" if span > most else f"starts at {time[0]:.3g} s"
    if leaps and draft.is_log and widest in (0, len(steps) - 1):
        stray = np.arange(len(time)) == widest + (widest > 0)
        draft.drop(stray, f"whose time is {span / _YEAR:.3g} years from the others")
    elif leaps:
        cause = f"leaps by {steps[widest] / _YEAR:.3g} years. Correct it, or split the file there"
        raise _unusable(draft, cause, widest + 1)
    elif "time" not in draft.options.units:
        raise _unusable(draft, f"{cause}, which no test does; state its unit, as in --unit time=ms or ns")
    else:
        draft.notice(f"{draft.title('time')} {cause}")

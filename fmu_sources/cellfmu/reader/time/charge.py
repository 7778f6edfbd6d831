"""The charge between a log's rows, by the file's own counter.

A row holds the current of its own moment, and a record needs the mean since the row before. The two differ where rows
are few, as in a voltage hold. But a counter is also rounded, late or started again, which must not reach the current.
"""

import numpy as np

from ...support.arrays import Array
from ..columns.counters import COUNTERS, TOLERANCE, amp_hours, increments, is_specific, pace
from ..draft import Draft
from ..findings import count
from ..table import typical
from .gaps import SHIFT_VOLTS, bridge, find_gaps, is_loaded, mark_off, switch_off

_UNITS = (1 / 3600, 1 / 3.6, 1e3 / 3.6, 1.0)  # A h, mA h, uA h and coulombs in one A s
_MOST_AMP_HOURS = 3000.0
_ASLEEP = 0.001  # of the current after a gap: if the counter shows less, the device was off
_LAG_ROWS, _LAG_SECONDS = 3, 10.0  # a counter is late by no more than either
_NOTABLE = 0.01  # of all the charge: a smaller correction is only noted


def account_for_charge(draft: Draft) -> None:
    """Make each row's current the mean since the row before: by a counter, by a column `off`, or by judgement."""
    values, gaps = draft.values, find_gaps(draft)
    logged = np.abs(values["current"][gaps + 1])
    unknown = _follow_counter(draft, gaps)
    mark_off(draft, gaps[np.abs(values["current"][gaps + 1]) < _ASLEEP * logged])
    if "off" in draft.chosen and "off" in values:
        switch_off(draft)
    if len(unknown):
        bridge(draft, unknown)
    if values["current"][gaps + 1].any():  # so that the record, once saved, is not judged again
        values.setdefault("off", np.zeros(len(draft.rows)))
    if (swing := np.ptp(np.r_[0, np.cumsum(values["current"][1:] * draft.steps)]) / 3600) > _MOST_AMP_HOURS:
        draft.notice(f"the charge swings by {swing:.3g} Ah, which no cell holds; see --unit and --parallel")


def _follow_counter(draft: Draft, gaps: np.ndarray) -> np.ndarray:
    """Give the current the charge that a sound counter shows. Returns the gaps that it does not speak for."""
    values = draft.values
    if (scale := pace(values)) is None:
        return gaps
    keys = [key for key in COUNTERS if key in values]
    size, title = amp_hours(first := draft.chosen[keys[0]]), " and ".join(map(draft.title, keys))
    # The unit is the nearest plain one, so that a slight error of gain is not taken for a unit.
    unit = next((unit for unit in _UNITS if abs(scale / unit - 1) < TOLERANCE and not is_specific(first)), scale)
    current, steps, counted = values["current"], draft.steps, _counted(values, unit)
    long = (steps > 10 * typical(steps)) & (steps > 5 * np.minimum(np.r_[steps[1:], np.inf], np.r_[np.inf, steps[:-1]]))
    long[gaps] = True
    anew = np.zeros(len(steps), bool)  # a counter that started again may already have passed its old value
    for key in keys:
        anew |= np.abs(np.abs(values[key][1:]) - scale * np.abs(current[1:]) * steps) < 0.05 * np.abs(values[key][1:])
    if np.isnan(counted).sum() <= 1:
        anew &= long
    else:  # it counts each step anew, so it says nothing where another step may begin
        loaded = is_loaded(current)
        changes = (loaded[1:] != loaded[:-1]) | (current[1:] * current[:-1] < 0)
        counted[changes & ~(long & ("charged" in values))] = np.nan
    most = 2 * (np.abs(current).max() * steps + typical(np.r_[np.abs(counted[np.abs(counted) > 0]), 0]))
    counted[anew | (np.abs(counted) > most)] = np.nan  # more is a counter that was set
    _correct(draft, _corrections(counted - current[1:] * steps, current, steps, long), title)
    known = np.isfinite(counted)
    total, logged = np.abs(counted[known]).sum(), np.abs(current[1:] * steps)[known].sum()
    ratio = (total / logged if known.sum() >= 20 and logged else 1) * (3600 * unit * size if size else 1)
    if abs(ratio - 1) > TOLERANCE:
        draft.notice(
            f"by {title}, {ratio:.3g} times as much charge flowed as the current and the time give; the current may "
            "be logged too seldom, or a unit be wrong: see --unit"
        )
    idle = sum(np.abs(values[key][gaps + 1]) for key in keys) == 0  # a counter at zero may have run and started again
    return gaps[(np.isnan(counted[gaps]) & ~anew[gaps]) | idle]


def _counted(values: dict[str, Array], unit: float) -> Array:
    """The counter's A s in each interval, positive in discharge. NaN where it does not say, or not which way."""
    current = values["current"]
    reach = 1.1 * unit * np.maximum(np.abs(current[1:]), np.abs(current[:-1])) * np.diff(values["time"])
    gains = np.asarray(increments(values, reach)) / unit
    if "charged" in values:
        return gains
    loaded = is_loaded(current)
    under_load, ways = np.sign(np.nan_to_num(gains[loaded[1:]])), np.sign(current[1:][loaded[1:]])
    agreement = float(under_load @ ways) / float(np.abs(under_load).sum())
    if abs(agreement) > 0.5 and min(under_load[ways > 0].sum(), under_load[ways < 0].sum()) < 0:  # it can run down
        return np.asarray(gains * np.sign(agreement))
    # It may count the same way in both directions. At rest only the voltage, or a log of one direction, tells which.
    shifts = np.diff(values["voltage"])
    only = np.sign(agreement) if np.abs(ways.sum()) == len(ways) else np.nan
    at_rest = np.where(np.abs(shifts) > SHIFT_VOLTS, -np.sign(shifts), only)
    way = np.where(loaded[1:], np.sign(current[1:]), np.where(loaded[:-1], np.sign(current[:-1]), at_rest))
    returns = (way == -only) & ~loaded[1:]  # it ran down, and the voltage agrees
    return np.where(gains == 0, 0, np.where((gains > 0) | returns, np.abs(gains) * way, np.nan))


def _corrections(excess: Array, current: Array, steps: Array, long: np.ndarray) -> Array:
    """The part of the counter's excess over the rows, in A s for each interval, that is no fault of the counter.

    A `long` interval is judged alone. The others are judged together from one rest to the next, over which a counter's
    lag and rounding cancel. What is left goes to where the current changed, and keeps it between its two readings.
    """
    known, excess, loaded = np.isfinite(excess), np.nan_to_num(excess), is_loaded(current)
    logged, change = current[1:] * steps * known, np.diff(current)
    steady = known & ~long & loaded[1:] & (np.abs(change) <= 0.002 * np.abs(current[1:]))
    gain = abs(excess[steady] @ np.sign(logged[steady])) / (np.abs(logged[steady]).sum() or 1) + 1e-4
    ticks, errors = np.abs(excess + logged), np.abs(np.r_[0, excess[steady]])
    noise = 2 * max(ticks.min(initial=ticks.max(), where=ticks > 0), np.quantile(errors, 0.99))
    alone = np.where(long & (np.abs(excess) > noise + gain * np.abs(logged)), excess, 0)
    excess[long] = 0
    starts = np.r_[0, np.flatnonzero(~loaded[:-2] & ~loaded[1:-1] & loaded[2:]) + 1]
    sizes = np.diff(starts, append=len(steps))
    total, passed, swung = (np.add.reduceat(each, starts) for each in (excess, np.abs(logged), change))
    late = 1.5 * np.abs(swung) * typical(steps)  # where a stretch ends under load, a row's lag does not cancel
    room = np.clip(excess, np.minimum(-change * steps, 0), np.maximum(-change * steps, 0))
    # Nor does it where the counter is silent or the current turns. And what lies beyond both readings is a fault.
    edges = (np.abs(current[1:]) + np.abs(current[:-1])) * np.minimum(_LAG_ROWS * steps, _LAG_SECONDS)
    faults = edges * (~known | (current[1:] * current[:-1] < 0)) + np.maximum(np.abs(excess - room) - noise, 0)
    total[np.abs(total) <= noise + gain * passed + late + np.add.reduceat(faults, starts)] = 0
    room[steady | (room * np.repeat(total, sizes) <= 0)] = 0
    share = total / np.where(space := np.add.reduceat(room, starts), space, np.inf)
    # Far more than the changes of the current can explain is a counter that stalled or leapt.
    return np.asarray(alone + room * np.repeat(np.where(share < 2, np.minimum(share, 1), 0), sizes))


def _correct(draft: Draft, added: Array, title: str) -> None:
    if not len(rows := np.flatnonzero(added)):
        return
    current, steps, net = draft.values["current"][1:], draft.steps, added.sum() / 3600
    logged = np.abs(current[rows])
    current += added / steps
    what = f"of {'discharge' if net > 0 else 'charge'} is not logged"
    if (np.abs(current[rows]) < logged).all():
        what = "less flowed than the rows imply, as in a pause"
    (draft.notice if np.abs(added).sum() > _NOTABLE * np.abs(current) @ steps else draft.note)(
        f"by {title}, {abs(net):.3g} Ah {what}. The current follows the counter in {count(len(rows), 'row')}, so that "
        f"{current @ steps / 3600:.5g} Ah is discharged in all: {draft.at(rows + 1)}. To keep the logged current, "
        "pass --column counter=none"
    )

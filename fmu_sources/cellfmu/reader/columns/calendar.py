"""The dates beside a time column, as text or as numbers. They check its unit, and can take its place."""

from datetime import date

import numpy as np

from ...support.arrays import Array
from ...support.units import UNITS
from ..draft import Draft
from ..table import Column, Table, typical
from ..words.headings import DATED
from ..words.numbers import Numbers
from ..words.stamps import DAY, Clocks, Dates
from ..words.units import Unit


def date_column(table: Table) -> Column | None:
    """A column of dates that moves. Dates in text come before those in numbers."""
    found = [column for column in table.columns if "time" in column.claims and len(set(column.sample)) > 1]
    texts = (column for column in found if column.kind == "date")
    units = {column: unit for column in found if column.rank("time") == DATED and (unit := date_unit(column))}
    numbers = (column for column, unit in units.items() if unit.name != "d" or (column.readings % 1).any())
    return next(texts, None) or next(numbers, None)


def date_unit(column: Column) -> Unit | None:
    """The unit of a column of Unix times of our age, or of MATLAB's or a spreadsheet's days, if it is one."""
    if column.kind != "number" or len(values := column.readings) < 2:
        return None
    days = typical(np.abs(np.diff(values))) < 0.005 or "date" in column.name.lower()
    if days and (7.2e5 < values[0] < 7.7e5 or (column.rank("time") == DATED and 3e4 < values[0] < 7e4)):
        return Unit("d", DAY)
    return next((unit for unit in UNITS["time"] if unit.scale <= 1 and 9e8 < values[0] * unit.scale < 4e9), None)


def _first_dates(table: Table, column: Column) -> list[Array]:
    """The seconds of a column's first dates, in each way to read them. NaN where one is missing."""
    rows = range(len(column.sample))
    if unit := date_unit(column):
        return [Numbers(table.mark)(column.sample, rows) * unit.scale]
    stamps = (parser := Dates())(column.sample, rows)
    if (known := np.isfinite(stamps)).sum() < 2:
        return []
    places = np.maximum(np.cumsum(known) - 1, 0)
    return [np.where(known, seconds[places], np.nan) for seconds in parser.readings(stamps[known]).values()]


def unit_by_dates(table: Table, column: Column) -> Unit | None:
    """The unit in which the first rows of a time column keep pace with the dates beside them."""
    if (dated := date_column(table)) is None or dated is column:
        return None
    time = Numbers(table.mark)(column.sample, range(len(column.sample)))
    for seconds in _first_dates(table, dated):
        if (both := np.isfinite(time) & np.isfinite(seconds)).sum() < 2:
            return None
        steps, gaps = np.diff(time[both]), np.diff(seconds[both])
        usual = (steps >= 0) & (gaps <= 100 * max(typical(gaps), 1))  # the test's clock stops during a pause
        elapsed, counted = gaps[usual].sum(), steps[usual].sum()
        coarse = not (gaps.round(2) % 60).any() and (gaps == 0).any()
        fitting = [unit for unit in UNITS["time"] if 0.6 * elapsed < counted * unit.scale < 1.6 * elapsed]
        if fitting and elapsed >= (240 if coarse else 4):
            return fitting[0]
    return None


def read_dates(draft: Draft) -> bool:
    """Convert the time's helpers, and the time itself unless it is plain numbers. Says whether it was converted."""
    values, given, title = draft.values, draft.options.units.get("time"), draft.title("time")
    form = given.name if given else None
    if isinstance(days := draft.parsers.get("day"), Dates) and "day" in values:
        if days.fault and days.fault[0] <= draft.rows[-1]:
            raise draft.unreadable("day")
        if (known := ~np.isnan(dates := values.pop("day"))).any():  # some loggers write the date only when it changes
            values["day"] = days.seconds(dates[known], form, draft)[np.maximum(np.cumsum(known) - 1, 0)]
    stamps, dates = draft.parsers.get("stamp"), values.pop("stamp", np.array([np.nan]))
    if isinstance(stamps, Dates) and np.isfinite(dates).all() and (readings := stamps.readings(dates)):
        values["stamp"] = min(readings.values(), key=np.ptp)
    if not isinstance(parser := draft.parsers["time"], Clocks | Dates):
        if given or (seconds := _digit_dates(values["time"], bool(draft.unit("time")))) is None:
            return False
        draft.notice(f"time: {title} is read as dates in digits, counted from the first row; see --unit")
        values["time"] = seconds
    elif given and given.scale != 1:
        raise draft.error(f"--unit time={given.name} is for plain numbers, but {title} holds clock times")
    elif isinstance(parser, Clocks):
        draft.note(f"time: {title}, as {parser.pair if parser.pair in ('h:mm', 'mm:ss') else 'h:mm:ss'}")
    else:
        draft.note(f"time: {title}, date stamps, counted from the first row")
        values["time"] = parser.seconds(values["time"], form, draft)
    return True


def _digit_dates(numbers: Array, has_unit: bool) -> Array | None:
    """The seconds since the first of numbers such as 20240131235959, or of their last fields, as in 131235959.

    Without the year, they must show themselves by leaping at the end of each minute or hour.
    """
    if not 1e4 <= numbers[0] < 2.1e13 or (numbers[:200] % 100 >= 60).any():
        return None
    seconds, minutes, hours = numbers % 100, numbers // 100 % 100, numbers // 1e4 % 100
    if seconds.max() >= 60 or minutes.max() >= 60 or hours.max() >= 24:
        return None
    days, which = np.unique(numbers // 1e6, return_inverse=True)
    year = 2000 if 229 in days else 2001
    try:
        fields = ((day // 10000 or year, day // 100 % 100 or 1, day % 100 or 1) for day in map(int, days))
        ordinals = np.array([date(*each).toordinal() for each in fields])
    except (ValueError, OverflowError):
        return None
    time = (ordinals[which] - ordinals[which[0]]) * DAY + hours * 3600 + minutes * 60 + seconds
    read, plain = (np.sum(steps > 1.5 * typical(steps)) for steps in (np.diff(time), np.diff(numbers)))
    return np.round(time - time[0], 3) if numbers[0] > 1.99e13 or (read + 3 <= plain and not has_unit) else None

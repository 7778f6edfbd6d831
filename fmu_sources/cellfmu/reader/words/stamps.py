"""Times written as clocks (`1d 02:03:04.5`) or as dates (`20.12.2024 14:00:01`).

Cells that differ only in their digits share a shape. A pattern is matched once for each shape, and the digits are then
read for all its cells at once, so that millions of stamps take seconds.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date

import numpy as np

from ...support.arrays import Array
from ..findings import Findings, quoted
from .numbers import Parser

DAY = 86400.0

_ZEROS = str.maketrans("123456789", "000000000")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FRACTION = r"(?:[.,](?P<f>\d{1,18})|:(?P<ms>\d{3}))?"
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
_CLOCK = (
    r"(?i)(?:(?P<d>\d{1,5})(?: ?d(?:ays?)?,? *|[-.: ](?=\d+:\d\d:\d\d(?!\d))))?"
    rf"(?P<h>\d{{1,7}}): ?(?P<m>\d\d?)(?:: ?(?P<s>\d\d?))?{_FRACTION}{_HALF}"
)
_DATE = (
    r"(?i)(?:[a-z]{3,9},? )??(?P<a>\d{1,4}|[a-z]{3,9})[-/. ](?P<b>\d\d?|[a-z]{3,9})(?:[-/. ]|, )(?P<c>\d{1,4})"
    rf"(?:(?:[t_]|,? +)(?P<h>\d\d?)[:.-](?P<m>\d\d?)(?:[:.-](?P<s>\d\d?){_FRACTION})?{_HALF}"
    r" ?(?:z|utc|gmt)?(?:(?P<east>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?)?"
)
_Field = Callable[[str], Array]


def stamp_kind(cell: str) -> str | None:
    """`clock`, `date` for a date with a time of day, `day` for a date alone, or None."""
    if not 4 <= len(cell) <= 60 or not any(mark in cell[1:] for mark in ":/-. ") or cell.isalpha():
        return None
    if ":" in cell and re.fullmatch(_CLOCK, cell):
        return "clock"
    if (match := re.fullmatch(_DATE, cell)) and _named_month(match) is not None:
        return "date" if match["h"] else "day"
    return None


def _named_month(match: re.Match[str]) -> int | None:
    """The month that a date spells out, 0 if it is all digits, or None if its word is no month."""
    words = [match[part][:3].lower() for part in "ab" if match[part].isalpha()]
    if not words:
        return 0
    return _MONTHS.index(words[0]) + 1 if len(words) == 1 and words[0] in _MONTHS else None


def _shapes(cells: Sequence[str], pattern: str) -> Iterator[tuple[list[int], re.Match[str] | None, _Field]]:
    """For each shape: which cells have it, its match, and a function from a group's name to its values."""
    cells = [cell.strip().replace("\u202f", " ") for cell in cells]
    shapes = "\0".join(cells).translate(_ZEROS).split("\0")
    if len(shapes) != len(cells):
        shapes = [cell.translate(_ZEROS) for cell in cells]
    members: dict[str, list[int]] = {}
    for index, shape in enumerate(shapes):
        members.setdefault(shape, []).append(index)
    for shape, indices in members.items():
        match = re.fullmatch(pattern, shape) if shape.isascii() and len(shape) <= 60 else None
        text = "".join([cells[index] for index in indices]) if match else ""
        digits = np.frombuffer(text.encode(), np.uint8).reshape(len(indices), len(text) // len(indices))

        def field(name: str, match: re.Match[str] | None = match, digits: np.ndarray = digits) -> Array:
            values = np.zeros(len(digits))
            if match and (match[name] or "").isdigit():
                for position in range(*match.span(name)):
                    values = values * 10 + (digits[:, position] - 48)
            return values

        yield indices, match, field


def _seconds(match: re.Match[str], field: _Field) -> Array:
    hours, minutes, seconds = field("h"), field("m"), field("s")
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
    fraction = field("f") / 10 ** len(match["f"] or "") + field("ms") / 1000
    return np.where((minutes < 60) & (seconds <= 60), hours * 3600 + minutes * 60 + seconds + fraction, np.nan)


class Clocks(Parser):
    """Elapsed time or time of day, in seconds. `pair` says what two fields mean: `h:mm` or `mm:ss`."""

    def __init__(self, pair: str | None = None) -> None:
        self.pair = pair

    def __call__(self, cells: Sequence[str], rows: Sequence[int]) -> Array:
        values = np.full(len(cells), np.nan)
        for indices, match, field in _shapes(cells, _CLOCK):
            cause = "is not a time like h:mm:ss"
            if match is None:
                values[[index for index in indices if cells[index].strip() == "0"]] = 0
            elif match["s"] or match["half"] or (self.pair == "h:mm" and not match["f"]):
                values[indices] = field("d") * DAY + _seconds(match, field)
            elif match["f"] or self.pair == "mm:ss":
                values[indices] = field("h") * 60 + field("m") + field("f") / 10 ** len(match["f"] or "")
            else:
                cause = "may be hours and minutes or minutes and seconds; pass --unit time=h:mm or --unit time=mm:ss"
            for index in np.array(indices)[np.isnan(values[indices])]:
                self.refuse(rows[index], cells[index], cause)
        return values


class Dates(Parser):
    """Date stamps. The order of day and month is known only when every date is, so `seconds` finishes the job.

    Until then a value is (the date's position in `self.dates`) * 4 days + 1 day + the UTC time of day.
    """

    def __init__(self) -> None:
        self.dates: dict[tuple[int, int, int, str], int] = {}  # three fields, and the orders that their shape allows
        self.examples: list[tuple[int, str]] = []

    def __call__(self, cells: Sequence[str], rows: Sequence[int]) -> Array:
        values = np.full(len(cells), np.nan)
        for indices, match, field in _shapes(cells, _DATE):
            if match and (month := _named_month(match)) is not None:
                a, b, c = (field(part) + (month if match[part].isalpha() else 0) for part in "abc")
                orders = _orders(match)
                _, firsts, which = np.unique(a * 1e8 + b * 1e4 + c, return_index=True, return_inverse=True)
                codes = []
                for first in firsts:
                    key = (int(a[first]), int(b[first]), int(c[first]), orders)
                    if key not in self.dates:
                        self.dates[key] = len(self.dates)
                        self.examples.append((rows[indices[first]], cells[indices[first]]))
                    codes.append(self.dates[key])
                zone = (field("zh") * 3600 + field("zm") * 60) * (-1 if match["east"] == "-" else 1)
                clock = np.where((field("h") <= 24) & (abs(zone) < DAY), _seconds(match, field) - zone, np.nan)
                values[indices] = (np.array(codes)[which] * 4 + 1) * DAY + clock
            for index in np.array(indices)[np.isnan(values[indices])]:
                self.refuse(rows[index], cells[index], "is not a date and time")
        return values

    def readings(self, values: Array) -> dict[str, Array]:
        """Seconds from the first value, for each order of the fields that makes every date a real one."""
        codes = (values // (4 * DAY)).astype(np.intp)
        found = {}
        for order in ("dmy", "mdy", "ymd"):
            days = np.array([_day(key, order) for key in self.dates], dtype=np.float64)
            if not np.isnan(days[codes]).any():
                clock = values - codes * (4 * DAY)
                found[order] = np.round((days[codes] - days[codes[0]]) * DAY + (clock - clock[0]), 6)
                if all(len(key[3]) == 3 for key in self.dates):
                    break
        return found

    def seconds(self, values: Array, given: str | None, findings: Findings) -> Array:
        """Seconds from the first value. `given` is `day-first` or `month-first` where the user said which."""
        readings = self.readings(values)
        wanted = {"day-first": "dmy", "month-first": "mdy"}.get(given or "")
        if wanted and any(len(key[3]) > 3 for key in self.dates):
            readings = {order: seconds for order, seconds in readings.items() if order == wanted}
        if not readings:
            orders = [wanted] if wanted else ["dmy", "mdy", "ymd"]
            failures = [[k for k, key in enumerate(self.dates) if _day(key, order) is None] for order in orders]
            row, cell = self.examples[min(failures, key=len)[0]]
            raise findings.error(f"{quoted(cell)} is not a real date in the order of the other dates", row)
        first = next(iter(readings.values()))
        if all(np.array_equal(first, other) for other in readings.values()):
            return first
        unbroken = [order for order, seconds in readings.items() if np.abs(np.diff(seconds)).max() < 2 * DAY]
        if not unbroken or not all(np.array_equal(readings[unbroken[0]], readings[order]) for order in unbroken):
            row, cell = self.examples[-1]
            raise findings.error(
                f"{quoted(cell)} may have the day or the month first; "
                "pass --unit time=day-first or --unit time=month-first",
                row,
            )
        leader = {"d": "day", "m": "month", "y": "year"}[unbroken[0][0]]
        findings.notice(f"dates are read with the {leader} first, since any other order makes time jump by weeks")
        return readings[unbroken[0]]


def _orders(match: re.Match[str]) -> str:
    if match["a"].isalpha():
        return "mdy"
    if len(match["a"]) > 2:
        return "ymd"
    if match["b"].isalpha():
        return "dmy"
    return "dmy mdy" if len(match["c"]) > 2 else "dmy mdy ymd"


def _day(key: tuple[int, int, int, str], order: str) -> int | None:
    """The ordinal of a date. A shape that allows one order only keeps it, whatever `order` is being tried."""
    if len(key[3]) == 3:
        order = key[3]
    elif order not in key[3].split():
        return None
    year, month, day = (int(key[order.index(part)]) for part in "ymd")
    try:
        return date(year + 2000 if year < 100 else year, month, day).toordinal()
    except ValueError:
        return None

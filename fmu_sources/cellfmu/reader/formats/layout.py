"""Where the header, the units and the data lie among the first rows of a text file or a sheet."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..findings import Findings
from ..table import SAMPLE_ROWS, Column, claimed, is_usable
from ..words.headings import WEAK, claims
from ..words.numbers import is_number
from ..words.stamps import stamp_kind
from ..words.units import find_unit, is_unit

HEAD_ROWS = 3000  # the header must lie within these

_TOTALS = {"total", "totals", "grand total", "subtotal", "sum", "summe", "mean", "average", "avg", "min", "max"}

Row = list[str]


@dataclass(frozen=True)
class Layout:
    header: int | None  # the index of the row of names
    body: int  # the index of the first row below the names and units
    names: Row
    units: Row
    width: int  # cells in a usual row of data, without empty ones at its end
    indent: int  # leading cells that are empty in data and filled in the summary rows between the data
    sample: list[Row]
    score: tuple[bool, int, int]

    def columns(self) -> list[Column]:
        return [
            Column(k, _at(self.names, k), _at(self.units, k), [_at(row, k) for row in self.sample])
            for k in range(max(self.width, len(self.names)))
        ]

    def describe(self, place: str) -> str:
        above = "no header, data from" if self.header is None else "header on"
        return f"{above} {place} {(self.body if self.header is None else self.header) + 1}"


class _Header(NamedTuple):
    merit: tuple[int, bool, int]
    row: int
    names: Row
    units: Row


def _at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def trimmed(row: Row) -> Row:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def _values(row: Row) -> int:
    return sum(is_number(cell) or stamp_kind(cell) is not None for cell in row if cell)


def is_comment(cell: str) -> bool:
    """Whether a row that starts with this cell is a comment. A spreadsheet's `#REF!` is a damaged value instead."""
    damaged = cell.startswith(("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!"))
    return cell.startswith(("#", "%", "//", "```")) and not damaged


def is_total(cell: object) -> bool:
    """Whether a row that starts with this cell is a spreadsheet's sum or mean of the rows above."""
    return isinstance(cell, str) and cell.strip(' ":').lower() in _TOTALS


def is_data(row: Row) -> bool:
    if len(row) < 2 or is_comment(row[0]):
        return False
    values = _values(row[:64])
    return values >= 2 and 4 * values >= sum(map(bool, row[:64]))


def find_layout(row_at: Callable[[int], Row], rows: int) -> Layout | None:
    """The first run of data under a header with a time and a load, or else the run that looks most like a table.

    `row_at` gives a row's stripped cells, without empty ones at its end.
    """
    best = None
    above: list[int] = []  # rows that are not data, since the last that is
    in_data = False
    for index in range(min(rows, HEAD_ROWS)):
        row = row_at(index)
        if not row:
            continue
        if not is_data(row):
            above.append(index)
            in_data = False
        elif not in_data:
            in_data = True
            layout = _layout(row_at, rows, index, above)
            if layout.score[0]:
                return layout
            if best is None or _outranks(layout, best):
                best = layout
            above = []
    return best


def _outranks(later: Layout, earlier: Layout) -> bool:
    """A damaged row breaks a table into two runs; the second must not pass for a table of its own."""
    if later.width == earlier.width and later.score[1] <= earlier.score[1]:
        return later.header is not None and earlier.header is None and earlier.score[2] < 3
    return later.score > earlier.score


def _layout(row_at: Callable[[int], Row], rows: int, start: int, above: list[int]) -> Layout:
    header = _header(row_at, above, len(row_at(start)))
    body = _first_row(row_at, start, above, header)
    names, units = (header.names, header.units) if header else ([], [])
    sample = [row for k in range(start, min(rows, start + SAMPLE_ROWS)) if (row := row_at(k))]
    indent = next((k for k, name in enumerate(names) if name), 0)
    if 3 * sum(not any(row[:indent]) for row in sample) < len(sample):
        indent = 0
    sample = [row for row in sample if not any(row[:indent]) and not is_comment(row[0]) and row not in (names, units)]
    widths = [len(row) for row in sample] or [0]
    width = max(sorted(set(widths)), key=widths.count)
    meanings = claimed(names, units)
    run = next((k for k, row in enumerate(sample[:20]) if not is_data(row)), min(len(sample), 20))
    complete = is_usable(meanings) and 2 * sum(map(is_data, sample[:6])) > len(sample[:6])
    score = (complete, len(meanings) if run > 1 else 0, run)
    return Layout(header.row if header else None, body, names, units, width, indent, sample, score)


def _first_row(row_at: Callable[[int], Row], start: int, above: list[int], header: _Header | None) -> int:
    """Where the data begins. Damaged rows just above the first sound one belong to it, so that they are reported."""
    if header:
        damaged = (k for k in above if k > header.row and _values(row_at(k)) and row_at(k) != header.units)
        return next(damaged, start)
    while start - 1 in above and _values(row := row_at(start - 1)) and len(row) <= len(row_at(start)):
        start -= 1
    return start


def _is_units(row: Row) -> bool:
    """Whether a row has units and no names."""
    others = [cell for cell in row if not is_unit(cell)]
    return len(others) < len(row) and not any(claim.rank > WEAK for cell in others for claim in claims(cell).values())


def _header(row_at: Callable[[int], Row], above: list[int], width: int) -> _Header | None:
    """Of the last few rows above the data, the one whose names mean most, with its row of units."""
    found = []
    near = above[-6:]
    for position, index in enumerate(near):
        names = row_at(index)
        names = [names[0].lstrip("#~%/ "), *names[1:]]
        if sum(map(bool, names)) < 2 or 2 * _values(names) >= sum(map(bool, names)):
            continue
        beside = [row_at(k) for k in (*near[position + 1 :], *near[max(position - 1, 0) : position])]
        units = next((row for row in beside if len(row) > 1 and _is_units(row)), [])
        meanings = claimed(names, units)
        if is_usable(meanings) or (len(names) >= width and (meanings or not is_comment(row_at(index)[0]))):
            only_units = _is_units(names)
            merit = len(meanings) + 10 * is_usable(meanings)
            found.append(_Header((merit, not only_units, index), index, names, units))
    named = [header for header in found if header.merit[1] and header.units and header.merit[0]]
    return max(named or found, default=None)


class Sifter:
    """Tells rows of data from the other rows below a header, and keeps count of those."""

    def __init__(self, layout: Layout, findings: Findings) -> None:
        self.layout, self.findings = layout, findings
        self.width = max(layout.width, len(layout.names))
        self.repeats: list[int] = []
        self.summaries: list[int] = []
        self.short: list[int] = []
        self.even = all(len(row) >= layout.width for row in layout.sample[:20])

    def keeps(self, row: Row, number: int) -> bool:
        layout = self.layout
        if not row or is_comment(row[0]):
            return False
        if any(row[: layout.indent]) or is_total(row[layout.indent]):
            self.summaries.append(number)
            return False
        if layout.names and len(row) > 1 and row[1:] in (layout.names[1:], layout.units[1:]):
            self.repeats.append(number)
            return False
        if len(row) > self.width and any(is_number(cell) for cell in row[self.width :]):
            raise self.findings.error(
                f"this row has {len(row)} cells, and the table has {self.width} columns; "
                "look for a decimal comma or a lost line end",
                number,
            )
        return True

    def report(self) -> None:
        self.findings.left_out(self.repeats, "where the header is repeated")
        self.findings.left_out(self.summaries, "of totals or summaries")
        if self.short:
            self.findings.notice(f"rows with too few cells are read from the left: {self.findings.places(self.short)}")


def check_header(layout: Layout, separator: str, findings: Findings) -> None:
    """Refuse a header whose names may not stand over their own columns, or whose units disagree."""
    if layout.header is None:
        return
    names, place = layout.names, layout.header + 1
    for column in layout.columns():
        for meaning, claim in column.claims.items():
            below = find_unit(meaning, column.unit_below)
            if claim.unit and below and below[1:] != claim.unit[1:]:
                raise findings.error(
                    f"{column.title} is in {claim.unit.name}, but the row of units says {below.name}", place
                )
    mismatch = f"the header has {len(names)} names, and the rows below have {layout.width} cells"
    if separator.isspace() and separator != "\t" and layout.width != len(names):
        raise findings.error(f"{mismatch}; separate the columns with commas or tabs", place)
    if layout.width > len(names) and any(is_number(_at(row, len(names))) for row in layout.sample):
        if separator == "," and not any("." in cell for row in layout.sample for cell in row):
            raise findings.error(f"{mismatch}; if commas are also decimal marks, save it with semicolons", place)
        firsts, numbers = [row[0] for row in layout.sample], [str(k) for k in range(len(layout.sample) + 1)]
        if claimed(names[:1]) and firsts in (numbers[:-1], numbers[1:]):
            raise findings.error(f"{mismatch}; the first may be a row number, so give every column a name", place)
        findings.notice(f"{mismatch}; the names are matched from the left")

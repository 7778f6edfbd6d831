"""Spreadsheets (.xlsx, .xlsm, .xlsb, .xls, .ods), through python-calamine."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from python_calamine import CalamineWorkbook

from ...support import limits
from ...support.errors import CellfmuError, suggest
from ..findings import Findings, quoted
from ..table import Block, Table
from ..words.numbers import Numbers, Parser, decimal_mark
from ..words.stamps import Clocks
from .extent import check_extent
from .layout import Layout, Row, Sifter, check_header, find_layout, is_total, trimmed

_STRIDE = 1 << 21  # rows of the k-th joined sheet are numbered from k times this
_SUMMARY = r"(?i)statistic|summary|info|^(step|cycle|test|unit|log)s?$"


class _Sheet(NamedTuple):
    name: str
    cells: list[list[Any]]
    layout: Layout


def open_workbook(path: Path, sheet: str | None) -> Table:
    contents = _contents(path, sheet)
    sheets = []
    for name, cells in contents.items():
        if layout := find_layout(cache(lambda index, cells=cells: _texts(cells[index])), len(cells)):
            sheets.append(_Sheet(name, cells, layout))
    if not sheets:
        raise CellfmuError(f"{path}: found no table with two or more columns of numbers on {_names(list(contents))}")
    best = max(each.layout.score[0] for each in sheets)
    sheets = [each for each in sheets if each.layout.score[0] == best]
    sheets = [each for each in sheets if not re.search(_SUMMARY, each.name)] or sheets
    if not all(_continues(before, after) for before, after in pairwise(sheets)):
        raise CellfmuError(f"{path}: {_names([each.name for each in sheets])} each hold a table; choose with --sheet")
    layout = sheets[0].layout
    typed = {cell.strip() for row in sheets[0].cells[layout.body :][:50] for cell in row if isinstance(cell, str)}

    def label(row: int) -> str:
        return str(row % _STRIDE) + (f" of {quoted(sheets[row // _STRIDE].name)}" if len(contents) > 1 else "")

    return Table(
        f"workbook, {_names([each.name for each in sheets])}, {layout.describe('row')}",
        layout.columns(),
        partial(_blocks, sheets),
        label=label,
        mark=decimal_mark(typed),
        preamble="\n".join(" ".join(_texts(row)) for row in sheets[0].cells[: layout.body]),
    )


def _names(names: list[str]) -> str:
    return f"sheet{'s' if len(names) > 1 else ''} {', '.join(map(quoted, names[:20]))}"


def _contents(path: Path, sheet: str | None) -> dict[str, list[list[Any]]]:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > limits.TABLE_BYTES:
                    raise CellfmuError(f"{path}: it unpacks to more than the limit of {limits.TABLE_BYTES >> 20} MiB")
                if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    raise CellfmuError(f"{path}: this is a zip archive, not a workbook; unpack it first")
                check_extent(path, archive)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        if sheet is not None:
            matches = [name for name in names if name.strip().lower() == str(sheet).strip().lower()]
            if not matches and str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
                matches = [names[int(sheet) - 1]]
            if not matches:
                raise CellfmuError(f"{path}: there is no sheet {quoted(str(sheet))}. {suggest(str(sheet), names)}")
            names = matches[:1]
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CellfmuError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make the Rust library panic, which is no Exception
        raise CellfmuError(f"{path}: cannot be read as a workbook: {error}") from None


def _text(cell: Any) -> str:
    """A cell as text that reads back to the same value. The exponent keeps 1.234 from passing for a thousand."""
    if isinstance(cell, float):
        return repr(cell) if "e" in repr(cell) else f"{cell!r}e0"
    if isinstance(cell, date) and cell.year <= 1900:  # more than a day, formatted as a time of day
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)
    if isinstance(cell, timedelta):
        return f"{cell.days}d {datetime.min + cell % timedelta(days=1):%H:%M:%S.%f}"
    return " ".join(str(cell).split())


def _texts(row: list[Any]) -> Row:
    return trimmed([_text(cell) for cell in row])


def _continues(before: _Sheet, after: _Sheet) -> bool:
    """Whether a sheet carries on from the one before, as when an export outgrows its first sheet."""
    stems = {re.sub(r"[\W\d_]+$", "", sheet.name) for sheet in (before, after)}
    times = [column for column in before.layout.columns() if "time" in column.claims]
    if len(stems) > 1 or before.layout.names != after.layout.names or not times:
        return False
    column = max(times, key=lambda column: column.claims["time"].rank)
    last = next((row[column.index] for row in reversed(before.cells) if row[column.index] != ""), "")
    ends = [_text(last), after.layout.columns()[column.index].sample[0]]
    if column.kind == "date":
        return ends[0] <= ends[1]
    end, start = (Clocks() if column.kind == "clock" else Numbers())(ends, [0, 0])
    return bool(end <= start)


def _blocks(sheets: list[_Sheet], parsers: Mapping[int, Parser], findings: Findings) -> Iterator[Block]:
    check_header(sheets[0].layout, "", findings)
    if len(sheets) > 1:
        findings.notice(
            f"{_names([sheet.name for sheet in sheets])} are joined, since time runs on from one to the next"
        )
    for position, (_, cells, layout) in enumerate(sheets):
        sifter = Sifter(layout, findings)
        numbers, rows = [], []
        numeric = [k for k, parser in parsers.items() if isinstance(parser, Numbers)]
        for number, row in enumerate(cells[layout.body :], position * _STRIDE + layout.body + 1):
            plain = numeric and not any(row[: layout.indent]) and all(type(row[k]) is float for k in numeric)
            if (plain and not is_total(row[layout.indent])) or sifter.keeps(_texts(row[: sifter.width]), number):
                numbers.append(number)
                rows.append(row)
        columns: dict[int, Any] = {}
        for k, parser in parsers.items():
            column = [row[k] for row in rows]
            if k not in numeric:
                columns[k] = [_text(cell) for cell in column]
                continue
            # Only numbers that were typed as text have a decimal mark to settle.
            columns[k] = np.array([cell if type(cell) is float else np.nan for cell in column])
            if typed := [place for place, cell in enumerate(column) if type(cell) is not float]:
                columns[k][typed] = parser([_text(column[at]) for at in typed], [numbers[at] for at in typed])
        yield Block(np.array(numbers, dtype=np.int64), columns)
        sifter.report()

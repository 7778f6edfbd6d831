"""A workbook's sheet is loaded as one rectangle, so a stray cell far from the table would fill the memory."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from zipfile import ZipFile

from ...support.errors import CellfmuError

_FREE_CELLS = 5_000_000  # a rectangle of these is loaded however empty it is
_EMPTY_TO_FULL = 20
_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d{1,10})"[^<>]*(?<!/)>(?!\s*</)')
_OPEN_DOCUMENT = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)\b(?!-)([^>]*)>")


def check_extent(path: Path, archive: ZipFile) -> None:
    """Refuse an .xlsx or .ods workbook in which a sheet's rectangle is large and nearly empty."""
    for name in archive.namelist():
        if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with archive.open(name) as stream:
                _check(path, (_open_document_cells if name == "content.xml" else _excel_cells)(stream))


def _check(path: Path, cells: Iterator[tuple[int, int, int]]) -> None:
    """`cells` gives the last row and column of some filled cells, and how many they are."""
    lowest, widest, filled = (0, 0), (0, 0), 0
    for row, column, number in cells:
        lowest, widest, filled = max(lowest, (row, column)), max(widest, (column, row)), filled + number
    if lowest[0] * widest[0] > max(_FREE_CELLS, _EMPTY_TO_FULL * filled):
        names = dict.fromkeys(f"{_letters(column)}{row}" for row, column in (lowest, widest[::-1]))
        raise CellfmuError(
            f"{path}: a sheet reaches as far as cell {' and cell '.join(names)}, though it holds only {filled:,} "
            "values; delete what lies far from the table"
        )


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that end with a tag."""
    rest = b""
    while more := stream.read(1 << 22):
        whole, end, rest = (rest[-4096:] + more).rpartition(b">")
        yield whole + end


def _excel_cells(stream: IO[bytes]) -> Iterator[tuple[int, int, int]]:
    for chunk in _chunks(stream):
        if found := _FILLED.findall(chunk):
            rows = dict(found)  # the last row of each column
            for letters, row in rows.items():
                yield int(row), sum(26**k * (letter - 64) for k, letter in enumerate(reversed(letters))), 0
            yield 0, 0, len(found)


def _open_document_cells(stream: IO[bytes]) -> Iterator[tuple[int, int, int]]:
    """Rows and cells have no addresses here, only counts of how often they repeat."""
    row = column = 0
    for chunk in _chunks(stream):
        for tag, attributes in _OPEN_DOCUMENT.findall(chunk):
            repeated = re.search(rb'-repeated="(\d{1,12})"', attributes) if b"-repeated" in attributes else None
            times = int(repeated[1]) if repeated else 1
            if tag == b"table":
                row = 0
            elif tag == b"table-row":
                row, column = row + times, 0
            else:
                column += times
                if b"value-type" in attributes:
                    yield row, column, 1


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""

"""Delimited text, read a block at a time so that memory holds only the chosen columns.

A block of even rows goes through numpy's C parser. Any other block is split row by row, to the same values.
"""

import csv
import gzip
import re
import zlib
from bisect import insort
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from itertools import repeat
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...support import limits, progress
from ...support.errors import CellfmuError
from ...support.files import detect_encoding
from ..columns.counters import COUNTERS
from ..findings import Findings, quoted
from ..table import SAMPLE_ROWS, Block, Table, claimed, is_usable
from ..words.numbers import Numbers, Parser, decimal_mark
from .layout import HEAD_ROWS, Layout, Row, Sifter, check_header, find_layout, is_data, is_total, trimmed

BLOCK_CHARACTERS = 1 << 20
LINE_CHARACTERS = 4 << 20

# In the order tried: a comma may be a decimal mark, and a space may be part of a name.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "  ": "spaces", " ": "spaces"}
_SWAP_MARKS = str.maketrans(",.", ".,")
_PADDING = " \t\x00\x1a\ufeff\u00a0"
# A spreadsheet that opened a file as one column saves each row as one cell: in quotes, or with empty cells after it.
_ONE_CELL = re.compile(r'(?m)^(?:"((?:[^"\n]|"")*+)"[,;\t ]*|([^;,\n]*+,[^;\n]*+);+)$')
_OPENS, _CLOSES = r'(^|[,;\t])"[^"]+$', r'[^",;\t]+"([,;\t]|$)'
# Between single spaces, a date keeps its time of day and a name keeps its unit.
_WORD = r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ \d+:[\d:.]+(?: [AP]M)?|\S+(?: +[\[(][^\])]{0,60}[\])])?'


def open_text(path: Path, gzipped: bool) -> Table:
    with _opened(path, gzipped, None) as raw:
        encoding = _encoding(raw.read(1 << 16), path)
    with _opened(path, gzipped, encoding) as file:
        lines: list[str] = []
        while len(lines) < HEAD_ROWS + SAMPLE_ROWS and file.buffer.tell() < 16 << 20:  # type: ignore[attr-defined]
            if not (text := _next_block(file, path, 1 << 16)):
                break
            lines += text.removesuffix("\n").split("\n")
    last = [line for line in lines[: HEAD_ROWS + SAMPLE_ROWS] if line.strip(_PADDING + ",;")][-40:]
    if 2 * sum(_width(line) > limits.TABLE_COLUMNS for line in last) > len(last):
        raise CellfmuError(f"{path}: it has {_width(last[-1]):,} columns; the limit is {limits.TABLE_COLUMNS:,}")
    wrapped = 2 * sum(bool(_ONE_CELL.fullmatch(line)) for line in last) > len(last)
    if wrapped:
        lines = _unwrapped("\n".join(lines)).split("\n")
    separator, layout = _find_table(_join_broken(lines), path)
    header = ("each row saved as one cell, " if wrapped else "") + layout.describe("line")
    cells = {cell for row in layout.sample[:: len(layout.sample) // 40 + 1] for cell in row}
    commas = separator == ";" and any("," in cell for row in layout.sample for cell in row)  # then they are decimal
    return Table(
        f"{'gzipped ' if gzipped else ''}text ({encoding.removesuffix('-sig')}), {_SEPARATORS[separator]}, {header}",
        layout.columns(),
        partial(_blocks, path, gzipped, encoding, wrapped, separator, layout),
        word="line",
        mark=decimal_mark(cells) or ("," if commas else None),
        preamble="\n".join(lines[: layout.body]),
    )


def _width(line: str) -> int:
    line = line.rstrip(_PADDING + ",;")
    return next((line.count(separator) + 1 for separator in "\t;|," if separator in line), 0) or len(line.split())


def _unwrapped(text: str) -> str:
    return _ONE_CELL.sub(lambda row: row[2] or row[1].replace('""', '"'), text)


@contextmanager
def _opened(path: Path, gzipped: bool, encoding: str | None) -> Iterator[IO[Any]]:
    opener: Any = gzip.open if gzipped else open
    try:
        with opener(path, "rt", encoding=encoding, errors="replace") if encoding else opener(path, "rb") as file:
            yield file
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise CellfmuError(f"{path}: cannot be read: {error}") from None


def _encoding(head: bytes, path: Path) -> str:
    encoding = detect_encoding(head)
    if encoding == "cp1252":
        for other, word in (("gb18030", "电流"), ("cp932", "電流"), ("big5", "電流")):
            if word.encode(other) in head:
                return other
    start = head[:4096].decode(encoding, errors="replace").rstrip("\0")
    if 20 * sum(letter < "\t" or "\x0e" <= letter < "\x1a" for letter in start) > len(start):
        raise CellfmuError(f"{path}: this is not text, a workbook, Parquet or a MATLAB file; export it as one of those")
    return encoding


def _next_block(file: IO[str], path: Path, size: int) -> str:
    text = file.read(size)
    if text and not text.endswith("\n"):
        rest = file.readline(LINE_CHARACTERS)
        if len(rest) == LINE_CHARACTERS:
            raise CellfmuError(f"{path}: a line is longer than the limit of {LINE_CHARACTERS:,} characters")
        text += rest
    return text


def _join_broken(lines: list[str]) -> list[str]:
    """Put a quoted cell with a line break back on one line, leaving blank lines to keep the numbering."""
    joined = list(lines)
    for index in [index for index, line in enumerate(lines) if line.count('"') % 2]:
        for below in range(index + 1, len(lines)):
            line = joined[index]
            if not (line.count('"') % 2 and re.search(_OPENS, line) and re.match(_CLOSES, lines[below])):
                break
            joined[index], joined[below] = f"{line} {lines[below]}", ""
    return joined


def split(line: str, separator: str) -> Row:
    """The stripped cells of a line."""
    if separator == " ":
        cells = [cell.strip('"') for cell in re.findall(_WORD, re.sub(r"^([#%]) +", r"\1", line))]
    elif separator == "  ":
        cells = re.split(r"\s{2,}|\t", line.strip())
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    return [cell.strip(_PADDING) for cell in cells]


def _find_table(lines: list[str], path: Path) -> tuple[str, Layout]:
    head = "\n".join(lines)
    found = []
    for separator in _SEPARATORS:
        if separator in head:
            row_at = cache(lambda index, by=separator: trimmed(split(lines[index], by)[: limits.TABLE_COLUMNS]))
            if layout := find_layout(row_at, len(lines)):
                aligned = layout.header is None or separator.strip(" ") or layout.width == len(layout.names)
                if layout.score[0] and aligned:
                    return separator, layout
                found.append((separator, layout))
    if found:
        return max(found, key=lambda pair: pair[1].score)
    for number, line in enumerate(lines[:HEAD_ROWS], 1):
        if any(is_usable(claimed(split(line[:2000], separator))) for separator in "\t;,"):
            below = next((text for text in lines[number:] if text.strip(_PADDING + ",;")), None)
            what = "no rows" if below is None else f"no rows of plain numbers; the first is {quoted(below)}"
            raise CellfmuError(f"{path}: below the header on line {number} there are {what}")
    first = next((line for line in lines if line.strip()), "")
    if re.match(r'[\s\[]*\{\s*"', head):
        raise CellfmuError(f"{path}: this is JSON; save it as CSV, or give cellfmu.read a DataFrame of it")
    raise CellfmuError(
        f"{path}: found no table with two or more columns of numbers in the first {HEAD_ROWS:,} lines; "
        f"the file starts with {quoted(first)}"
    )


def _blocks(
    path: Path,
    gzipped: bool,
    encoding: str,
    wrapped: bool,
    separator: str,
    layout: Layout,
    parsers: Mapping[int, Parser],
    findings: Findings,
) -> Iterator[Block]:
    check_header(layout, separator, findings)
    sifter = Sifter(layout, findings)
    size = None if gzipped else path.stat().st_size
    with _opened(path, gzipped, encoding) as file, progress.task(f"Reading {path.name}", size) as advance:
        for _ in range(layout.body):
            file.readline()
        number, characters, rows, idle = layout.body + 1, 0, 0, 0
        following = _next_block(file, path, BLOCK_CHARACTERS)
        while text := following:
            following = _next_block(file, path, BLOCK_CHARACTERS)
            if (characters := characters + len(text)) > limits.TABLE_BYTES:
                raise findings.error(f"it unpacks to more than the limit of {limits.TABLE_BYTES >> 20} MiB")
            lines = (_unwrapped(text) if wrapped else text).removesuffix("\n").split("\n")
            if not following and not text.endswith("\n") and _is_cut(lines, separator, layout, _last_signal(parsers)):
                findings.left_out([number + len(lines) - 1], "cut short at the end of the file")
                lines.pop()
            found = 0
            if lines and text.strip(_PADDING + separator + "\n"):
                block = _even_block(lines, number, separator, sifter, parsers)
                yield (block := block or _sifted_block(lines, number, separator, sifter, parsers))
                found = len(block.rows)
            # A long idle line counts as several, so that no kind of filler can run on for minutes.
            number, rows = number + len(lines), rows + found
            idle += len(lines) - found if found else max(len(lines), len(text) // 200)
            if idle > limits.IDLE_LINES + 3 * rows:
                raise findings.error(f"it has more lines without data than the limit of {limits.IDLE_LINES:,}")
            advance(characters)
    sifter.report()


def _last_signal(parsers: Mapping[int, Parser]) -> int:
    """The index of the last column without which a row is of no use."""
    return max(k for k, parser in parsers.items() if parser.meaning not in (*COUNTERS, "stamp"))


def _is_cut(lines: list[str], separator: str, layout: Layout, last_used: int) -> bool:
    """Whether a last line with no line end stops before, or inside, a cell that is read."""
    cells = split(lines[-1], separator)
    if not any(cells) or len(cells) > last_used + 1 or not any(letter.isdigit() for letter in cells[-1] + cells[0]):
        return False
    if len(cells) < layout.width:
        return True
    earlier = [row[-1] for line in lines[-101:-1] if len(row := split(line, separator)) == len(cells)]
    if len(earlier) < 10 or cells[-1] == "0":
        return False

    def tail(cell: str) -> int:
        return len(re.sub(r"^[-+]?\d*", "", cell))

    lengths = {tail(cell) for cell in earlier}
    fixed = len(lengths) == 1 and any(cell.endswith("0") for cell in earlier)
    return tail(cells[-1]) + (0 if fixed else 4) < min(lengths)


def _even_block(
    lines: list[str], number: int, separator: str, sifter: Sifter, parsers: Mapping[int, Parser]
) -> Block | None:
    """The block, if each line is a row of data with the same cells and its numbers are plain."""
    spaced = not separator.strip(" ")
    text = "\n".join(lines)
    counts = map(len, map(str.split, lines)) if spaced else map(str.count, lines, repeat(separator))
    widths = {n + (not spaced) for n in set(counts)}
    commented = any(mark in text and f"\n{mark}" in f"\n{text}" for mark in "#%/")
    if len(widths) != 1 or sifter.layout.indent or commented:
        return None
    if any(is_total(split(line, separator)[0]) for line in lines[-8:] if line.strip()):
        return None
    extra = (width := widths.pop()) - sifter.width
    if width < sifter.layout.width or (extra > 0 and not all(line.endswith(separator * extra) for line in lines)):
        return None
    commas = {parser.mark == "," for parser in parsers.values() if isinstance(parser, Numbers)}
    if len(commas) > 1 or (True in commas and separator == ",") or (spaced and extra):
        return None
    swapped = True in commas
    try:
        table = np.loadtxt(
            text.translate(_SWAP_MARKS).split("\n") if swapped else lines,
            dtype=[(str(k), np.float64 if isinstance(parser, Numbers) else object) for k, parser in parsers.items()],
            delimiter=None if spaced else separator,
            usecols=list(parsers),
            comments=None,
            quotechar='"',
            ndmin=1,
        )
    except ValueError:
        return None
    if len(table) != len(lines):
        return None
    columns: dict[int, Any] = {}
    for k, parser in parsers.items():
        if isinstance(parser, Numbers):
            columns[k] = np.ascontiguousarray(table[str(k)])
        else:
            cells = table[str(k)].tolist()
            columns[k] = "\n".join(cells).translate(_SWAP_MARKS).split("\n") if swapped else cells
    return Block(np.arange(number, number + len(lines)), columns)


def _sifted_block(lines: list[str], first: int, separator: str, sifter: Sifter, parsers: Mapping[int, Parser]) -> Block:
    numbers, rows = [], []
    needed, used = max(parsers) + 1, _last_signal(parsers)
    for number, line in enumerate(_join_broken(lines), first):
        cells = split(line, separator)
        if sifter.keeps(trimmed(cells), number):
            if sifter.even and used < len(cells) < sifter.layout.width:
                sifter.short.append(number)
            numbers.append(number)
            rows.append(cells + [""] * (needed - len(cells)))
        while rows and sifter.repeats[-1:] == [number] and not is_data(rows[-1]):  # titles above a repeated header
            insort(sifter.repeats, numbers.pop())
            rows.pop()
    return Block(np.array(numbers, dtype=np.int64), {k: [row[k] for row in rows] for k in parsers})

"""Columns of numbers as CSV: UTF-8, one header row, and every digit that a number has."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..support import progress
from ..support.arrays import Array
from ..support.errors import CellfmuError
from ..support.files import PathLike, replacing

_BATCH = 100_000  # rows
_FORMULA = re.compile(r"""((?:^|[,;|\t\r\n])[ "]{0,99})(?=[=@]|[-+](?!\d*\.?\d+(?:[eE][-+]?\d+)?\s*(?:[,;|]|$)))""")
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".parquet", ".mat", ".json", ".toml", ".html", ".gz", ".fmu", ".ssp")


def as_text(cell: str) -> str:
    """A name or a message for a CSV, of which no spreadsheet will take any part for a formula.

    A spreadsheet may split the line at another separator than ours, and then ignores our quotes. So an apostrophe goes
    before each sign that could start a cell, unless it is the sign of a plain number.
    """
    return _FORMULA.sub(r"\1'", cell)


def write_csv(path: PathLike, columns: Mapping[str, Array]) -> Path:
    if Path(path).suffix.lower() in _OTHER_FORMATS:
        raise CellfmuError(f"{path}: a result is CSV text; name it .csv")
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(as_text, columns))
    rows = len(next(iter(columns.values())))
    with replacing(path) as scratch, scratch.open("wb") as stream, progress.task("Writing the result", rows) as advance:
        stream.write(header.getvalue().encode())
        for first in range(0, rows, _BATCH):
            stream.write(_lines(np.column_stack([column[first : first + _BATCH] for column in columns.values()])))
            advance(min(first + _BATCH, rows))
    return Path(path)


def _lines(table: Array) -> bytes:
    """orjson prints the shortest exact digits, as repr does, but ten times as fast. JSON has no NaN or infinity."""
    import orjson

    if np.isfinite(table).all():
        nested = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)
    else:
        nested = repr(table.tolist()).replace(" ", "").encode()
    return nested[2:-2].replace(b"],[", b"\n") + b"\n"

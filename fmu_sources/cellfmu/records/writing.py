"""Columns of numbers as CSV: UTF-8, one header row, and every digit that a number has."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

from ..support import progress
from ..support.arrays import Array
from ..support.files import PathLike, replacing

_BATCH = 100_000  # rows; a longer table is worth importing Arrow for


def write_csv(path: PathLike, columns: Mapping[str, Array]) -> Path:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(columns)
    rows = len(next(iter(columns.values())))
    with replacing(path) as scratch, scratch.open("wb") as stream:
        stream.write(header.getvalue().encode())
        if rows <= _BATCH:
            texts = (map(repr, column.tolist()) for column in columns.values())
            stream.write(("\n".join(map(",".join, zip(*texts, strict=True))) + "\n").encode())
        else:
            import pyarrow
            import pyarrow.csv

            with progress.task(f"Writing {Path(path).name}", rows) as advance:
                for first in range(0, rows, _BATCH):
                    batch = pyarrow.table({name: column[first : first + _BATCH] for name, column in columns.items()})
                    pyarrow.csv.write_csv(batch, stream, pyarrow.csv.WriteOptions(include_header=False))
                    advance(first + len(batch))
    return Path(path)

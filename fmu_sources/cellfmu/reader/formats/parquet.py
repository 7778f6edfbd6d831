"""Parquet files, through pyarrow."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...support import limits
from ...support.errors import CellfmuError
from ..findings import Findings
from ..table import SAMPLE_ROWS, Block, Table
from ..words.numbers import Parser
from .vectors import as_vector, cells, vector_table


def open_parquet(path: Path) -> Table:
    with _opened(path) as file:
        if file.metadata.num_rows > limits.TABLE_ROWS:
            raise CellfmuError(f"{path}: it has {file.metadata.num_rows:,} rows; the limit is {limits.TABLE_ROWS:,}")
        head = next(file.iter_batches(batch_size=SAMPLE_ROWS), None)
        if head is None:
            raise CellfmuError(f"{path}: the table has no rows")
    columns = vector_table("", [as_vector(name, head[k], "") for k, name in enumerate(head.schema.names)]).columns
    return Table("Parquet", columns, partial(_blocks, path, head.schema.names))


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as raw:
            yield pq.ParquetFile(raw)
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise CellfmuError(f"{path}: cannot be read as Parquet: {error}") from None


def _blocks(path: Path, names: list[str], parsers: Mapping[int, Parser], findings: Findings) -> Iterator[Block]:
    first = 1
    unique = len(set(names)) == len(names) and not any("." in name for name in names)
    with _opened(path) as file:
        for batch in file.iter_batches(columns=[names[k] for k in parsers] if unique else None):
            arrays = {k: as_vector("", batch[names[k] if unique else k], "").values for k in parsers}
            columns = {k: cells(arrays[k], parser) for k, parser in parsers.items()}
            yield Block(np.arange(first, first + len(batch)), columns)
            first += len(batch)

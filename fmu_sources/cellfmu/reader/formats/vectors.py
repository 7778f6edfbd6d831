"""Named arrays of one length: a DataFrame, a dict of columns, or what a library loaded from a binary file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support.errors import CellfmuError
from ..findings import Findings, quoted
from ..table import SAMPLE_ROWS, Block, Column, Table, claimed
from ..words.numbers import Numbers, Parser

_BLOCK_ROWS = 100_000


class Vector(NamedTuple):
    name: str
    values: np.ndarray
    unit: str = ""


def vector_table(description: str, vectors: Sequence[Vector], first_row: int = 1, preamble: str = "") -> Table:
    columns = [Column(k, name, unit, texts(values[:SAMPLE_ROWS])) for k, (name, values, unit) in enumerate(vectors)]

    def blocks(parsers: Mapping[int, Parser], findings: Findings) -> Iterator[Block]:
        for start in range(0, rows := len(vectors[0].values), _BLOCK_ROWS):
            part = {k: cells(vectors[k].values[start : start + _BLOCK_ROWS], parser) for k, parser in parsers.items()}
            yield Block(first_row + np.arange(start, min(start + _BLOCK_ROWS, rows)), part)

    return Table(description, columns, blocks, preamble=preamble)


def is_frame(data: object) -> bool:
    """Whether this has named columns. pandas is never imported, so any library's frame will do."""
    return isinstance(data, Mapping) or hasattr(data, "to_frame") or hasattr(data, "columns")


def open_frame(frame: Any, source: str) -> Table:
    """The table of a frame, whose rows count from 0. An index that means something comes first, as in a CSV."""
    if not isinstance(frame, Mapping) and hasattr(type(frame), "to_frame"):
        frame = frame.to_frame()
    if hasattr(frame, "items"):
        items = list(frame.items())
    else:
        items = [(name, frame[name]) for name in getattr(frame, "column_names", None) or frame.columns]
    vectors = [as_vector(key, values, source) for key, values in items]
    if not vectors:
        raise CellfmuError(f"{source}: there are no columns")
    if hasattr(index := getattr(frame, "index", None), "get_level_values"):
        vectors = [*_index_vectors(index, vectors, source), *vectors]
    for name, values, _ in vectors:
        if len(values) != len(vectors[0].values):
            raise CellfmuError(
                f"{source}: {quoted(name)} has {len(values)} rows, but {quoted(vectors[0].name)} has "
                f"{len(vectors[0].values)}"
            )
    if not len(vectors[0].values):
        raise CellfmuError(f"{source}: there are no rows")
    return vector_table(type(frame).__name__, vectors, first_row=0)


def _index_vectors(index: Any, columns: list[Vector], source: str) -> Iterator[Vector]:
    """The levels that have a name or hold times. Whole numbers with no name only count the rows."""
    names = [vector.name for vector in columns]
    for level in map(index.get_level_values, range(index.nlevels)):
        vector = as_vector(level.name, level, source)
        if vector.name and vector.name not in names:
            yield vector
        elif vector.values.dtype.kind in "fM" and "time" not in claimed(names):
            yield vector._replace(name="time" if any(names) else "")


def as_vector(key: object, column: Any, source: str) -> Vector:
    """A key is a name, a (name, unit) pair from two rows of headings, or a position."""
    name, *rest = [part for part in (key if isinstance(key, tuple) else (key,)) if isinstance(part, str)] or [""]
    unit = rest[0] if rest and not rest[0].startswith("Unnamed:") else ""
    try:
        zoned = getattr(getattr(column, "dtype", None), "tz", None)
        values = np.asarray(column, "datetime64[us]" if zoned else None)  # in UTC
    except (TypeError, ValueError) as error:
        raise CellfmuError(f"{source}: {quoted(name)} is not a column: {error}") from None
    if values.ndim != 1:
        raise CellfmuError(f"{source}: {quoted(name)} must have one value for each row, not the shape {values.shape}")
    if isinstance(column, np.ndarray) and hasattr(column, "mask"):  # a masked value is a missing one
        values = np.where(column.mask, np.nan, values)
    if values.dtype.kind == "m":
        return Vector(name.strip(), values / np.timedelta64(1, "s"), "s")
    return Vector(name.strip(), values, unit)


def texts(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, unit="us").tolist())
    return [(each.decode(errors="replace") if type(each) is bytes else str(each)).strip() for each in values.tolist()]


def cells(values: np.ndarray, parser: Parser) -> Any:
    """Floats where they need no parsing, and else text."""
    return values.astype(np.float64) if isinstance(parser, Numbers) and values.dtype.kind in "fiu" else texts(values)

"""The rows of a sweep as columns, and as a CSV or Parquet file."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..records.writing import as_text
from ..support.files import replacing
from ..systems.vehicle.trip import LATER_COLUMNS
from .evaluation import BOOKKEEPING, Column, Row, figure_column
from .plan import Plan

FORMATS = ("csv", "parquet")
_BATCH = 20_000  # rows
_GROUPS = ("metric", "figure", "score", "signal")


class Table(NamedTuple):
    columns: dict[str, np.ndarray]
    swept: tuple[Column, ...]  # in the group "grid" or "draw"
    measured: tuple[Column, ...]
    leading: tuple[Column, ...] = ()  # the figures that this kind of system is judged by

    def summaries(self) -> list[Column]:
        """The columns that sum up a run; or, if the system has none, those of its signals."""
        metrics = [column for column in self.measured if column.group == "metric"]
        ordered = dict.fromkeys([*metrics, *self.leading, *self.measured])
        return [column for column in ordered if column.group != "signal"] or list(self.measured)


def make_table(plan: Plan, rows: Iterable[Row], headline: Sequence[str] = ()) -> Table:
    """A row for each of these runs. A number that a run did not give is NaN, and text is in arrays of strings.

    `headline` names the figures to be shown first. It does not move their columns.
    """
    causes, notices = np.full(plan.size, "", object), np.full(plan.size, "", object)
    layouts: dict[int, tuple[tuple[Column, ...], list[int], bytearray]] = {}
    for row in rows:
        causes[row.run], notices[row.run] = row.cause, row.notices
        _, runs, values = layouts.setdefault(id(row.columns), (row.columns, [], bytearray()))
        runs.append(row.run)
        values += row.values
    numbers = np.arange(plan.size)
    status = np.array(["ok", "failed"], object)[(causes != "").astype(int)]
    columns = {"run": numbers, **{axis.name: axis.at(numbers) for axis in plan.axes}}
    columns |= zip(BOOKKEEPING[1:], (status, causes, notices), strict=True)
    found = {column.name: column for layout, _, _ in layouts.values() for column in layout}
    measured = sorted(found.values(), key=lambda column: _GROUPS.index(column.group))
    columns |= {column.name: np.full(plan.size, np.nan) for column in sorted(measured, key=_is_later)}
    for layout, runs, values in layouts.values():
        chosen = np.array(runs)
        for column, given in zip(layout, np.frombuffer(values).reshape(len(runs), len(layout)).T, strict=True):
            columns[column.name][chosen] = given
    if sum(len(runs) for _, runs, _ in layouts.values()) < plan.size:
        held = np.sort(np.concatenate([runs for _, runs, _ in layouts.values()]))
        columns = {name: column[held] for name, column in columns.items()}
    swept = (Column(axis.name, axis.name, axis.unit, "draw" if axis.drawn else "grid") for axis in plan.axes)
    figures = [column for column in measured if column.group == "figure"]
    leading = (column for name in headline for column in figures if column.name == figure_column(name, column.unit))
    return Table(columns, tuple(swept), tuple(measured), tuple(leading))


def _is_later(column: Column) -> bool:
    """Columns are only ever added at a table's end."""
    return column.group == "figure" and column.name in LATER_COLUMNS


def write_table(table: Table, path: Path) -> None:
    """In the format that the name ends with, whole or not at all."""
    with replacing(path) as scratch:
        (_write_parquet if path.suffix == ".parquet" else _write_csv)(table, scratch)


def _write_csv(table: Table, path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow(map(as_text, table.columns))
        for first in range(0, len(table.columns["run"]), _BATCH):
            texts = [_texts(column[first : first + _BATCH]) for column in table.columns.values()]
            stream.write("\n".join(map(",".join, zip(*texts, strict=True))) + "\n")


def _texts(column: np.ndarray) -> list[str]:
    """Every digit of a number, and nothing for NaN."""
    if column.dtype == object:
        return [
            '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text for text in map(as_text, column)
        ]
    if column.dtype == bool:
        return ["true" if value else "false" for value in column.tolist()]
    # Printing a double is slow, and many columns of a sweep hold few different ones.
    bits, places = np.unique(column.view(np.int64), return_inverse=True)
    texts = ["" if value != value else repr(value) for value in bits.view(column.dtype).tolist()]
    return np.array(texts, object)[places].tolist()


def _write_parquet(table: Table, path: Path) -> None:
    import pyarrow
    import pyarrow.parquet

    units = {column.name: {"unit": column.unit} for column in (*table.swept, *table.measured) if column.unit}
    arrays = {name: pyarrow.array(column, from_pandas=True) for name, column in table.columns.items()}
    schema = pyarrow.schema(pyarrow.field(name, array.type, metadata=units.get(name)) for name, array in arrays.items())
    with path.open("wb") as stream:
        pyarrow.parquet.write_table(pyarrow.table(arrays, schema), stream)

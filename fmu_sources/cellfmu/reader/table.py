"""A table in any file format, before its columns are given meanings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..records.record import LOADS
from ..support.arrays import Array
from .findings import Findings, Rows, quoted
from .words.headings import Claim, claims, stated_unit
from .words.numbers import Numbers, Parser, is_number
from .words.stamps import stamp_kind
from .words.units import Unit, is_unit

SAMPLE_ROWS = 200


class Block(NamedTuple):
    """Consecutive rows. A column comes as floats where the format knows them, and otherwise as text."""

    rows: Rows
    columns: Mapping[int, Array | Sequence[str]]


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str  # empty in a table with no header
    unit_below: str
    sample: Sequence[str]  # its first cells

    @cached_property
    def claims(self) -> dict[str, Claim]:
        return claims(self.name, self.unit_below)

    def rank(self, meaning: str) -> int:
        return self.claims[meaning].rank if meaning in self.claims else 0

    def stated(self, meaning: str) -> tuple[Unit | None, str]:
        return stated_unit(meaning, self.name, self.unit_below)

    @property
    def title(self) -> str:
        return f"column {self.index + 1}" + (f" {quoted(self.name)}" if self.name else "")

    @cached_property
    def readings(self) -> Array:
        """Those of its first cells that are numbers. Where a comma may be either, it is a decimal mark."""
        cells = [cell.partition(" ")[0] for cell in self.sample]  # without a unit
        values = Numbers("," if "," in "".join(cells) else ".")(cells, range(len(cells)))
        return values[np.abs(values) < 1e30]

    @cached_property
    def kind(self) -> str:
        """What most of its first cells are: `number`, `clock`, `date`, `day`, `text` or `empty`."""
        cells = [cell for cell in self.sample if cell and cell.lower() not in ("nan", "n/a")][:9]
        kinds = [_kind(cell) for cell in cells]
        if "date" in kinds:  # a spreadsheet writes midnight as a bare date
            kinds = ["date" if kind == "day" else kind for kind in kinds]
        return max(("clock", "date", "day", "number", "text"), key=kinds.count) if kinds else "empty"


Chosen = dict[str, Column]  # by meaning


def _kind(cell: str) -> str:
    """A number with its unit typed beside it counts as a number, to be refused as one."""
    number, _, rest = cell.partition(" ")
    if is_number(number) and number.count(".") < 2 and (not rest or is_unit(rest)):
        return "number"
    return stamp_kind(cell) or "text"


@dataclass(frozen=True)
class Table:
    description: str
    columns: Sequence[Column]
    blocks: Callable[[Mapping[int, Parser], Findings], Iterator[Block]]  # the columns that have a parser, top to bottom
    word: str = "row"
    label: Callable[[int], str] = str
    mark: str | None = None  # the decimal mark, where the first rows or the separator show it
    preamble: str = ""  # the text above the data

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    @property
    def has_our_names(self) -> bool:
        return [column.name for column in self.columns[:3]] == ["time_s", "current_A", "voltage_V"]

    @property
    def is_result(self) -> bool:
        """Whether it also has a model's columns, so that we wrote it."""
        marks = ("voltage_estimate_V", "c_surf_neg")
        return self.has_our_names and any(column.name in marks or "." in column.name for column in self.columns)


def typical(values: Array) -> float:
    """The median of at most a few thousand of the values, evenly spread."""
    spread = np.sort(values[:: len(values) // 4000 + 1])
    return float(spread[len(spread) // 2])


def claimed(names: Sequence[str], units: Sequence[str] = ()) -> set[str]:
    """The meanings that some of these names claim."""
    below = [*units, *[""] * len(names)]
    return {meaning for name, unit in zip(names, below, strict=False) if name for meaning in claims(name, unit)}


def is_usable(meanings: set[str]) -> bool:
    return "time" in meanings and not meanings.isdisjoint(LOADS)

"""A table on its way to a record. Each step of a reading takes the draft, mends it and says what it did."""

import numpy as np

from ..records.record import LOADS
from ..support.arrays import Array
from ..support.errors import CellfmuError
from .findings import Findings, Rows, count, quoted
from .options import Options
from .table import Chosen, Table
from .words.numbers import Parser
from .words.units import Unit


class Draft(Findings):
    def __init__(self, source: str, table: Table, options: Options) -> None:
        super().__init__(source, table.word, table.label)
        self.table, self.options = table, options
        self.chosen: Chosen = {}
        self.parsers: dict[str, Parser] = {}
        self.values: dict[str, Array] = {}
        self.rows: Rows = np.empty(0, np.int64)

    @property
    def load(self) -> str:
        return next((meaning for meaning in LOADS if meaning in self.values), "")

    @property
    def is_log(self) -> bool:
        return bool(self.load) and "voltage" in self.values

    @property
    def steps(self) -> Array:
        return np.diff(self.values["time"])

    def unit(self, meaning: str) -> Unit | None:
        """What the user or the file says of a column's unit."""
        return self.options.units.get(meaning) or self.chosen[meaning].stated(meaning)[0]

    def title(self, meaning: str) -> str:
        return self.chosen[meaning].title

    def unreadable(self, meaning: str) -> CellfmuError:
        row, cell, cause = self.parsers[meaning].fault or (None, "", "")
        return self.error(f"{self.title(meaning)}: {quoted(cell)} {cause}", row)

    def at(self, which: np.ndarray) -> str:
        return self.places(self.rows[which])

    def keep(self, which: np.ndarray | slice) -> None:
        self.rows = self.rows[which]
        for meaning, values in self.values.items():
            self.values[meaning] = values[which]

    def drop(self, unwanted: np.ndarray, why: str) -> None:
        self.left_out(self.rows[unwanted], why)
        self.keep(~unwanted)

    def interpolate(self, meaning: str, good: np.ndarray, along: np.ndarray) -> None:
        if len(holes := np.flatnonzero(~good)):
            self.values[meaning][holes] = np.interp(along[holes], along[good], self.values[meaning][good])
            self.notice(f"{meaning} is interpolated in {count(len(holes), 'row')}: {self.at(holes)}")

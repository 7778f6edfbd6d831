"""What a run produced, as plain data. `Result` adds the ways to draw and save it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.electrodes import FACT, NOT_KNOWN, of_one_electrode
from ..support.errors import suggest


class Score(NamedTuple):
    """The error of one signal against another, in `unit`: mV for voltages and percentage points for SOC."""

    label: str
    unit: str
    mae: float
    rmse: float
    largest: float


class Figure(NamedTuple):
    """One number that sums up a run."""

    label: str
    value: float
    unit: str


class Box(NamedTuple):
    """A unit in a block diagram, on a grid whose columns follow the flow of the signals."""

    name: str
    kind: str
    column: int
    row: int


class Wire(NamedTuple):
    source: str
    output: str
    target: str
    input: str


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Mapping[str, Array]):
    title: str
    columns: dict[str, Array]
    units: dict[str, str]  # of the columns, the references and the tables' columns; "SOC" marks a state of charge
    references: dict[str, Array] = field(default_factory=dict)  # on the same times; plotted, but not written to CSV
    scores: dict[str, Score] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _boxes: tuple[Box, ...] = ()
    _wires: tuple[Wire, ...] = ()
    _: KW_ONLY
    inputs: dict[str, str] = field(default_factory=dict)  # what went in, as in {"Cell": ..., "Log": ...}
    options: dict[str, object] = field(default_factory=dict)  # by keyword, with the values that were used
    tables: dict[str, dict[str, Array]] = field(default_factory=dict)  # columns that are not over time, such as cycles
    _lead: tuple[str, ...] = ()  # the signals whose plots come first; the others are folded away
    _headline: tuple[str, ...] = ()  # likewise the figures; by default the first few
    _finer: "Callable[[], Outcome] | None" = None  # the same run at `finer_times`, to be drawn in this one's place

    # A mapping would compare its arrays, which has no single answer.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            if FACT[0] in self.inputs and of_one_electrode(str(column).rpartition(".")[2].removesuffix("_V")):
                raise KeyError(f"no column '{column}': {NOT_KNOWN}")
            raise KeyError(f"no column '{column}'. {suggest(str(column), self.columns)}")
        return self.columns[column]

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __repr__(self) -> str:
        return f"<Result: {self.title}; {len(self['time_s'])} rows of {', '.join(self.columns)}>"


def score(label: str, unit: str, estimate: Array, reference: Array) -> Score:
    factor, shown = {"V": (1e3, "mV"), "SOC": (100.0, "points")}.get(unit, (1.0, unit))
    error = np.abs(estimate - reference) if len(estimate) else np.array([np.nan])  # a run may end before its window
    rmse = float(np.sqrt(np.square(error).mean()))
    return Score(label, shown, factor * float(error.mean()), factor * rmse, factor * float(error.max()))

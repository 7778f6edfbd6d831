"""What a run produced."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import suggest
from ..support.files import PathLike
from .record import Record
from .writing import write_csv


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


@dataclass(frozen=True, eq=False)
class Result:
    """Signals over time. `result["voltage_V"]` is an array, and the first column is `time_s`.

    It is a log: a row's current is what flowed since the row before.
    """

    title: str
    columns: dict[str, Array]
    units: dict[str, str]  # of the columns and the references; "SOC" marks a state of charge
    references: dict[str, Array] = field(default_factory=dict)  # on the same times; plotted, but not written to CSV
    scores: dict[str, Score] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _boxes: tuple[Box, ...] = ()
    _wires: tuple[Wire, ...] = ()

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise KeyError(f"no column '{column}'. {suggest(str(column), self.columns)}")
        return self.columns[column]

    def __repr__(self) -> str:
        return f"<Result: {self.title}; {len(self['time_s'])} rows of {', '.join(self.columns)}>"

    def save(self, path: PathLike) -> Path:
        """Write the columns as CSV, whole or not at all."""
        return write_csv(path, self.columns)


def score(label: str, unit: str, estimate: Array, reference: Array) -> Score:
    factor, shown = {"V": (1e3, "mV"), "SOC": (100.0, "points")}.get(unit, (1.0, unit))
    error = np.abs(estimate - reference) if len(estimate) else np.array([np.nan])  # a run may end before its window
    rmse = float(np.sqrt(np.square(error).mean()))
    return Score(label, shown, factor * float(error.mean()), factor * rmse, factor * float(error.max()))


def record_result(record: Record) -> Result:
    """A record under our column names. As in every result, the temperature is shown but not written."""
    names = {
        "time": ("time_s", "s"),
        "current": ("current_A", "A"),
        "voltage": ("voltage_V", "V"),
        "power": ("power_W", "W"),
        "speed": ("speed_m_per_s", "m/s"),
        "grade": ("grade", "1"),
    }
    columns = {name: values for key, (name, _) in names.items() if (values := getattr(record, key)) is not None}
    references = {} if record.temperature is None else {"temperature_K": record.temperature}
    units = dict(names.values()) | {"temperature_K": "K"}
    return Result(Path(record.source).name, columns, units, references, notes=record.notes)

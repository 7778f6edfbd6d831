"""What a run produced."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.arguments import checked_arguments
from ..support.arrays import Array
from ..support.errors import CellfmuError, require_choice, suggest
from ..support.files import PathLike
from .record import Record
from .writing import write_csv

if TYPE_CHECKING:
    import pandas
    import plotly.graph_objects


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
class Result(Mapping[str, Array]):
    """Signals over time, as a mapping: `result["voltage_V"]` is an array, and the first column is `time_s`.

    It is a log: a row's current is what flowed since the row before.
    """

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
    _finer: "Callable[[], Result] | None" = None  # the same run at `finer_times`, to be drawn in this one's place

    # A mapping would compare its arrays, which has no single answer.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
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

    def _repr_html_(self) -> str:
        from .drawing.summary import notebook_html

        return notebook_html(self)

    @checked_arguments
    def plot(self, *signals: str) -> "plotly.graph_objects.Figure":
        """A Plotly figure of the report's first plots, or of those that hold the named columns.

        A notebook shows it; in a script, call its `.show()` or `.write_html(path)`.
        """
        from .drawing.figure import figure

        return figure(self, signals)

    @checked_arguments
    def save(self, path: PathLike) -> Path:
        """Write the columns as CSV, whole or not at all."""
        return write_csv(path, self.columns)

    @checked_arguments
    def to_pandas(self, table: str | None = None) -> "pandas.DataFrame":
        """A copy of the columns as a DataFrame, or of one of `tables`, as in `to_pandas("cycles")`."""
        if table is not None:
            require_choice("table", table, self.tables)
        try:
            import pandas
        except ImportError:
            raise CellfmuError("to_pandas needs pandas; install it with: pip install pandas") from None
        return pandas.DataFrame(self.columns if table is None else self.tables[table], copy=True)


def score(label: str, unit: str, estimate: Array, reference: Array) -> Score:
    factor, shown = {"V": (1e3, "mV"), "SOC": (100.0, "points")}.get(unit, (1.0, unit))
    error = np.abs(estimate - reference) if len(estimate) else np.array([np.nan])  # a run may end before its window
    rmse = float(np.sqrt(np.square(error).mean()))
    return Score(label, shown, factor * float(error.mean()), factor * rmse, factor * float(error.max()))


def record_result(record: Record) -> Result:
    """A record under our column names."""
    names = {
        "time": ("time_s", "s"),
        "current": ("current_A", "A"),
        "voltage": ("voltage_V", "V"),
        "power": ("power_W", "W"),
        "speed": ("speed_m_per_s", "m/s"),
        "grade": ("grade", "1"),
        "c_rate": ("c_rate", "C"),
        "temperature": ("temperature_K", "K"),
    }
    columns = {name: values for key, (name, _) in names.items() if (values := getattr(record, key)) is not None}
    inputs = {"Log" if record.is_log else "Profile": record.source}
    return Result(Path(record.source).name, columns, dict(names.values()), notes=record.notes, inputs=inputs)

"""One run as one row of numbers. This is what a worker process does."""

import pickle
import re
import warnings
from array import array
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..cosim.results import Runner
from ..records.result import Result
from ..support.errors import CellfmuError, CellfmuWarning
from ..systems.checks import check_parameters
from ..systems.settings import changed
from ..systems.surroundings import with_surroundings
from .job import Job, Metrics
from .plan import Run

BOOKKEEPING = ("run", "status", "cause", "notices")


class Column(NamedTuple):
    name: str
    label: str
    unit: str
    group: str  # "metric", "figure", "score" or "signal"


class Row(NamedTuple):
    run: int
    cause: str  # empty unless the run failed
    notices: str = ""
    columns: tuple[Column, ...] = ()
    values: bytes = b""  # a double for each column


class Evaluator:
    """Holds the loaded units."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.metrics = _unpickled(job.metrics) if job.metrics else None
        self.runner = Runner(job.system, drive_out=job.drive_out)
        self._layouts: dict[tuple[tuple[str, ...], ...], tuple[Column, ...]] = {}

    def batch(self, runs: Iterable[Run], seconds: float) -> list[Row]:
        """The rows of the first runs: at least one, and as many as begin within `seconds`."""
        rows, deadline = [], perf_counter() + seconds
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", CellfmuWarning)
            for run in runs:
                row, notes = self._row(run)
                notices = dict.fromkeys(self._plain(text) for text in (*(w.message for w in heard), *notes))
                rows.append(row._replace(notices=" | ".join(notices)))
                heard.clear()
                if perf_counter() > deadline:
                    break
        return rows

    def _plain(self, message: object) -> str:
        text = " ".join(str(message).removeprefix(f"{self.job.system.source}: ").split())
        return text.encode(errors="replace").decode()

    def _row(self, run: Run) -> tuple[Row, tuple[str, ...]]:
        """A row without its notices, and the notes of its result."""
        number, values = run
        axes = zip(self.job.ports, self.job.meanings, values, strict=True)
        changes = {
            port: meanings[str(value)] if meanings else value for ports, meanings, value in axes for port in ports
        }
        try:
            system = changed(self.job.system, changes)
            check_parameters(system)
            result = self.runner.result(with_surroundings(system))
        except Exception as error:
            return Row(number, self._plain(_told(error))), ()
        numbers, own, cause = _numbers(result), {}, ""
        columns = self._layout(result, ())
        if self.metrics:
            try:
                own = _checked(self.metrics(result), {*BOOKKEEPING, *self.job.names, *(c.name for c in columns)})
                columns = self._layout(result, tuple(own))
            except (Exception, SystemExit) as error:
                cause = self._plain(f"metrics failed: {_told(error)}")
        return Row(number, cause, "", columns, array("d", [*own.values(), *numbers]).tobytes()), result.notes

    def _layout(self, result: Result, own: tuple[str, ...]) -> tuple[Column, ...]:
        key = own, tuple(result.figures), tuple(result.scores), tuple(result.columns)
        if key not in self._layouts:
            self._layouts[key] = (*(Column(name, name, "", "metric") for name in own), *_columns(result))
        return self._layouts[key]


def _unpickled(pickles: tuple[bytes, ...]) -> Metrics:
    for each in pickles:
        try:
            return pickle.loads(each)
        except Exception as error:
            cause = _told(error)
    raise CellfmuError(f"a worker cannot load metrics: {cause}. Install what it imports where the workers run")


def _told(error: BaseException) -> str:
    return str(error) if isinstance(error, CellfmuError) else f"{type(error).__name__}: {error}".removesuffix(": ")


def _numbers(result: Result) -> list[float]:
    """In the order of `_columns`."""
    numbers = [figure.value for figure in result.figures.values()]
    for score in result.scores.values():
        numbers += score.mae, score.rmse, score.largest
    for name, values in result.columns.items():
        if name != "time_s":
            numbers += values[-1], values.min(), values.max()
    return numbers


def _columns(result: Result) -> Iterator[Column]:
    for name, figure in result.figures.items():
        yield Column(figure_column(name, figure.unit), figure.label, figure.unit, "figure")
    for name, score in result.scores.items():
        for kind, shown in (("mae", "MAE"), ("rmse", "RMSE"), ("largest", "Largest error")):
            yield Column(f"{name}.{kind}{_suffix(score.unit)}", f"{shown} of {score.label}", score.unit, "score")
    for name in result.columns:
        for kind, shown in (("final", "Final"), ("min", "Least"), ("max", "Greatest")) if name != "time_s" else ():
            yield Column(f"{name}.{kind}", f"{shown} {name}", result.units.get(name, ""), "signal")


def figure_column(name: str, unit: str) -> str:
    return name + _suffix(unit)


def _suffix(unit: str) -> str:
    return "" if unit in ("", "1") else "_" + re.sub(r"\W+", "_", unit.replace("/", "_per_").replace("%", "percent"))


def _checked(returned: object, taken: set[str]) -> dict[str, float]:
    if not isinstance(returned, Mapping):
        raise CellfmuError(f"it must return a dict of numbers, not {type(returned).__name__}")
    for name, value in returned.items():
        if not isinstance(name, str) or not name.isprintable() or not name:
            raise CellfmuError(f"its names must be text, not {name!r}")
        if name in taken:
            raise CellfmuError(f"the table already has a column '{name}'")
        if not isinstance(value[()] if isinstance(value, np.ndarray) else value, Real | np.bool_):
            raise CellfmuError(f"'{name}' must be one number, not {type(value).__name__}")
    return {name: float(value) for name, value in returned.items()}

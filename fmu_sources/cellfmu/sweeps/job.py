"""What a worker is given once: the system, its built FMUs, the swept parameters and the user's metrics."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..records.result import Result
from ..support.errors import CellfmuError
from ..systems.system import Port, System, Unit
from .plan import Plan

Metrics = Callable[[Result], Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class BuiltUnit(Unit):
    """A unit whose FMU is at hand, so that a worker neither builds it nor looks for it."""

    file: Path = Path()

    def fmu(self, platforms: object = None) -> Path:
        return self.file


class Job(NamedTuple):
    system: System
    names: tuple[str, ...]
    ports: tuple[tuple[Port, ...], ...]  # that each swept name sets
    metrics: tuple[bytes, ...]  # pickles of one function, to be tried in turn

    def with_files(self, files: Mapping[str, Path]) -> "Job":
        """The same job, with each unit's FMU taken from `files`."""
        return self._replace(
            system=replace(self.system, units=tuple(_built(unit, files[unit.name]) for unit in self.system.units))
        )


def make_job(system: System, plan: Plan, metrics: Metrics | None) -> Job:
    """Build the units. Nothing in the job that reaches a row depends on where the system's file lies."""
    names, ports = tuple(axis.name for axis in plan.axes), tuple(axis.ports for axis in plan.axes)
    job = Job(replace(system, source=Path(system.source).name), names, ports, _pickled(metrics))
    return job.with_files({unit.name: unit.fmu().absolute() for unit in system.units})


def _built(unit: Unit, file: Path) -> BuiltUnit:
    built = BuiltUnit(**{field.name: getattr(unit, field.name) for field in fields(Unit)}, file=file)
    vars(built)["interface"] = unit.interface
    return built


def _pickled(metrics: Metrics | None) -> tuple[bytes, ...]:
    """cloudpickle sends the code of a function from a script or a notebook, but only the name of one from a module.

    A worker may lack that module, so a second pickle carries the code after all.
    """
    if metrics is None:
        return ()
    if not callable(metrics):
        raise CellfmuError(f"metrics must be a function from a Result to a dict of numbers, not {metrics!r}")
    import cloudpickle

    try:
        pickles = [cloudpickle.dumps(metrics)]
    except Exception as error:  # pickling runs the user's code
        raise CellfmuError(f"metrics cannot be sent to the workers: {error}") from None
    with suppress(Exception):
        home = sys.modules[(metrics.func if isinstance(metrics, partial) else metrics).__module__]
        if home.__name__ not in {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
            cloudpickle.register_pickle_by_value(home)
            try:
                pickles.append(cloudpickle.dumps(metrics))
            finally:
                cloudpickle.unregister_pickle_by_value(home)
    return tuple(pickles)

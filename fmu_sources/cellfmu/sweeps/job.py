"""What a worker is given once: the system, the swept parameters and the user's metrics."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..records.result import Result
from ..support.errors import CellfmuError
from ..systems.system import Port, System
from .plan import Plan

Metrics = Callable[[Result], Mapping[str, float]]


class Job(NamedTuple):
    system: System
    names: tuple[str, ...]
    ports: tuple[tuple[Port, ...], ...]  # that each swept name sets
    meanings: tuple[Mapping[str, Any], ...]  # of each name's texts
    metrics: tuple[bytes, ...]  # pickles of one function, to be tried in turn
    drive_out: bool

    @property
    def files(self) -> dict[str, Path]:
        """Of the units that came as FMUs. A worker builds the others."""
        return {unit.name: unit.origin for unit in self.system.units if isinstance(unit.origin, Path)}

    def with_files(self, files: Mapping[str, Path]) -> "Job":
        units = tuple(replace(unit, origin=files.get(unit.name, unit.origin)) for unit in self.system.units)
        return self._replace(system=replace(self.system, units=units))


def make_job(system: System, plan: Plan, metrics: Metrics | None, drive_out: bool) -> Job:
    """Nothing in the job that reaches a row depends on where the system's file lies."""
    names, ports, meanings = zip(*((axis.name, axis.ports, axis.meanings) for axis in plan.axes), strict=True)
    job = Job(replace(system, source=Path(system.source).name), names, ports, meanings, _pickled(metrics), drive_out)
    return job.with_files({name: file.absolute() for name, file in job.files.items()})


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

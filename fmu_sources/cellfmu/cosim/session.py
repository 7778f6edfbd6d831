"""A system's units, loaded once and run any number of times."""

from collections.abc import Callable, Iterable, Sequence
from time import perf_counter
from typing import NamedTuple

import numpy as np
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard, fmi2Fatal

from ..support import progress
from ..support.arrays import Array
from ..support.errors import CellfmuError, notice
from ..systems.clock import Clock
from ..systems.system import Port, System, Unit
from .fast_loop import FastLoop
from .instance import Instance
from .plain_loop import PlainLoop, UnitFailed
from .plan import make_plan

# Given the first step of a chunk and the one after its last, the values of the fed inputs for each step.
Feeder = Callable[[int, int], Sequence[Array]]

_CHUNK_SECONDS, _LARGEST_CHUNK = 0.05, 1 << 17


class Recording(NamedTuple):
    columns: dict[str, Array]
    notes: tuple[str, ...]


class Session:
    """`feeds` are inputs that the master sets from arrays. The loop is compiled unless a unit runs in Python."""

    def __init__(
        self, system: System, feeds: Sequence[Port] = (), fast: bool | None = None, quiet: bool = False
    ) -> None:
        self._quiet = quiet  # a run's notes are then only returned
        self.system, self.plan = system, make_plan(system, feeds)
        self._foreign = {unit.name for unit in system.units if not unit.interface.block}
        self.instances = [Instance(unit) for unit in system.units]
        if fast is None:
            fast = not any(unit.interface.python for unit in system.units)
        self.loop = loop = (FastLoop if fast else PlainLoop)(self.plan, self.instances)
        gets = [call for call in self.plan.stepping if call.verb == "get"]
        self._exchange = loop.bind(gets + [call for call in self.plan.stepping if call.verb != "step"])
        self._first_row = loop.bind([*gets, *self.plan.recording])

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        while self.instances:
            self.instances.pop().unload()

    def run(self, clock: Clock, units: Sequence[Unit] | None = None, feeder: Feeder = lambda *_: ()) -> Recording:
        """Instantiate, initialise, step and record. `units` are the system's, with other parameters or data."""
        try:
            rows: Array = np.empty((len(self.plan.columns), clock.rows))
        except MemoryError:
            raise CellfmuError(f"{clock.rows} rows do not fit in memory; record every n-th step") from None
        try:
            self._initialise(clock, units or self.system.units, feeder, rows)
            rows = self._step(clock, feeder, rows)
            notes = self._finish(clock, rows)
        except UnitFailed as failed:
            if failed.status == fmi2Fatal:
                self.instances[failed.unit].abandon()
            raise self.instances[failed.unit].failure(f"failed at t = {failed.time:.10g} s", str(failed)) from None
        finally:
            for instance in self.instances:
                instance.free()
        return Recording(dict(zip(("time_s", *self.system.record), rows, strict=True)), notes)

    def _each(self, time: float, action: Callable[[int, Instance], object]) -> None:
        for index, instance in enumerate(self.instances):
            try:
                action(index, instance)
            except FMICallException as error:
                raise UnitFailed(index, time, error) from None

    def _initialise(self, clock: Clock, units: Sequence[Unit], feeder: Feeder, rows: Array) -> None:
        def enter(index: int, instance: Instance) -> None:
            instance.instantiate(units[index].origin)
            instance.fmu.setupExperiment(startTime=clock.start)
            for name, value in units[index].parameters.items():
                instance.set(name, value)
            instance.fmu.enterInitializationMode()

        self._each(clock.start, enter)
        slots = [clock.start, *(float(feed[0]) for feed in feeder(0, 1))]
        slots += [0.0] * (self.plan.slots - len(slots))
        self.loop.perform(self._exchange, slots, clock.start, 0.0)
        self._each(clock.start, lambda _, instance: instance.fmu.exitInitializationMode())
        self.loop.perform(self._first_row, slots, clock.start, 0.0)
        self.loop.slots[:] = slots
        rows[:, 0] = [slots[slot] for slot in self.plan.columns]

    def _step(self, clock: Clock, feeder: Feeder, rows: Array) -> Array:
        """In chunks, between which Python draws the progress and hears Ctrl-C. Returns the rows that were filled."""
        self.loop.begin(clock, rows)
        done, chunk = 0, self.loop.first_chunk
        with progress.task("Co-simulating", clock.steps) as advance:
            while done < clock.steps:
                last, began = min(done + chunk, clock.steps), perf_counter()
                try:
                    self.loop.advance(done, last, feeder(done, last))
                except UnitFailed as failed:
                    if failed.status != fmi2Discard or not self.instances[failed.unit].ended(failed.time):
                        raise
                    done += int(clock.edges(done, last).searchsorted(failed.time))
                    return rows[:, : 1 + done // clock.every]
                advance(done := last)
                fitting = int(chunk * _CHUNK_SECONDS / (perf_counter() - began + 1e-9))
                chunk = max(1, min(fitting, 8 * chunk, _LARGEST_CHUNK))
        return rows

    def _finish(self, clock: Clock, rows: Array) -> tuple[str, ...]:
        notes = [
            f"{port} is not a finite number at t = {rows[0, np.isfinite(values).argmin()]:.10g} s"
            for port, values in zip(self.system.record.values(), rows[1:], strict=True)
            if port.unit in self._foreign and not np.isfinite(values).all()
        ]

        def leave(_: int, instance: Instance) -> None:
            notes.extend(_remarks(instance))
            instance.fmu.terminate()

        self._each(clock.stop, leave)
        for note in () if self._quiet else notes:
            notice(note)
        return tuple(notes)


def _remarks(instance: Instance) -> Iterable[str]:
    """What a user should know about a unit that has finished its run."""
    signals = instance.interface.signals if instance.interface.block else {}
    if "out_of_range_duration" in signals and instance.get("out_of_range_duration"):
        yield (
            f"{instance.name} went out of range in the step to t = {instance.get('out_of_range_first'):.10g} s: past "
            "empty or full, or beyond the range of its curves, where its results are extrapolated"
        )
    if "certified" in signals and not instance.get("certified"):
        scale = instance.get("gain_scale")
        yield f"{instance.name} is not certified at gain_scale {scale:g}: that was not verified for this cell"
    yield from instance.remarks

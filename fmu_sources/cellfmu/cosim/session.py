"""A system's units, loaded once and run any number of times."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Fatal

from ..support import limits, progress
from ..support.arrays import Array
from ..support.errors import CellfmuError, notice
from ..systems.clock import Clock
from ..systems.initialisation import UNSETTLED
from ..systems.system import Port, System, Unit
from .doubts import doubts, told
from .ending import finish_step
from .fast_loop import FastLoop
from .instance import Instance
from .plain_loop import PlainLoop, UnitFailed
from .plan import make_plan
from .settling import settles

# Given the first step of a chunk and the one after its last, the values of the fed inputs for each step.
Feeder = Callable[[int, int], Sequence[Array]]

_CHUNK_SECONDS, _LARGEST_CHUNK = 0.05, 1 << 17
_FIRST_ROWS = 4096  # of an open-ended run


@dataclass(frozen=True)
class Recording:
    columns: dict[str, Array]
    notes: tuple[str, ...]
    ended_by: str = ""  # the unit that ended the run, if one did
    finals: Mapping[Port, float] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Any]:
        """It unpacks as the columns and the notes."""
        return iter((self.columns, self.notes))


class Session:
    """`feeds` are inputs that the master sets from arrays. The loop is compiled unless a unit runs in Python.

    A `quiet` session leaves its notes in the recording, and gives no warning.
    """

    def __init__(
        self, system: System, feeds: Sequence[Port] = (), fast: bool | None = None, quiet: bool = False
    ) -> None:
        self.system, self.plan, self.quiet = system, make_plan(system, feeds), quiet
        self._foreign = {unit.name for unit in system.units if not unit.interface.block}
        self._fast = not any(unit.interface.python for unit in system.units) if fast is None else fast
        self._load()

    def _load(self) -> None:
        self.instances = [Instance(unit) for unit in self.system.units]
        self.loop = loop = (FastLoop if self._fast else PlainLoop)(self.plan, self.instances)
        self._feeding, self._starting = loop.bind(self.plan.feeding), loop.bind(self.plan.starting)
        self._first_row = loop.bind(call for call in self.plan.stepping + self.plan.recording if call.verb == "get")
        self._spoilt = False

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        while self.instances:
            self.instances.pop().unload()

    def run(
        self,
        clock: Clock,
        units: Sequence[Unit] | None = None,
        feeder: Feeder = lambda *_: (),
        finals: Sequence[Port] = (),
    ) -> Recording:
        """Instantiate, initialise, step and record.

        `units` are the system's, with other parameters or data. `finals` are read once, at the end; what
        they tell is then the caller's to say.
        """
        if self._spoilt:
            self.close()
            self._load()
        rows = self._rows(min(clock.rows, _FIRST_ROWS) if clock.open_ended else clock.rows)
        self._notes: list[str] = []
        try:
            self._initialise(clock, units or self.system.units, feeder, rows)
            rows, ended_by = self._step(clock, feeder, rows)
            last = self._finish(rows, finals)
        except UnitFailed as failed:
            culprit = self.instances[failed.unit]
            if failed.status == fmi2Fatal:
                self._abandon(culprit)
            raise culprit.failure(f"failed at t = {failed.time:.10g} s", str(failed)) from None
        finally:
            for instance in self.instances:
                instance.free()
        for note in () if self.quiet else self._notes:
            notice(note)
        columns = dict(zip(("time_s", *self.system.record), rows, strict=True))
        return Recording(columns, tuple(self._notes), ended_by, last)

    def _abandon(self, culprit: Instance) -> None:
        """A fatal status holds for every instance of that FMU. Another run loads its library afresh."""
        for instance in self.instances:
            if instance.interface.guid == culprit.interface.guid:
                instance.abandon()
                self._spoilt |= instance.abandoned

    def _rows(self, count: int) -> Array:
        try:
            return np.empty((len(self.plan.columns), count))
        except MemoryError:
            raise CellfmuError(f"{count} rows do not fit in memory; record every n-th step") from None

    def _each(self, time: float, action: Callable[[int, Instance], object]) -> None:
        for index, instance in enumerate(self.instances):
            try:
                action(index, instance)
            except FMICallException as error:
                raise UnitFailed(index, time, error) from None

    def _initialise(self, clock: Clock, units: Sequence[Unit], feeder: Feeder, rows: Array) -> None:
        """The standard has parameters set before initialisation mode, and inputs in it."""
        horizon = clock.horizon

        def enter(index: int, instance: Instance) -> None:
            instance.instantiate(units[index].origin)
            instance.fmu.setupExperiment(startTime=clock.start, stopTime=horizon)
            inputs, signals = [], instance.interface.signals
            for name, value in units[index].parameters.items():
                if signals[name].causality == "input":
                    inputs.append((name, value))
                else:
                    instance.set(name, value)
            instance.fmu.enterInitializationMode()
            for name, value in inputs:
                instance.set(name, value)

        self._each(clock.start, enter)
        slots = [clock.start, *(float(feed[0]) for feed in feeder(0, 1))]
        slots += [0.0] * (self.plan.slots - len(slots))
        self.loop.perform(self._feeding, slots, clock.start, 0.0)
        if not self.plan.looped:
            self.loop.perform(self._starting, slots, clock.start, 0.0)
        elif not settles(self._starting, slots, clock.start):
            self._notes.append(UNSETTLED)
        self._each(clock.start, lambda _, instance: instance.fmu.exitInitializationMode())
        self.loop.perform(self._first_row, slots, clock.start, 0.0)
        self.loop.slots[:] = slots
        rows[:, 0] = [slots[slot] for slot in self.plan.columns]

    def _step(self, clock: Clock, feeder: Feeder, rows: Array) -> tuple[Array, str]:
        """In chunks, between which Python draws the progress and hears Ctrl-C.

        Returns the rows that were filled, and the unit that ended the run.
        """
        self.loop.begin(clock, rows)
        done, chunk = 0, self.loop.first_chunk
        with progress.task("Co-simulating", None if clock.open_ended else clock.steps) as advance:
            while done < clock.steps:
                last, began = min(done + chunk, clock.steps), perf_counter()
                if clock.open_ended:
                    rows = self._with_room(clock, rows, done)
                    last = min(last, (rows.shape[1] - 1) * clock.every)
                try:
                    self.loop.advance(done, last, feeder(done, last))
                except UnitFailed as failed:
                    done += int(clock.edges(done, last).searchsorted(failed.time))
                    return self._end(clock, rows, done, failed), self.instances[failed.unit].name
                advance(done := last)
                fitting = int(chunk * _CHUNK_SECONDS / (perf_counter() - began + 1e-9))
                chunk = max(1, min(fitting, 8 * chunk, _LARGEST_CHUNK))
        return rows, ""

    def _with_room(self, clock: Clock, rows: Array, done: int) -> Array:
        """These rows, or twice as many once they are full."""
        columns, count = rows.shape
        if done < (count - 1) * clock.every:
            return rows
        if (wanted := min(2 * count, clock.rows, limits.RECORDED_VALUES // columns)) <= count:
            limit = f"the limit of {limits.RECORDED_VALUES:.0e} values"
            raise CellfmuError(f"the run has not ended at t = {rows[0, -1]:.10g} s, and its rows are at {limit}")
        more = self._rows(wanted)
        more[:, :count] = rows
        self.loop.begin(clock, more)
        return more

    def _end(self, clock: Clock, rows: Array, done: int, failed: UnitFailed) -> Array:
        """A call has failed after `done` steps. If a unit is ending the run, record a last row where it got to."""
        time, end = clock.edges(done, done + 1).tolist()
        whole = (clock.step if done + 1 < clock.steps else clock.last_step) or end - time
        taken, slots, ahead = finish_step(self.loop, failed, whole)
        slots[0] = end if taken == whole else time + taken
        if (name := self.instances[failed.unit].name) in self._foreign:
            self._notes.append(f"{name} ended the run at t = {slots[0]:.10g} s")
        count = 1 + done // clock.every
        if not taken and done % clock.every == 0:
            return rows[:, :count]
        rows[:, count] = [slots[slot] for slot in self.plan.columns]
        if names := ", ".join(sorted(ahead & {port.unit for port in self.system.record.values()})):
            self._notes.append(f"the last row has later values of {names}, which had already taken that step")
        return rows[:, : count + 1]

    def _finish(self, rows: Array, finals: Sequence[Port]) -> dict[Port, float]:
        last = {}

        def leave(_: int, instance: Instance) -> None:
            own = [port.variable for port in finals if port.unit == instance.name]
            last.update({Port(instance.name, variable): instance.get(variable) for variable in own})
            remarks.extend(text for _, text in told(instance, own))
            instance.fmu.terminate()

        remarks = [
            f"{port} is not a finite number at t = {rows[0, np.isfinite(values).argmin()]:.10g} s"
            for port, values in zip(self.system.record.values(), rows[1:], strict=True)
            if port.unit in self._foreign and not np.isfinite(values).all()
        ]
        self._each(rows[0, -1], leave)
        self._notes[:0] = [*remarks, *doubts(self.instances)]
        return last

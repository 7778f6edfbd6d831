"""Stepping through FMPy's Python functions."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from fmpy.fmi1 import FMICallException

from ..support.arrays import Array
from ..systems.clock import Clock
from .instance import Instance
from .plan import Call, Plan

Bound = tuple[Call, Callable[..., Any]]


class UnitFailed(Exception):
    def __init__(self, unit: int, time: float, call: FMICallException) -> None:
        super().__init__(str(call))
        self.unit, self.time, self.status = unit, time, call.status
        self.stepping = call.function == "fmi2DoStep"


class PlainLoop:
    first_chunk = 1

    def __init__(self, plan: Plan, instances: Sequence[Instance]) -> None:
        self.plan, self.instances = plan, instances
        self.slots = np.zeros(plan.slots)
        self._stepping, self._recording = self.bind(plan.stepping), self.bind(plan.recording)

    def bind(self, calls: Iterable[Call]) -> list[Bound]:
        return [(call, call.scale.of if call.verb == "scale" else self._method(call)) for call in calls]

    def _method(self, call: Call) -> Callable[..., Any]:
        return getattr(self.instances[call.unit].fmu, "doStep" if call.verb == "step" else call.verb + call.kind)

    @staticmethod
    def perform(calls: list[Bound], slots: list[float], time: float, h: float) -> None:
        try:
            for (verb, unit, kind, references, places, _), method in calls:  # noqa: B007
                if verb == "step":
                    method(time, h)
                elif verb == "get":
                    slots[places[0] : places[-1] + 1] = method(references)
                elif verb == "scale":
                    slots[places[1]] = method(slots[places[0]])
                elif kind == "Real":
                    method(references, [slots[place] for place in places])
                else:
                    method(references, [int(slots[place]) for place in places])
        except FMICallException as error:
            raise UnitFailed(unit, time, error) from None

    def begin(self, clock: Clock, rows: Array) -> None:
        """Get ready for a run whose units have been initialised. It is called again when the rows are replaced."""
        self.clock, self.rows = clock, rows

    def advance(self, first: int, last: int, feeds: Sequence[Array]) -> None:
        """Take the steps from `first` up to `last`. `feeds` has one value for each."""
        clock, slots = self.clock, self.slots.tolist()
        edges, fed = clock.edges(first, last).tolist(), [feed.tolist() for feed in feeds]
        try:
            for offset, done in enumerate(range(first + 1, last + 1)):
                time, end = edges[offset], edges[offset + 1]
                slots[: len(fed) + 1] = end, *(feed[offset] for feed in fed)
                even = clock.step if done < clock.steps else clock.last_step
                self.perform(self._stepping, slots, time, even or end - time)
                if done % clock.every == 0 or done == clock.steps:
                    self.perform(self._recording, slots, time, 0.0)
                    self.rows[:, -(-done // clock.every)] = [slots[slot] for slot in self.plan.columns]
        finally:
            self.slots[:] = slots

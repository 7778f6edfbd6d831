"""What the user asked for, and a cell on its way there, with how its SOC is counted."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...cells.parameters import CellParameters
from ...support.arrays import Array
from ..logs.traces import Trace
from ..unknowns import limits
from ..unknowns.materials import Pairing
from .problem import Problem

_UNSEEN = 0.025  # the most of its capacity that a cell with its own curve keeps below the logs' emptiest state
_TELLING = 0.1
_FULL_WITHIN, _SAME_SOC = 0.03, 0.004  # V below the upper limit, and the SOC that is not worth telling apart


@dataclass(frozen=True)
class Request:
    """What the user gave."""

    chemistry: str
    free: Collection[str]
    base: CellParameters | None = None
    capacity: float | None = None
    voltage_min: float | None = None
    voltage_max: float | None = None


@dataclass(frozen=True)
class Candidate:
    """A problem, and how the SOC of its cells is to be counted."""

    problem: Problem
    pairing: Pairing | None  # None where a cell is refined
    voltage_limits: tuple[float, float]
    ends: tuple[float, float]  # the open-circuit voltages of empty and full
    full_logs: tuple[int, ...] = ()
    taken_as_full: tuple[int, ...] = ()  # steady discharges that start under load
    told: tuple[bool, bool] = (False, False)  # whether the user said where empty and full are, or how far apart

    def with_full_logs(self) -> "Candidate":
        """Decide, for a round of the search, which logs reach a state near the upper voltage."""
        problem = self.problem
        if self.pairing and not self.pairing.known:
            return self
        nearly, full = limits.soc_at(problem.cell(problem.u), [self.ends[1] - _FULL_WITHIN, self.ends[1]])
        if not self.pairing or full - nearly < _SAME_SOC:
            return self
        fullest, size = self._reached(problem.u, np.min), problem.assembly.start.capacity
        near = (fullest > nearly) | [limits.is_charged_fully(trace, self.ends[1], size) for trace in problem.traces]
        # A start under load is less sure than one at rest, or than the end of a charge.
        sure = near & (
            np.array([trace.scored[0] for trace in problem.traces]) | (fullest > problem.own(problem.u)[:, 0] + 0.05)
        )
        logs = np.flatnonzero(sure if sure.any() else near).tolist()
        return replace(self, full_logs=tuple(sorted({*logs, *self.taken_as_full})) if logs else ())

    def _reached(self, u: Array, extreme: Callable[[Array], float]) -> Array:
        """Each log's SOC where the charge that it has given is least, or greatest."""
        given = np.array([extreme(trace.charge) for trace in self.problem.traces])
        return self.problem.own(u)[:, 0] - given / self.problem.cell(u).capacity

    def window(self, u: Array) -> tuple[float, float]:
        """SOC 0 and 1 on the problem's own scale.

        Empty is where the rested cell has its lower voltage. Full is the state that the logs' own charges end in, if
        that is near the upper voltage: it is what the user calls full, and where the next log will start.
        """
        empty, full = limits.soc_at(self.problem.cell(u), self.ends)
        if self.pairing and not self.pairing.known:
            empty, full = self._own_window(u, empty, full)
        elif self.full_logs:
            full = min(full, self._reached(u, np.min)[list(self.full_logs)].max())
        return float(empty), float(max(full, empty + 0.01))

    def _own_window(self, u: Array, empty: float, full: float) -> tuple[float, float]:
        """A curve that was drawn from the logs knows nothing beyond them, so only the user can move its ends there."""
        emptiest, fullest = self._reached(u, np.max).min(), self._reached(u, np.min).max()
        empty = empty if self.told[0] else max(empty, emptiest - _UNSEEN * (fullest - emptiest))
        soc, start = fullest_given(self.problem.traces, self.problem.own(u)[:, 0])
        if soc is not None:
            return empty, max(empty + (start - empty) / soc, fullest)
        return empty, full if self.told[1] else fullest

    def unseen(self) -> tuple[float, float]:
        """The shares of the capacity that lie below the logs' emptiest state, and above their fullest."""
        problem = self.problem
        (empty, full), soc = self.window(problem.u), np.concatenate([run.soc for run in problem.runs(problem.u)])
        return max(float(soc.min()) - empty, 0) / (full - empty), max(full - float(soc.max()), 0) / (full - empty)

    def cell(self, u: Array) -> CellParameters:
        return limits.rewindowed(self.problem.cell(u), *self.window(u))

    def starts(self, u: Array) -> Array:
        empty, full = self.window(u)
        return (self.problem.own(u)[:, 0] - empty) / (full - empty)


def fullest_given(traces: Sequence[Trace], starts: Array) -> tuple[float | None, float]:
    """The highest SOC that was given, unless it is too low to tell where full is, and that log's place in `starts`."""
    index = int(np.argmax([trace.start or 0.0 for trace in traces]))
    soc = traces[index].start
    return (soc if soc and soc > _TELLING else None), float(starts[index])

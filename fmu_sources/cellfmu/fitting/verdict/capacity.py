"""How sure the capacity is. It counts to ends that the logs may not show, and no residual tells of that."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...cells.fit_record import Estimate
from ..logs.traces import chill
from ..search.candidate import Candidate, Request
from ..search.demands import without_full_starts
from ..unknowns.limits import soc_at

SURE = 0.04  # the relative uncertainty of a capacity that the logs have pinned
_REPEATING = 0.01  # tests of one cell agree no better
_LEFT_AT_1C = 0.055  # half of the most that a discharge at 1C may leave in a cell at its cut-off
_OWN_LEFT_AT_1C = 0.13  # the same for unknown materials, where no rest on the way tells how much is left
_KEPT_A_KELVIN = 0.004  # likewise, of what the cold holds back
_BEYOND = np.array([0.45, 0.3])  # of the part below the logs' emptiest state, and of that above their fullest
_KNEE, _NO_KNEE = 2.0, 0.3  # a knee's slope over the curve's usual one; and the doubt where there is none
_FIRST_VOLTAGE = 0.02  # V


class Capacity(NamedTuple):
    estimate: Estimate
    cause: str  # of most of its uncertainty, with the remedy

    @property
    def doubt(self) -> float:
        return self.estimate.std / self.estimate.value


def capacity(found: Estimate, candidate: Candidate, request: Request) -> Capacity:
    """`found` has the uncertainty that the fit's own curvature gives."""
    if request.capacity or "capacity" not in request.free:
        return Capacity(replace(found, status="given"), "")
    known = request.base is not None and "curves" not in request.free
    unseen = 0.0 if known else found.value * _unseen(candidate)
    cause = "the logs do not show both of its ends. Add a slow discharge from full, or give --capacity"
    doubts = {cause: max(found.std, unseen)}
    if candidate.pairing and not candidate.pairing.known and not _ends_empty(candidate, request):
        cause = "the logs seem to end before the cell is empty. Give --capacity, or --voltage-min if they reach it"
        doubts[cause] = found.value * _NO_KNEE
    if candidate.taken_as_full:
        freed, spread = without_full_starts(candidate, request, lambda u: np.array([candidate.cell(u).capacity]))
        more = math.sqrt(max((freed[0] - found.value) ** 2 + spread[0] ** 2 - found.std**2, 0))
        cause = "a discharge is only taken to start full. Give --soc 1 if it did"
        doubts[cause] = max(more, found.value * _on_a_plateau(candidate))
    if not known:
        cause = "only a strong current reaches the cut-off, and it leaves charge behind. Add a slow discharge"
        drawn = candidate.pairing is not None and not candidate.pairing.known
        left = _OWN_LEFT_AT_1C * min(_gentlest_rate(candidate), 1) * drawn
        doubts[cause] = found.value * max(_LEFT_AT_1C * min(_last_rate(candidate), 2), left)
        cause = "all the logs are cold, and a cold cell keeps part of its charge. Add one at room temperature"
        doubts[cause] = found.value * _KEPT_A_KELVIN * chill(candidate.problem.traces)
    std = math.hypot(*doubts.values(), _REPEATING * found.value)
    return Capacity(
        replace(found, std=std, status="fitted" if std < SURE * found.value else "weak"),
        max(doubts, key=lambda cause: doubts[cause]),
    )


def _unseen(candidate: Candidate) -> float:
    """The library's curves fill in what lies beyond the logs, and are only so good at that."""
    below, above = candidate.unseen()
    given = max(trace.start or 0.0 for trace in candidate.problem.traces)  # it tells the more, the fuller it is
    return float(_BEYOND @ [below, above * (1 - given)])


def _ends_empty(candidate: Candidate, request: Request) -> bool:
    """A curve that was drawn from the logs ends where they do. Only a knee or a given limit makes that empty."""
    if request.voltage_min:
        return min(trace.voltage.min() for trace in candidate.problem.traces) < request.voltage_min + 0.1
    voltage = candidate.cell(candidate.problem.u).open_circuit_voltage([0, 0.08, 0.2, 0.9])
    return bool((voltage[1] - voltage[0]) / 0.08 > _KNEE * (voltage[3] - voltage[2]) / 0.7)


def _on_a_plateau(candidate: Candidate) -> float:
    """On a flat curve the first voltage of a discharge may fit a start far below full, which no small step finds.

    That matters only if no other log gets as near to empty.
    """
    problem = candidate.problem
    cell, runs, (empty, full) = problem.cell(problem.u), problem.runs(problem.u), candidate.window(problem.u)
    spans = []
    for index, (trace, run) in enumerate(zip(problem.traces, runs, strict=True)):
        if run.soc.min() < min(each.soc.min() for each in runs) + 0.05:
            negative, positive = (side.ocp(x[1]) for side, x in zip(cell.electrodes, run.surface, strict=True))
            rested = trace.voltage[0] + positive - negative - run.voltage[1]
            spans.append(float(full - soc_at(cell, rested - _FIRST_VOLTAGE)) * (index in candidate.taken_as_full))
    return max(min(spans), 0) / (full - empty) / 3


def _gentlest_rate(candidate: Candidate) -> float:
    """The least usual C-rate among the logs that get near the emptiest state."""
    problem = candidate.problem
    lowest = np.array([run.soc.min() for run in problem.runs(problem.u)])
    currents = np.array([trace.usual_current for trace in problem.traces])
    return float(currents[lowest < lowest.min() + 0.03].min() / problem.cell(problem.u).capacity)


def _last_rate(candidate: Candidate) -> float:
    """The weakest lasting current at which the logs show their emptiest state, as a C-rate."""
    problem = candidate.problem
    runs = problem.runs(problem.u)
    soc = np.concatenate([run.soc for run in runs])
    current = np.concatenate([trace.recent_current(120.0) for trace in problem.traces])
    return float(np.abs(current[soc < soc.min() + 0.03]).min() / problem.cell(problem.u).capacity)

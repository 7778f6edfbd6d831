"""How sure the capacity is. It counts to ends that the logs may not show, and no residual tells of that."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...cells.fit_record import Estimate
from ..search.candidate import Candidate, Request
from ..search.demands import without_full_starts

_REPEATING = 0.01  # tests of one cell agree no better
_LEFT_AT_1C = 0.055  # half of the most that a discharge at 1C may leave in a cell at its cut-off


class Capacity(NamedTuple):
    estimate: Estimate
    cause: str  # of most of its uncertainty, with the remedy

    @property
    def doubt(self) -> float:
        return self.estimate.std / self.estimate.value


def capacity(found: Estimate, candidate: Candidate, request: Request) -> Capacity:
    """`found` has the uncertainty that the fit's own curvature gives."""
    if request.capacity or found.status == "given":
        return Capacity(replace(found, status="given"), "")
    doubts = {"no log runs from full to empty. Give --capacity if you know it": found.std}
    if len(candidate.taken_as_full) == len(candidate.problem.traces):
        freed, std = without_full_starts(candidate, request, lambda u: np.array([candidate.cell(u).capacity]))
        more = math.sqrt(max((freed[0] - found.value) ** 2 + std[0] ** 2 - found.std**2, 0))
        doubts["the discharges are only taken to start full. Give --soc 1 if they did"] = more
    if not request.base:
        cause = "only a strong current reaches the cut-off, and it leaves charge behind. Add a slow discharge"
        doubts[cause] = found.value * _LEFT_AT_1C * min(_last_rate(candidate), 2)
    std = math.hypot(*doubts.values(), _REPEATING * found.value)
    return Capacity(replace(found, std=std), max(doubts, key=lambda cause: doubts[cause]))


def _last_rate(candidate: Candidate) -> float:
    """The weakest lasting current at which the logs show their emptiest state, as a C-rate."""
    problem = candidate.problem
    runs = problem.runs(problem.u)
    soc = np.concatenate([run.soc for run in runs])
    current = np.concatenate([trace.recent_current(120.0) for trace in problem.traces])
    return float(np.abs(current[soc < soc.min() + 0.03]).min() / problem.cell(problem.u).capacity)

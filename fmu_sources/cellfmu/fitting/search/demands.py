"""What a cell must satisfy beside its logs. What the user gave counts as a measurement."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...support.arrays import Array
from ..logs.kernel_runs import Conditions
from ..logs.traces import made_trace
from ..unknowns.of_logs import OWN
from .candidate import Candidate, Request
from .problem import derivatives
from .sensitivities import OF_CURVES, curve_slopes

_FULLEST_NEGATIVE, _NEARLY_FULL = 0.96, 0.975
_BELOW_FULL = 0.08  # V
_STEP = 1e-5


class Demands:
    """The negative electrode must have room for a full charge, and no log may start above full.

    Once the fit has `settled`, a log that starts under load and nearly full is taken to start full, as its runs will.
    """

    def __init__(self, candidate: Candidate, request: Request, settled: bool) -> None:
        self._candidate, self._capacity = candidate, request.capacity
        self._fullest = max(_FULLEST_NEGATIVE, request.base.negative.stoichiometry_full if request.base else 0)
        traces = candidate.problem.traces
        self._starts = np.array([np.nan if trace.start is None else trace.start for trace in traces])
        full = _starts_full(candidate) if settled else np.zeros(len(traces), bool)
        full[list(candidate.taken_as_full)] = True
        self._starts[np.isnan(self._starts) & full] = 1.0

    def __call__(self, u: Array) -> Array:
        return self._residuals(self._candidate, u)

    def _residuals(self, candidate: Candidate, u: Array) -> Array:
        cell, starts = candidate.problem.cell(u), candidate.starts(u)
        above = np.maximum(starts - 1, 0) if candidate.pairing else 0
        found = [max(cell.negative.stoichiometry_full - self._fullest, 0) / 0.01]
        found += [np.log(candidate.cell(u).capacity / self._capacity) / 0.004] if self._capacity else []
        return np.concatenate([found, np.where(np.isnan(self._starts), above, starts - self._starts) / 0.001])

    def slopes(self, u: Array) -> Array:
        """As (residual, u). The curves' many unknowns matter only by how they move the voltages of empty and full."""
        candidate, problem = self._candidate, self._candidate.problem
        now, cell = self(u), problem.cell(u)
        slopes = np.zeros((len(now), len(u)))
        by_ends = np.transpose(
            [
                self._residuals(replace(candidate, ends=tuple(candidate.ends - step)), u) - now
                for step in _STEP * np.eye(2)
            ]
        )
        ends = np.array(candidate.window(u))
        sizes = [problem.places[each.name].start for each in problem.unknowns if each.term in ("capacity", "window")]
        for place in (*sizes, *range(problem.shared + OWN.index("start"), len(u), len(OWN))):
            moved = u.copy()
            moved[place] += _STEP / problem.root[place, place]
            slopes[:, place] = self(moved) - now
        for unknown in (each for each in problem.unknowns if each.term in OF_CURVES):
            surface = cell.electrodes[unknown.side].stoichiometry(ends)
            shifts = curve_slopes(problem.assembly, cell, unknown, surface, cell.temperature)
            slopes[:, problem.places[unknown.name]] = by_ends @ shifts.T
        return slopes @ problem.root / _STEP


def without_full_starts(
    candidate: Candidate, request: Request, function: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """A function of u and its uncertainty, after one step in which the steady discharges may start where they like."""
    problem, held = candidate.problem, candidate.problem.demands
    problem.demands = Demands(replace(candidate, taken_as_full=()), request, settled=False)
    curvature, gradient = problem.quadratic(problem.u)
    problem.demands = held
    covariance, slopes = np.linalg.inv(curvature), derivatives(function, problem.u)
    return function(problem.u) - slopes @ covariance @ gradient, np.sqrt(np.sum(slopes @ covariance * slopes, axis=1))


def _starts_full(candidate: Candidate) -> Array:
    """For the logs that start under load: whether the fit says so, or their first voltage is that of a full cell."""
    problem = candidate.problem
    cell, found = candidate.cell(problem.u), []
    kernel, at_rest = problem.runner.load(cell), cell.open_circuit_voltage(1.0) - _BELOW_FULL
    for log, soc in zip(problem.conditions(problem.u), candidate.starts(problem.u), strict=True):
        trace = log.trace
        second = made_trace("first second", [0, 1], trace.current[[0, 0]], trace.temperature[0])
        nearly = kernel.run(Conditions(second, second.current, 0.99, log.hysteresis)).voltage[-1]
        # A load that has only just come on may not have lowered the first voltage yet.
        shown = trace.voltage[0] > (nearly if soc > 0.92 else at_rest if trace.current[0] > 0 else np.inf)
        found.append(not trace.scored[0] and (soc > _NEARLY_FULL or shown))
    return np.array(found)

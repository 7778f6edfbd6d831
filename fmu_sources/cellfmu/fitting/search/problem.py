"""The least-squares problem: the most probable unknowns, given the logs and the priors.

    cost = sum of weight * soft((model - measured) / expected error) + |u|^2,     values = L u,

where L L^T is the priors' covariance, and soft(e) = 2 c^2 (sqrt(1 + (e / c)^2) - 1) lets no single stretch rule.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from scipy.linalg import block_diag

from ...cells.parameters import CellParameters
from ...support.arrays import Array
from ..logs.kernel_runs import Conditions, Run, Runner
from ..logs.traces import Trace
from ..logs.weights import error_scale, error_shape, row_weights
from ..unknowns.assembly import Assembly, Values
from ..unknowns.of_cell import Unknown
from ..unknowns.of_logs import OWN, conditions, log_priors
from .sensitivities import Sensitivities

_SOFT = 6.0  # c
_WALL, _WALL_STEEPNESS = 2.7, 6.0  # in standard deviations of a prior
_USUAL_MISFIT = 0.02, 0.15  # V, and a share of the voltage lost under load


class Residuals(Protocol):
    """Further terms of the cost, as a function of u."""

    def __call__(self, u: Array) -> Array: ...

    def slopes(self, u: Array) -> Array: ...


class Problem:
    """`start` is the cell at u = 0, and `starts` are guesses of the logs' SOC. `u` is the best that is known so far."""

    def __init__(
        self,
        runner: Runner,
        start: CellParameters,
        unknowns: Sequence[Unknown],
        traces: Sequence[Trace],
        starts: Sequence[float] | Array,
    ) -> None:
        self.runner, self.unknowns, self.traces = runner, unknowns, traces
        self.assembly = Assembly(start, unknowns)
        ends = np.cumsum([0] + [unknown.size for unknown in unknowns]).tolist()
        self.places = {unknown.name: slice(ends[i], ends[i + 1]) for i, unknown in enumerate(unknowns)}
        self.shared = ends[-1]  # how many of u are the cell's; each log's own follow
        self._centres, stds = log_priors(start, traces, starts)
        self.root = block_diag(*(np.linalg.cholesky(each.covariance) for each in unknowns), np.diag(stds.ravel()))
        self.u: Array = np.zeros(len(self.root))
        self.weights = [row_weights(trace, start.capacity) for trace in traces]
        self.expected: list[Array] = [np.ones(len(trace.time)) for trace in traces]  # V
        self.first_error = 1.0  # a factor on that of each log's first row
        self.demands: Residuals | None = None
        self._cells: dict[bytes, CellParameters] = {}
        self._runs: dict[bytes, list[Run]] = {}
        self.slopes: list[Array] = []  # of each log's voltage, as (value, row): the cell's values, then the log's own

    def begin_at(self, name: str, value: float) -> None:
        """Start the search with one scalar unknown away from the centre of its prior."""
        place = self.places[name].start
        self.u[place] = value / self.root[place, place]

    def adopt(self, other: "Problem") -> None:
        """Go on from where a problem with the same logs, and these unknowns or more, has got to."""
        values = other.values(other.u)
        own = other.own(other.u) - self._centres
        self.u = np.linalg.solve(self.root, np.concatenate([*(values[name] for name in self.places), own.ravel()]))

    def values(self, u: Array) -> Values:
        changes = self.root @ u
        return {name: changes[place] for name, place in self.places.items()}

    def cell(self, u: Array) -> CellParameters:
        key = u[: self.shared].tobytes()
        if key not in self._cells:
            self._cells = {key: self.assembly(self.values(u))}
        return self._cells[key]

    def own(self, u: Array) -> Array:
        """The logs' own unknowns, as (log, OWN)."""
        return self._centres + (self.root[self.shared :] @ u).reshape(-1, len(OWN))

    def conditions(self, u: Array) -> list[Conditions]:
        return conditions(self.traces, self.own(u), self.assembly.start.capacity)

    def runs(self, u: Array) -> list[Run]:
        if u.tobytes() not in self._runs:
            self._runs = {u.tobytes(): self.runner.runs(self.cell(u), self.conditions(u))}
        return self._runs[u.tobytes()]

    def reweigh(self, leeway: float, scale: float | None = None) -> None:
        """Set the expected errors from the present fit: their shape along each log and, unless given, their scale."""
        logs, cell = list(zip(self.traces, self.runs(self.u), strict=True)), self.cell(self.u)
        shapes = [error_shape(cell, trace, run, leeway) for trace, run in logs]
        for shape in shapes:
            shape[0] *= self.first_error
        sizes = [np.abs(run.voltage - trace.voltage) / shape for (trace, run), shape in zip(logs, shapes, strict=True)]
        scale = scale or error_scale(sizes, self.weights)
        self.expected = [scale * shape for shape in shapes]

    def typical_errors(self) -> Array:
        """For each log: its median error in V, and that over what is usual at most, as (log, 2)."""
        cell, found = self.cell(self.u), []
        for trace, run, weights in zip(self.traces, self.runs(self.u), self.weights, strict=True):
            rows = np.cumsum(weights).searchsorted((np.arange(400) + 0.5) / 400 * weights.sum())
            error = np.nan_to_num(np.abs(run.voltage - trace.voltage)[rows], nan=10)
            loss = np.nan_to_num(np.abs(run.voltage - cell.open_circuit_voltage(run.soc))[rows])
            found.append((np.median(error), np.median(error / (_USUAL_MISFIT[0] + _USUAL_MISFIT[1] * loss))))
        return np.array(found)

    def _residuals(self, index: int, run: Run) -> tuple[Array, Array]:
        """One log's residuals, whose squares are its terms of the cost, and their derivatives by the voltage."""
        scaled = np.nan_to_num((run.voltage - self.traces[index].voltage) / self.expected[index], nan=1e6)
        root, weight = np.hypot(1, scaled / _SOFT), np.sqrt(self.weights[index])
        shrink = np.sqrt(2 / (1 + root))
        return weight * scaled * shrink, weight / (self.expected[index] * root * shrink)

    def _walls(self, u: Array) -> tuple[Array, Array]:
        """Residuals that keep the cell's values within a few standard deviations of their priors, and their slopes.

        Where a log shows what the model cannot do, no weight of rows may buy a cell that is absurd elsewhere.
        """
        rows = self.root[: self.shared] / np.linalg.norm(self.root[: self.shared], axis=1, keepdims=True)
        sigmas = rows @ u
        beyond = np.abs(sigmas) > _WALL
        return _WALL_STEEPNESS * (sigmas - _WALL * np.sign(sigmas))[beyond], _WALL_STEEPNESS * rows[beyond]

    def cost(self, u: Array) -> float:
        logs = (self._residuals(index, run)[0] for index, run in enumerate(self.runs(u)))
        demands = self.demands(u) if self.demands else np.zeros(0)
        return float(sum(part @ part for part in (u, self._walls(u)[0], demands, *logs)))

    def quadratic(self, u: Array) -> tuple[Array, Array]:
        """J^T J and J^T r of the whole cost. The first is also the inverse of the covariance of u."""
        curvature, gradient = self._normal_equations(u)
        further = [(u, np.eye(len(u))), self._walls(u)]
        if self.demands and (demands := self.demands(u)).any():
            further.append((demands, self.demands.slopes(u)))
        for residuals, rows in further:
            curvature, gradient = curvature + rows.T @ rows, gradient + rows.T @ residuals
        return curvature, gradient

    def find_slopes(self, u: Array) -> None:
        """Of the voltages, for `quadratic`. This is where a fit's time goes."""
        found = Sensitivities(self.runner, self.assembly, self.values(u), self.own(u), self.traces, self.runs(u))
        self.slopes = self.runner.map(found.of_log, range(len(self.traces)))

    def _normal_equations(self, u: Array) -> tuple[Array, Array]:
        """J^T J and J^T r of the logs alone. Once a search has begun, its latest slopes stand in for those at u."""
        if not self.slopes:
            self.find_slopes(u)
        runs = self.runs(u)

        def one_log(index: int) -> tuple[Array, Array]:
            residuals, scaling = self._residuals(index, runs[index])
            transposed = self.slopes[index] * scaling
            return np.nan_to_num(transposed @ transposed.T), np.nan_to_num(transposed @ residuals)

        curvature, gradient = np.zeros((len(u), len(u))), np.zeros(len(u))
        for index, (square, product) in enumerate(self.runner.map(one_log, range(len(runs)))):
            places = np.r_[: self.shared, self.shared + len(OWN) * index + np.arange(len(OWN))]
            curvature[np.ix_(places, places)] += square
            gradient[places] += product
        return self.root.T @ curvature @ self.root, self.root.T @ gradient


def derivatives(function: Callable[[Array], Array], u: Array) -> Array:
    """Of a cheap function of the unknowns, as (its values, u)."""
    now, step = function(u), 1e-3
    return np.transpose([(function(u + step * axis) - now) / step for axis in np.eye(len(u))])

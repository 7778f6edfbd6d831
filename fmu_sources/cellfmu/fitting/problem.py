"""The least-squares problem: the most probable unknowns, given the logs and the priors.

    cost = sum of weight * soft((model - measured) / expected error) + |u|^2,     values = L u,

where L L^T is the priors' covariance and soft(e) = 2 c^2 (sqrt(1 + (e / c)^2) - 1) lets no single stretch rule.

Each log has unknowns of its own, which are no part of the cell: its starting SOC and hysteresis, and a small gain and
offset of its current, since neither cyclers nor cells repeat exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from ..cells.parameters import CellParameters
from ..support.arrays import Array
from .assembly import Assembly, Values
from .kernel_runs import Conditions, Run, Runner
from .traces import Trace
from .unknowns import Unknown, slope_integrals
from .weights import W, error_shape, row_weights

OWN = ("start", "gain", "offset", "hysteresis")
P = dict(soft=3.0, gain=0.002, slow=0.0003, offset=0.002)
_NUDGE, _OWN_NUDGES = 1e-3, (2e-5, 2e-5, 1e-6, 1e-3)


@dataclass(frozen=True)
class Beginning:
    """What is expected of a log's start before the fit."""

    soc: float
    hysteresis: float  # the state is its tanh: 1 after a charge, -1 after a discharge
    hysteresis_std: float


class Problem:
    def __init__(
        self,
        runner: Runner,
        start: CellParameters,
        unknowns: Sequence[Unknown],
        traces: Sequence[Trace],
        beginnings: Sequence[Beginning],
    ) -> None:
        self.runner, self.unknowns, self.traces, self.beginnings = runner, unknowns, traces, beginnings
        self.assembly = Assembly(start, unknowns)
        ends = np.cumsum([0] + [unknown.size for unknown in unknowns])
        self.places = {unknown.name: slice(ends[i], ends[i + 1]) for i, unknown in enumerate(unknowns)}
        self.shared = int(ends[-1])
        self.has_hysteresis = any(side.hysteresis for side in start.electrodes)
        own = [np.diag(_own_stds(*pair, start.capacity, len(traces))) for pair in zip(traces, beginnings, strict=True)]
        self.root = block_diag(*(np.linalg.cholesky(unknown.covariance) for unknown in unknowns), *own)
        self.u = np.zeros(len(self.root))
        self.weights = [row_weights(trace, start.capacity) for trace in traces]
        self.expected = [np.full(len(trace.time), 0.02) for trace in traces]
        self.scale = 1.0
        self.demands: Callable[[Array], Array] = lambda u: np.zeros(0)  # further residuals, from what the user gave
        self._latest: tuple[bytes, list[Run]] = (b"", [])
        self._expansion: tuple[bytes, tuple[Array, Array]] = (b"", (self.root, self.u))

    def begin_at(self, name: str, value: float) -> None:
        """Start the search with one scalar unknown away from the centre of its prior."""
        place = self.places[name].start
        self.u[place] = value / self.root[place, place]

    def adopt(self, other: "Problem") -> None:
        """Go on from where the same problem on fewer rows has got to."""
        self.u = np.linalg.solve(self.root, other.root @ other.u)

    def values(self, u: Array) -> Values:
        changes = self.root @ u
        return {name: changes[place] for name, place in self.places.items()}

    def cell(self, u: Array) -> CellParameters:
        return self.assembly(self.values(u))

    def own(self, u: Array) -> Array:
        """The logs' own unknowns, as (log, OWN)."""
        own = (self.root @ u)[self.shared :].reshape(-1, len(OWN))
        return own + [(beginning.soc, 0, 0, beginning.hysteresis) for beginning in self.beginnings]

    def conditions(self, own: Array) -> list[Conditions]:
        """A cycler's offset acts only while its relay is closed, which is when it logs a current."""
        capacity = self.assembly.start.capacity
        return [
            Conditions(
                trace, trace.current * (1 + gain) + offset * capacity * (trace.current != 0), soc, np.tanh(state)
            )
            for trace, (soc, gain, offset, state) in zip(self.traces, own, strict=True)
        ]

    def runs(self, u: Array) -> list[Run]:
        if self._latest[0] != u.tobytes():
            self._latest = u.tobytes(), self.runner.states(self.cell(u), self.conditions(self.own(u)))
        return self._latest[1]

    def reweigh(self, scale: float | None = None) -> None:
        """Set the expected errors from the present fit: their shape along each log, and one factor on all."""
        cell, runs = self.cell(self.u), self.runs(self.u)
        shapes = [
            error_shape(trace, run.voltage - cell.open_circuit_voltage(run.soc))
            for trace, run in zip(self.traces, runs, strict=True)
        ]
        if scale is None:
            sizes = np.concatenate(
                [
                    np.abs(run.voltage - t.voltage) / shape
                    for t, run, shape in zip(self.traces, runs, shapes, strict=True)
                ]
            )
            scale = max(1.25 * float(np.average(sizes, weights=np.concatenate(self.weights))), W["floor"] / 0.005)
        self.scale, self.expected = scale, [scale * shape for shape in shapes]
        self._expansion = b"", self._expansion[1]

    def _residuals(self, index: int, run: Run) -> tuple[Array, Array]:
        """One log's residuals, whose squares are its terms of the cost, and their derivatives by the voltage."""
        scaled = np.nan_to_num((run.voltage - self.traces[index].voltage) / self.expected[index], nan=1e6)
        root, weight = np.hypot(1, scaled / P["soft"]), np.sqrt(self.weights[index])
        shrink = np.sqrt(2 / (1 + root))
        return weight * scaled * shrink, weight / (self.expected[index] * root * shrink)

    def cost(self, u: Array) -> float:
        residuals = [u, self.demands(u), *(self._residuals(*pair)[0] for pair in enumerate(self.runs(u)))]
        return float(sum(part @ part for part in residuals))

    def quadratic(self, u: Array) -> tuple[Array, Array]:
        """J^T J and J^T r of the whole cost. The first is also the inverse of the covariance of u."""
        if self._expansion[0] != u.tobytes():
            self._expansion = u.tobytes(), self.normal_equations(u)
        curvature, gradient = self._expansion[1]
        curvature, gradient = self.root.T @ curvature @ self.root + np.eye(len(u)), self.root.T @ gradient + u
        if (demands := self.demands(u)).any():
            slopes = derivatives(self.demands, u)
            curvature, gradient = curvature + slopes.T @ slopes, gradient + slopes.T @ demands
        return curvature, gradient

    def normal_equations(self, u: Array) -> tuple[Array, Array]:
        """J^T J and J^T r of the logs alone, by the values (not by u)."""
        runs, cell = self.runs(u), self.cell(u)
        nudged = self._nudged_runs(u)
        curvature, gradient = np.zeros((len(u), len(u))), np.zeros(len(u))

        def one_log(index: int) -> tuple[Array, Array]:
            rows = np.flatnonzero(self.traces[index].scored)
            residuals, scaling = self._residuals(index, runs[index])
            slopes = {
                key: (voltages[index] - runs[index].voltage)[rows] / step for key, (step, voltages) in nudged.items()
            }
            columns = [self._columns(unknown, cell, runs[index], index, rows, slopes) for unknown in self.unknowns]
            columns += [slopes.get((name, 0), np.zeros(len(rows)))[:, None] for name in OWN]
            jacobian = np.nan_to_num(np.hstack(columns) * scaling[rows, None], copy=False)
            return jacobian.T @ jacobian, jacobian.T @ residuals[rows]

        for index, (square, product) in enumerate(self.runner.map(one_log, range(len(runs)))):
            places = np.r_[: self.shared, self.shared + len(OWN) * index + np.arange(len(OWN))]
            curvature[np.ix_(places, places)] += square
            gradient[places] += product
        return curvature, gradient

    def _nudged_runs(self, u: Array) -> dict[tuple[str, int], tuple[float, list[Array]]]:
        """The voltages after a small step in each unknown that needs a run, with the size of that step."""
        values, own = self.values(u), self.own(u)
        conditions = self.conditions(own)
        tasks: dict[tuple[str, int], tuple[float, Values, list[Conditions]]] = {}
        for unknown in self.unknowns:
            name, term = unknown.name, unknown.name.rpartition(".")[2]
            if term in ("slope", "level", "entropic"):
                continue
            step = 2e-5 if term in ("capacity", "window") else _NUDGE
            moves = np.eye(unknown.size) if term == "diffusivity" else np.ones((1, unknown.size))
            for knot, move in enumerate(moves):
                tasks[name, knot] = step, {**values, name: values[name] + step * move}, conditions
        for name, step, move in zip(OWN, _OWN_NUDGES, np.eye(len(OWN)), strict=True):
            if name != "hysteresis" or self.has_hysteresis:
                tasks[name, 0] = step, values, self.conditions(own + step * move)
        voltages = self.runner.map(lambda task: self.runner.voltages(self.assembly(task[1]), task[2]), tasks.values())
        return {key: (task[0], found) for (key, task), found in zip(tasks.items(), voltages, strict=True)}

    def _columns(
        self,
        unknown: Unknown,
        cell: CellParameters,
        run: Run,
        index: int,
        rows: Array,
        slopes: dict[tuple[str, int], Array],
    ) -> Array:
        """d(voltage) / d(unknown). What changes no state acts through the present stoichiometry alone."""
        term, surface = unknown.name.rpartition(".")[2], run.surface[unknown.side][rows]
        if term == "level":
            return np.ones((len(rows), 1))
        if term == "entropic":
            return unknown.weights(surface) * (self.traces[index].temperature[rows, None] - cell.temperature)
        if term == "slope":
            ocp = cell.electrodes[unknown.side].ocp
            table = slope_integrals(unknown, self.assembly.start.electrodes[unknown.side], np.diff(ocp.values))
            position = (surface - ocp.low) * ocp.density
            below = np.clip(position, 0, len(table) - 2).astype(int)
            shifts = table[below] + (position - below)[:, None] * np.diff(table, axis=0)[below]
            return shifts if unknown.side else -shifts
        if term == "diffusivity" or unknown.size == 1:
            return np.transpose([slopes[unknown.name, knot] for knot in range(unknown.size)])
        return slopes[unknown.name, 0][:, None] * unknown.weights(surface)

    def solve(self, iterations: int, tolerance: float, advance: Callable[[float], None] = lambda done: None) -> float:
        """Improve `u` by scipy's trust-region method, and return the cost.

        The method needs only |r|, J^T r and J^T J. So it is handed the problem turned such that the residual lies
        along the first axis: n + 1 rows for n unknowns, however long the logs are.
        """
        origin, first_axis, done = self.u, np.eye(len(self.u) + 1)[0], count(1)

        def jacobian(step: Array) -> Array:
            u = origin + step
            curvature, gradient = self.quadratic(u)
            along = gradient / np.sqrt(self.cost(u))
            sizes, axes = np.linalg.eigh(curvature - np.outer(along, along))
            advance(next(done))
            return np.vstack([along, (axes * np.sqrt(np.maximum(sizes, 0))).T])

        def residual(step: Array) -> Array:
            return np.sqrt(self.cost(origin + step)) * first_axis

        solved = least_squares(residual, 0 * origin, jacobian, max_nfev=iterations, ftol=tolerance, xtol=1e-6)
        self.u = origin + solved.x
        self.nfev = getattr(self, "nfev", []) + [(solved.nfev, round(2 * solved.cost))]
        return 2 * float(solved.cost)


def derivatives(function: Callable[[Array], Array], u: Array) -> Array:
    """Of a cheap function of the unknowns, as (its values, u)."""
    now = function(u)
    return np.transpose([(function(u + step) - now) / _NUDGE for step in _NUDGE * np.eye(len(u))])


def _own_stds(trace: Trace, beginning: Beginning, capacity: float, logs: int) -> list[float]:
    """An offset can be told from the capacity only by a log that goes both ways."""
    passed = trace.current * trace.steps / 3600
    both_ways = min(passed[passed > 0].sum(), -passed[passed < 0].sum()) > 0.3 * capacity
    rate = np.abs(passed).sum() / capacity / (np.ptp(trace.time) / 3600)
    return [
        0.1,
        np.hypot(P["gain"], P["slow"] / max(rate, 0.03)),
        P["offset"] if both_ways else P["offset"] / 20,
        beginning.hysteresis_std,
    ]

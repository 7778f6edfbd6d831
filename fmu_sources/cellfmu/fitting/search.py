"""The search for the cell: guess, try the likely chemistries on the kernel, and follow the best to its optimum."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..cells.parameters import CellParameters
from ..model.model import Model
from ..support import progress
from ..support.arrays import Array
from ..support.errors import CellfmuError
from . import limits
from .guess import ROOM, Guess, guesses, locate
from .kernel_runs import Runner
from .materials import GRAPHITE_SILICON, PAIRINGS, Pairing
from .problem import Problem
from .scoring import first_soc
from .template import is_iron_phosphate, template, with_hysteresis, with_terms
from .traces import Trace, thinned_together
from .unknowns import Shown, cell_unknowns

_ROWS, _TRIAL_ROWS = 16000, 4000
_TRIALS, _TRIAL_STEPS = 3, 10
# Each round: the leeway on steep parts of the curve, the most steps, and the relative gain at which it stops.
_ROUNDS = ((2.0, 10, 3e-3), (1.0, 25, 5e-4))
_FIRST_LEEWAY, _FIRST_SCALE = 3.0, 2.0
_LEAST_GAP, _HIGHEST_LFP = 0.003, 3.7  # V
_FULL_WITHIN, _SAME_SOC = 0.03, 0.004  # V below the upper limit, and the SOC that is not worth telling apart
_FULLEST_NEGATIVE, _NEARLY_FULL = 0.96, 0.975


@dataclass(frozen=True)
class Request:
    """What the user gave. `starts` has a SOC or None for each log."""

    chemistry: str
    free: Collection[str]
    starts: Sequence[float | None]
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

    def with_full_logs(self) -> "Candidate":
        """Decide, for a round of the search, which logs reach a state near the upper voltage."""
        problem = self.problem
        nearly, full = limits.soc_at(problem.cell(problem.u), [self.ends[1] - _FULL_WITHIN, self.ends[1]])
        if not self.pairing or full - nearly < _SAME_SOC:
            return self
        fullest = self._fullest(problem.u)
        near = fullest > nearly
        # A start under load is less sure than one at rest, or than the end of a charge.
        sure = near & (
            np.array([trace.scored[0] for trace in problem.traces]) | (fullest > problem.own(problem.u)[:, 0] + 0.05)
        )
        return replace(self, full_logs=tuple(np.flatnonzero(sure if sure.any() else near).tolist()))

    def _fullest(self, u: Array) -> Array:
        charged = -np.array([trace.charge.min() for trace in self.problem.traces])
        return self.problem.own(u)[:, 0] + charged / self.problem.cell(u).capacity

    def window(self, u: Array) -> tuple[float, float]:
        """SOC 0 and 1 on the problem's own scale.

        Empty is where the rested cell has its lower voltage. Full is the state that the logs' own charges end in, if
        that is near the upper voltage: it is what the user calls full, and where the next log will start.
        """
        empty, full = limits.soc_at(self.problem.cell(u), self.ends)
        if self.full_logs:
            full = min(full, self._fullest(u)[list(self.full_logs)].max())
        return float(empty), float(max(full, empty + 0.01))

    def cell(self, u: Array) -> CellParameters:
        return limits.rewindowed(self.problem.cell(u), *self.window(u))

    def starts(self, u: Array) -> Array:
        empty, full = self.window(u)
        return (self.problem.own(u)[:, 0] - empty) / (full - empty)


def search(runner: Runner, traces: Sequence[Trace], request: Request) -> tuple[Candidate, list[tuple[Pairing, float]]]:
    """The best cell, and the cost of each pair of materials that was tried on the kernel."""
    kept = thinned_together(traces, _ROWS)
    tried: list[tuple[Pairing, float]] = []
    if request.base:
        best = _refinement(runner, kept, request.base, request)
        best.problem.reweigh(_FIRST_LEEWAY, _FIRST_SCALE)
        with progress.task("Finding the capacity", 2 * _TRIAL_STEPS) as advance:
            best.problem.solve(2 * _TRIAL_STEPS, 3e-3, advance)
    else:
        best, tried = _best_chemistry(runner, traces, kept, request)
    for number, (leeway, steps, tolerance) in enumerate(_ROUNDS, 1):
        with progress.task(f"Fitting the cell, round {number} of {len(_ROUNDS)}", steps) as advance:
            if number > 1 and best.pairing:
                best = _without_idle_hysteresis(best)
            best = best.with_full_logs()
            best.problem.demands = _demands(best, request, settled=number > 1)
            best.problem.reweigh(leeway)
            best.problem.solve(steps, tolerance, advance)
    return best, tried


def _best_chemistry(
    runner: Runner, traces: Sequence[Trace], kept: Sequence[Trace], request: Request
) -> tuple[Candidate, list[tuple[Pairing, float]]]:
    pairings = [pairing for pairing in PAIRINGS if request.chemistry in ("auto", pairing.chemistry)]
    highest = request.voltage_max or limits.highest_held(kept)
    found = guesses(kept, pairings, highest, request.capacity)
    if highest <= _HIGHEST_LFP:  # far more likely a whole cell of iron phosphate than the last third of another
        found = [
            guess for guess in found if guess.pairing.chemistry == "lfp" and guess.cost < 2 * found[0].cost
        ] or found
    likely = [guess for guess in found[:_TRIALS] if guess.cost < 1.7 * found[0].cost + 10]
    coarse = thinned_together(kept, _TRIAL_ROWS)
    trials = [_fresh(runner, traces, coarse, guess, request) for guess in likely]
    first, costs = trials[0].problem, []
    first.reweigh(_FIRST_LEEWAY, _FIRST_SCALE)
    with progress.task("Trying chemistries", len(trials)) as advance:
        for trial in trials:
            trial.problem.weights, trial.problem.expected = first.weights, first.expected  # so that the costs compare
            costs.append(trial.problem.solve(_TRIAL_STEPS, 3e-3))
            advance(len(costs))
    winner = int(np.argmin(costs))
    best = _fresh(runner, traces, kept, likely[winner], request)
    best.problem.adopt(trials[winner].problem)
    return best, sorted(zip((guess.pairing for guess in likely), costs, strict=True), key=lambda pair: pair[1])


def _fresh(
    runner: Runner, whole: Sequence[Trace], traces: Sequence[Trace], guess: Guess, request: Request
) -> Candidate:
    pairing, temperatures = guess.pairing, [trace.usual_temperature for trace in traces]
    cell = template(guess, round(float(np.clip(ROOM, min(temperatures), max(temperatures))), 2), request.free)
    lower = request.voltage_min or limits.lower_limit(whole, pairing.chemistry) or pairing.voltage_limits[0]
    upper = request.voltage_max or max(limits.highest_held(whole), pairing.voltage_limits[1])
    problem = _problem(runner, cell, traces, guess.starts, request, pairing.negative is GRAPHITE_SILICON)
    candidate = Candidate(problem, pairing, (lower, upper), (lower, upper))
    problem.demands = _demands(candidate, request, settled=False)
    return candidate


def _refinement(runner: Runner, traces: Sequence[Trace], base: CellParameters, request: Request) -> Candidate:
    """SOC 0 and 1 keep their open-circuit voltages, as they do when a unit's parameters age a cell."""
    size, starts = locate(traces, base, "capacity" in request.free)
    problem = _problem(runner, with_terms(base, request.free), traces, starts, request, silicon=False)
    if "capacity" in request.free:
        problem.begin_at("capacity", np.log(size))
    empty, full = base.open_circuit_voltage([0, 1]).tolist()
    voltage_limits = request.voltage_min or base.voltage_min, request.voltage_max or base.voltage_max
    candidate = Candidate(problem, None, voltage_limits, (request.voltage_min or empty, request.voltage_max or full))
    problem.demands = _demands(candidate, request, settled=False)
    return candidate


def _problem(
    runner: Runner, cell: CellParameters, traces: Sequence[Trace], starts: Array, request: Request, silicon: bool
) -> Problem:
    """It takes long sweeps both ways to tell hysteresis. Iron phosphate has it whether the logs show it or not."""
    both_ways = bool(np.max([trace.sweeps for trace in traces], axis=0).min() > 0.3 * cell.capacity)
    lacks_hysteresis = not any(side.hysteresis for side in cell.electrodes)
    if "hysteresis" in request.free and lacks_hysteresis and (both_ways or is_iron_phosphate(cell)):
        cell = with_hysteresis(cell, silicon)
    kelvins = float(np.ptp([trace.usual_temperature for trace in traces]))
    shown = Shown(kelvins, both_ways, any(trace.is_dynamic for trace in traces))
    return Problem(runner, cell, cell_unknowns(cell, request.free, shown), traces, starts)


def _without_idle_hysteresis(candidate: Candidate) -> Candidate:
    """A gap can shrink but never vanish, so the term is taken out if the logs have all but closed it."""
    problem = candidate.problem
    side, start = problem.cell(problem.u).negative, problem.assembly.start
    gaps = side.hysteresis and side.hysteresis.half_gap(side.stoichiometry(np.linspace(0.1, 0.9, 17)))
    if gaps is None or np.median(gaps) > _LEAST_GAP or gaps.max() > 5 * _LEAST_GAP:
        return candidate
    unknowns = [unknown for unknown in problem.unknowns if unknown.term not in ("gap", "decay")]
    cell = replace(start, negative=replace(start.negative, hysteresis=None))
    plain = Problem(problem.runner, cell, unknowns, problem.traces, problem.own(0 * problem.u)[:, 0])
    plain.adopt(problem)
    return replace(candidate, problem=plain)


def _demands(candidate: Candidate, request: Request, settled: bool) -> Callable[[Array], Array]:
    """Residuals beside those of the logs. What the user gave counts as a measurement.

    The negative electrode must have room for a full charge, and no log may start above full. Once the fit has
    `settled`, a log that starts under load and nearly full is taken to start full, as a run of it will.
    """
    problem = candidate.problem
    fullest = max(_FULLEST_NEGATIVE, request.base.negative.stoichiometry_full if request.base else 0)
    wanted = np.array([np.nan if soc is None else soc for soc in request.starts])
    if settled:
        model, starts = Model(candidate.cell(problem.u)), candidate.starts(problem.u)
        full = [_starts_full(model, trace, soc) for trace, soc in zip(problem.traces, starts, strict=True)]
        wanted[np.isnan(wanted) & full] = 1.0

    def demands(u: Array) -> Array:
        starts = candidate.starts(u)
        above = np.maximum(starts - 1, 0) if candidate.pairing else 0
        found = [max(problem.cell(u).negative.stoichiometry_full - fullest, 0) / 0.01]
        found += [np.log(candidate.cell(u).capacity / request.capacity) / 0.004] if request.capacity else []
        return np.concatenate([found, np.where(np.isnan(wanted), above, starts - wanted) / 0.001])

    return demands


def _starts_full(model: Model, trace: Trace, soc: float) -> bool:
    """For a log that starts under load, at about `soc`."""
    if trace.scored[0] or soc < 0.92:
        return False
    with suppress(CellfmuError):
        soc = max(soc, first_soc(model, trace).soc - 0.02)
    return soc > _NEARLY_FULL

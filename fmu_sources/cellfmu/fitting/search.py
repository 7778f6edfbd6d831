"""The search for the cell: guess, try the likely chemistries on the kernel, and follow the best to its optimum."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cells.parameters import CellParameters
from ..support import progress
from ..support.arrays import Array
from . import limits
from .guess import ROOM, Guess, guesses, locate
from .kernel_runs import Runner
from .materials import GRAPHITE_SILICON, PAIRINGS, Pairing
from .problem import Beginning, Problem
from .template import is_iron_phosphate, template, with_hysteresis, with_terms
from .traces import Trace, thinned_together
from .unknowns import cell_unknowns

O = dict(rows=16000, trows=5000, cands=3, it0=10, it=30, tol=3e-4, hy=1, pick=0)
_FULL_WITHIN, _SAME_SOC = 0.03, 0.004  # V below the upper limit, and the SOC that is not worth telling apart
_FULLEST_NEGATIVE = 0.96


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

    def window(self, u: Array) -> tuple[float, float]:
        """SOC 0 and 1 on the problem's own scale.

        Empty is where the rested cell has its lower voltage. Full is the state that the logs' own charges end in, if
        that is near the upper voltage: it is what the user calls full, and where the next log will start.
        """
        cell = self.problem.cell(u)
        empty, nearly, full = limits.soc_at(cell, [self.ends[0], self.ends[1] - _FULL_WITHIN, self.ends[1]])
        if self.pairing and full - nearly > _SAME_SOC:
            starts = self.problem.own(u)[:, 0]
            fullest = starts - [trace.charge.min() / cell.capacity for trace in self.problem.traces]
            if (fullest > nearly).any():
                full = min(full, np.quantile(fullest[fullest > nearly], 0.75))
        return float(empty), float(max(full, empty + 0.01))

    def cell(self, u: Array) -> CellParameters:
        return limits.rewindowed(self.problem.cell(u), *self.window(u))

    def starts(self, u: Array) -> Array:
        empty, full = self.window(u)
        return (self.problem.own(u)[:, 0] - empty) / (full - empty)


def search(runner: Runner, traces: Sequence[Trace], request: Request) -> tuple[Candidate, list[tuple[Pairing, float]]]:
    """The best cell, and the cost of each chemistry that was tried on the kernel."""
    kept = thinned_together(traces, O["rows"])
    tried: list[tuple[Pairing, float]] = []
    if request.base:
        best = _refinement(runner, kept, request.base, request)
        best.problem.reweigh(3.0)
        with progress.task("Finding the capacity", O["it0"]) as advance:
            best.problem.solve(2 * O["it0"], 3e-3, advance)
    else:
        best, tried = _best_chemistry(runner, traces, kept, request)
    with progress.task("Fitting the cell", 10 + O["it"]) as advance:
        best.problem.reweigh()
        best.problem.solve(10, 10 * O["tol"], advance)
        best.problem.reweigh()
        best.problem.solve(O["it"], O["tol"], lambda done: advance(10 + done))
    return best, tried


def _best_chemistry(
    runner: Runner, traces: Sequence[Trace], kept: Sequence[Trace], request: Request
) -> tuple[Candidate, list[tuple[Pairing, float]]]:
    pairings = [pairing for pairing in PAIRINGS if request.chemistry in ("auto", pairing.chemistry)]
    found = guesses(kept, pairings, request.voltage_max or limits.highest_held(kept), request.capacity)
    likely = [guess for guess in found[O["pick"] : O["pick"] + O["cands"]] if guess.cost < 1.7 * found[0].cost + 10]
    coarse = thinned_together(kept, O["trows"])
    trials = [_fresh(runner, traces, coarse, guess, request) for guess in likely]
    trials[0].problem.reweigh(2.0)
    costs = []
    with progress.task("Trying chemistries", len(trials)) as advance:
        for trial in trials:
            trial.problem.weights, trial.problem.expected = trials[0].problem.weights, trials[0].problem.expected
            costs.append(trial.problem.solve(O["it0"], 3e-3))
            advance(len(costs))
    winner = int(np.argmin(costs))
    best = _fresh(runner, traces, kept, likely[winner], request)
    best.problem.adopt(trials[winner].problem)
    return best, sorted(zip((guess.pairing for guess in likely), costs, strict=True), key=lambda pair: pair[1])


def _fresh(
    runner: Runner, whole: Sequence[Trace], traces: Sequence[Trace], guess: Guess, request: Request
) -> Candidate:
    pairing = guess.pairing
    temperatures = [trace.usual_temperature for trace in whole]
    cell = template(guess, round(float(np.clip(ROOM, min(temperatures), max(temperatures))), 2))
    if "hysteresis" in request.free and (O["hy"] == 2 or _shows_hysteresis(cell, traces)):
        cell = with_hysteresis(cell, pairing.negative is GRAPHITE_SILICON)
    lower = request.voltage_min or limits.lower_limit(whole, pairing.chemistry) or pairing.voltage_limits[0]
    upper = request.voltage_max or max(limits.highest_held(traces), pairing.voltage_limits[1])
    problem = _problem(runner, cell, traces, guess.starts, request)
    return _with_demands(Candidate(problem, pairing, (lower, upper), (lower, upper)), request)


def _refinement(runner: Runner, traces: Sequence[Trace], base: CellParameters, request: Request) -> Candidate:
    """SOC 0 and 1 keep their open-circuit voltages, as they do when a unit's parameters age a cell."""
    cell = with_terms(base, request.free)
    lacks_hysteresis = not any(side.hysteresis for side in cell.electrodes)
    if "hysteresis" in request.free and lacks_hysteresis and _shows_hysteresis(cell, traces):
        cell = with_hysteresis(cell, silicon=False)
    size, starts = locate(traces, cell, "capacity" in request.free)
    empty, full = cell.open_circuit_voltage([0, 1]).tolist()
    voltage_limits = request.voltage_min or cell.voltage_min, request.voltage_max or cell.voltage_max
    problem = _problem(runner, cell, traces, starts, request)
    if "capacity" in request.free:
        problem.begin_at("capacity", np.log(size))
    ends = request.voltage_min or empty, request.voltage_max or full
    return _with_demands(Candidate(problem, None, voltage_limits, ends), request)


def _shows_hysteresis(cell: CellParameters, traces: Sequence[Trace]) -> bool:
    """It takes long sweeps both ways to tell. Iron phosphate has it whether the logs show it or not."""
    down = max((trace.charge - np.minimum.accumulate(trace.charge)).max() for trace in traces)
    up = max((np.maximum.accumulate(trace.charge) - trace.charge).max() for trace in traces)
    return is_iron_phosphate(cell) or min(down, up) > 0.3 * cell.capacity


def _problem(runner: Runner, cell: CellParameters, traces: Sequence[Trace], starts: Array, request: Request) -> Problem:
    kelvins = np.ptp([trace.usual_temperature for trace in traces])
    # A full cell has been charged, and an empty one discharged.
    beginnings = [Beginning(soc, *((2, 0.5) if soc > 0.85 else (-2, 0.5) if soc < 0.1 else (0, 1))) for soc in starts]
    return Problem(runner, cell, cell_unknowns(cell, request.free, kelvins), traces, beginnings)


def _with_demands(candidate: Candidate, request: Request) -> Candidate:
    """What the user gave counts as a measurement. And the negative electrode must have room for a full charge."""
    given = [index for index, soc in enumerate(request.starts) if soc is not None]
    fullest = max(_FULLEST_NEGATIVE, request.base.negative.stoichiometry_full if request.base else 0)

    def demands(u: Array) -> Array:
        found = [max(candidate.problem.cell(u).negative.stoichiometry_full - fullest, 0) / 0.01]
        if request.capacity:
            found.append(np.log(candidate.cell(u).capacity / request.capacity) / 0.004)
        if given:
            found += list((candidate.starts(u)[given] - [request.starts[index] for index in given]) / 0.004)
        return np.array(found)

    candidate.problem.demands = demands
    return candidate

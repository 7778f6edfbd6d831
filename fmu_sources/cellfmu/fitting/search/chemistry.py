"""Which materials: guess them all, try the likely ones on the kernel, and draw the cell's own curve if none fits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...support import progress
from ...support.arrays import Array
from ..logs.kernel_runs import Runner
from ..logs.thinning import thinned_together
from ..logs.traces import Trace
from ..unknowns import limits
from ..unknowns.materials import OTHERS, PAIRINGS, Pairing
from .candidate import Candidate, Request
from .guess import Guess, guesses
from .own_curve import own_guess
from .setup import fresh
from .solver import solve

FIRST_LEEWAY, FIRST_SCALE = 3.0, 2.0
_ROWS, _PASSES, _TOLERANCE = 1000, 6, 3e-2  # the rows are for each of three to six logs
_LOWEST, _HIGHEST_LFP = 3.0, 3.7  # V: a cell with a graphite anode works above the first
_NO_LFP = 4.0  # V that no cell of iron phosphate holds
_STEEP = 1.5  # V for each unit of SOC. Where a curve is steeper, a distance counts less
FARTHEST = 0.016  # V, root mean square, from a cell's curve to that of a pair of materials which it may be made of


class Choice(NamedTuple):
    trial: Candidate  # the best, fitted to fewer rows
    guess: Guess
    tried: list[tuple[Pairing, float]]  # the known pairs with their costs, the best first


def known_materials(runner: Runner, whole: Sequence[Trace], kept: Sequence[Trace], request: Request) -> Choice | None:
    """None if no pair can be right."""
    if request.chemistry in OTHERS or (request.chemistry == "auto" and limits.highest_held(kept) < _LOWEST):
        return None
    likely, coarse, costs = _likely(kept, request), _coarse(kept), []
    trials = [fresh(runner, whole, coarse, guess, request) for guess in likely]
    with progress.task("Trying chemistries", len(trials)) as advance:
        for trial in trials:
            costs.append(_try(trial, trials[0]))
            advance(len(costs))
    order = np.argsort(costs, kind="stable").tolist()
    return Choice(trials[order[0]], likely[order[0]], [(likely[place].pairing, costs[place]) for place in order])


def own_curve(runner: Runner, whole: Sequence[Trace], kept: Sequence[Trace], request: Request) -> Choice:
    coarse = _coarse(kept)
    with progress.task("Drawing the cell's own curve"):
        guess = own_guess(coarse, request.chemistry if request.chemistry in OTHERS else "other", request)
        trial = fresh(runner, whole, coarse, guess, request)
        _try(trial, trial)
    return Choice(trial, guess, [])


def _coarse(traces: Sequence[Trace]) -> list[Trace]:
    return thinned_together(traces, _ROWS * min(max(len(traces), 3), 6))


def _likely(traces: Sequence[Trace], request: Request) -> list[Guess]:
    """The two best guesses, and the best of each other chemistry that comes near them."""
    pairings = [pairing for pairing in PAIRINGS if {"auto", pairing.chemistry} & set(request.chemistry.split())]
    highest = request.voltage_max or limits.highest_held(traces)
    if highest > _NO_LFP:
        pairings = [pairing for pairing in pairings if pairing.chemistry != "lfp"] or pairings
    found = guesses(traces, pairings, request.voltage_max, request.capacity)
    if highest <= _HIGHEST_LFP:  # far more likely a whole cell of iron phosphate than the last third of another
        plausible = [guess for guess in found if guess.pairing.chemistry == "lfp" and guess.cost < 2 * found[0].cost]
        found = plausible or found
    kinds = [guess.pairing.chemistry for guess in found]
    shortlist = [guess for place, guess in enumerate(found) if place < 2 or place == kinds.index(kinds[place])]
    return [guess for guess in shortlist if guess.cost < 1.7 * found[0].cost + 10]


def _try(trial: Candidate, first: Candidate) -> float:
    """With the weights of the `first` trial, so that the costs compare."""
    if trial is first:
        trial.problem.reweigh(FIRST_LEEWAY, FIRST_SCALE)
    trial.problem.weights, trial.problem.expected = first.problem.weights, first.problem.expected
    return solve(trial.problem, _PASSES, _TOLERANCE)


def distance(candidate: Candidate) -> float:
    """From the fitted open-circuit curve, where the logs saw it, to the nearest that its two materials can make.

    The fit may bend their curves a long way. Here only their balance and their level are free, as between real cells.
    """
    problem, pairing = candidate.problem, candidate.pairing
    assert pairing
    cell, (empty, full) = problem.cell(problem.u), candidate.window(problem.u)
    seen = np.concatenate([run.soc for run in problem.runs(problem.u)])
    soc = np.linspace(max(seen.min(), empty + 0.08 * (full - empty)), min(seen.max(), full - 0.02 * (full - empty)), 60)
    ends = np.array([(side.stoichiometry_empty, side.stoichiometry_full) for side in problem.assembly.start.electrodes])
    measured, stds = cell.open_circuit_voltage(soc), np.array([0.03, 0.15, 0.1, 0.05, 0.03])

    steep = np.hypot(1, np.gradient(measured, soc) / _STEEP)

    def errors(x: Array) -> Array:
        negative, positive = (low + (high - low) * soc for low, high in ends + x[:4].reshape(2, 2))
        return (pairing.positive.curve(positive) - pairing.negative.curve(negative) + x[4] - measured) / steep

    found = least_squares(lambda x: np.r_[errors(x) / 0.02, x / stds], np.zeros(5), x_scale=stds, ftol=1e-3)
    return float(np.sqrt(np.mean(errors(found.x) ** 2)))

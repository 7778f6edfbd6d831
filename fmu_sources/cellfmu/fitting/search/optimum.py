"""The search for the cell: choose its materials, and follow the best guess to its optimum."""

from collections.abc import Sequence
from dataclasses import replace

from ...support import progress
from ..logs.kernel_runs import Runner
from ..logs.thinning import thinned_together
from ..logs.traces import Trace, chill
from ..unknowns.materials import Pairing
from .candidate import Candidate, Request
from .chemistry import FARTHEST, FIRST_LEEWAY, FIRST_SCALE, Choice, distance, known_materials, own_curve
from .demands import Demands, without_full_starts
from .rough import NEARLY_FULL
from .setup import fresh, refinement, without_idle_hysteresis
from .solver import solve

_ROWS = 16000
_REFINING = 12, 1e-2
# Each round: the leeway on steep parts of the curve, the most passes, and the relative gain at which it stops.
_ROUNDS = ((2.0, 5, 2e-2), (1.0, 30, 3e-3))
_OWN_ROUND = 1.0, 12, 1e-3  # a cell's own curve starts further from its optimum
# A misfit at which the cell's own curve is tried too, and the share of it that the curve must then leave.
_LOOSE, _BETTER = 0.5, 0.5
_SURE = 4.0  # standard deviations


def search(runner: Runner, traces: Sequence[Trace], request: Request) -> tuple[Candidate, list[tuple[Pairing, float]]]:
    """The best cell, and the cost of each known pair of materials that was tried on the kernel."""
    kept = thinned_together(traces, _ROWS)
    if request.base:
        best = refinement(runner, kept, request.base, request)
        best.problem.reweigh(FIRST_LEEWAY, FIRST_SCALE)
        with progress.task("Finding the capacity", _REFINING[0]) as advance:
            solve(best.problem, *_REFINING, advance)
        return _settled(best, request), []

    def followed(choice: Choice) -> Candidate:
        best = fresh(runner, traces, kept, choice.guess, request)
        best.problem.adopt(choice.trial.problem)
        return _settled(best, request)

    choice, given = known_materials(runner, traces, kept, request), request.chemistry != "auto"
    farthest = FARTHEST * (1 + chill(kept) / 10)  # in the cold, slow losses pass for a change of the curve
    if not choice or (not given and distance(choice.trial) > 2 * farthest):
        return followed(own_curve(runner, traces, kept, request)), []
    known = followed(choice)
    apart, misfit = distance(known), known.problem.typical_errors()[:, 1].max()
    if given or (apart < FARTHEST and misfit < _LOOSE):
        return known, choice.tried
    own = followed(own_curve(runner, traces, kept, request))
    left = own.problem.typical_errors()[:, 1].max()
    # Where neither fits, the fault is in the logs, and known materials show it better.
    return (own, []) if left < _BETTER * misfit or (apart > farthest and left < _LOOSE) else (known, choice.tried)


def _settled(best: Candidate, request: Request) -> Candidate:
    rounds = _ROUNDS if best.pairing is None or best.pairing.known else (*_ROUNDS, _OWN_ROUND)
    for number, (leeway, passes, tolerance) in enumerate(rounds, 1):
        with progress.task(f"Fitting the cell, round {number} of {len(rounds)}", passes) as advance:
            if number > 1:
                best = _without_false_starts(best, request)
                best = without_idle_hysteresis(best) if best.pairing else best
            best = best.with_full_logs()
            best.problem.demands = Demands(best, request, settled=number > 1)
            best.problem.reweigh(leeway)
            solve(best.problem, passes, tolerance, advance)
    return best


def _without_false_starts(candidate: Candidate, request: Request) -> Candidate:
    """Steady discharges that surely did not start full are no longer held there."""
    if not candidate.taken_as_full:
        return candidate
    starts, stds = without_full_starts(candidate, request, candidate.starts)
    most = starts + _SURE * stds
    return replace(candidate, taken_as_full=tuple(log for log in candidate.taken_as_full if most[log] > NEARLY_FULL))

"""The verdict: good, rough or unusable. An unusable fit ends in an error that names the most likely cause first."""

import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from ...cells.fit_record import LogScore
from ...support.errors import CellfmuError, notice
from ..logs.scoring import Comparison
from ..search.candidate import Candidate, Request
from .advice import Advice
from .capacity import Capacity
from .causes import Finding, causes, corrected_charge, resistive_drop
from .footing import weak_footing

# V, root mean square. A good fit keeps the first above 20 % SOC and the second over the whole of each log.
_GOOD, GOOD_WHOLE, _GOOD_CHECK = 0.025, 0.030, 0.040
_UNUSABLE, _HOPELESS = 0.080, 0.250  # while a quarter of a log's charge passes; and above 20 % SOC
_LEAST_SOC, _SLOW = 0.15, 0.2  # the latter is a C-rate
_CAPACITY_REFUSED = 0.15  # relative uncertainty


def refuse_early(candidate: Candidate, request: Request, between: Sequence[Finding], size: Capacity) -> None:
    """What shows before the cell is finished, which may not even be possible."""
    problem = candidate.problem
    errors = problem.typical_errors()
    worst = int(errors[:, 1].argmax())
    (error, excess), name = errors[worst], problem.traces[worst].name
    if excess > 1:
        _unusable(f"it is often {1e3 * error:.0f} mV off on {name}", causes(candidate, request, between, name))
    traces, sized = problem.traces, request.base is not None and "capacity" not in request.free
    share = sum(trace.swing for trace in traces) / candidate.cell(problem.u).capacity
    if not sized and (share < _LEAST_SOC or size.doubt > max(_CAPACITY_REFUSED, min(share, 1) / 2)):
        names = traces[0].name if len({trace.name for trace in traces}) == 1 else "the widest log"
        raise CellfmuError(
            f"the fit is unusable: {names} spans only {max(trace.swing for trace in traces):.3g} A h, too small or "
            "too flat a part of the cell's range to tell its capacity and curves. Add a log that runs from full to "
            "empty, or refine a known cell with --from CELL --free resistance"
            + ("" if request.capacity or share < _LEAST_SOC else ", or give --capacity")
        )
    if any(finding.fatal for finding in between):
        _unusable("its logs disagree", [finding.text for finding in between])


def judge(
    candidate: Candidate,
    request: Request,
    between: Sequence[Finding],
    compared: Sequence[Comparison],
    size: Capacity,
    tests: Sequence[Advice],
) -> tuple[str, ...]:
    """Why the fit is only rough, if it is, from the errors on the logs as given.

    One exception: beside logs that are good, a slow test whose cycler miscounts says nothing against the cell.
    """
    scores = [each.score for each in compared]
    reasons, poor = [], [score for score in scores if _excess(score.rmse_above_20, score.rmse) > 1]
    excused = [score for score in poor if len(poor) < len(scores) and _miscounted(candidate, score)]
    if blamed := [score for score in poor if score not in excused]:
        worst = max(blamed, key=lambda score: _excess(score.rmse_above_20, score.rmse))
        why = causes(candidate, request, between, worst.name)
        if _above_20(worst) < _GOOD and not between:  # a knee that comes a little early speaks of no fault
            why = []
        for each in compared:
            if each.score in blamed and (_upper_quartile(each) > _UNUSABLE or _above_20(each.score) > _HOPELESS):
                _unusable(_errors(each.score), causes(candidate, request, between, each.score.name))
        others = f", and {len(blamed) - 1} more of the logs miss too" * (len(blamed) > 1)
        reasons.append(_errors(worst) + others + (f". Perhaps {why[0]}" if len(why) > 1 else ""))
    else:
        reasons += [finding.text for finding in between]
    reasons += weak_footing(candidate, request, [each.trace for each in compared], size, tests)
    if all(each.trace.assumed_temperature for each in compared) and (drop := resistive_drop(candidate)):
        celsius = compared[0].trace.usual_temperature - 273.15
        notice(f"{celsius:.0f} degC is assumed, but {drop}, which is much. If the test was cold, give --temperature")
    return tuple(reasons)


def judge_check(score: LogScore) -> tuple[str, ...]:
    return (f"{_errors(score)}, which was only a check",) * (_above_20(score) > _GOOD_CHECK)


def _unusable(what: str, why: Sequence[str]) -> NoReturn:
    others = f". Or {'; or '.join(why[1:])}" * (len(why) > 1)
    raise CellfmuError(f"the fit is unusable: {what}. Most likely {why[0]}{others}")


def _above_20(score: LogScore) -> float:
    return score.rmse if math.isnan(score.rmse_above_20) else score.rmse_above_20


def _upper_quartile(each: Comparison) -> float:
    """Of the error's size, by the charge that passes. So the steep ends of the curve cannot decide it."""
    trace, error = each.trace, np.nan_to_num(np.abs(each.voltage - each.trace.voltage), nan=np.inf)
    order = np.argsort(error)
    passed = np.cumsum((trace.scored * np.abs(trace.current) * trace.steps)[order])
    return float(error[order[passed.searchsorted(0.75 * passed[-1])]])


def _excess(above_20: float, whole: float) -> float:
    return float(np.fmax(above_20 / _GOOD, whole / GOOD_WHOLE))


def _errors(score: LogScore) -> str:
    text = f"it is {1e3 * score.rmse:.0f} mV off on {score.name}"
    if math.isnan(score.rmse_above_20):
        return text
    return f"{text} ({'only ' * (score.rmse_above_20 < _GOOD)}{1e3 * score.rmse_above_20:.0f} mV above 20 % SOC)"


def _miscounted(candidate: Candidate, score: LogScore) -> bool:
    """Whether a slow test is off only because it is run with its current as logged. If so, the user is told."""
    problem = candidate.problem
    own = [(t, run) for t, run in zip(problem.traces, problem.runs(problem.u), strict=True) if t.name == score.name]
    errors = np.concatenate([run.voltage - trace.voltage for trace, run in own])
    seconds = np.concatenate([trace.scored * trace.steps for trace, _ in own])
    allowed, share = math.sqrt(np.average(errors**2, weights=seconds + 1e-12)), corrected_charge(problem, score.name)
    slow = all(trace.usual_current < _SLOW * problem.cell(problem.u).capacity for trace, _ in own)
    if not (slow and share > 0.005 and allowed < GOOD_WHOLE and _above_20(score) < _HOPELESS):
        return False
    notice(
        f"{score.name}: its charge disagrees with the cell's by {100 * share:.1f} % of the capacity, as an offset of "
        f"the cycler or ageing would cause. The fit allowed for that, which leaves {1e3 * allowed:.0f} mV; as logged "
        f"it is {1e3 * score.rmse:.0f} mV off"
    )
    return True

"""Why a fit is poor, the most likely cause first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Array
from ..search.candidate import Candidate, Request
from ..search.problem import Problem
from ..unknowns.of_logs import OWN
from .estimates import pulse_drop

_COLDER = 1.2, 1.5  # one log's resistance over another's: worth a word, and fatal
_COLD_DROP = 0.19  # V lost after 10 s at 1C: more than most cells lose at room temperature
_ALIKE = 8.0  # K between two logs whose resistances should be alike
_SHOWS_RESISTANCE = 0.1  # the least C-rate
_UNEQUAL_REFUSED, _UNEQUAL_DOUBTED = 0.10, 0.05  # of two logs' capacities
_TELLING = 0.4  # the share of the misfit that a difference between the logs must explain
_NOTABLE_CHARGE = 0.01  # of the capacity


class Finding(NamedTuple):
    text: str
    fatal: bool = False


class _Apart(NamedTuple):
    """What one step of the search gives if each log may have a factor of its own."""

    logarithms: Array
    sure: Array  # as (log, other log): by how much the one surely exceeds the other
    explained: float  # the share of the cost that this saves


def findings(candidate: Candidate) -> list[Finding]:
    """How the logs disagree with each other. A cold cell also seems to hold less, so that is asked first."""
    problem = candidate.problem
    if len({trace.name for trace in problem.traces}) < 2:
        return []
    return [found for found in (_cold(problem), _unequal(problem)) if found]


def causes(candidate: Candidate, request: Request, between: Sequence[Finding], name: str) -> list[str]:
    """For the log of this name, which the fit misses. `between` are the findings."""
    problem = candidate.problem
    found = [finding.text for finding in between]
    if _is_aliased(problem, name):
        found.append("its current changes faster than its rows follow, or is not read at the moment of its voltage")
    if (share := corrected_charge(problem, name)) > 3 * _NOTABLE_CHARGE:
        found.append(
            f"its charge does not add up, by {100 * share:.0f} % of the capacity, as with an offset in the current or "
            "rows that are too far apart"
        )
    given = ["--capacity"] * bool(request.capacity) + ["--soc"] * any(t.start is not None for t in problem.traces)
    given += ["--voltage-min"] * bool(request.voltage_min) + ["--voltage-max"] * bool(request.voltage_max)
    if request.base:
        found.append("it is not the cell of --from, or needs more freedom (--free all)")
    elif request.chemistry != "auto" and candidate.pairing and candidate.pairing.known:
        found.append(f"the cell is not {request.chemistry}")
    if given:
        found.append(f"the {' or '.join(given)} that you gave is wrong")
    if sum(np.ptp(trace.current) < 1e-9 * trace.usual_current for trace in problem.traces) > 1:
        found.append("the steady current of one of the curves is not the true one")
    if (drop := resistive_drop(candidate)) and any(t.assumed_temperature for t in problem.traces if t.name == name):
        found.append(f"the log is colder than was assumed, as {drop}; see --temperature")
    if len({trace.name for trace in problem.traces}) > 1 and not between:
        found.append("the logs are of different cells or states of health")
    return [*found, "the log has a gap or a wrong temperature, or shows something that the model lacks"]


def resistive_drop(candidate: Candidate) -> str:
    """Words for a loss under load that is too large for room temperature, if it is. That takes known materials."""
    cell = candidate.cell(candidate.problem.u)
    shown = any(trace.usual_current > _SHOWS_RESISTANCE * cell.capacity for trace in candidate.problem.traces)
    if not shown or (candidate.pairing and not candidate.pairing.known):
        return ""
    drop = pulse_drop(cell, candidate.problem.runner.load(cell))
    return f"the cell loses {1e3 * drop:.0f} mV within 10 s at 1C" * bool(drop > _COLD_DROP)


def corrected_charge(problem: Problem, name: str) -> float:
    """The share of the capacity that the fit's gain and offset move in this log, or in its worst stretch."""
    logs = [log for log in problem.conditions(problem.u) if log.trace.name == name]
    moved = max(abs((log.current - log.trace.current) @ log.trace.steps) for log in logs)
    return float(moved / 3600 / problem.cell(problem.u).capacity)


def _is_aliased(problem: Problem, name: str) -> bool:
    """Whether the error jumps from row to row, as no fault of a cell's model would."""
    logs = zip(problem.traces, problem.runs(problem.u), strict=True)
    errors = [
        (run.voltage - trace.voltage)[trace.scored] for trace, run in logs if trace.name == name and trace.is_dynamic
    ]
    return any(np.median(np.abs(np.diff(error))) > max(0.7 * np.median(np.abs(error)), 0.01) for error in errors)


def _apart(problem: Problem, unknown: str, std: float) -> _Apart:
    places = problem.shared + OWN.index(unknown) + len(OWN) * np.arange(len(problem.traces))
    scales, u = problem.root[places, places], problem.u
    curvature, gradient = problem.quadratic(u)
    released = np.maximum(1 - (scales / std) ** 2, 0)
    curvature[places, places] -= released
    gradient[places] -= released * u[places]
    covariance = np.linalg.inv(curvature)
    found = scales * (u - covariance @ gradient)[places]
    spread = covariance[np.ix_(places, places)] * np.outer(scales, scales)
    doubt = np.sqrt(np.maximum(np.add.outer(np.diag(spread), np.diag(spread)) - 2 * spread, 0))
    # The later stretches of a long log are expected to differ.
    young = np.array([not trace.age for trace in problem.traces])
    sure = np.where(np.outer(young, young), np.subtract.outer(found, found) - 2 * doubt, 0)
    return _Apart(found, sure, (gradient @ covariance @ gradient + released @ u[places] ** 2) / problem.cost(u))


def _far_weaker(problem: Problem) -> NDArray[np.bool_]:
    """As (log, other log): whether the one's current is far weaker."""
    rates = np.array([trace.usual_current for trace in problem.traces])
    return np.less.outer(3 * rates, rates)


def _cold(problem: Problem) -> Finding | None:
    """A log with no temperature shows far more resistance than another, or far less."""
    assumed = np.array([trace.assumed_temperature for trace in problem.traces])
    if not assumed.any():
        return None
    found, sure, explained = _apart(problem, "resistance", 1.0)
    # Only like currents compare: a strong one warms the cell, and a weak one shows little of its resistance.
    weaker, least = _far_weaker(problem), _SHOWS_RESISTANCE * problem.cell(problem.u).capacity
    strong = np.array([trace.usual_current > least for trace in problem.traces])
    sure = sure * np.logical_or.outer(assumed, assumed) * ~(weaker | weaker.T) * np.outer(strong, strong)
    kelvins = np.array([trace.usual_temperature for trace in problem.traces])
    sure *= np.abs(np.subtract.outer(kelvins, kelvins)) < _ALIKE
    more, less = divmod(int(sure.argmax()), len(sure))
    if sure.max() < np.log(_COLDER[0]) or explained < 0.75 * _TELLING:
        return None
    one, other = (more, less) if assumed[more] else (less, more)
    trace, words = problem.traces[one], ("more", "colder") if assumed[more] else ("less", "warmer")
    return Finding(
        f"{trace.name} has no temperature and shows far {words[0]} resistance than {problem.traces[other].name}, so it "
        f"is probably {words[1]} than the {trace.usual_temperature - 273.15:.0f} degC that was assumed. Give it as "
        f"--temperature {trace.source or trace.name}=T",
        fatal=bool(found[more] - found[less] > np.log(_COLDER[1])),
    )


def _unequal(problem: Problem) -> Finding | None:
    _, sure, explained = _apart(problem, "gain", 0.2)
    smaller, larger = divmod(int(sure.argmax()), len(sure))
    text = (
        f"{problem.traces[smaller].name} shows some {100 * (1 - np.exp(-sure.max())):.0f} % less "
        f"capacity than {problem.traces[larger].name}"
    )
    # A stronger current also gets less out of a cell, and the model may fall short of showing all of that.
    apart = sure.max() * (0.5 if _far_weaker(problem)[larger, smaller] else 1.0)
    if apart > 2 * _UNEQUAL_REFUSED or (apart > _UNEQUAL_REFUSED and explained > _TELLING):
        remedy = "Fit them apart; for a later check-up of the same cell, see --from"
        return Finding(f"{text}, so they are not of one cell in one state of health. {remedy}", fatal=True)
    if apart > _UNEQUAL_DOUBTED and explained > 0.75 * _TELLING:
        return Finding(f"{text}, as if the cell had aged between them or a current were miscalibrated")
    return None

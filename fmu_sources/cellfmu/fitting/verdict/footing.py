"""A cell may follow its logs and still rest on too little. Each such reason makes its fit rough."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...cells.fit_record import SUSTAINED
from ..logs.traces import Trace
from ..search.candidate import Candidate, Request
from ..unknowns.of_cell import GROUPS
from .advice import PULSES, Advice
from .capacity import SURE, Capacity

_AT_AN_END, _PLATEAU = 0.04, (3.0, 3.4)  # of the SOC; and V between which LFP is flat
_WARMING = 2.5  # the C-rate at which a cell warms by tens of kelvins
_UNSURE = 0.030  # V, of a load that no log shows


def weak_footing(
    candidate: Candidate, request: Request, traces: Sequence[Trace], size: Capacity, tests: Sequence[Advice]
) -> Iterator[str]:
    if size.doubt > SURE and size.cause:
        yield f"the capacity is uncertain by {math.ceil(100 * size.doubt)} %, as {size.cause}"
    strong = _WARMING * candidate.cell(candidate.problem.u).capacity
    for trace in traces:
        if trace.assumed_temperature and np.abs(trace.recent_current(SUSTAINED)).max() > strong:
            cause = f"{trace.name} sustains over {_WARMING:g}C and has no temperature"
            yield f"{cause}, so the fit cannot allow for its warming"
            break
    if _unplaced(candidate, request):
        yield "nothing shows where in the cell's range the logs lie, so its SOC may be far off. Give --soc"
    yield from _unsupported(candidate, request, tests)


def _unplaced(candidate: Candidate, request: Request) -> bool:
    """Logs of a part of the range are placed by the shape of the curve, unless that is flat or was drawn from them."""
    problem, (below, above) = candidate.problem, candidate.unseen()
    if not candidate.pairing or any(trace.start is not None for trace in problem.traces):
        return False
    if candidate.pairing.known:
        voltage = np.concatenate([trace.voltage for trace in problem.traces])
        ends = (
            below < 2 * _AT_AN_END and voltage.min() < _PLATEAU[0],
            above < _AT_AN_END and voltage.max() > _PLATEAU[1],
        )
        return candidate.pairing.chemistry == "lfp" and not any(ends) and not candidate.taken_as_full
    topped = request.voltage_max and above < _AT_AN_END
    return bool(request.capacity and below + above > 2 * _AT_AN_END and not topped)


def _unsupported(candidate: Candidate, request: Request, tests: Sequence[Advice]) -> list[str]:
    """For other loads than those of the logs. A cell that is refined has its earlier logs behind it."""
    base = request.base
    if base and not (base.fit and base.fit.verdict == "rough"):
        return []
    if base and set(request.free) != set(GROUPS):
        return ["the cell of --from was rough, and not all of it was free"]
    if any(trace.is_dynamic for trace in candidate.problem.traces):
        return []
    if not (candidate.pairing.known if candidate.pairing else base and base.has_known_electrodes):
        return [f"steady logs of unknown materials do not tell its voltage under another load. Add {PULSES}"]
    doubt = next(each.doubt for each in tests if each.test == PULSES)
    text = f"these logs leave its voltage under another load uncertain by {1e3 * doubt:.0f} mV. Add {PULSES}"
    return [text] * (doubt > _UNSURE)

"""How the cell aged along a long log, and so which of its stretches the finished cell stands for."""

from typing import NamedTuple

import numpy as np

from ...model.model import Model
from .kernel_runs import Conditions, Kernel
from .placing import Place, Placer
from .stretches import Log

_SAME_AGE = 0.03, 0.15  # how far the capacity and the resistance may move
_SURE = 0.06, 0.25  # and their greatest uncertainties that allow a figure


class Age(NamedTuple):
    """A stretch of a long log, against the cell."""

    first: float  # s
    last: float
    cycles: tuple[float, float]  # full ones of the cell, from the log's start to this stretch's first and last row
    capacity_scale: float
    resistance_scale: float
    sure: bool  # the stretch shows both well enough to speak of
    fitted: bool
    young: bool  # it and all before it are still like the first


def along(
    kernel: Kernel, model: Model, log: Log, first: Conditions, fitted: bool
) -> tuple[list[Conditions], list[Age]]:
    """The runs to score, and the ages. These count from the first's, so that no fault of the model passes for one."""
    runs, ages, young = [], list[Age](), True
    origin, origin_doubts = place, doubts = Placer(kernel, first.trace, first.hysteresis).aged(Place(first.soc))
    for trace in log.surveyed:
        run, chosen = first, fitted and trace in log.fitted
        if trace is not first.trace:
            placer = Placer(kernel, trace, first.hysteresis)
            place, doubts = placer.aged(placer.anywhere(*(place if ages[-1].sure else origin)[1:]))
        scales = place.capacity_scale / origin.capacity_scale, place.resistance_scale / origin.resistance_scale
        spread = np.hypot(doubts, origin_doubts)
        young = young and bool(np.all(np.abs(np.log(scales)) < np.maximum(_SAME_AGE, 2 * spread)))
        if trace is not first.trace and (young or chosen):
            soc, *aged = placer.start(Place(place.soc) if young else Place(place.soc, *scales))
            run = Conditions(trace, trace.current, soc, first.hysteresis, *aged)
        runs += [run] * (young or chosen)
        begin, end = trace.time[[0, -1]].tolist()
        before, after = np.interp([begin, end], log.time, log.passed) / (2 * model.cell.capacity)
        ages.append(
            Age(begin, end, (float(before), float(after)), *scales, bool(np.all(spread < _SURE)), chosen, young)
        )
    return runs, ages

"""How the finished cell does on a log, with its current as logged. A short log is run as `simulate` runs it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...blocks.cell.coverage import OPENINGS
from ...cells.fit_record import LogScore
from ...cosim.driving import drive, slices
from ...model.model import Model
from ...support.arrays import Array
from ...systems.catalogue import Order
from ...systems.clock import Clock
from .ages import Age, along
from .kernel_runs import Conditions, Kernel
from .starts import checked_start, fitted_start
from .stretches import Log
from .traces import SIGNALS, Trace


class Comparison(NamedTuple):
    """A log beside the model's run of it. Of a long log only the scored stretches are here, one after the other."""

    trace: Trace
    voltage: Array
    soc: Array
    score: LogScore
    ages: tuple[Age, ...]  # empty for a short log


def compare(kernel: Kernel, model: Model, log: Log, fitted: bool, full: bool = False) -> Comparison:
    """A check starts as with `--soc auto`, and the rest of it has no say. `full` says that the fit took it to start so.

    The later stretches of a long log start where they fit best. They are scored until the cell has aged, and after
    that only if they were fitted, which is with their own capacity and resistance.
    """
    first, state = log.surveyed[0], model._data.cell_hysteresis
    if first.start is not None or full:
        soc, start = (1.0, "steady discharge") if first.start is None else (first.start, "given")
    else:
        soc, start = fitted_start(kernel, model, first) if fitted else checked_start(kernel, model, first)
    runs, ages = [Conditions(first, first.current, soc, state)], list[Age]()
    if len(log.surveyed) > 1:
        runs, ages = along(kernel, model, log, runs[0], fitted)
    results = [kernel.run(run) for run in runs]
    trace = _joined([run.trace for run in runs])
    voltage, socs = (np.concatenate(each) for each in zip(*((run.voltage, run.soc) for run in results), strict=True))
    errors, high = np.abs(voltage - trace.voltage)[1:][trace.scored[1:]], socs[1:][trace.scored[1:]] > 0.2
    score = LogScore(
        name=log.name,
        fitted=fitted,
        duration=sum(float(np.ptp(run.trace.time)) for run in runs),
        temperature=trace.usual_temperature,
        initial_soc=soc,
        rmse=_rms(errors),
        rmse_above_20=_rms(errors[high]) if high.any() else math.nan,
        largest_error=float(errors.max()),
        start=start,
    )
    return Comparison(trace, voltage, socs, score, tuple(ages))


def _joined(traces: Sequence[Trace]) -> Trace:
    """Nothing flows, and nothing is scored, from one to the next."""
    signals: dict[str, Any] = {name: np.concatenate([getattr(trace, name) for trace in traces]) for name in SIGNALS}
    joints = np.cumsum([len(trace.time) for trace in traces[:-1]], dtype=int)
    signals["current"][joints], signals["scored"][joints] = 0, False
    return replace(traces[0], **signals)


def beyond_data(model: Model, trace: Trace, soc: float) -> list[str]:
    """What the finished cell says of a log that leaves the range of those that it was fitted to."""
    fed = {"current": trace.current[1:]} | ({"temperature": trace.temperature[1:]} if model._data.extended else {})
    clock, feeder = Clock.at(trace.time, len(trace.time), trace.name), slices(list(fed.values()))
    notes = drive("Cell", "cell", Order(model), tuple(fed), {}, {"initial_soc": soc}, clock, feeder, quiet=True).notes
    return [note for note in notes if note.startswith(OPENINGS)]


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))

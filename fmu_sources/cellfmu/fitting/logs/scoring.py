"""How the finished cell does on a log, with its current as logged. A short log is run as `simulate` runs it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...blocks.cell.coverage import OPENINGS
from ...cells.fit_record import LogScore
from ...cosim.driving import drive, slices
from ...cosim.start import find_start
from ...model.model import Model
from ...model.starting_soc import starting_soc
from ...records import Record
from ...support.arrays import Array
from ...support.errors import CellfmuError, notice
from ...systems.catalogue import Order
from ...systems.clock import Clock
from .kernel_runs import Conditions, Kernel
from .placing import Place, Placer
from .stretches import Log
from .traces import SIGNALS, Trace

_WORTHWHILE = 0.6  # of the error
_SAME_AGE = 0.03, 0.15  # how far the capacity and the resistance may move


class Age(NamedTuple):
    """A stretch of a long log, against the cell."""

    first: float  # s
    last: float
    cycles: tuple[float, float]  # full ones of the cell, from the log's start to this stretch's first and last row
    capacity_scale: float
    resistance_scale: float
    fitted: bool
    young: bool  # it and all before it are still like the first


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
        soc, start = _start(kernel, model, first) if fitted else _checked_start(kernel, model, first)
    runs, ages = [Conditions(first, first.current, soc, state)], list[Age]()
    if len(log.surveyed) > 1:
        runs, ages = _along(kernel, model, log, runs[0], fitted)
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


def _along(
    kernel: Kernel, model: Model, log: Log, first: Conditions, fitted: bool
) -> tuple[list[Conditions], list[Age]]:
    """Each stretch's age is counted from the first's, so that a fault of the model is not taken for ageing."""
    runs, ages, young = [], [], True
    origin = place = Placer(kernel, first.trace, first.hysteresis).aged(Place(first.soc))
    for trace in log.surveyed:
        run, chosen = first, fitted and trace in log.fitted
        if trace is not first.trace:
            placer = Placer(kernel, trace, first.hysteresis)
            place = placer.aged(placer.anywhere(*place[1:]))
        scales = place.capacity_scale / origin.capacity_scale, place.resistance_scale / origin.resistance_scale
        young = young and all(abs(scale - 1) < most for scale, most in zip(scales, _SAME_AGE, strict=True))
        if trace is not first.trace and (young or chosen):
            soc, *aged = placer.start(Place(place.soc) if young else Place(place.soc, *scales))
            run = Conditions(trace, trace.current, soc, first.hysteresis, *aged)
        runs += [run] * (young or chosen)
        begin, end = trace.time[[0, -1]].tolist()
        before, after = np.interp([begin, end], log.time, log.passed) / (2 * model.cell.capacity)
        ages.append(Age(begin, end, (float(before), float(after)), *scales, chosen, young))
    return runs, ages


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


def _checked_start(kernel: Kernel, model: Model, trace: Trace) -> tuple[float, str]:
    kelvin = trace.temperature if model.physics == "extended" else None
    try:
        found = find_start(model, Record(trace.time, trace.current, trace.voltage, kelvin))
    except CellfmuError as cause:
        notice(f"{trace.name}: {cause}")  # a check must not cost the fit
        return _start(kernel, model, trace)
    if trace.opens_discharging and found.soc + 2 * found.std > 0.97:
        return 1.0, "steady discharge"
    band = f"{found.soc:.3f} +/- {2 * found.std:.3f}"
    unsettled = f"it does not start at a settled rest. Its first minutes give SOC {band}"
    for doubt in found.doubts or [unsettled] * (found.source == "first minutes"):
        notice(f"{trace.name}: {doubt}")
    return found.soc, found.source


def _start(kernel: Kernel, model: Model, trace: Trace) -> tuple[float, str]:
    """A fitted log starts from its first voltage. That can mislead: under load, or on a plateau. Where a start that
    suits the whole log does far better, that one is taken, and the score says so."""
    kelvin = float(trace.temperature[0]) if model.physics == "extended" else None
    try:
        first = starting_soc(model, float(trace.voltage[0]), float(trace.current[0]), kelvin)
    except CellfmuError:
        first = None
    if first and not first.doubts:
        return first.soc, "first voltage"
    placer = Placer(kernel, trace, model._data.cell_hysteresis)
    best = Place(round(float(np.clip(placer.start(placer.anywhere()).soc, 0, 1)), 4))
    if first and placer.size(best) > _WORTHWHILE * placer.size(Place(first.soc)):
        return first.soc, "first voltage"
    return best.soc, "whole log"

"""Which further test would help most: the one whose voltage the fitted cell is least sure of."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ..logs.traces import Trace, made_trace
from ..search.candidate import Candidate
from ..search.problem import Problem

PULSES = "a drive cycle or 2C pulses with rests, from full to the cut-off"


class Advice(NamedTuple):
    test: str
    doubt: float  # V: the root mean square of the model's own uncertainty over that test


def advice(candidate: Candidate, covariance: Array) -> list[Advice]:
    """Usual tests, the most useful first."""
    problem = candidate.problem
    cell, (empty, full) = candidate.cell(problem.u), candidate.window(problem.u)
    amperes, room = cell.capacity, cell.temperature
    tests = [
        ("a C/20 discharge from full to the cut-off", 0.99, _steady(amperes / 20, amperes, room)),
        ("a 1C charge from empty", 0.03, _steady(-amperes, amperes, room)),
        ("a 2C discharge from full", 0.99, _steady(2 * amperes, amperes, room)),
        (PULSES, 0.99, _pulses(amperes, room)),
    ]
    seen = [trace.usual_temperature - 273.15 for trace in problem.traces]
    for celsius in (5 * round(min(seen) / 5) - 20, 5 * round(max(seen) / 5) + 15):
        if -20 <= celsius <= 50:
            tests.append((f"a drive cycle at {celsius} degC", 0.99, _pulses(amperes, celsius + 273.15)))
    shared, found = slice(problem.shared), []
    unknowns = [replace(unknown, held=False) for unknown in problem.unknowns]
    names, socs, traces = zip(*tests, strict=True)
    trial = Problem(problem.runner, problem.assembly.start, unknowns, traces, empty + np.array(socs) * (full - empty))
    trial.u[shared] = problem.u[shared]
    trial.find_slopes(trial.u)
    spread = problem.root[shared, shared] @ covariance[shared, shared] @ problem.root[shared, shared].T
    for name, run, slopes in zip(names, trial.runs(trial.u), trial.slopes, strict=True):
        within = slopes[shared, (run.voltage > cell.voltage_min + 0.3) & (run.voltage < cell.voltage_max)]
        found.append(Advice(name, float(np.sqrt(np.nansum(within * (spread @ within)) / max(within.shape[1], 1)))))
    return sorted(found, key=lambda each: -each.doubt)


def _steady(current: float, capacity: float, temperature: float) -> Trace:
    time = np.linspace(0, 0.93 * 3600 * capacity / abs(current), 60)
    return made_trace("test", time, np.full(len(time), current), temperature)


def _pulses(capacity: float, temperature: float) -> Trace:
    steps = np.tile([1, 9, 20, 1, 9, 60, 140, 10, 100], 16)
    rates = np.tile([2, 2, 2, 0, 0, 0.7, 0.7, 0, 0], 16)
    return made_trace("test", np.r_[0, np.cumsum(steps)], np.r_[0, rates * capacity], temperature)

"""The problem for a guess, or for a cell that is refined: its starting cell, its limits and its unknowns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...cells.parameters import CellParameters
from ...support.arrays import Array
from ..logs.kernel_runs import Runner
from ..logs.traces import Trace
from ..unknowns import limits
from ..unknowns.materials import GRAPHITE_SILICON, Pairing
from ..unknowns.of_cell import Shown, cell_unknowns
from .candidate import Candidate, Request
from .demands import Demands
from .guess import Guess, locate
from .problem import Problem
from .rough import NEARLY_FULL, ROOM, may_start_full
from .template import is_iron_phosphate, template, with_hysteresis, with_terms

_LEAST_GAP = 0.003  # V
# An unknown curve may be flat at full and steep further down. A run must then get its start from the first voltage.
_FIRST_ERROR = 0.1


def fresh(runner: Runner, whole: Sequence[Trace], traces: Sequence[Trace], guess: Guess, request: Request) -> Candidate:
    pairing, temperatures = guess.pairing, [trace.usual_temperature for trace in traces]
    quick = sum(int(np.sum(trace.steps[1:] < 0.3)) for trace in whole if trace.is_dynamic) > 20
    cell = template(guess, round(float(np.clip(ROOM, min(temperatures), max(temperatures))), 2), request.free, quick)
    usual = pairing.voltage_limits
    lower = request.voltage_min or limits.lower_limit(whole, pairing.chemistry) or usual[0]
    if not pairing.known and request.capacity and not request.voltage_min:
        lower = min(lower, round(usual[0], 2))
    upper = request.voltage_max or limits.upper_limit(whole, usual[1])
    problem = _problem(runner, cell, traces, guess.starts, request, pairing)
    told = bool(request.capacity or request.voltage_min), bool(request.voltage_max)
    candidate = Candidate(
        problem, pairing, (lower, upper), (lower, upper), (), _steady(traces, guess.starts, pairing), told
    )
    problem.demands = Demands(candidate, request, settled=False)
    return candidate


def refinement(runner: Runner, traces: Sequence[Trace], base: CellParameters, request: Request) -> Candidate:
    """SOC 0 and 1 keep their open-circuit voltages, as they do when a unit's parameters age a cell."""
    size, starts = locate(traces, base, "capacity" in request.free)
    problem = _problem(runner, with_terms(base, request.free), traces, starts, request, None)
    if "capacity" in request.free:
        problem.begin_at("capacity", np.log(size))
    empty, full = base.open_circuit_voltage([0, 1]).tolist()
    voltage_limits = request.voltage_min or base.voltage_min, request.voltage_max or base.voltage_max
    ends = request.voltage_min or empty, request.voltage_max or full
    candidate = Candidate(problem, None, voltage_limits, ends, taken_as_full=_steady(traces, starts))
    problem.demands = Demands(candidate, request, settled=False)
    return candidate


def _steady(traces: Sequence[Trace], starts: Array, pairing: Pairing | None = None) -> tuple[int, ...]:
    """The steady discharges whose voltage does not speak against a start at full."""
    return tuple(np.flatnonzero(may_start_full(traces, pairing) & (starts > NEARLY_FULL)).tolist())


def _problem(
    runner: Runner,
    cell: CellParameters,
    traces: Sequence[Trace],
    starts: Array,
    request: Request,
    pairing: Pairing | None,
) -> Problem:
    """It takes long sweeps both ways to tell hysteresis. Iron phosphate has it whether the logs show it or not."""
    both_ways = bool(np.max([trace.sweeps for trace in traces], axis=0).min() > 0.3 * cell.capacity)
    lacks_hysteresis = not any(side.hysteresis for side in cell.electrodes)
    if "hysteresis" in request.free and lacks_hysteresis and (both_ways or is_iron_phosphate(cell)):
        cell = with_hysteresis(cell, silicon=bool(pairing and pairing.negative is GRAPHITE_SILICON))
    kelvins = float(np.ptp([trace.usual_temperature for trace in traces]))
    known = pairing.known if pairing else cell.has_known_electrodes
    shown = Shown(kelvins, both_ways, any(trace.is_dynamic for trace in traces), known)
    problem = Problem(runner, cell, cell_unknowns(cell, request.free, shown), traces, starts)
    problem.first_error = 1.0 if known else _FIRST_ERROR
    return problem


def without_idle_hysteresis(candidate: Candidate) -> Candidate:
    """A gap can shrink but never vanish, so the term is taken out if the logs have all but closed it."""
    problem = candidate.problem
    side, start = problem.cell(problem.u).negative, problem.assembly.start
    gaps = side.hysteresis.half_gap(side.stoichiometry(np.linspace(0.1, 0.9, 17))) if side.hysteresis else None
    if gaps is None or np.median(gaps) > _LEAST_GAP or gaps.max() > 5 * _LEAST_GAP:
        return candidate
    unknowns = [unknown for unknown in problem.unknowns if unknown.term not in ("gap", "decay")]
    cell = replace(start, negative=replace(start.negative, hysteresis=None))
    plain = Problem(problem.runner, cell, unknowns, problem.traces, problem.own(0 * problem.u)[:, 0])
    plain.first_error = problem.first_error
    plain.adopt(problem)
    return replace(candidate, problem=plain)

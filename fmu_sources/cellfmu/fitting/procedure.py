"""A fit from start to end: screen the logs, choose their stretches, search, finish the cell, score it, and judge it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..cells.fit_record import Estimate, FitRecord, Range, VoltageErrors, fit_table, sustained
from ..model.model import Model
from ..support import progress
from ..support.errors import notice
from .logs import screening
from .logs.kernel_runs import Runner
from .logs.scoring import Comparison, beyond_data, compare
from .logs.stretches import Log, in_stretches
from .logs.traces import Trace
from .search.candidate import Candidate, Request
from .search.optimum import search
from .verdict import grading, telling
from .verdict.advice import advice
from .verdict.capacity import capacity
from .verdict.causes import resistive_drop
from .verdict.estimates import ANODE, estimates
from .verdict.finishing import finished_cell, with_record
from .verdict.heating import thermal_estimates
from .verdict.outcome import Fit
from .verdict.voltage_errors import measure_errors


def fit_cell(traces: Sequence[Trace], checks: Sequence[Trace], request: Request, name: str) -> Fit:
    """`checks` are only scored."""
    logs, held = _screened(traces), _screened(checks)
    usable = screening.usable([log.fitted[0] for log in logs])
    logs = [log for log, used in zip(logs, usable, strict=True) if used]
    with Runner() as runner:
        candidate, tried = search(runner, [trace for log in logs for trace in log.fitted], request)
        with progress.task("Weighing the evidence"):
            problem, materials = candidate.problem, telling.materials(candidate, request, tried)
            covariance = np.linalg.inv(problem.quadratic(problem.u)[0])
            values = estimates(candidate, covariance, request, materials.electrodes)
            place = [value.name for value in values].index("capacity")
            size = capacity(values[place], candidate, request)
            grading.refuse_early(candidate, request, size)
            heating = _heating(candidate) if "thermal" in request.free else []
            thermal = {estimate.name.replace(" ", "_"): estimate.value for estimate in heating}
            model = Model(finished_cell(candidate, request, name=name, **thermal))
            values[place] = replace(size.estimate, value=model.cell.capacity)
            kernel, full = runner.load(model.cell), {problem.traces[index].name for index in candidate.taken_as_full}
            compared = [compare(kernel, model, log, True, log.name in full) for log in logs]
            verdict = grading.judge(candidate, request, compared, size)
            _state_assumptions(candidate, compared)
            record = _record(candidate, request, compared, values + heating, materials)
            description, tests = telling.description(materials, compared), advice(candidate, covariance)
            model = Model(with_record(model.cell, fit_table(record), description))
            for log in held:
                compared.append(check := compare(kernel, model, log, False))
                for text in (beyond := beyond_data(model, log.surveyed[0], check.score.initial_soc)):
                    notice(f"{log.name}: {text}")
                verdict = verdict if beyond else grading.after_check(verdict, check.score)
    for reason in verdict.reasons:
        notice(f"the fit is rough: {reason}")
    record = replace(record, logs=tuple(each.score for each in compared), verdict=verdict.grade)
    model = Model(with_record(model.cell, fit_table(record), description))
    rivals = tuple((str(pairing), cost / tried[0][1]) for pairing, cost in tried[1:] if materials.chemistry)
    return Fit(model, tuple(tests), (), tuple(compared), materials, rivals, problem.assembly.start, verdict.reasons)


def _screened(traces: Sequence[Trace]) -> list[Log]:
    logs = [in_stretches(trace) for trace in traces]
    for log in logs:
        screening.check_single_cell(log.fitted[0])
    return logs


def _state_assumptions(candidate: Candidate, compared: Sequence[Comparison]) -> None:
    """Where the logs themselves hint that one is wrong. The summary states them all."""
    assumed = [each.trace for each in compared if each.trace.assumed_temperature]
    if len(assumed) == len(compared) and (drop := resistive_drop(candidate)):
        notice(
            f"{assumed[0].usual_temperature - 273.15:.0f} degC is assumed, but {drop}, which is much. If the test was "
            "cold, give --temperature"
        )


def _heating(candidate: Candidate) -> list[Estimate]:
    problem = candidate.problem
    cell, logs = problem.cell(problem.u), problem.conditions(problem.u)
    kernel = problem.runner.load(cell)
    return thermal_estimates([(log.trace, kernel.run(log, derived=True).derived[0]) for log in logs])


def _record(
    candidate: Candidate,
    request: Request,
    compared: Sequence[Comparison],
    values: list[Estimate],
    materials: telling.Materials,
) -> FitRecord:
    """A refined cell still rests on the logs of its first fit, so their range and errors carry over."""
    signals = [
        (each.trace.current, sustained(each.trace.time, each.trace.current[1:]), _under_load(each), each.soc.clip(0, 1))
        for each in compared
    ]
    spans = np.array([[(signal.min(), signal.max()) for signal in log] for log in signals])
    errors = _voltage_errors(candidate)
    earlier = request.base.fit if request.base else None
    if earlier:
        spans = np.concatenate([spans, [list(vars(earlier.range).values())]])
        rest, load = (
            tuple(np.maximum(new, np.interp(errors.soc, earlier.errors.soc, old)).tolist())
            for new, old in ((errors.rest, earlier.errors.rest), (errors.load, earlier.errors.load))
        )
        errors = VoltageErrors(errors.soc, rest, load)
    anode = next((value.std for value in values if value.name == ANODE), math.nan)
    return FitRecord(
        chemistry=materials.chemistry,
        range=Range(*zip(spans[:, :, 0].min(axis=0).tolist(), spans[:, :, 1].max(axis=0).tolist(), strict=True)),
        errors=errors,
        anode_potential_std=max(anode, earlier.anode_potential_std if earlier else 0.0),
        logs=tuple(each.score for each in compared),
        values=tuple(values),
        electrodes=materials.electrodes,
    )


def _voltage_errors(candidate: Candidate) -> VoltageErrors:
    """From the errors as the fit saw them, since a cycler's offset is no fault of the model."""
    problem, found = candidate.problem, []
    cell, (empty, full) = problem.cell(problem.u), candidate.window(problem.u)
    for trace, run in zip(problem.traces, problem.runs(problem.u), strict=True):
        loss = run.voltage - cell.open_circuit_voltage(run.soc)
        signals = trace.time, (run.soc - empty) / (full - empty), run.voltage - trace.voltage, loss
        time, soc, error, lost = np.array(signals)[:, trace.scored]
        found.append((time, soc, error, lost))
    return measure_errors(found)


def _under_load(each: Comparison) -> np.ndarray:
    """The temperatures at which a current flowed. A soak on the way to them tells nothing."""
    current = np.abs(each.trace.current)
    return each.trace.temperature[current > 0.02 * current.max()]

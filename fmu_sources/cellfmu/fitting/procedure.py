"""A fit from start to end: screen the logs, choose their stretches, search, finish the cell, score it, and judge it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..cells.fit_record import Estimate
from ..model.model import Model
from ..support import progress
from ..support.errors import notice
from .logs import screening
from .logs.kernel_runs import Runner
from .logs.scoring import beyond_data, compare
from .logs.stretches import Log, in_stretches
from .logs.traces import Trace
from .search.candidate import Candidate, Request
from .search.optimum import search
from .unknowns.materials import Pairing
from .verdict import grading, telling
from .verdict.advice import advice
from .verdict.capacity import capacity
from .verdict.causes import findings
from .verdict.estimates import estimates
from .verdict.finishing import finished_cell, with_record
from .verdict.heating import thermal_estimates
from .verdict.outcome import Fit
from .verdict.record import fit_record


def fit_cell(traces: Sequence[Trace], checks: Sequence[Trace], request: Request, name: str) -> Fit:
    """`checks` are only scored."""
    logs, held = _screened(traces), _screened(checks)
    usable = screening.usable([log.fitted[0] for log in logs])
    logs = [log for log, used in zip(logs, usable, strict=True) if used]
    stretches = [trace for log in logs for trace in log.fitted]
    screening.check_limits(stretches, request.voltage_min, request.voltage_max)
    with Runner() as runner:
        candidate, tried = search(runner, stretches, request)
        with progress.task("Weighing the evidence"):
            fit = _judged(candidate, tried, logs, request, name)
            for log in held:
                fit = _checked(fit, log, runner)
    if request.chemistry == "auto" and not request.base and not fit.record.electrodes:
        limits = f"{fit.cell.voltage_min:g} to {fit.cell.voltage_max:g} V"
        notice(
            f"no known pair of materials fits, so the cell has its own curve, from {limits}. If it is an ordinary "
            "lithium-ion cell, check the voltage's unit and any --series"
        )
    for reason in fit._reasons:
        notice(f"the fit is rough: {reason}")
    return fit


def _screened(traces: Sequence[Trace]) -> list[Log]:
    logs = [in_stretches(trace) for trace in traces]
    for log in logs:
        screening.check_single_cell(log.fitted[0])
    return logs


def _judged(
    candidate: Candidate, tried: Sequence[tuple[Pairing, float]], logs: Sequence[Log], request: Request, name: str
) -> Fit:
    problem, materials = candidate.problem, telling.materials(candidate, request, tried)
    covariance = np.linalg.inv(problem.quadratic(problem.u)[0])
    values = {each.name: each for each in estimates(candidate, covariance, request, materials.electrodes)}
    size, between = capacity(values["capacity"], candidate, request), findings(candidate)
    grading.refuse_early(candidate, request, between, size)
    heating = _heating(candidate) if "thermal" in request.free else []
    thermal = {estimate.name.replace(" ", "_"): estimate.value for estimate in heating}
    model = Model(finished_cell(candidate, request, name=name, **thermal))
    values["capacity"] = replace(size.estimate, value=model.cell.capacity)
    kernel, full = problem.runner.load(model.cell), {problem.traces[index].name for index in candidate.taken_as_full}
    compared = tuple(compare(kernel, model, log, True, log.name in full) for log in logs)
    tests = tuple(advice(candidate, covariance))
    reasons = grading.judge(candidate, request, between, compared, size, tests)
    record = fit_record(candidate, request, compared, [*values.values(), *heating], materials)
    record = replace(record, verdict="rough" if reasons else "good")
    model = with_record(model, record, description=telling.description(materials, compared))
    rivals = tuple((str(pairing), cost / tried[0][1]) for pairing, cost in tried[1:] if materials.chemistry)
    return Fit(model, tests, (), compared, materials, rivals, problem.assembly.start, reasons)


def _checked(fit: Fit, log: Log, runner: Runner) -> Fit:
    """A check within the range of the fitted logs can lower the verdict, but never costs the fit."""
    check = compare(runner.load(fit.cell), fit.model, log, False)
    for text in (beyond := beyond_data(fit.model, log.surveyed[0], check.score.initial_soc)):
        notice(f"{log.name}: {text}")
    if not all(age.young for age in check.ages):
        notice(f"the check scores only {telling.age(check)}")
    reasons = fit._reasons + (() if beyond else grading.judge_check(check.score))
    record = replace(fit.record, logs=(*fit.logs, check.score), verdict="rough" if reasons else "good")
    return replace(fit, model=with_record(fit.model, record), _comparisons=(*fit._comparisons, check), _reasons=reasons)


def _heating(candidate: Candidate) -> list[Estimate]:
    problem = candidate.problem
    kernel, logs = problem.runner.load(problem.cell(problem.u)), problem.conditions(problem.u)
    return thermal_estimates([(log.trace, kernel.run(log, derived=True).derived[0]) for log in logs])

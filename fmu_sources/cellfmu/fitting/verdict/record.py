"""What a cell's file keeps of its fit."""

import math
from collections.abc import Sequence

import numpy as np

from ...cells.fit_record import Estimate, FitRecord, Range, VoltageErrors, sustained
from ..logs.scoring import Comparison
from ..search.candidate import Candidate, Request
from .estimates import ANODE
from .telling import Materials
from .voltage_errors import measure_errors


def fit_record(
    candidate: Candidate,
    request: Request,
    compared: Sequence[Comparison],
    values: list[Estimate],
    materials: Materials,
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

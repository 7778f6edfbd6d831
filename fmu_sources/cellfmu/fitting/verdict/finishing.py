"""From the optimum to a cell that a file can hold, read through the same checks as any other."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...cells.file.cell import read_cell
from ...cells.file.changes import cell_document, with_parameters
from ...cells.fit_record import FitRecord, fit_table
from ...cells.parameters import CellParameters, Electrode, Layer
from ...model.model import Model
from ...support.errors import notice
from ..search.candidate import Candidate, Request
from ..unknowns import limits
from ..unknowns.of_cell import SIDES

_DIGITS = 7
_NOTABLE_CAPACITY, _NOTABLE_SOC = 0.01, 0.03


def finished_cell(candidate: Candidate, request: Request, **fields: Any) -> CellParameters:
    """`fields` are further ones of the cell, such as its name."""
    problem = candidate.problem
    cell = _with_given_capacity(candidate.cell(problem.u), request.capacity)
    if candidate.pairing:
        cell = limits.tamed(cell, min(candidate.voltage_limits[0], candidate.pairing.voltage_limits[0]))
    for trace, found in zip(problem.traces, candidate.starts(problem.u), strict=True):
        if (given := trace.start) is not None and abs(given - found) > _NOTABLE_SOC:
            notice(f"{trace.name}: its voltage says that it starts at SOC {found:.2f}, not at the {given:g} given")
    # A run is taken to start as most of the logs did.
    state = round(float(np.median([log.hysteresis for log in problem.conditions(problem.u)])), 2)
    layers = (cell.electrolyte.negative, cell.electrolyte.positive) if cell.electrolyte else (None, None)
    negative, positive = (
        _within_its_layer(_starting_at(side, sign * state), layer)
        for side, sign, layer in zip(cell.electrodes, (-1, 1), layers, strict=True)
    )
    lower, upper = candidate.voltage_limits
    if candidate.pairing and not candidate.pairing.known and not request.voltage_max:
        upper = (
            math.ceil(20 * max(limits.highest_held(problem.traces), float(cell.open_circuit_voltage(1.0)) - 0.005)) / 20
        )
    cell = replace(cell, negative=negative, positive=positive, voltage_min=lower, voltage_max=upper, fit=None, **fields)
    document = _rounded(cell_document(cell))
    if request.base and "curves" not in request.free:  # a formula stays a formula
        for name, old in ((name, cell_document(request.base)[name]) for name in SIDES):
            document[name]["ocp"] = old["ocp"]
    return read_cell(document, Path("the fitted cell"))


def _with_given_capacity(cell: CellParameters, capacity: float | None) -> CellParameters:
    """The fit has come close. SOC 0 moves the rest of the way, if the voltage there stays near its limit."""
    if capacity is None:
        return cell
    lowest = float(limits.soc_at(cell, cell.open_circuit_voltage(0.0) - 0.04))
    if 1 - capacity / cell.capacity >= lowest:
        return limits.rewindowed(cell, 1 - capacity / cell.capacity, 1.0)
    if capacity / cell.capacity - 1 > _NOTABLE_CAPACITY:
        notice(f"the logs show that the cell holds only {cell.capacity:.4g} A h, not the {capacity:g} A h given")
    return cell


def _starting_at(side: Electrode, state: float) -> Electrode:
    return replace(side, hysteresis=replace(side.hysteresis, initial=state)) if side.hysteresis else side


def _within_its_layer(side: Electrode, layer: Layer | None) -> Electrode:
    """The same electrode, with no more active material than its layer has room for."""
    excess = side.active_fraction / (1 - (layer.porosity if layer else 0))
    if excess <= 1:
        return side
    return replace(
        side,
        active_fraction=side.active_fraction / excess,
        max_concentration=side.max_concentration * excess,
        exchange_current=side.exchange_current * excess,
    )


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def with_record(model: Model, record: FitRecord, **keys: str) -> Model:
    return Model(with_parameters(model.cell, {"fit": _rounded(fit_table(record)), **keys}))

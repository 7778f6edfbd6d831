"""One FMU driven by the columns of a record: what simulate and estimate share."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..blocks.cell.ports import COLDEST, HOTTEST
from ..cosim.driving import drive as drive
from ..cosim.driving import slices as slices
from ..model.model import Model
from ..records import Record
from ..records.outcome import Box, Wire
from ..support.errors import CellfmuError, notice

_NOTABLE_KELVIN = 5.0


def require_fraction(name: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise CellfmuError(f"{name} is a fraction from 0 to 1, not {value:g}")


def require_temperature(model: Model, temperature: float) -> None:
    if model.physics == "basic":
        raise CellfmuError("the basic physics is isothermal, so it takes no temperature")
    if not COLDEST <= temperature <= HOTTEST:
        hint = f"; for Celsius write {temperature:g}degC" * (COLDEST <= temperature + 273.15 <= HOTTEST)
        raise CellfmuError(f"the temperature is in kelvin, from {COLDEST:g} to {HOTTEST:g}, not {temperature:g}{hint}")


def assumed_temperature(kelvin: float, remedy: str) -> str:
    return f"no temperature is given, so {kelvin - 273.15:.3g} degC is assumed; {remedy}"


def assumption(model: Model, record: Record | None, given: float | None) -> dict[str, str]:
    """The fact to state where a run has no temperature. Against a measurement it is a warning too."""
    if given is not None or (record is not None and record.temperature is not None):
        return {}
    celsius = f"{model.cell.temperature - 273.15:.3g} degC"
    if model.physics == "basic":
        return {"Temperature": f"{celsius} is assumed, as the basic physics is isothermal"}
    if record is not None and record.is_log:
        notice(f"{record.source}: {assumed_temperature(model.cell.temperature, 'give it with --temperature')}")
    return {"Temperature": f"{celsius} is assumed; see --temperature"}


def with_temperature(record: Record, model: Model, temperature: float | None) -> Record:
    """The record with the temperature that the model will use: the one given, its own, or none."""
    if temperature is not None:
        require_temperature(model, temperature)
        return replace(record, temperature=np.full(len(record.time), float(temperature)))
    if record.temperature is None:
        return record
    if model.physics == "basic":
        usual, fixed = float(np.median(record.temperature)), model.cell.temperature
        if abs(usual - fixed) > _NOTABLE_KELVIN:
            notice(f"{record.source}: it is at about {usual:.0f} K, but the basic physics stays at {fixed:g} K")
        return replace(record, temperature=None)
    wrong = np.flatnonzero((record.temperature < COLDEST) | (record.temperature > HOTTEST))
    if len(wrong):
        raise CellfmuError(
            f"{record.source}: at t = {record.time[wrong[0]]:g} s the temperature is {record.temperature[wrong[0]]:g} "
            f"K, outside {COLDEST:g} to {HOTTEST:g} K; give --temperature to use a constant one"
        )
    return record


@cache
def diagram(table: str, name: str, block: str, inputs: tuple[str, ...]) -> tuple[tuple[Box, ...], tuple[Wire, ...]]:
    boxes = Box(table, "table", 0, 0), Box(name, block, 1, 0)
    return boxes, tuple(Wire(table, port, name, port) for port in inputs)

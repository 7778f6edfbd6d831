"""What a fitted cell remembers of its fit: the `[fit]` table of a cell file. SI units, discharge positive."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from ..records.resampling import running_integral
from ..support.arrays import Array
from .fields import NAME_CHARACTERS, Fields

Span = tuple[float, float]

SUSTAINED = 300.0  # s over which a current is averaged to tell a long load from a pulse
STATUSES = ("fitted", "weak", "assumed", "given")
VERDICTS = ("good", "rough")  # an unusable cell is never written


@dataclass(frozen=True)
class LogScore:
    """How the cell does on one log. A log that is not `fitted` was only a check."""

    name: str
    fitted: bool
    duration: float
    temperature: float  # the mean under load
    initial_soc: float
    rmse: float
    rmse_above_20: float  # over the rows above 20 % SOC; nan where there are none
    largest_error: float
    start: str = (
        "first voltage"  # what told `initial_soc`; or "first minutes", "whole log", "steady discharge" or "given"
    )


@dataclass(frozen=True)
class Estimate:
    """One value of the cell. `std` is its standard uncertainty, in `unit`.

    "fitted": the logs pinned it. "weak": they moved it, but it leans on what is usual for such cells.
    "assumed": they say nothing about it. "given": it came from the user or from the cell that was refined.
    """

    name: str
    value: float
    std: float
    unit: str
    status: str


@dataclass(frozen=True)
class Range:
    """The least and the greatest of what the fitted logs held."""

    current: Span
    sustained_current: Span  # the mean over SUSTAINED seconds
    temperature: Span
    soc: Span


@dataclass(frozen=True)
class VoltageErrors:
    """The model's error at each `soc`:  variance = rest^2 + (load * the voltage lost under load)^2."""

    soc: tuple[float, ...]
    rest: tuple[float, ...]
    load: tuple[float, ...]


@dataclass(frozen=True)
class FitRecord:
    """Without `electrodes`, the logs matched no known materials. The cell's two electrodes are then only a way to
    write its own curve: neither has a meaning alone, and `anode_potential_std` is nan."""

    chemistry: str
    range: Range
    errors: VoltageErrors
    anode_potential_std: float  # V at 1C: the logs see only the sum of the two electrodes
    logs: tuple[LogScore, ...] = ()
    values: tuple[Estimate, ...] = ()
    verdict: str = ""  # one of VERDICTS; older files have none
    electrodes: bool = True


def sustained(time: Array, held: Array) -> Array:
    """The mean current over the SUSTAINED seconds up to each time, from the current held over each interval."""
    charge = running_integral(time, held)
    return (charge - np.interp(time - SUSTAINED, time, charge)) / SUSTAINED


def fit_table(record: FitRecord) -> dict[str, Any]:
    """The record as nested dictionaries and lists of plain values, which `read_fit_record` reads back."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items() if item == item}  # a nan is left out
        if isinstance(value, tuple | list):
            return [plain(item) for item in value]
        return float(value) if isinstance(value, float) else value

    return dict(plain(asdict(record)))


def read_fit_record(table: Fields) -> FitRecord:
    table.allow(_keys(FitRecord))
    seen = table.section("range")
    seen.allow(_keys(Range))
    electrodes, verdict = table.get("electrodes", bool, "true or false", True), table.label("verdict", NAME_CHARACTERS)
    if verdict not in ("", *VERDICTS):
        raise table.error("verdict", f"expected one of {', '.join(VERDICTS)}")
    return FitRecord(
        chemistry=table.label("chemistry", NAME_CHARACTERS),
        range=Range(*(_read_span(seen, key) for key in _keys(Range))),
        errors=_read_errors(table.section("errors")),
        anode_potential_std=table.number("anode_potential_std", None if electrodes else math.nan),
        logs=tuple(map(_read_score, _rows(table, "logs"))),
        values=tuple(map(_read_estimate, _rows(table, "values"))),
        verdict=verdict,
        electrodes=electrodes,
    )


def _keys(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def _rows(table: Fields, key: str) -> list[Fields]:
    rows = table.get(key, list, "a list of tables", [])
    if not all(isinstance(row, dict) for row in rows):
        raise table.error(key, "expected a list of tables")
    return [Fields(row, table.path, f"{table.prefix}{key}[{index + 1}].") for index, row in enumerate(rows)]


def _read_span(table: Fields, key: str) -> Span:
    ends = table.numbers(key)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise table.error(key, "expected the least and the greatest value")
    return float(ends[0]), float(ends[1])


def _read_errors(table: Fields) -> VoltageErrors:
    table.allow(_keys(VoltageErrors))
    soc, rest, load = map(table.numbers, _keys(VoltageErrors))
    if not len(soc) or (np.diff(soc) <= 0).any():
        raise table.error("soc", "expected a list of rising values")
    for key, values in (("rest", rest), ("load", load)):
        if len(values) != len(soc) or (values < 0).any():
            raise table.error(key, f"expected {len(soc)} values, one for each soc, and none negative")
    return VoltageErrors(tuple(soc.tolist()), tuple(rest.tolist()), tuple(load.tolist()))


def _read_score(row: Fields) -> LogScore:
    row.allow(_keys(LogScore))
    numbers = {key: row.number(key, math.nan if key == "rmse_above_20" else None) for key in _keys(LogScore)[2:-1]}
    name, start = row.label("name", NAME_CHARACTERS), row.label("start", NAME_CHARACTERS) or LogScore.start
    return LogScore(name, row.get("fitted", bool, "true or false"), **numbers, start=start)


def _read_estimate(row: Fields) -> Estimate:
    row.allow(_keys(Estimate))
    if (status := row.text("status")) not in STATUSES:
        raise row.error("status", f"expected one of {', '.join(STATUSES)}")
    name, unit = row.label("name", NAME_CHARACTERS), row.label("unit", NAME_CHARACTERS)
    return Estimate(name, row.number("value"), row.number("std"), unit, status)

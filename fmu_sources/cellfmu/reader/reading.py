"""The one reader of profiles and logs: open, choose columns, load, convert, order the times, sign."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..records.record import LOADS, Record
from ..support.errors import CellfmuError, notice, require_choice
from ..support.files import PathLike
from .choosing import choose, date_column
from .findings import Findings
from .formats import open_table
from .formats.vectors import is_frame, open_frame
from .headings import stated_unit
from .loading import load, make_parsers
from .scaling import to_si
from .sign import make_discharge_positive
from .stamps import Dates
from .table import Table
from .timeline import UnusableTime, mend_time, report_gaps
from .units import SIGNALS, Unit, find_unit, unit_names


class Frame(Protocol):
    """A DataFrame, or a mapping from names to columns."""

    def items(self) -> Any: ...


@dataclass(frozen=True)
class _Request:
    need: str
    discharge: str | None
    columns: Mapping[str, str]
    units: Mapping[str, Unit]
    decimal: str | None
    series: int | None
    parallel: int | None


def read(
    file: PathLike | Frame,
    *,
    discharge: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    need: str = "current",
    decimal: str | None = None,
    series: int | None = None,
    parallel: int | None = None,
) -> Record:
    """The profile or log in a text file, a workbook, a Parquet or MATLAB file, a DataFrame or a dict of columns.

    Args:
        discharge: `positive` or `negative`, as the file signs discharge. Inferred when not given.
        columns: a header name or a number from 1 for a meaning, or `none` to leave the meaning out. The meanings are
            time, current, c_rate, voltage, temperature, power, speed, grade and state.
        units: a unit's name for a meaning, which overrides the file's.
        sheet: the sheet of a workbook, or the struct or matrix of a MATLAB file.
        need: `current`, `voltage` (current and voltage), `power`, `speed`, `c_rate`, or `any` for the first of current,
            power, speed and C-rate that the table has, or else its voltage alone. The record's `quantity` says which.
        decimal: `point` or `comma`, for a file whose numbers could be read with either.
        series, parallel: the cells of the pack that was logged. The record is then that of one mean cell.

    What was understood is in the record's `notes`; what was assumed or mended is also a `CellfmuWarning`.
    """
    require_choice("need", need, (*LOADS, "voltage", "any"))
    if discharge is not None:
        require_choice("--discharge", discharge, ("positive", "negative"))
    if decimal is not None:
        require_choice("--decimal", decimal, ("point", "comma"))
    for name, cells in (("series", series), ("parallel", parallel)):
        if cells is not None and not (isinstance(cells, int | np.integer) and 1 <= cells <= 100_000):
            raise CellfmuError(f"--{name} is a number of cells, 1 or more, not {cells!r}")
    for name, given in (("columns", columns), ("units", units)):
        if not isinstance(given, Mapping | None):
            raise CellfmuError(f"{name} is a dict from meanings to names, not {given!r}")
    for meaning in columns or {}:
        require_choice("--column meaning", meaning, (*SIGNALS, "state"))
    names = {meaning: str(name) for meaning, name in (columns or {}).items()}
    request = _Request(need, discharge, names, _given_units(units or {}), decimal, series, parallel)
    source, table = _open(file, sheet)
    findings = Findings(source, table.word, table.label)
    try:
        record = _interpret(table, request, findings)
    except UnusableTime as failure:
        record, findings = _interpret_by_dates(table, request, findings.source, failure)
    for line in findings.notices:
        notice(line)
    return record


def _open(file: object, sheet: str | None) -> tuple[str, Table]:
    if isinstance(file, str | os.PathLike):
        return str(file), open_table(Path(file), sheet)
    if not is_frame(file):
        raise CellfmuError(f"file: give a path, a DataFrame or a dict of columns, not {type(file).__name__}")
    source = f"the {type(file).__name__}"
    if sheet is not None:
        raise CellfmuError(f"{source}: sheet is for workbooks and MATLAB files")
    return source, open_frame(file, source)


def _given_units(units: Mapping[str, str]) -> dict[str, Unit]:
    found = {}
    for meaning, name in units.items():
        require_choice("--unit meaning", meaning, SIGNALS)
        if (unit := find_unit(meaning, str(name))) is None:
            raise CellfmuError(f"unknown unit of {meaning} '{name}'. Choose from: {', '.join(unit_names(meaning))}.")
        found[meaning] = unit
    return found


def _interpret_by_dates(table: Table, request: _Request, source: str, failure: UnusableTime) -> tuple[Record, Findings]:
    """Read again with the date stamps as the time, if there are any and the user named no time column."""
    dated = date_column(table)
    if dated is not None and "time" not in request.columns:
        findings = Findings(source, table.word, table.label)
        cause = str(failure).removeprefix(f"{source}: ").split(". ")[0].split("; ")[0]
        findings.notice(f"the date stamps serve as the time, because at {cause}")
        units = {key: unit for key, unit in request.units.items() if key != "time" or unit.name.endswith("first")}
        columns = {**request.columns, "time": str(dated.index + 1)}
        try:
            return _interpret(table, replace(request, columns=columns, units=units), findings), findings
        except CellfmuError:
            pass
    raise CellfmuError(str(failure)) from None


def _interpret(table: Table, request: _Request, findings: Findings) -> Record:
    findings.notes.insert(0, f"format: {table.description}")
    chosen = choose(table, request.need, request.columns, findings)
    clock = chosen["time"]
    form = request.units.get("time") or stated_unit("time", clock.name, clock.unit_below)[0]
    parsers = make_parsers(table, chosen, request.decimal, form.name if form else None)
    optional = {"temperature", "grade"} | (
        set() if request.need == "voltage" or chosen.keys().isdisjoint(LOADS) else {"voltage"}
    )
    signals = load(table, chosen, parsers, optional, findings)
    values = signals.values
    to_si(table, chosen, parsers, signals, request.units, findings)
    mend_time(signals, clock, findings)
    if isinstance(parsers["time"], Dates):
        values["time"] = values["time"] - values["time"][0]
    for meaning in values.keys() & {"current", "power", "c_rate"}:
        make_discharge_positive(meaning, table, chosen, signals, request.discharge, findings)
    if "current" in values and "voltage" in values:
        report_gaps(signals, values["current"], findings)
    series, parallel = request.series or 1, request.parallel or 1
    for meaning, cells in (("voltage", series), ("current", parallel), ("power", series * parallel)):
        if meaning in values:
            values[meaning] /= cells
    time = values["time"]
    findings.note(f"rows: {len(time):,}, from {time[0]:.12g} s to {time[-1]:.12g} s")
    arrays = {meaning: np.ascontiguousarray(values[meaning]) for meaning in SIGNALS if meaning in values}
    return Record(**arrays, source=findings.source, notes=tuple(findings.notes))

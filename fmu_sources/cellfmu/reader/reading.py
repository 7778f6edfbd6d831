"""The one reader of profiles and logs: open, choose columns, load, convert, order the times, sign."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..records.record import Record
from ..support.errors import CellfmuError, notice, require_choice
from ..support.files import PathLike
from .choosing import choose, date_column
from .findings import Journal
from .formats import open_table
from .headings import stated_unit
from .loading import load, make_parsers
from .scaling import to_si
from .sign import make_discharge_positive
from .stamps import Dates
from .table import Table
from .timeline import UnusableTime, mend_time, report_gaps
from .units import SIGNALS, Unit, find_unit, unit_names


@dataclass(frozen=True)
class _Request:
    need: str
    discharge: str | None
    columns: Mapping[str, str]
    units: Mapping[str, Unit]
    decimal: str | None


def read(
    file: PathLike,
    *,
    discharge: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    need: str = "current",
    decimal: str | None = None,
) -> Record:
    """The profile or log in a text file, a workbook, a Parquet file or a MATLAB file.

    Args:
        discharge: `positive` or `negative`, as the file signs discharge. Inferred when not given.
        columns: a header name or a number from 1 for a meaning, or `none` to leave the meaning out. The meanings are
            time, current, voltage, temperature, power, speed, grade and state.
        units: a unit's name for a meaning, which overrides the file's.
        sheet: the sheet of a workbook, or the struct or matrix of a MATLAB file.
        need: `current`, `voltage` (current and voltage), `power`, `speed`, or `any` for the first of current, power
            and speed that the file has.
        decimal: `point` or `comma`, for a file whose numbers could be read with either.

    What was understood is in the record's `notes`; what was assumed or mended is also a `CellfmuWarning`.
    """
    require_choice("need", need, ("current", "voltage", "power", "speed", "any"))
    if discharge is not None:
        require_choice("--discharge", discharge, ("positive", "negative"))
    if decimal is not None:
        require_choice("--decimal", decimal, ("point", "comma"))
    for meaning in columns or {}:
        require_choice("--column meaning", meaning, (*SIGNALS, "state"))
    names = {meaning: str(name) for meaning, name in (columns or {}).items()}
    request = _Request(need, discharge, names, _given_units(units or {}), decimal)
    table = open_table(Path(file), sheet)
    journal = Journal(str(file), table.word, table.label)
    try:
        record = _interpret(table, request, journal)
    except UnusableTime as failure:
        record, journal = _interpret_by_dates(table, request, journal.source, failure)
    for line in journal.notices:
        notice(line)
    return record


def _given_units(units: Mapping[str, str]) -> dict[str, Unit]:
    found = {}
    for meaning, name in units.items():
        require_choice("--unit meaning", meaning, SIGNALS)
        if (unit := find_unit(meaning, str(name))) is None:
            raise CellfmuError(f"unknown unit of {meaning} '{name}'. Choose from: {', '.join(unit_names(meaning))}.")
        found[meaning] = unit
    return found


def _interpret_by_dates(table: Table, request: _Request, source: str, failure: UnusableTime) -> tuple[Record, Journal]:
    """Read again with the date stamps as the time, if there are any and the user named no time column."""
    dated = date_column(table)
    if dated is not None and "time" not in request.columns:
        journal = Journal(source, table.word, table.label)
        cause = str(failure).removeprefix(f"{source}: ").split(". ")[0].split("; ")[0]
        journal.notice(f"the date stamps serve as the time, because at {cause}")
        units = {key: unit for key, unit in request.units.items() if key != "time" or unit.name.endswith("first")}
        columns = {**request.columns, "time": str(dated.index + 1)}
        try:
            return _interpret(table, replace(request, columns=columns, units=units), journal), journal
        except CellfmuError:
            pass
    raise CellfmuError(str(failure)) from None


def _interpret(table: Table, request: _Request, journal: Journal) -> Record:
    journal.notes.insert(0, f"format: {table.description}")
    chosen = choose(table, request.need, request.columns, journal)
    clock = chosen["time"]
    form = request.units.get("time") or stated_unit("time", clock.name, clock.unit_below)[0]
    parsers = make_parsers(table, chosen, request.decimal, form.name if form else None)
    optional = {"temperature", "grade"} | (set() if request.need == "voltage" else {"voltage"})
    signals = load(table, chosen, parsers, optional, journal)
    values = signals.values
    to_si(table, chosen, parsers, signals, request.units, journal)
    mend_time(signals, clock, journal)
    if isinstance(parsers["time"], Dates):
        values["time"] = values["time"] - values["time"][0]
    for meaning in values.keys() & {"current", "power"}:
        make_discharge_positive(meaning, table, chosen, signals, request.discharge, journal)
    if "current" in values and "voltage" in values:
        report_gaps(signals, values["current"], journal)
    time = values["time"]
    journal.note(f"rows: {len(time):,}, from {time[0]:.12g} s to {time[-1]:.12g} s")
    arrays = {meaning: np.ascontiguousarray(values[meaning]) for meaning in SIGNALS if meaning in values}
    return Record(**arrays, source=journal.source, notes=tuple(journal.notes))

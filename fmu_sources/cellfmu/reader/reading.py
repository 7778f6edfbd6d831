"""The one reader of profiles and logs: open, choose columns, load, convert, order the times, sign."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..records.record import LOADS, Record
from ..support import limits
from ..support.arguments import checked_arguments
from ..support.errors import CellfmuError, notice
from ..support.files import PathLike
from .checks.plausibility import check_capacity, drop_spikes
from .checks.scaling import to_si
from .checks.sign import make_discharge_positive
from .columns.calendar import date_column
from .columns.choosing import Chosen, choose, has_our_names, is_result
from .columns.elevation import grade_from_elevation
from .columns.rows import Signals, load, make_parsers
from .columns.unread import mention_unread
from .columns.voltage_column import confirm_voltage
from .curves import is_curve, read_curve
from .findings import Findings
from .formats import open_table
from .formats.vectors import is_frame, open_frame
from .options import Options, given_units
from .table import Table
from .time.charge import follow_counter
from .time.gaps import bridge, find_gaps, switch_off
from .time.holes import mention_holes, undo_summer_time
from .time.timeline import UnusableTime, check_duration, mend_time
from .words.stamps import Dates
from .words.units import SIGNALS


class Frame(Protocol):
    """A DataFrame, or a mapping from names to columns."""

    def items(self) -> Any: ...


@checked_arguments
def read(
    file: PathLike | Frame,
    *,
    discharge: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    need: str = "current",
    decimal: str | None = None,
    series: int | None = None,
    parallel: int | None = None,
    current: float | None = None,
) -> Record:
    """The profile or log in a text file, a workbook, a Parquet, MATLAB or MDF file, a DataFrame or a dict of columns.

    Args:
        discharge: `positive` or `negative`, as the file signs discharge. Inferred when not given.
        columns: a header name or a number from 1 for a meaning, or `none` to leave the meaning out. The meanings are
            time, current, c_rate, voltage, temperature, power, speed, grade, elevation, state, counter (of
            ampere-hours), off (1 where the device was off since the row before) and capacity (a curve's axis).
        units: a unit's name for a meaning, which overrides the file's.
        sheet: the sheet of a workbook, or the struct or matrix of a MATLAB file.
        need: `current`, `voltage` (current and voltage), `power`, `speed`, `c_rate`, or `any` for the first of current,
            power, speed and C-rate that the table has, or else its voltage alone. The record's `quantity` says which.
        decimal: `point` or `comma`, for a file whose numbers could be read with either.
        series, parallel: the cells of the pack that was logged. The record is then that of one mean cell.
        current: in A, for a curve of voltage against capacity or time, as in a datasheet: its constant current,
            positive in discharge. The record is a log from time 0.

    What was understood is in the record's `notes`; what was assumed or mended is also a `CellfmuWarning`.
    """
    names = {meaning: str(name) for meaning, name in (columns or {}).items()}
    cells = (1 if count is None else int(count) for count in (series, parallel))
    options = Options(need, discharge, names, given_units(units or {}), decimal, next(cells), next(cells), current)
    source, table = _open(file, None if sheet is None else str(sheet))
    if len(table.columns) > limits.TABLE_COLUMNS:
        raise CellfmuError(f"{source}: it has {len(table.columns):,} columns; the limit is {limits.TABLE_COLUMNS:,}")
    if current is None:
        chosen, signals, findings = _read_by_best_time(table, options, source)
    else:
        chosen, signals = read_curve(table, options, current, findings := Findings(source, table.word, table.label))
    mention_unread(table, chosen, signals, options, findings)
    for line in findings.notices:
        notice(line)
    values, time = signals.values, signals.values["time"]
    rows = f"rows: {len(time):,}, from {time[0]:.12g} s to {time[-1]:.12g} s"
    arrays = {meaning: np.ascontiguousarray(values[meaning]) for meaning in (*SIGNALS, "off") if meaning in values}
    return Record(**arrays, source=source, notes=(f"format: {table.description}", *findings.notes, rows))


def _open(file: object, sheet: str | None) -> tuple[str, Table]:
    if isinstance(file, str | os.PathLike):
        return str(file), open_table(Path(file), sheet)
    if not is_frame(file):
        raise CellfmuError(f"file: give a path, a DataFrame or a dict of columns, not {type(file).__name__}")
    source = f"the {type(file).__name__}"
    if sheet is not None:
        raise CellfmuError(f"{source}: sheet is for workbooks and MATLAB files")
    return source, open_frame(file, source)


def _read_by_best_time(table: Table, options: Options, source: str) -> tuple[Chosen, Signals, Findings]:
    """Where the time column is unusable, sound date stamps come before the bolder mends of it, unless it was named."""

    def attempt(options: Options, patient: bool, *notices: str) -> tuple[Chosen, Signals, Findings]:
        findings = Findings(source, table.word, table.label)
        for line in notices:
            findings.notice(line)
        return *_interpret(table, options, findings, patient), findings

    dated = None if "time" in options.columns else date_column(table)
    try:
        return attempt(options, dated is None)
    except UnusableTime as error:
        failure = str(error)
    except CellfmuError as error:
        if not is_curve(table, options):
            raise
        cause = f"{source}: it has a voltage and no current" if table.has_header or options.need == "voltage" else error
        raise CellfmuError(
            f"{cause}. If it is a curve at a constant current, as in a datasheet, give that current with --current"
        ) from None
    if dated:
        cause = failure.removeprefix(f"{source}: ").split(". ")[0].split("; ")[0]
        why = f"the date stamps serve as the time, because at {cause}"
        units = {key: unit for key, unit in options.units.items() if key != "time" or unit.name.endswith("first")}
        by_dates = replace(options, columns={**options.columns, "time": str(dated.index + 1)}, units=units)
        with suppress(CellfmuError):
            return attempt(by_dates, False, why)
        with suppress(UnusableTime):
            return attempt(options, True)
        with suppress(CellfmuError):
            return attempt(by_dates, True, why)
    raise CellfmuError(failure)


def _interpret(table: Table, options: Options, findings: Findings, patient: bool) -> tuple[Chosen, Signals]:
    """`patient` allows the mends of time that sound date stamps would make needless."""
    chosen = choose(table, options, findings)
    clock, parsers = chosen["time"], make_parsers(table, chosen, options)
    loads = [meaning for meaning in LOADS if meaning in chosen]
    optional = {"temperature", "grade", "elevation"} | ({"voltage"} if loads and options.need != "voltage" else set())
    signals = load(table, chosen, parsers, optional, findings)
    values = signals.values
    if signals.is_log and "voltage" not in {*options.columns, *chosen["voltage"].claims}:
        confirm_voltage(chosen["voltage"], values, values[loads[0]], options.need == "voltage", findings)
    to_si(table, chosen, parsers, signals, options, findings)
    if not signals.is_log:
        undo_summer_time(signals, clock, findings)
    mend_time(signals, clock, patient, findings)
    check_duration(signals, clock, "time" in options.units, findings)
    if isinstance(parsers["time"], Dates):
        values["time"] = values["time"] - values["time"][0]
    if (is_log := "current" in values and "voltage" in values) and not has_our_names(table):
        drop_spikes(signals, findings)
    if loads and loads != ["speed"]:
        make_discharge_positive(loads[0], table, chosen, signals, options.discharge, findings)
    if is_log:
        _account_for_charge(table, chosen, signals, findings)
    if loads and not signals.is_log:
        mention_holes(loads[0], signals, findings)
    if "elevation" in values:
        grade_from_elevation(chosen["elevation"], signals, findings)
    return chosen, signals


def _account_for_charge(table: Table, chosen: Chosen, signals: Signals, findings: Findings) -> None:
    """Make each row's current the mean since the row before: by a column `off`, by a counter, and else by judgement."""
    values, gaps = signals.values, find_gaps(signals)
    exact = is_result(table) or (has_our_names(table) and "off" in values)
    unknown = follow_counter(signals, chosen, gaps, findings)
    if "off" in values:
        switch_off(signals, chosen["off"], findings)
    if len(unknown):
        bridge(signals, unknown, has_our_names(table), exact, findings)
    if values["current"][gaps + 1].any():  # so that the record, once saved, is not judged again
        values.setdefault("off", np.zeros(len(signals.rows)))
    check_capacity(signals, findings)

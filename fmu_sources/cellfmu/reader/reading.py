"""The one reader of profiles and logs: open, choose columns, load, convert, order the times, sign."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..records.record import Record
from ..support import limits
from ..support.arguments import checked_arguments
from ..support.errors import CellfmuError, notice
from ..support.files import PathLike
from .checks.plausibility import drop_spikes
from .checks.scaling import to_si
from .checks.sign import make_discharge_positive
from .columns.calendar import date_column
from .columns.choosing import choose, named_columns
from .columns.elevation import grade_from_elevation
from .columns.rows import load
from .columns.unread import mention_unread
from .columns.voltage_column import confirm_voltage
from .curves import ask_for_current, read_curve
from .draft import Draft
from .formats import open_table
from .formats.vectors import is_frame, open_frame
from .options import Options, given_units
from .table import Table
from .time.charge import account_for_charge
from .time.gaps import mention_holes
from .time.timeline import UnusableTime, mend_time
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
        draft = _read_by_best_time(table, options, source)
    else:
        read_curve(draft := Draft(source, table, options), current)
    mention_unread(draft)
    for line in draft.notices:
        notice(line)
    values, time = draft.values, draft.values["time"]
    rows = f"rows: {len(time):,}, from {time[0]:.12g} s to {time[-1]:.12g} s"
    arrays = {meaning: np.ascontiguousarray(values[meaning]) for meaning in (*SIGNALS, "off") if meaning in values}
    return Record(**arrays, source=source, notes=(f"format: {table.description}", *draft.notes, rows))


def _open(file: object, sheet: str | None) -> tuple[str, Table]:
    if isinstance(file, str | os.PathLike):
        return str(file), open_table(Path(file), sheet)
    if not is_frame(file):
        raise CellfmuError(f"file: give a path, a DataFrame or a dict of columns, not {type(file).__name__}")
    source = f"the {type(file).__name__}"
    if sheet is not None:
        raise CellfmuError(f"{source}: sheet is for workbooks and MATLAB files")
    return source, open_frame(file, source)


def _read_by_best_time(table: Table, options: Options, source: str) -> Draft:
    """Where the time column is unusable, sound date stamps come before the bolder mends of it, unless it was named."""
    dated = None if "time" in options.columns else date_column(table)
    try:
        return _interpret(Draft(source, table, options), patient=dated is None)
    except CellfmuError as error:
        if not (dated and isinstance(error, UnusableTime)):
            raise ask_for_current(table, options, source, error) from None
        failure = str(error)
    cause = failure.removeprefix(f"{source}: ").split(". ")[0].split("; ")[0]
    units = {key: unit for key, unit in options.units.items() if key != "time" or unit.name.endswith("first")}
    by_dates = replace(options, columns={**options.columns, "time": str(dated.index + 1)}, units=units)
    for own, patient in ((by_dates, False), (options, True), (by_dates, True)):
        draft = Draft(source, table, own)
        if own is by_dates:
            draft.notice(f"the date stamps serve as the time, because at {cause}")
        with suppress(CellfmuError if own is by_dates else UnusableTime):
            return _interpret(draft, patient)
    raise CellfmuError(failure)


def _interpret(draft: Draft, patient: bool) -> Draft:
    """`patient` allows the mends of time that sound date stamps would make needless."""
    choose(draft, named_columns(draft))
    load(draft)
    confirm_voltage(draft)
    to_si(draft)
    mend_time(draft, patient)
    of_current = draft.is_log and draft.load == "current"
    if of_current and not draft.table.has_our_names:
        drop_spikes(draft)
    if draft.load not in ("", "speed"):
        make_discharge_positive(draft)
    if of_current:
        account_for_charge(draft)
    elif draft.load and not draft.is_log:
        mention_holes(draft)
    if "elevation" in draft.values:
        grade_from_elevation(draft)
    return draft

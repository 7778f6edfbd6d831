"""From the file's units to SI. A unit that is not stated is inferred, assumed with a notice, or asked for."""

import re
from collections.abc import Mapping

import numpy as np

from ...support.arrays import Array
from ..columns.calendar import unit_by_dates, unix_unit
from ..columns.choosing import Chosen
from ..columns.counters import COUNTERS, TOLERANCE, amp_hours, is_specific, pace
from ..columns.rows import Signals
from ..columns.voltage_column import at_cell_level
from ..findings import Findings, quoted
from ..options import Options
from ..table import Column, Table, typical
from ..time.dating import read_dates
from ..words.headings import DATED
from ..words.numbers import Parser
from ..words.units import SIGNALS, Unit, find_unit, unit_names
from .plausibility import check_voltage, mend_temperature

_LARGEST_BARE_CURRENT = 500.0  # above this, a current with no unit is as likely in mA as in A


class _UnknownUnit(Exception):
    """The data does not settle a unit; the argument says why."""


def to_si(
    table: Table,
    chosen: Chosen,
    parsers: Mapping[str, Parser],
    signals: Signals,
    options: Options,
    findings: Findings,
) -> None:
    """Convert the signals in place to those of one cell, and note each column with its unit."""
    given, units = options.units, {}
    _to_one_cell(chosen, signals, options, findings)
    if "time" in chosen and read_dates(chosen, parsers, signals, given.get("time"), findings):
        units["time"] = Unit("s")
    counted = _units_by_counter(table, chosen, signals, {**given, **units})
    for meaning in [meaning for meaning in SIGNALS if meaning in signals.values and meaning not in units]:
        column, values = chosen[meaning], signals.values[meaning]
        if unit := counted.get(meaning):
            findings.notice(f"{meaning}: {column.title} states no unit; {unit.name} is inferred from the counter")
        else:
            unit = _unit(meaning, table, chosen, signals, given.get(meaning), findings)
        if meaning == "voltage" and meaning not in given and unit.name == "V" and 1000 <= typical(values) <= 6000:
            raise findings.error(
                f"{column.title} says V but is about {typical(values):g}; pass --unit voltage=mV or --unit voltage=V"
            )
        if unit.name == "d" and values[0] > 3e4:  # a date, as the days since a calendar's start
            values[:] = np.round((values - values[0]) * unit.scale, 4)
        elif unit.scale < 1 and (1 / unit.scale).is_integer():
            values /= 1 / unit.scale  # exact where the product is not: 4100 mV gives 4.1 V
        elif unit.scale != 1:
            values *= unit.scale
        values += unit.offset
        if unit.name in ("deg", "rad"):
            np.tan(values, out=values)
        if meaning == "voltage":
            check_voltage(column, signals, findings)
        elif meaning == "temperature":
            mend_temperature(column, unit, meaning in options.columns, signals, findings)


def _to_one_cell(chosen: Chosen, signals: Signals, options: Options, findings: Findings) -> None:
    series, parallel = options.series, options.parallel
    if series * parallel == 1:
        return
    shares = {"voltage": series, "power": series * parallel} | dict.fromkeys(("current", *COUNTERS), parallel)
    findings.note(f"pack: {series} cells in series and {parallel} in parallel, read as one mean cell")
    if "voltage" in chosen and at_cell_level(column := chosen["voltage"], 1) and not at_cell_level(column, series):
        findings.notice(f"{column.title} is already one cell's voltage, so --series does not divide it")
        del shares["voltage"]
    for meaning in shares.keys() & signals.values.keys():
        signals.values[meaning] /= shares[meaning]


def _units_by_counter(table: Table, chosen: Chosen, signals: Signals, given: Mapping[str, Unit]) -> dict[str, Unit]:
    """The units of time and current that the file leaves out, where only one choice keeps pace with its counter."""
    if "current" not in signals.values or (gain := pace(signals.values)) is None:
        return {}
    counter = next(chosen[key] for key in COUNTERS if key in signals.values)
    known: dict[str, Unit | None] = {}
    for meaning in ("time", "current"):
        stated, foreign = chosen[meaning].stated(meaning)
        if foreign and meaning not in given:
            return {}
        known[meaning] = given.get(meaning) or stated
    clock = known["time"] or unit_by_dates(table, chosen["time"])
    times = [clock] if clock else [Unit("s"), Unit("min", 60), Unit("h", 3600), Unit("ms", 1e-3)]
    currents = [known["current"]] if known["current"] else [Unit("A"), Unit("mA", 1e-3)]
    if (size := amp_hours(counter)) is None:  # it is then in the current's unit times hours, and tells only minutes
        fits = not clock and not is_specific(counter) and abs(gain * 60 - 1) < TOLERANCE
        return {"time": times[1]} if fits else {}
    pairs = [(time, current) for time in times for current in currents]
    fitting = [pair for pair in pairs if abs(gain * size * 3600 / (pair[0].scale * pair[1].scale) - 1) < TOLERANCE]
    if len(fitting) != 1:
        return {}
    settled = {"time": None if clock else fitting[0][0], "current": None if known["current"] else fitting[0][1]}
    return {meaning: unit for meaning, unit in settled.items() if unit}


def _unit(meaning: str, table: Table, chosen: Chosen, signals: Signals, given: Unit | None, findings: Findings) -> Unit:
    column = chosen[meaning]
    stated, foreign = column.stated(meaning)
    line = f"{meaning}: {column.title}"
    others = set(column.claims) - {meaning} if meaning not in column.claims else set()
    if meaning == "current" and "power" in others:
        raise findings.error(f"{column.title} is power, which is never taken for current")
    if given:
        if (stated and stated[1:] != given[1:]) or foreign:
            said = stated.name if stated else quoted(foreign)
            findings.notice(f"{line}, in {given.name} as --unit says, though the file says {said}")
        else:
            findings.note(f"{line}, in {given.name} as --unit says")
        return given
    if stated and ":" not in stated.name:
        findings.note(f"{line}, in {stated.name}")
        if meaning == "time" and (dated := unit_by_dates(table, column)) and dated != stated:
            findings.notice(f"by the date stamps, {column.title} is in {dated.name}; see --unit time={dated.name}")
        return stated
    try:
        if stated:
            raise _UnknownUnit("is headed as a clock, but holds plain numbers")
        if foreign and meaning != "temperature":
            raise _UnknownUnit(f"is in {quoted(foreign)}, which is not a unit of {meaning} that can be converted")
        name, why = _infer(meaning, table, chosen, signals.values)
    except _UnknownUnit as cause:
        names = ", ".join(name for name in unit_names(meaning) if ":" not in name and "-" not in name)
        raise findings.error(
            f"{column.title} {cause}; pass --unit {meaning}=UNIT with one of {names}, or see --column"
        ) from None
    if why:
        findings.notice(f"{line} states no unit; {name} is {why}")
    else:
        findings.note(f"{line}, in {name}")
    unit = find_unit(meaning, name)
    assert unit is not None
    return unit


def _infer(meaning: str, table: Table, chosen: Chosen, values: Mapping[str, Array]) -> tuple[str, str]:
    """The name of the unit of a column that states none, and the grounds."""
    column, own = chosen[meaning], values[meaning]
    if meaning == "time":
        return _infer_time(table, column, own)
    if meaning == "temperature":
        readings = own[~np.isnan(own)]
        return "K" if len(readings) and typical(readings) > 200 else "degC", "inferred from its size"
    peak = float(np.abs(own).max())
    if meaning == "voltage":
        if (level := abs(typical(own))) <= 6 or 1000 <= level <= 6000:
            return "V" if level <= 6 else "mV", "inferred from its size"
        raise _UnknownUnit(
            f"states no unit, and {level:g} is not one cell's voltage in V or mV (for a pack, see --series)"
        )
    if peak == 0 or meaning == "c_rate":
        return unit_names(meaning)[0], ""
    if meaning == "current":
        headings = " ".join(f"{other.name} {other.unit_below}" for other in table.columns).replace("_", " ")
        if peak > _LARGEST_BARE_CURRENT:
            raise _UnknownUnit(f"states no unit and reaches {peak:g}, which may be A or mA")
        if re.search(r"(?i)\bm(?:A\.?h|W\.?h?|V)\b", headings) or (
            "voltage" in values and typical(values["voltage"]) > 1000
        ):
            raise _UnknownUnit("states no unit, and other columns are in thousandths, so it may be A or mA")
        if re.search(r"\bmA\b", table.preamble):
            raise _UnknownUnit("states no unit, and the text above it mentions mA")
        return "A", "assumed (see --unit)"
    if meaning == "elevation":
        speed = chosen["speed"].stated("speed")[0]
        if speed and speed.name == "mph" and "grade" not in values:
            raise _UnknownUnit("states no unit, and beside a speed in mph it may be m or ft")
        return "m", "assumed (see --unit)"
    if meaning == "grade" and column.name.lower() == "cycgrade":  # FASTSim's name for rise over run
        return "fraction", ""
    if meaning == "grade" and peak > 1:
        return "%", "assumed from its size (see --unit)"
    raise _UnknownUnit("states no unit")


def _infer_time(table: Table, column: Column, time: Array) -> tuple[str, str]:
    if unit := unit_by_dates(table, column):
        return unit.name, "inferred from the date stamps"
    origin, span, step = float(time[0]), float(np.ptp(time)), typical(np.abs(np.diff(time)))
    if unit := unix_unit(origin):
        return unit.name, "inferred, as the values are Unix times"
    dated = "time" in column.claims and column.claims["time"].rank == DATED
    days = step < 0.005 or "date" in column.name.lower()
    if days and (7.2e5 < origin < 7.7e5 or (dated and 3e4 < origin < 7e4)):
        return "d", "inferred, as the values are MATLAB or spreadsheet dates"
    if step < 0.05 and span < 100:
        raise _UnknownUnit(f"states no unit and spans only {span:g} in steps of {step:g}, which may be hours or days")
    if said := re.search(r"(?i)\btime\W+(?:(?:units?|is|in)\W+)*(ms|min|minutes|h|hours|days)\b", table.preamble):
        raise _UnknownUnit(f"states no unit, but the text above it says {quoted(said[0])}")
    if dated and step >= 100:
        raise _UnknownUnit(f"states no unit and moves in steps of {step:g}, which may be s or ms")
    return "s", "assumed (see --unit)"

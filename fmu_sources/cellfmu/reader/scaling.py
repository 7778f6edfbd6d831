"""From the file's units to SI. A unit that is not stated is inferred, assumed with a notice, or asked for."""

import re
from collections.abc import Mapping

import numpy as np

from ..support.arrays import Array
from .choosing import Chosen, date_column
from .findings import Findings, count, quoted
from .headings import DATED, stated_unit
from .loading import Signals, typical
from .numbers import Numbers, Parser
from .stamps import Clocks, Dates
from .table import Column, Table
from .units import SIGNALS, Unit, find_unit, unit_names

_LARGEST_BARE_CURRENT = 500.0  # above this, a current with no unit is as likely in mA as in A
_KELVIN = (173.15, 473.15)  # outside this, a sensor is unplugged or the unit is wrong


class _UnknownUnit(Exception):
    """The data does not settle a unit; the argument says why."""


def to_si(
    table: Table,
    chosen: Chosen,
    parsers: Mapping[str, Parser],
    signals: Signals,
    given: Mapping[str, Unit],
    findings: Findings,
) -> None:
    """Convert the signals in place, and note each column with its unit."""
    for meaning in [meaning for meaning in SIGNALS if meaning in signals.values]:
        column, values, parser = chosen[meaning], signals.values[meaning], parsers[meaning]
        if isinstance(parser, Clocks | Dates):
            signals.values[meaning] = _stamps(column, parser, values, given.get(meaning), findings)
            continue
        unit = _unit(meaning, table, chosen, signals, given.get(meaning), findings)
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
            _check_voltage(column, unit, values, meaning in given, findings)
        elif meaning == "temperature":
            _mend_temperature(column, signals, findings)
    if isinstance(days := parsers.get("day"), Dates) and "day" in signals.values:
        _count_days(chosen["day"], days, signals, given.get("time"), findings)


def _count_days(column: Column, parser: Dates, signals: Signals, given: Unit | None, findings: Findings) -> None:
    """The seconds since the first date, for the dates beside a time of day."""
    if parser.fault and parser.fault[0] <= signals.rows[-1]:
        row, cell, cause = parser.fault
        raise findings.error(f"{column.title}: {quoted(cell)} {cause}", row)
    days = signals.values.pop("day")
    if (known := ~np.isnan(days)).any():  # some loggers write the date only when it changes
        seconds = parser.seconds(days[known], given.name if given else None, findings)
        signals.values["day"] = seconds[np.maximum(np.cumsum(known) - 1, 0)]


def _stamps(column: Column, parser: Clocks | Dates, values: Array, given: Unit | None, findings: Findings) -> Array:
    if given and given.scale != 1:
        raise findings.error(f"--unit time={given.name} is for plain numbers, but {column.title} holds clock times")
    if isinstance(parser, Clocks):
        findings.note(f"time: {column.title}, as {parser.pair if parser.pair in ('h:mm', 'mm:ss') else 'h:mm:ss'}")
        return values
    findings.note(f"time: {column.title}, date stamps, counted from the first row")
    return parser.seconds(values, given.name if given else None, findings)


def _unit(meaning: str, table: Table, chosen: Chosen, signals: Signals, given: Unit | None, findings: Findings) -> Unit:
    column = chosen[meaning]
    stated, foreign = stated_unit(meaning, column.name, column.unit_below)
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
        if meaning == "time" and (dated := _unit_by_dates(table, column)) and dated != stated:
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
        if abs(level := typical(own)) <= 6 or 1000 <= level <= 6000:
            return "V" if level <= 6 else "mV", "inferred from its size"
        raise _UnknownUnit(f"states no unit, and {level:g} is not one cell's voltage in V or mV")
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
    if meaning == "grade" and column.name.lower() == "cycgrade":  # FASTSim's name for rise over run
        return "fraction", ""
    if meaning == "grade" and peak > 1:
        return "%", "assumed from its size (see --unit)"
    raise _UnknownUnit("states no unit")


def _infer_time(table: Table, column: Column, time: Array) -> tuple[str, str]:
    if unit := _unit_by_dates(table, column):
        return unit.name, "inferred from the date stamps"
    origin, span, step = float(time[0]), float(np.ptp(time)), typical(np.abs(np.diff(time)))
    for name, per_second in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if 9e8 < origin / per_second < 4e9:
            return name, "inferred, as the values are Unix times"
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


def _unit_by_dates(table: Table, column: Column) -> Unit | None:
    """The unit in which the first rows of a time column keep pace with the date stamps beside them."""
    if (dated := date_column(table)) is None:
        return None
    parser, rows = Dates(), range(len(column.sample))
    time, stamps = Numbers(table.mark)(column.sample, rows), parser(dated.sample, rows)
    both = np.isfinite(time) & np.isfinite(stamps)
    if both.sum() < 2:
        return None
    steps = np.diff(time[both])
    forward = steps >= 0
    for seconds in parser.readings(stamps[both]).values():
        gaps = np.diff(seconds)
        usual = forward & (gaps <= 100 * max(typical(gaps), 1))  # the test's clock stops during a pause
        elapsed, counted = gaps[usual].sum(), steps[usual].sum()
        coarse = not (seconds % 60).any() and (gaps == 0).any()
        if elapsed >= (240 if coarse else 4) and counted > 0:
            for name in ("s", "ms", "us", "min", "h", "d"):
                if (unit := find_unit("time", name)) and 0.6 < counted * unit.scale / elapsed < 1.6:
                    return unit
    return None


def _check_voltage(column: Column, unit: Unit, volts: Array, given: bool, findings: Findings) -> None:
    level = typical(volts)
    if unit.name == "V" and 1000 <= level <= 6000 and not given:
        raise findings.error(
            f"{column.title} says V but is about {level:g}; pass --unit voltage=mV or --unit voltage=V"
        )
    if not 0.01 <= level <= 6:
        findings.notice(f"the voltage is about {level:.4g} V, which is not that of one lithium-ion cell")


def _mend_temperature(column: Column, signals: Signals, findings: Findings) -> None:
    """Temperature is often logged more slowly than the rest, and is never a reason to refuse a file."""
    kelvin = signals.values["temperature"]
    good = (kelvin > _KELVIN[0]) & (kelvin < _KELVIN[1])
    if good.all():
        return
    if 2 * good.sum() <= np.isfinite(kelvin).sum():
        findings.notice(f"{column.title} is outside -100 to 200 degC, so there is no temperature; see --unit")
        del signals.values["temperature"]
        return
    holes = np.flatnonzero(~good)
    kelvin[holes] = np.interp(holes, np.flatnonzero(good), kelvin[good])
    findings.notice(
        f"temperature is interpolated in {count(len(holes), 'row')}: {findings.places(signals.rows[holes])}"
    )

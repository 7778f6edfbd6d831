"""From the file's units to SI. A unit that is not stated is inferred, assumed with a notice, or asked for."""

import re

import numpy as np

from ...support.errors import CellfmuError
from ..columns.calendar import date_unit, read_dates, unit_by_dates
from ..columns.choosing import absent
from ..columns.counters import COUNTERS, TOLERANCE, amp_hours, is_specific, pace
from ..columns.voltage_column import at_cell_level
from ..draft import Draft
from ..findings import quoted
from ..table import typical
from ..words.headings import DATED
from ..words.units import SIGNALS, Unit, find_unit, unit_names
from .plausibility import check_voltage, choose_sensor, mend_temperature

_LARGEST_BARE_CURRENT = 500.0  # above this, a current with no unit is as likely in mA as in A
_OTHER_TIME = r"(?i)\btime\W+(?:(?:units?|is|in)\W+)*(ms|min|minutes|h|hours|days)\b"
_LONGEST_LOAD, _BRIEFEST_CURVE = 150 * 3600.0, 1500.0  # s: for a log to swing at its peak load, and for a curve to end


def to_si(draft: Draft, timed: bool = True) -> None:
    """Convert the signals in place to those of one cell, and note each column with its unit."""
    _to_one_cell(draft)
    clocked = not timed or read_dates(draft)
    counted = _units_by_counter(draft, Unit("s") if clocked else draft.unit("time"))
    for meaning in [meaning for meaning in SIGNALS if meaning in draft.values and not (clocked and meaning == "time")]:
        if meaning == "temperature":
            choose_sensor(draft)
        values, unit = draft.values[meaning], _unit(draft, meaning, counted.get(meaning))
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
            check_voltage(draft)
        elif meaning == "temperature":
            mend_temperature(draft, unit)


def _to_one_cell(draft: Draft) -> None:
    series, parallel = draft.options.series, draft.options.parallel
    if series * parallel == 1:
        return
    shares = {"voltage": series, "power": series * parallel} | dict.fromkeys(("current", *COUNTERS), parallel)
    draft.note(f"pack: {series} cells in series and {parallel} in parallel, read as one mean cell")
    if (column := draft.chosen.get("voltage")) and at_cell_level(column, 1) and not at_cell_level(column, series):
        draft.notice(f"{column.title} is already one cell's voltage, so --series does not divide it")
        del shares["voltage"]
    for meaning in shares.keys() & draft.values.keys():
        draft.values[meaning] /= shares[meaning]


def _units_by_counter(draft: Draft, clock: Unit | None) -> dict[str, Unit]:
    """The units of time and current, where only one choice of those that are not stated keeps pace with the counter."""
    if "current" not in draft.values or (gain := pace(draft.values)) is None:
        return {}
    counter = next(draft.chosen[key] for key in COUNTERS if key in draft.values)
    clock, amperes = clock or unit_by_dates(draft.table, draft.chosen["time"]), draft.unit("current")
    if (size := amp_hours(counter)) is None:  # it is then in the current's unit times hours, and tells only minutes
        return {"time": Unit("min", 60)} if not is_specific(counter) and abs(gain * 60 - 1) < TOLERANCE else {}
    times = [clock] if clock else [Unit("s"), Unit("min", 60), Unit("h", 3600), Unit("ms", 1e-3)]
    currents = [amperes] if amperes else [Unit("A"), Unit("mA", 1e-3)]
    fitting = [(t, i) for t in times for i in currents if abs(gain * size * 3600 / (t.scale * i.scale) - 1) < TOLERANCE]
    if len(fitting) > 1 and np.abs(draft.values["current"]).max() > _LARGEST_BARE_CURRENT:
        fitting = [(t, i) for t, i in fitting if i.name == "mA"]
    return dict(zip(("time", "current"), fitting[0], strict=True)) if len(fitting) == 1 else {}


def _unit(draft: Draft, meaning: str, counted: Unit | None) -> Unit:
    column, given = draft.chosen[meaning], draft.options.units.get(meaning)
    stated, foreign = column.stated(meaning)
    line = f"{meaning}: {column.title}"
    if meaning == "current" and "power" in column.claims and "current" not in column.claims:
        raise draft.error(f"{column.title} is power, which is never taken for current")
    if meaning == "time" and column.name and not (counted or column.rank("time") or "time" in draft.options.columns):
        raise draft.error(absent("time", draft.table))  # it was only a guess, for the counter to confirm
    if given:
        said = quoted(foreign) if foreign else stated.name if stated and stated[1:] != given[1:] else ""
        line += f", in {given.name} as --unit says"
        (draft.notice if said else draft.note)(line + f", though the file says {said}" * bool(said))
        return given
    if stated and ":" in stated.name:
        raise _ask(draft, meaning, "is headed as a clock, but holds plain numbers")
    if foreign and meaning != "temperature":
        raise _ask(draft, meaning, f"is in {quoted(foreign)}, which is not a unit of {meaning} that can be converted")
    dated = unit_by_dates(draft.table, column) if meaning == "time" else None
    if stated:
        name, why = stated.name, ""
    elif shown := dated or counted:
        name, why = shown.name, f"inferred from the {'date stamps' if dated else 'counter'}"
    else:
        name, why = _infer_time(draft) if meaning == "time" else _infer(draft, meaning)
    (draft.notice if why else draft.note)(f"{line} states no unit; {name} is {why}" if why else f"{line}, in {name}")
    if dated and dated.name != name:
        draft.notice(f"by the date stamps, {column.title} is in {dated.name}; see --unit time={dated.name}")
    unit = find_unit(meaning, name)
    assert unit is not None
    return unit


def _ask(draft: Draft, meaning: str, cause: str) -> CellfmuError:
    names = ", ".join(name for name in unit_names(meaning) if ":" not in name and "-" not in name)
    return draft.error(
        f"{draft.title(meaning)} {cause}; pass --unit {meaning}=UNIT with one of {names}, or see --column"
    )


def _infer(draft: Draft, meaning: str) -> tuple[str, str]:
    """The name of the unit of a column that states none, and the grounds."""
    own, doubt = draft.values[meaning], ""
    if meaning == "temperature":
        readings = own[~np.isnan(own)]
        return "K" if len(readings) and typical(readings) > 200 else "degC", "inferred from its size"
    peak = float(np.abs(own).max())
    if meaning == "voltage":
        if (level := abs(typical(own))) <= 6 or 1000 <= level <= 6000:
            return "V" if level <= 6 else "mV", "inferred from its size"
        doubt = f", and {level:g} is not one cell's voltage in V or mV (for a pack, see --series)"
    elif peak == 0 or meaning == "c_rate" or draft.chosen[meaning].name.lower() == "cycgrade":  # FASTSim's fraction
        return unit_names(meaning)[0], ""
    elif meaning == "current":
        headings = " ".join(f"{other.name} {other.unit_below}" for other in draft.table.columns).replace("_", " ")
        millivolts = "voltage" in draft.values and typical(draft.values["voltage"]) > 1000
        if peak > _LARGEST_BARE_CURRENT:
            doubt = f" and reaches {peak:g}, which may be A or mA"
        elif millivolts or re.search(r"(?i)\bm(?:A\.?h|W\.?h?|V)\b", headings):
            doubt = ", and other columns are in thousandths, so it may be A or mA"
        elif re.search(r"\bmA\b", draft.table.preamble):
            doubt = ", and the text above it mentions mA"
        else:
            return "A", "assumed (see --unit)"
    elif meaning == "elevation":
        if draft.chosen["speed"].stated("speed")[0] != find_unit("speed", "mph") or "grade" in draft.values:
            return "m", "assumed (see --unit)"
        doubt = ", and beside a speed in mph it may be m or ft"
    elif meaning == "grade" and peak > 1:
        return "%", "assumed from its size (see --unit)"
    raise _ask(draft, meaning, f"states no unit{doubt}")


def _infer_time(draft: Draft) -> tuple[str, str]:
    column, steps, span = draft.chosen["time"], np.abs(draft.steps), float(np.ptp(draft.values["time"]))
    if unit := date_unit(column):
        kind = "MATLAB or spreadsheet dates" if unit.name == "d" else "Unix times"
        return unit.name, f"inferred, as the values are {kind}"
    step, slow = typical(steps), False
    if draft.is_log and step >= 10 and (load := draft.values[draft.load]).any():
        slow = np.ptp(np.cumsum(load[1:] * np.minimum(steps, 10 * step))) > _LONGEST_LOAD * np.abs(load).max()
    if draft.options.current and span < _BRIEFEST_CURVE:
        doubt = f" and spans only {span:g}, which may be minutes or hours"
    elif step < 0.05 and span < 100:
        doubt = f" and spans only {span:g} in steps of {step:g}, which may be hours or days"
    elif said := re.search(_OTHER_TIME, draft.table.preamble):
        doubt = f", but the text above it says {quoted(said[0])}"
    elif slow or (column.rank("time") == DATED and step >= 100):
        doubt = f" and moves in steps of {step:g}, which may be s or ms"
    else:
        return "s", "assumed (see --unit)"
    raise _ask(draft, "time", f"states no unit{doubt}")

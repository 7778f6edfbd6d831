"""Which column holds which signal."""

import re

import numpy as np

from ...records.record import LOADS
from ...support.errors import suggest
from ..draft import Draft
from ..findings import Findings, listed, quoted
from ..table import Chosen, Column, Table
from ..words.headings import DATED, PLAIN, TOTAL, WEAK, split_words
from ..words.states import direction
from .calendar import date_column
from .counters import find_counters, is_counter
from .voltage_column import at_cell_level, look_like_voltage

SENSORS = ("sensor 2", "sensor 3", "sensor 4")  # temperatures that are as well named as the first

_STATE_WORDS = {"state", "status", "mode", "md", "type", "command", "instruction", "step", "direction", "zustand"}
_OFF_NAMES = (["off"], ["device", "off"], ["was", "off"], ["asleep"])
_OTHER_UNITS = (
    r"(?i)\b(?:[mu\u00b5\u03bck]a|milliamp\w*|[mk]?w|watts?|power|speed|velocity|mph|km/h|m/s|volt\w*|ocv|soc|c-?rate"
    r"|ms|min|minutes?|hrs?|hours?|days?)\b|[\[(/](?:h|c|v)\b"
)


def choose(draft: Draft, named: Chosen) -> None:
    """The columns to read, by meaning. Besides signals: a `state`, an `off`, counters and helpers of the time."""
    table, chosen, need, unwanted = draft.table, draft.chosen, draft.options.need, draft.options.unwanted
    if "current" in draft.options.units and not any("current" in column.claims for column in table.columns):
        rates = [column for column in table.columns if "c_rate" in column.claims and column not in named.values()]
        named = dict(zip(["current"], rates, strict=False)) | named  # Current [C], with its unit overridden
    load = "voltage" if draft.options.current else _load(table, need, named, unwanted)
    required = ["time", load, *(["voltage"] if need == "voltage" != load else [])]
    if refused := unwanted & set(required):
        raise draft.error(f"{min(refused)} is needed here, so it cannot be 'none'")
    if not table.has_header:
        named = _by_position(table, required, named, draft)
    elif table.has_our_names:
        ours = dict(zip(("time", "current", "voltage"), table.columns, strict=False))
        named = {key: column for key, column in ours.items() if column not in named.values()} | named
    beside = ("grade", "elevation") if load == "speed" else ("voltage",)
    for meaning in dict.fromkeys((*required, *beside, "temperature")):
        if meaning in unwanted or _yields(meaning, table, named, chosen):
            continue
        free = [column for column in table.columns if column not in (*chosen.values(), *named.values())]
        found = named.get(meaning) or best_column(draft, meaning, free, meaning in required)
        if found := found or _by_values(draft, meaning, load, free, meaning in required):
            chosen[meaning] = found
        elif meaning in required:
            held = need == "any" and meaning == "current" and any("voltage" in each.claims for each in table.columns)
            raise draft.error(absent(meaning, table) + ". For a profile of voltage, pass --column current=none" * held)
    free = [column for column in table.columns if column not in chosen.values()]
    if load not in ("speed", "voltage") and "state" not in unwanted and (state := named.get("state") or _state(free)):
        chosen["state"] = state
    if load == "current" and "counter" not in unwanted:
        chosen |= {"counter": named["counter"]} if "counter" in named else find_counters(free)
    flags = [named["off"]] if "off" in named else list(filter(_is_off, free))
    if flags and load == "current" and "voltage" in chosen and "off" not in unwanted:
        chosen["off"] = flags[0]
    _check_one_cell(free, draft)
    chosen |= _time_helpers(table, chosen["time"], [each for each in free if each is not chosen.get("state")])


def _by_values(draft: Draft, meaning: str, load: str, columns: list[Column], required: bool) -> Column | None:
    """Where no heading tells: what lies where a voltage would, or rises like a time, for a counter to confirm."""
    unknown = [each for each in columns if each.kind == "number" and not (each.claims or is_counter(each))]
    if meaning == "voltage":
        alike = unknown if load == "voltage" else look_like_voltage(unknown, draft.chosen[load], draft.options.series)
        return only_column(draft, meaning, alike, required)
    if meaning != "time" or load != "current" or not any(map(is_counter, columns)):
        return None
    steps = {column: np.diff(column.readings) for column in unknown}  # a step of 1 may only count the rows
    return next((column for column, each in steps.items() if (each > 0).all() and (each != 1).any()), None)


def named_columns(draft: Draft) -> Chosen:
    given = {meaning: name for meaning, name in draft.options.columns.items() if meaning not in draft.options.unwanted}
    named = {meaning: _named(draft.table, meaning, name, draft) for meaning, name in given.items()}
    for meaning, column in named.items():
        if (first := next(key for key, other in named.items() if other is column)) != meaning:
            raise draft.error(f"{column.title} is named both as {first} and as {meaning}")
    return named


def _is_off(column: Column) -> bool:
    """A column of that name with other numbers than 0 and 1 is something else, such as an offset."""
    return split_words(column.name) in _OFF_NAMES and (column.kind != "number" or set(column.readings) <= {0, 1})


def _yields(meaning: str, table: Table, named: Chosen, chosen: Chosen) -> bool:
    """A grade yields to an elevation that the user names. Beside a grade, a choice of elevations is not asked for."""
    if meaning in named:
        return False
    if meaning == "elevation":
        return "grade" in chosen and sum(meaning in column.claims for column in table.columns) > 1
    return meaning == "grade" and "elevation" in named


def _load(table: Table, need: str, named: Chosen, unwanted: set[str]) -> str:
    if need != "any":
        return "current" if need == "voltage" else need
    offered = {meaning for column in table.columns for meaning in column.claims} - unwanted
    if load := next((load for source in (named, offered) for load in LOADS if load in source), None):
        return load
    # Any further column may be a current under an unknown name, and then the voltage is an answer, not a demand.
    unknown = [column for column in table.columns if not column.claims and column not in named.values()]
    alone = "current" in unwanted or not any(column.name and column.kind == "number" for column in unknown)
    return "voltage" if alone and "voltage" in {*named, *offered} else "current"


def _named(table: Table, meaning: str, name: str, findings: Findings) -> Column:
    wanted = name.strip()
    matches = [column for column in table.columns if column.name == wanted]
    if not matches and wanted.isdecimal() and len(wanted) < 9:
        if not 1 <= int(wanted) <= len(table.columns):
            raise findings.error(f"--column {meaning}={wanted}: columns are numbered from 1 to {len(table.columns)}")
        return table.columns[int(wanted) - 1]
    matches = matches or [column for column in table.columns if split_words(column.name) == split_words(wanted) != []]
    if len(matches) > 1:
        raise findings.error(
            f"--column {meaning}={name} fits {listed([each.title for each in matches])}; give the number"
        )
    if not matches:
        names = [column.name for column in table.columns if column.name]
        advice = suggest(wanted, names) if names else "The table has no header, so give a number."
        raise findings.error(f"--column {meaning}={name}: there is no such column. {advice}")
    return matches[0]


def _by_position(table: Table, required: list[str], named: Chosen, findings: Findings) -> Chosen:
    """With no header, only two columns are safe to guess: time, then the load."""
    lacking = [meaning for meaning in required if meaning not in named]
    if not lacking:
        return named
    flags = " ".join(f"--column {meaning}=NUMBER" for meaning in lacking)
    free = [column for column in table.columns if column not in named.values()]
    if len(table.columns) != 2 or len(required) > 2 or len(free) < len(lacking):
        more = ", and likewise for any other signal" * (len(table.columns) > len(required))
        raise findings.error(f"it has {len(table.columns)} columns and no header; say which is which: {flags}{more}")
    above = table.preamble.replace("_", " ")
    if required[1] == "current" and "current" not in named and (word := re.search(_OTHER_UNITS, above)):
        raise findings.error(
            f"the table has no header, and the text above it mentions {quoted(word[0])}, so it may not be seconds and "
            f"amperes; pass {flags}, and --unit where they are not"
        )
    guessed = dict(zip(lacking, free, strict=False))
    findings.notice(f"no header: {listed([f'{column.title} is taken as {key}' for key, column in guessed.items()])}")
    return named | guessed


def _rank(meaning: str, column: Column) -> tuple[int, bool, int, bool]:
    claim, kind = column.claims[meaning], column.kind
    rank = DATED if meaning == "time" and kind in ("date", "day") else claim.rank
    filled = {"empty": 0, "text": 0, "day": 1}.get(kind, 2)
    return filled, not claim.foreign or meaning == "temperature", rank, claim.unit is not None


def best_column(draft: Draft, meaning: str, columns: list[Column], required: bool) -> Column | None:
    ranked = [(_rank(meaning, column), column) for column in columns if meaning in column.claims]
    if meaning == "time":
        ranked = [pair for pair in ranked if pair[1].kind != "text"] or ranked
    elif not required:  # a voltage that is plainly named and unreadable must be refused, not passed over
        named = PLAIN if meaning == "voltage" else TOTAL + 1
        ranked = [(rank, column) for rank, column in ranked if column.kind in ("number", "empty") or rank[2] >= named]
    if not ranked:
        return None
    if meaning == "temperature":  # a sensor that starts at 0, or at a code for none, yields to one that does not
        live = [pair for pair in ranked if any(value != 0 and -60 < value < 475 for value in pair[1].readings)]
        if live and (best := max(ranked, key=lambda pair: pair[0])) not in live and len(start := best[1].readings):
            draft.notice(f"{best[1].title} starts at {start[0]:g} like a dead sensor, and is passed over")
        ranked = live or ranked
    elif meaning == "voltage" and draft.options.series > 1:  # the pack's voltage, rather than one cell's
        ranked = [pair for pair in ranked if at_cell_level(pair[1], draft.options.series)] or ranked
    top = max(rank for rank, _ in ranked)
    tied = [column for rank, column in ranked if rank == top]
    if meaning == "voltage":
        tied = [column for column in tied if at_cell_level(column, 1)] or tied
    first, *rivals = tied
    rivals = [column for column in rivals if not same_signal(meaning, first, column)]
    if meaning == "temperature":
        draft.chosen |= dict(zip(SENSORS, rivals, strict=False))
        return first
    if meaning == "time" and top[2] == DATED:  # clocks that tell the date differ only in their form
        return next((column for column in (first, *rivals) if len(set(column.sample)) > 1), first)
    only_column(draft, meaning, [first, *rivals], required)
    if meaning != "time" and top[2] == WEAK:
        draft.notice(f"{first.title} is taken as {meaning} on little evidence; see --column")
    return first


def only_column(findings: Findings, meaning: str, columns: list[Column], required: bool) -> Column | None:
    if len(columns) > 1:
        leave = "" if required else f", or --column {meaning}=none"
        titles = listed([column.title for column in columns], " or ")
        raise findings.error(f"{meaning} could be {titles}; choose with --column {meaning}=NAME{leave}")
    return columns[0] if columns else None


def same_signal(meaning: str, one: Column, other: Column) -> bool:
    """One quantity in two units, with its mean, or under two names."""
    a, b = one.claims[meaning], other.claims[meaning]
    moves = len(set(one.sample)) > 1 and meaning != "current"
    averaged = ("<" in one.name) != ("<" in other.name)
    twins = a.words == b.words and (a.unit != b.unit or averaged)
    return twins or (moves and a.unit == b.unit and one.sample == other.sample)


def absent(meaning: str, table: Table) -> str:
    names = listed([quoted(column.name) for column in table.columns if column.name], ", ", 30)
    others = {"power": "power", "speed": "speed", "c_rate": "a C-rate"} if meaning == "current" else {}
    for other, said in others.items():
        if column := next((column for column in table.columns if other in column.claims), None):
            return f"no column of current: {column.title} is {said}, which is never taken for current. Columns: {names}"
    return f"no column of {meaning} among {names}; if one is, name it with --column {meaning}=NAME"


def _state(columns: list[Column]) -> Column | None:
    """The column of text whose name or words best tell charge from discharge."""
    found = []
    for column in columns:
        if column.kind == "text":
            cells = set(column.sample)
            known = [cell for cell in cells if direction(cell) == direction(cell)]
            titled = bool(_STATE_WORDS & set(split_words(column.name))) or "状态" in column.name
            if titled or any(cell.isalpha() and len(cell) > 2 for cell in known):
                found.append(((len({direction(cell) for cell in known}), titled, -column.index), column))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _check_one_cell(columns: list[Column], findings: Findings) -> None:
    for column in columns:
        words = [word for word in split_words(column.name) if word not in ("id", "index", "number", "no", "name")]
        if words in (["cell"], ["channel"], ["battery"]) and not column.claims:
            values = sorted(set(column.sample) - {""})
            if 1 < len(values) <= len(column.sample) // 2:
                raise findings.error(
                    f"{column.title} holds {quoted(values[0])} and {quoted(values[1])}, so the rows are of several "
                    "cells; keep the rows of one"
                )


def _time_helpers(table: Table, time: Column, columns: list[Column]) -> Chosen:
    """What completes a time that may start again: the `step`'s number, its date `stamp`, the `day` of a time of day."""
    helpers: Chosen = {}
    if time.rank("time") == TOTAL or time.kind == "date":
        return helpers
    for column in columns:
        words = [word for word in split_words(column.name) if word not in ("index", "id", "number", "no", "nr")]
        if words in (["step"], ["ns"]) and column.kind == "number" and not column.claims:
            helpers.setdefault("step", column)
        elif time.kind == "clock" and column.kind == "day":
            helpers.setdefault("day", column)
    if ("step" in helpers or time.rank("time") == WEAK) and (dated := date_column(table)) and dated.kind == "date":
        helpers["stamp"] = dated
    return helpers

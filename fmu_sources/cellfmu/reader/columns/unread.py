"""What a reading left aside: columns of the table, and options that found nothing to act on."""

from ..draft import Draft
from ..findings import listed
from ..table import Column
from ..words.headings import WEAK, doubt_of_elevation, split_words
from .choosing import same_signal

_WORDS = {"c_rate": "C-rate"}


def mention_unread(draft: Draft) -> None:
    """Name the columns that were not read.

    A cycler's log has many, so that is only noted. A profile is written to be played, so a signal in it is a warning.
    """
    load, chosen, given = draft.load or "voltage", draft.chosen, draft.options.columns
    rest = [column for column in draft.table.columns if column not in chosen.values() and column.kind != "empty"]
    signalled = {each: _meaning(draft, each, load) for each in rest if not (draft.is_log or draft.table.has_our_names)}
    settled = given.keys() & chosen.keys() | draft.options.unwanted | ({"grade"} if "elevation" in given else set())
    if lost := {column: meaning for column, meaning in signalled.items() if meaning and meaning not in settled}:
        named = [f"{column.title} ({_WORDS.get(meaning, meaning)})" for column, meaning in lost.items()]
        first = next(iter(lost.values()))
        draft.notice(
            f"{listed(named)} {'is' if len(lost) == 1 else 'are'} not used, since the {_WORDS.get(load, load)} of "
            f"column {draft.chosen[load].index + 1} drives the run. If that is meant, pass --column "
            + (f"{first}={draft.chosen[first].index + 1}" if first in draft.chosen else f"{first}=none")
        )
    if hint := next(filter(None, (_hint(draft, column) for column in rest if column not in lost)), ""):
        draft.notice(hint)
    if others := [column.title for column in rest if column not in lost]:
        draft.note(f"not read: {listed(others)}")
    _mention_options(draft, load)


def _hint(draft: Draft, column: Column) -> str:
    """What to say of an unread column that may be the road's elevation, the temperature or a part of the voltage."""
    words, settled = set(split_words(column.name[:200])), {*draft.chosen, *draft.options.columns}
    doubt = draft.load == "speed" and doubt_of_elevation(column.name, column.unit_below)
    if doubt and "elevation" not in settled:
        fix = f"Pass --column elevation={column.index + 1} if it is that, or --column elevation=none"
        return f"{column.title} is not taken as the road's elevation, since {doubt}. {fix}"
    if "voltage" not in draft.chosen or column.kind != "number":
        return ""
    extreme = words & {"max", "min", "maximum", "minimum"} and words & {"temp", "temperature"}
    if extreme and "temperature" not in settled:
        return f"there is no temperature; to use {column.title}, pass --column temperature={column.index + 1}"
    alone = "voltage" not in draft.options.columns and split_words(draft.chosen["voltage"].name) == ["ewe", "v"]
    if alone and words == {"ece", "v"} and (abs(column.readings) > 0.02).any():
        fix = "for the cell's voltage, export Ewe-Ece"
        return f"{draft.title('voltage')} is one electrode's potential, and {column.title} the other's; {fix}"
    return ""


def _meaning(draft: Draft, column: Column, load: str) -> str:
    """The signal that a column plainly holds, if only by the load's unit, unless it repeats one that was read."""
    for meaning, claim in column.claims.items():
        plain = claim.rank > WEAK or (meaning == load and claim.unit is not None)
        if meaning not in ("time", "temperature") and plain and column.kind == "number":
            twin = draft.chosen.get(meaning)
            return "" if twin and meaning in twin.claims and same_signal(meaning, twin, column) else meaning
    return ""


def _mention_options(draft: Draft, load: str) -> None:
    options, read = draft.options, {*draft.chosen, *["capacity"] * bool(draft.options.current)}
    idle = [f"--column {meaning}" for meaning in options.columns if meaning not in read | options.unwanted]
    idle += [f"--unit {meaning}" for meaning in options.units if meaning not in read]
    if options.discharge and (load in ("speed", "voltage") or options.current):
        idle.append("--discharge")
    if options.series > 1 and not read & {"voltage", "power"}:
        idle.append("--series")
    if options.parallel > 1 and load not in ("current", "power"):
        idle.append("--parallel")
    if idle:
        names = listed([_WORDS.get(meaning, meaning) for meaning in draft.chosen])
        draft.notice(f"{listed(idle)} {'is' if len(idle) == 1 else 'are'} not used: only the {names} are read")

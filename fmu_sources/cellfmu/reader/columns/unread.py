"""What a reading left aside: columns of the table, and options that found nothing to act on."""

from ...records.record import LOADS
from ..findings import Findings
from ..options import Options
from ..table import Column, Table
from ..words.headings import WEAK, doubt_of_elevation
from .choosing import Chosen, has_our_names, same_signal
from .rows import Signals

_NAMED = 8
_WORDS = {"c_rate": "C-rate"}


def mention_unread(table: Table, chosen: Chosen, signals: Signals, options: Options, findings: Findings) -> None:
    """Name the columns that were not read.

    A cycler's log has many, so that is only noted. A profile is written to be played, so a signal in it is a warning.
    """
    load = next((meaning for meaning in LOADS if meaning in signals.values), "voltage")
    unwanted = options.unwanted
    rest = [column for column in table.columns if column not in chosen.values() and column.kind != "empty"]
    signalled = {} if signals.is_log or has_our_names(table) else {each: _meaning(each, chosen, load) for each in rest}
    settled = (
        options.columns.keys() & chosen.keys() | unwanted | ({"grade"} if "elevation" in options.columns else set())
    )
    if lost := {column: meaning for column, meaning in signalled.items() if meaning and meaning not in settled}:
        named = [f"{column.title} ({_WORDS.get(meaning, meaning)})" for column, meaning in lost.items()]
        first = next(iter(lost.values()))
        findings.notice(
            f"{_listed(named)} {'is' if len(lost) == 1 else 'are'} not used, since the {_WORDS.get(load, load)} of "
            f"column {chosen[load].index + 1} drives the run. If that is meant, pass --column "
            + (f"{first}={chosen[first].index + 1}" if first in chosen else f"{first}=none")
        )
    if load == "speed" and "elevation" not in {*chosen, *unwanted}:
        for column in rest:
            if column not in lost and (doubt := doubt_of_elevation(column.name, column.unit_below)):
                lost[column] = "elevation"
                findings.notice(
                    f"{column.title} is not taken as the road's elevation, since {doubt}. Pass --column "
                    f"elevation={column.index + 1} if it is that, or --column elevation=none"
                )
    if others := [column.title for column in rest if column not in lost]:
        findings.note(f"not read: {_listed(others)}")
    _mention_options(load, chosen, options, unwanted, findings)


def _meaning(column: Column, chosen: Chosen, load: str) -> str:
    """The signal that a column plainly holds, if only by the load's unit, unless it repeats one that was read."""
    for meaning, claim in column.claims.items():
        plain = claim.rank > WEAK or (meaning == load and claim.unit is not None)
        if meaning not in ("time", "temperature") and plain and column.kind == "number":
            twin = chosen.get(meaning)
            return "" if twin and meaning in twin.claims and same_signal(meaning, twin, column) else meaning
    return ""


def _mention_options(load: str, chosen: Chosen, options: Options, unwanted: set[str], findings: Findings) -> None:
    idle = [f"--column {meaning}" for meaning in options.columns if meaning not in {*chosen, *unwanted}]
    idle += [f"--unit {meaning}" for meaning in options.units if meaning not in chosen]
    if options.discharge and (load in ("speed", "voltage") or options.current):
        idle.append("--discharge")
    if options.series > 1 and not chosen.keys() & {"voltage", "power"}:
        idle.append("--series")
    if options.parallel > 1 and load not in ("current", "power"):
        idle.append("--parallel")
    if idle:
        read = _listed([_WORDS.get(meaning, meaning) for meaning in chosen])
        findings.notice(f"{_listed(idle)} {'is' if len(idle) == 1 else 'are'} not used: only the {read} are read")


def _listed(names: list[str]) -> str:
    shown = names if len(names) <= _NAMED + 1 else [*names[:_NAMED], f"{len(names) - _NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))

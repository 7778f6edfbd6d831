"""The chosen columns as complete rows of floats, still in the file's units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...records.record import LOADS
from ...support import limits
from ...support.arrays import Array
from ..findings import Findings, Rows, count, quoted
from ..options import Options
from ..table import Table
from ..words.numbers import Numbers, Parser
from ..words.stamps import Clocks, Dates
from ..words.states import Flags, States
from .choosing import Chosen
from .counters import COUNTERS

_FOOTER_ROWS = 30  # text below the data
_DROPOUT_ROWS = 3  # incomplete rows in succession that a log may lose
DROPOUT_SHARE = 0.05
_TEXT_ROWS = 100_000  # with no time, after which the rest of a file is not read
_INTERPOLATED = ("temperature", "elevation")
_AIDS = ("state", "off", "step", "day", "stamp", *COUNTERS)  # these help to read the signals, and may have holes


@dataclass
class Signals:
    rows: Rows
    values: dict[str, Array]

    @property
    def is_log(self) -> bool:
        return "voltage" in self.values and not self.values.keys().isdisjoint(LOADS)

    def keep(self, which: NDArray[np.bool_] | slice) -> None:
        self.rows = self.rows[which]
        for meaning, values in self.values.items():
            self.values[meaning] = values[which]


def make_parsers(table: Table, chosen: Chosen, options: Options) -> dict[str, Parser]:
    decimal, form = options.decimal, options.units.get("time") or chosen["time"].stated("time")[0]
    mark = {"point": ".", "comma": ","}[decimal] if decimal else table.mark
    parsers: dict[str, Parser] = {meaning: Numbers(mark, given=decimal is not None) for meaning in chosen}
    if chosen["time"].kind == "clock":
        parsers["time"] = Clocks(form.name if form else None)
    elif chosen["time"].kind in ("date", "day"):
        parsers["time"] = Dates()
    parsers |= {meaning: Dates() for meaning in ("day", "stamp") if meaning in chosen}
    if "state" in chosen:
        parsers["state"] = States()
    if "off" in chosen:
        parsers["off"] = Flags()
    for meaning, parser in parsers.items():
        parser.meaning = meaning
    return parsers


def load(
    table: Table,
    chosen: Chosen,
    parsers: dict[str, Parser],
    optional: set[str],
    findings: Findings,
    ragged: bool = False,
) -> Signals:
    """Read the columns. Those in `optional` are left out when they hold nothing. `ragged` ones may have any holes."""
    signals = _gather(table, chosen, parsers, findings)
    for meaning in [meaning for meaning in chosen if np.isnan(signals.values[meaning]).all()]:
        if meaning in _AIDS:
            del signals.values[meaning]
        elif meaning in optional and (parsers[meaning].fault is None or meaning in _INTERPOLATED):
            findings.notice(f"{chosen[meaning].title} holds no numbers, so there is no {meaning}")
            del signals.values[meaning]
        elif parsers[meaning].fault is None:
            raise findings.error(f"{chosen[meaning].title}, the {meaning}, holds no values")
    _drop_incomplete(signals, chosen, parsers, optional, ragged, findings)
    if len(signals.rows) < 2:
        raise findings.error(f"the table has {count(len(signals.rows), 'complete row')}; at least 2 are needed")
    numbers = {meaning: parser for meaning, parser in parsers.items() if isinstance(parser, Numbers)}
    if any(parser.mark == "," for parser in numbers.values()):
        findings.note("decimal mark: comma")
    for meaning, parser in numbers.items():
        if parser.grouped and meaning not in _AIDS:
            findings.notice(f"{chosen[meaning].title}: {quoted(parser.grouped)} is read with a thousands separator")
    return signals


def _gather(table: Table, chosen: Chosen, parsers: dict[str, Parser], findings: Findings) -> Signals:
    rows = [np.empty(0, np.int64)]
    parts: dict[str, list[Array]] = {meaning: [np.empty(0)] for meaning in chosen}
    total = untimed = 0
    for block in table.blocks({column.index: parsers[meaning] for meaning, column in chosen.items()}, findings):
        if (total := total + len(block.rows)) > limits.TABLE_ROWS:
            raise findings.error(f"it has more rows than the limit of {limits.TABLE_ROWS:,}")
        rows.append(block.rows)
        for meaning, column in chosen.items():
            cells, parser = block.columns[column.index], parsers[meaning]
            values = cells if isinstance(cells, np.ndarray) else parser(cells, block.rows.tolist())
            if (endless := np.isinf(values)).any():
                parser.refuse(int(block.rows[endless.argmax()]), str(values[endless][0]), "is not a finite reading")
            values[np.abs(values) > 1e30] = np.nan  # an instrument's code for overload is a missing reading
            parts[meaning].append(values)
        untimed += int(np.isnan(parts["time"][-1]).sum())
        if untimed > _TEXT_ROWS and (fault := parsers["time"].fault):
            raise findings.error(f"{chosen['time'].title}: {quoted(fault[1])} {fault[2]}", fault[0])
    return Signals(np.concatenate(rows), {meaning: np.concatenate(parts.pop(meaning)) for meaning in chosen})


def _drop_incomplete(
    signals: Signals, chosen: Chosen, parsers: dict[str, Parser], optional: set[str], ragged: bool, findings: Findings
) -> None:
    """Leave out a footer, and a log's brief dropouts. Any other row that lacks a value has no one right reading."""
    essential = [meaning for meaning in signals.values if meaning not in (*_INTERPOLATED, *_AIDS)]
    holes = {meaning: np.isnan(signals.values[meaning]) for meaning in essential}
    incomplete = np.logical_or.reduce(list(holes.values()))
    if not incomplete.any():
        return
    complete = np.flatnonzero(~incomplete)
    end = int(complete[-1]) + 1 if len(complete) else 0
    footer = end > 0 and len(incomplete) - end <= _FOOTER_ROWS
    blank = np.logical_and.reduce(list(holes.values()))
    # A footer has no times. A last row with a time, or with readings and a damaged time, is data.
    is_timed = ~holes["time"]
    if (damaged := parsers["time"].fault) and damaged[1].strip()[:1].isdigit():
        is_timed |= (signals.rows == damaged[0]) & ~blank
    timed = np.flatnonzero(is_timed)
    last_data = signals.rows[timed[-1] if footer else -1]
    faults = [(fault, meaning) for meaning in essential if (fault := parsers[meaning].fault) and fault[0] <= last_data]
    if faults:
        (row, cell, cause), meaning = min(faults)
        raise findings.error(f"{chosen[meaning].title}: {quoted(cell)} {cause}", row)
    if ragged:
        return signals.keep(~incomplete)
    lost = np.flatnonzero((incomplete & ~blank)[: end if footer else None])
    is_log = signals.is_log
    if not is_log and footer:  # a profile's last time is its end, which must not go missing
        lost = np.flatnonzero((incomplete & ~blank)[: max(end, timed[-1] + 1)])
    runs = lost[: max(len(lost) - _DROPOUT_ROWS, 0)][lost[_DROPOUT_ROWS:] - lost[:-_DROPOUT_ROWS] == _DROPOUT_ROWS]
    if len(lost) and (not is_log or len(runs) or len(lost) > max(1, DROPOUT_SHARE * len(incomplete))):
        index = runs[0] if is_log and len(runs) else lost[0]
        meaning = next(meaning for meaning in essential if holes[meaning][index])
        others = f"; {count(len(lost), 'row')} lack a value" if len(lost) > 1 else ""
        leave = f". To do without it, pass --column {meaning}=none" if meaning in optional else ""
        raise findings.error(f"{chosen[meaning].title} has no value{others}{leave}", signals.rows[index])
    findings.left_out(signals.rows[:end][incomplete[:end]], "with a value missing")
    findings.left_out(signals.rows[end:], "of text or incomplete data at the end")
    signals.keep(~incomplete)

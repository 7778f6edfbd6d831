"""The chosen columns as complete rows of floats, still in the file's units."""

import numpy as np

from ...support import limits
from ...support.arrays import Array
from ..draft import Draft
from ..findings import count, quoted
from ..words.numbers import Numbers, Parser
from ..words.stamps import Clocks, Dates
from ..words.states import Words, direction, flag
from .choosing import SENSORS
from .counters import COUNTERS

_FOOTER_ROWS = 30  # text below the data
_DROPOUT_ROWS = 3  # incomplete rows in succession that a log may lose
DROPOUT_SHARE = 0.05
_TEXT_ROWS = 100_000  # with no time, after which the rest of a file is not read
_INTERPOLATED = ("temperature", "elevation")
_AIDS = ("state", "off", "step", "day", "stamp", *COUNTERS, *SENSORS)  # these only help, and may have holes


def load(draft: Draft) -> None:
    """Read the chosen columns. Those that can be done without are left out when they hold nothing."""
    draft.parsers = {meaning: _parser(draft, meaning) for meaning in draft.chosen}
    _gather(draft)
    optional = {"temperature", "grade", "elevation", *["voltage"] * (draft.is_log and draft.options.need != "voltage")}
    for meaning in [meaning for meaning, values in draft.values.items() if np.isnan(values).all()]:
        if meaning in _AIDS:
            del draft.values[meaning]
        elif meaning in optional and (draft.parsers[meaning].fault is None or meaning in _INTERPOLATED):
            draft.notice(f"{draft.title(meaning)} holds no numbers, so there is no {meaning}")
            del draft.values[meaning]
        elif draft.parsers[meaning].fault is None:
            raise draft.error(f"{draft.title(meaning)}, the {meaning}, holds no values")
    _drop_incomplete(draft, optional)
    if len(draft.rows) < 2:
        raise draft.error(f"the table has {count(len(draft.rows), 'complete row')}; at least 2 are needed")
    numbers = {meaning: parser for meaning, parser in draft.parsers.items() if isinstance(parser, Numbers)}
    if any(parser.mark == "," for parser in numbers.values()):
        draft.note("decimal mark: comma")
    for meaning, parser in numbers.items():
        if parser.grouped and meaning not in _AIDS:
            draft.notice(f"{draft.title(meaning)}: {quoted(parser.grouped)} is read with a thousands separator")


def _parser(draft: Draft, meaning: str) -> Parser:
    kind, decimal = draft.chosen[meaning].kind, draft.options.decimal
    parser: Parser = Numbers({"point": ".", "comma": ","}[decimal] if decimal else draft.table.mark, bool(decimal))
    if meaning in ("state", "off"):
        parser = Words(direction if meaning == "state" else flag)
    elif meaning == "time" and kind == "clock":
        parser = Clocks(form.name if (form := draft.unit("time")) else None)
    elif meaning in ("time", "day", "stamp") and kind in ("date", "day"):
        parser = Dates()
    parser.meaning = meaning
    return parser


def _gather(draft: Draft) -> None:
    rows, parsers = [draft.rows], {draft.chosen[meaning].index: parser for meaning, parser in draft.parsers.items()}
    parts: dict[str, list[Array]] = {meaning: [np.empty(0)] for meaning in draft.chosen}
    total = untimed = 0
    for block in draft.table.blocks(parsers, draft):
        if (total := total + len(block.rows)) > limits.TABLE_ROWS:
            raise draft.error(f"it has more rows than the limit of {limits.TABLE_ROWS:,}")
        rows.append(block.rows)
        for meaning, parser in draft.parsers.items():
            cells = block.columns[draft.chosen[meaning].index]
            values = cells if isinstance(cells, np.ndarray) else parser(cells, block.rows.tolist())
            if (endless := np.isinf(values)).any():
                parser.refuse(int(block.rows[endless.argmax()]), str(values[endless][0]), "is not a finite reading")
            values[np.abs(values) > 1e30] = np.nan  # an instrument's code for overload is a missing reading
            parts[meaning].append(values)
        untimed += int(np.isnan(parts["time"][-1]).sum())
        if untimed > _TEXT_ROWS and draft.parsers["time"].fault:
            raise draft.unreadable("time")
    draft.rows, draft.values = np.concatenate(rows), {key: np.concatenate(parts.pop(key)) for key in draft.chosen}


def _drop_incomplete(draft: Draft, optional: set[str]) -> None:
    """Leave out a footer, and a log's brief dropouts. Any other row that lacks a value has no one right reading."""
    essential = [meaning for meaning in draft.values if meaning not in (*_INTERPOLATED, *_AIDS)]
    holes = {meaning: np.isnan(draft.values[meaning]) for meaning in essential}
    incomplete = np.logical_or.reduce(list(holes.values()))
    if not incomplete.any():
        return
    complete = np.flatnonzero(~incomplete)
    end = int(complete[-1]) + 1 if len(complete) else 0
    footer = end > 0 and len(incomplete) - end <= _FOOTER_ROWS
    blank = np.logical_and.reduce(list(holes.values()))
    # A footer has no times. A last row with a time, or with readings and a damaged time, is data.
    is_timed = ~holes["time"]
    if (damaged := draft.parsers["time"].fault) and damaged[1].strip()[:1].isdigit():
        is_timed |= (draft.rows == damaged[0]) & ~blank
    timed = np.flatnonzero(is_timed)
    last_data = draft.rows[timed[-1] if footer else -1]
    faults = [(fault, key) for key in essential if (fault := draft.parsers[key].fault) and fault[0] <= last_data]
    if faults:
        raise draft.unreadable(min(faults)[1])
    lost = np.flatnonzero((incomplete & ~blank)[: end if footer else None])
    is_log = draft.is_log
    if not is_log and footer:  # a profile's last time is its end, which must not go missing
        lost = np.flatnonzero((incomplete & ~blank)[: max(end, timed[-1] + 1)])
    runs = lost[: max(len(lost) - _DROPOUT_ROWS, 0)][lost[_DROPOUT_ROWS:] - lost[:-_DROPOUT_ROWS] == _DROPOUT_ROWS]
    too_many = len(lost) and (not is_log or len(runs) or len(lost) > max(1, DROPOUT_SHARE * len(incomplete)))
    if too_many and not draft.options.current:  # curves that share a table have their points in different rows
        index = runs[0] if is_log and len(runs) else lost[0]
        meaning = next(meaning for meaning in essential if holes[meaning][index])
        others = f"; {count(len(lost), 'row')} lack a value" if len(lost) > 1 else ""
        leave = f". To do without it, pass --column {meaning}=none" if meaning in optional else ""
        raise draft.error(f"{draft.title(meaning)} has no value{others}{leave}", draft.rows[index])
    draft.left_out(draft.rows[:end][incomplete[:end]], "with a value missing")
    draft.left_out(draft.rows[end:], "of text or incomplete data at the end")
    draft.keep(~incomplete)

"""Telling a cell's voltage by its values. A log whose voltage is missed passes for a profile, and may lose its sign."""

import re
from collections.abc import Sequence

import numpy as np

from ..draft import Draft
from ..table import Column, typical
from ..words.headings import split_words
from .voltage_evidence import voltage_evidence

_CELL_VOLTS = (1.5, 5.0)
_HINTS = r"\b(mv|vol|volt\w*|[uv](out|in|pack|ist|sens\w*|meas\w*|mon|dc|bus|stack|mod\w*|avg|mean|min|max)?)\b"


def at_cell_level(column: Column, series: int) -> bool:
    """Whether the first readings are those of `series` cells, in V or in mV."""
    level = typical(column.readings) / series if len(column.readings) else 0
    return any(_CELL_VOLTS[0] <= level / scale <= _CELL_VOLTS[1] for scale in (1, 1000))


def _hints_at_voltage(column: Column) -> bool:
    words = " ".join(split_words(column.name[:200]))
    return bool(re.search(_HINTS, words) or column.stated("voltage")[0])


def look_like_voltage(columns: Sequence[Column], load: Column, series: int) -> list[Column]:
    """The unused columns that lie where a voltage would, and move when the load does."""
    found = [column for column in columns if _may_be_voltage(column, load, series)]
    found = [column for column in found if at_cell_level(column, series)] or found
    return [column for column in found if _hints_at_voltage(column)] or found


def _may_be_voltage(column: Column, load: Column, series: int) -> bool:
    if len(readings := column.readings) < 2:
        return False
    level = typical(readings)
    narrow = at_cell_level(column, series) and np.mean(np.abs(readings / level - 1) < 0.4) > 0.9
    if not (narrow or (level != 0 and _hints_at_voltage(column))):
        return False
    still = np.ptp(readings) == 0 and len(set(load.sample)) > 1
    counts = (readings == np.round(readings)).all() and (readings.max() < 100 or (np.diff(readings) == 1).all())
    foreign = column.stated("voltage")[1] or re.search(r"(?i)d[qv]\W*d[tv]", column.name)
    return not (still or counts or foreign)


def confirm_voltage(draft: Draft) -> None:
    """A column that was chosen for its first values must move, and answer the load unless its name hints at volts."""
    if not draft.is_log or "voltage" in {*draft.options.columns, *draft.chosen["voltage"].claims}:
        return
    column, voltage, load = draft.chosen["voltage"], draft.values["voltage"], draft.values[draft.load]
    answers = load.any() and any(voltage_evidence(load, voltage / abs(voltage).max() * 4)[::2])
    if draft.options.need == "voltage" or answers or (_hints_at_voltage(column) and np.ptp(voltage)):
        draft.notice(f"{column.title} behaves like a voltage, and is taken as one; see --column voltage=none")
    else:
        draft.notice(f"{column.title} is not read; if it is the voltage, pass --column voltage={column.index + 1}")
        del draft.values["voltage"]

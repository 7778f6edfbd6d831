"""A file's own count of ampere-hours, which checks the current's sign, the units, and what flowed between the rows.

A heading only nominates a counter. It is believed as far as it keeps pace with the current times the time.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...support.arrays import Array
from ..table import Column
from ..words.headings import split_words
from ..words.states import CHARGE, DISCHARGE, direction

COUNTERS = ("counter", "charged", "discharged")  # one column for both directions, or one for each
TOLERANCE = 0.15  # of a pace

_AMP_HOURS = r"\b(?P<prefix>m|milli|u|\u03bc)? ?(a|amp|amps|ampere) ?(h|hr|hrs|hours?)\b"
_NAMES = r"\b(cap|capacity|kapazitat|ladung|q|qc|qd|qdis|qch|qchg|charge|discharge)\b|容量"
_OTHERS = (
    r"\b(v|dv|dq|dt|s|nominal|rated|full|max|min|limit|set|prev|wf|energy|e|wh|soc|soh|time|rate"
    r"|efficiency|retention|index|count|state|status|mode|flag)\b|%"
)
_SPECIFIC = r"\b(g|kg|cm|spec|specific)\b|比容量"
_PARTS = 10


def find_counters(columns: Sequence[Column]) -> dict[str, Column]:
    """The first pair of counters for charge and discharge, or else the one that says most."""
    found = [column for column in columns if not column.claims and is_counter(column)]
    found = [column for column in found if not is_specific(column)] or found
    found.sort(key=lambda column: ("step" in _words(column), amp_hours(column) is None))
    ways = {way: next((each for each in found if _way(each) == way), None) for way in (CHARGE, DISCHARGE)}
    charged, discharged = ways[CHARGE], ways[DISCHARGE]
    if charged and discharged and amp_hours(charged) == amp_hours(discharged):
        return {"charged": charged, "discharged": discharged}
    # A lone "Charge" names the quantity, not a direction.
    return {"discharged" if found[0] is discharged else "counter": found[0]} if found else {}


def _words(column: Column) -> str:
    return " ".join(split_words(f"{column.name[:200]} {column.unit_below[:40]}"))


def is_counter(column: Column) -> bool:
    named = re.search(f"{_AMP_HOURS}|{_NAMES}", words := _words(column))
    return bool(named and not re.search(_OTHERS, words) and column.kind == "number")


def is_specific(column: Column) -> bool:
    """Whether it counts for each gram or square centimetre, so that only its pace gives its unit."""
    return bool(re.search(_SPECIFIC, _words(column)))


def _way(column: Column) -> float:
    words = re.sub(r" c$", "", _words(column))  # coulombs
    return direction(re.sub(r"^q(?=[cd])|容量", " ", words))


def amp_hours(column: Column) -> float | None:
    """The A h in a counter's unit, if it states one."""
    if is_specific(column):
        return None
    if unit := re.search(_AMP_HOURS, words := _words(column)):
        return {None: 1.0, "m": 1e-3, "milli": 1e-3}.get(unit["prefix"], 1e-6)
    return 1 / 3600 if re.search(r"(^q|charge|qo) (c|as)$", words) and column.name[-2:] != " C" else None


def increments(values: Mapping[str, Array], reach: Array | float = 0.0) -> Array | None:
    """What the counters gained over each interval: NaN where one starts again, or in a direction that it ignores.

    A pair gives discharge as positive. One counter keeps its own sign, and a change within `reach` is no new start.
    """
    if "charged" in values and "discharged" in values:
        into, out = np.diff(np.abs(values["charged"])), np.diff(np.abs(values["discharged"]))
        gains = np.where((into < 0) | (out < 0), np.nan, out - into)
    elif (count := values.get("counter", values.get("discharged"))) is not None:
        gains = np.diff(count)
        gains[(np.abs(count[1:]) < 0.5 * np.abs(count[:-1])) & (np.abs(gains) >= reach)] = np.nan
    else:
        return None
    current = values["current"]
    for side in (current[1:] > 0, current[1:] < 0):
        if not np.nan_to_num(gains[side & (current[1:] * current[:-1] > 0)]).any():
            gains[side] = np.nan
    return gains


def pace(values: Mapping[str, Array]) -> float | None:
    """The counter's gain for each unit of current times time, if that is the same through most of the steady load."""
    if (gains := increments(values)) is None:
        return None
    current, steps = values["current"], np.diff(values["time"])
    size = np.abs(current[1:])
    steady = (np.abs(np.diff(current)) <= 0.2 * size) & (size > 0.02 * size.max()) & (steps > 0)
    rows = np.flatnonzero(steady & np.isfinite(gains))
    if len(rows) < 3:
        return None
    parts = np.array_split(rows, min(_PARTS, len(rows)))
    paces = np.sort([np.abs(gains[part]).sum() / (size[part] * steps[part]).sum() for part in parts])
    usual = float(paces[len(paces) // 2])
    return usual if usual > 0 and np.mean(np.abs(paces / usual - 1) < TOLERANCE) > 0.65 else None


def counted_states(values: Mapping[str, Array], column: Column) -> Array | None:
    """The direction of each row, by counters that are named for theirs. A row between two ticks takes the next.

    Under a set voltage the current fades between rows and keeps no pace, so it is enough that they move with it.
    """
    net_charge = "counter" in values and "q qo" in _words(column)  # EC-Lab's (Q-Qo) rises in charge
    if (gains := increments(values)) is None or not (net_charge or "discharged" in values):
        return None
    current = np.abs(values["current"])
    loaded, moved = current[1:] > 0.01 * current.max(), np.abs(np.nan_to_num(gains))
    idle = np.maximum(current[1:], current[:-1]) == 0
    follows = (moved[loaded] > 0).sum() >= max(0.9 * loaded.sum(), 3) and moved[idle].sum() < 0.01 * moved.sum()
    if not (follows or pace(values)):
        return None
    if "charged" not in values and not net_charge:  # this one may count charge too, downwards
        return np.concatenate(([np.nan], np.where((gains > 0) & (values["discharged"][1:] > 0), DISCHARGE, np.nan)))
    if not len(ticks := np.flatnonzero((moved > 0) & loaded) + 1):
        return None
    following = ticks[np.minimum(np.searchsorted(ticks, np.arange(len(current))), len(ticks) - 1)]
    return np.asarray(np.sign(gains[following - 1]) * (CHARGE if net_charge else DISCHARGE))

"""The units of each signal, and how files spell them."""

import re
import unicodedata
from functools import lru_cache

from ...support.units import UNITS, Unit

# These say how to read stamps, which are then in seconds.
_STAMPS = {
    Unit("h:mm:ss"): "",
    Unit("h:mm"): "hh:mm h:min",
    Unit("mm:ss"): "m:ss min:s min:sec",
    Unit("day-first"): "",
    Unit("month-first"): "",
}
_SPELLINGS: dict[str, dict[Unit, str]] = {
    "time": UNITS["time"] | _STAMPS,
    "current": UNITS["current"],
    "c_rate": UNITS["c_rate"],
    "voltage": UNITS["voltage"] | {Unit("-V", -1): "", Unit("-mV", -1e-3): ""},  # swapped leads
    "temperature": UNITS["temperature"],
    "power": UNITS["power"],
    "speed": UNITS["speed"],
    "grade": {
        Unit("fraction"): "ratio m/m rise/run",
        Unit("%", 0.01): "percent pct perc",
        **dict(reversed(UNITS["angle"].items())),  # the reader takes their tangent
    },
    "elevation": {
        Unit("m"): "meter meters metre metres masl mamsl",
        Unit("km", 1e3): "kilometer kilometers kilometre kilometres",
        Unit("ft", 0.3048): "feet foot",
    },
    "capacity": UNITS["charge"],  # only a curve's axis
}
_UNITS = {
    meaning: {spelling: unit for unit, others in units.items() for spelling in (unit.name.lower(), *others.split())}
    for meaning, units in _SPELLINGS.items()
}
SIGNALS = tuple(meaning for meaning in _SPELLINGS if meaning != "capacity")


def unit_names(meaning: str) -> list[str]:
    return [unit.name for unit in _SPELLINGS[meaning]]


@lru_cache(maxsize=4096)
def find_unit(meaning: str, text: str) -> Unit | None:
    """The unit of `meaning` that `text` spells, if any."""
    text = unicodedata.normalize("NFKC", text).strip("[](){} ")
    key = "".join(text.lower().removeprefix("in ").split()).replace("_", "").replace("^", "").rstrip(".")
    key = key.replace("\u03bc", "u").replace("\u2212", "-").removeprefix("\u00e2")
    if meaning == "power" and key == "mw":
        return _UNITS[meaning]["megawatt" if "MW" in text else "milliwatt"]
    if key in _UNITS[meaning]:
        return _UNITS[meaning][key]
    if meaning == "time" and re.search(r"h:m+(in)?:s|yy", key):
        return _UNITS[meaning]["h:mm:ss"]
    if meaning == "voltage" and (against := re.match(r"(m?v)vs", key)):  # V vs. Ref.
        return _UNITS[meaning][against[1]]
    if meaning == "temperature" and re.fullmatch(r"(deg\.|\?|[^ -~]{1,3})c", key):  # a degree sign in another code page
        return _UNITS[meaning]["degc"]
    return None


def is_unit(text: str, lengths: bool = True) -> bool:
    """Without `lengths`, the meter of `current_meter` is a word like any other."""
    return any(find_unit(meaning, text) for meaning in SIGNALS if lengths or meaning != "elevation")

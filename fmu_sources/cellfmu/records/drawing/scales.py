"""The units that people read: results are in SI, and are shown in km/h, degC and kWh."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array

_TYPESET = {"degC": "\N{DEGREE SIGN}C", "mol/m3": "mol/m\N{SUPERSCRIPT THREE}", "Ohm": "\N{GREEK CAPITAL LETTER OMEGA}"}
_SUFFIXES = {"m/s": "_m_per_s"}


class Scale(NamedTuple):
    """A value is shown as factor * value + offset, in `unit`."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: ArrayLike) -> Array:
        return self.factor * np.asarray(values, dtype=float) + self.offset


def scale(unit: str, *signals: ArrayLike) -> Scale:
    """One scale for signals that stand together. Their size chooses between W and kW, say."""
    if unit not in ("K", "m", "W", "J"):
        return {"SOC": Scale("%", 100.0), "m/s": Scale("km/h", 3.6), "1": Scale("")}.get(unit, Scale(unit))
    ends = [end.reduce(np.asarray(each, float), initial=0) for each in signals for end in (np.fmin, np.fmax)]
    size = max(map(abs, ends), default=0)
    if unit == "K":
        return Scale("degC", 1.0, -273.15) if size > 150 else Scale("K")  # a small one is a difference
    if unit == "J":
        return Scale("kWh", 1 / 3.6e6) if size >= 3.6e6 else Scale("Wh", 1 / 3600)
    return Scale(f"k{unit}", 1e-3) if size >= 2000 else Scale(unit)


def time_scale(time: Array) -> tuple[Scale, str]:
    """Seconds, hours or days, and the axis's label. Hours since 1970 mean nothing, so those count from the start."""
    span = time[-1] - time[0]
    unit, seconds = ("s", 1) if span <= 3 * 3600 else ("h", 3600) if span <= 10 * 86400 else ("days", 86400)
    if unit != "s" and abs(time[0]) > span:
        return Scale(unit, 1 / seconds, -time[0] / seconds), f"Time since the start ({unit})"
    return Scale(unit, 1 / seconds), f"Time ({unit})"


def bare(name: str, unit: str) -> str:
    """A column's name without the unit that ends it."""
    return name.removesuffix(_SUFFIXES.get(unit, f"_{unit}"))


def typeset(unit: str) -> str:
    return _TYPESET.get(unit, unit)


def labelled(quantity: str, unit: str) -> str:
    return f"{quantity} ({typeset(unit)})" if unit else quantity

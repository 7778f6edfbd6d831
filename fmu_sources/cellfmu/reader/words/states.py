"""The words with which cyclers say that a step charges, discharges or rests, and those for yes and no."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ...support.arrays import Array
from .headings import split_words
from .numbers import MISSING, Parser

DISCHARGE, CHARGE, REST = 1.0, -1.0, 0.0

_WORDS = {
    DISCHARGE: r"(cc|cv|cp|cr|cccv)?(d|dis|dch|dchg|dchrg|dsg|dsch|dschg|disch\w*|dcharge)|rated|entlad\w*|decharge|ela"
    r"|\w*放[电電]",
    CHARGE: r"(cc|cv|cp|cccv)?(c|cha|chg|chrg|charge|charging)|ratec|lad|laden|ladung|\w*充[电電]",
    REST: r"r|rest|resting|pau|pause|idle|still|ocv|wait|relax\w*|搁置|静置",
}
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0} | dict.fromkeys(MISSING, 0.0)


@lru_cache(maxsize=1024)
def direction(cell: str) -> float:
    """DISCHARGE, CHARGE, REST, or NaN for any other text."""
    words = split_words(cell[:60])
    if len(words) > 1 and any(word.isdigit() for word in words):
        words = [word for word in words if word not in ("c", "d")]  # the C of 1C is a rate
    found = [state for state, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in words)]
    if found == [DISCHARGE, CHARGE] and ("dis" in words or "c" in words):  # DisCharge, C/2 discharge
        return DISCHARGE
    return found[0] if len(found) == 1 else np.nan


def flag(cell: str) -> float:
    """Yes is 1, and no or nothing is 0. Numbers stay as they are, and any other text is -1."""
    word = cell.strip().lower()
    return float(word.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d*)?", word) else _FLAGS.get(word, -1.0)


class Words(Parser):
    def __init__(self, value: Callable[[str], float]) -> None:
        self.value = value

    def __call__(self, cells: Sequence[str], rows: Sequence[int]) -> Array:
        known = {cell: self.value(cell) for cell in set(cells)}
        return np.array([known[cell] for cell in cells], dtype=np.float64)

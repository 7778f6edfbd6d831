"""How much the numbers of a sweep spread, and which swept name they follow."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

_NUMBER = re.compile(r"(?<![\w.])-?\d+(\.\d*)?(e[-+]?\d+)?")


class Spread(NamedTuple):
    mean: float
    deviation: float
    least: float
    low: float  # the 5th percentile
    median: float
    high: float  # the 95th
    greatest: float

    @property
    def varies(self) -> bool:
        return self.greatest - self.least > 1e-9 * max(abs(self.least), abs(self.greatest))


def spread(values: np.ndarray) -> Spread:
    """Of the finite values; all NaN if there are none."""
    ordered = np.sort(values[np.isfinite(values)])
    if not len(ordered):
        return Spread(*[np.nan] * 7)
    places = np.array([0, 0.05, 0.5, 0.95, 1]) * (len(ordered) - 1)
    with np.errstate(all="ignore"):
        deviation = ordered.std(ddof=1) if ordered[0] < ordered[-1] else 0.0
        return Spread(float(ordered.mean()), float(deviation), *np.interp(places, np.arange(len(ordered)), ordered))


def levels(values: np.ndarray) -> np.ndarray:
    """For each run a small integer that groups it with runs of the same value, or of near ones if most differ."""
    distinct, level = np.unique(values, return_inverse=True)
    most = min(max(len(values) // 4, 2), 25)
    return level if len(distinct) <= most or values.dtype == object else level * most // len(distinct)


def explained(level: np.ndarray, values: np.ndarray) -> float:
    """The share of the variance that lies between the groups, less what chance would give: epsilon squared."""
    finite = np.isfinite(values)
    level, values = level[finite], values[finite]
    counts = np.bincount(level)
    groups = np.count_nonzero(counts)
    if len(values) <= groups:
        return 0.0
    with np.errstate(all="ignore"):
        within = values - (np.bincount(level, values) / np.maximum(counts, 1))[level]
        share = 1 - np.square(within).sum() / (len(values) - groups) / values.var(ddof=1)
    return float(share) if share > 0 else 0.0


def _remarks(columns: Mapping[str, np.ndarray], column: str) -> list[tuple[int, int, str]]:
    """The causes or the notices, with those that differ only in numbers as one: how many runs, the first, its text."""
    kinds: dict[str, tuple[int, int, str]] = {}
    for run in np.flatnonzero(columns[column] != "").tolist():
        texts = columns[column][run].split(" | ") if column == "notices" else [columns[column][run]]
        for kind, text in {_NUMBER.sub("#", text): text for text in reversed(texts)}.items():
            count, first, example = kinds.get(kind, (0, run, text))
            kinds[kind] = (count + 1, first, example)
    return sorted(kinds.values(), key=lambda kind: (-kind[0], kind[1]))


def trouble(columns: Mapping[str, np.ndarray], most: int) -> list[str]:
    """A sentence for each of the commonest causes of failure, and for each of the commonest notices."""
    sentences, numbers, size = [], columns["run"], len(columns["run"])
    for column, what in (("cause", "failed"), ("notices", "had a warning")):
        found = _remarks(columns, column)
        sentences += [
            f"{count} of {size} runs {what} like run {numbers[row]}: {text}" for count, row, text in found[:most]
        ]
        if len(found) > most:
            sentences.append(f"The column {column} holds {len(found) - most} more kinds")
    return sentences

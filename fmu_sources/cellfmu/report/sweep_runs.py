"""A sweep's finished runs, in the units that are shown, and their groups."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..records.drawing.scales import Scale, labelled, scale, time_scale, typeset
from ..sweeps.evaluation import Column
from ..sweeps.spread import Spread, explained, levels, spread
from ..sweeps.table import Table

Chosen = np.ndarray | slice  # some of the runs


def _shown(column: Column, values: np.ndarray) -> Scale:
    """Figures and scores already have the units that people read, but for a long time."""
    if column.group == "figure" and column.unit == "s":
        return time_scale(np.array([0.0, values[np.isfinite(values)].max(initial=0.0)]))[0]
    if values.dtype.kind == "f" and column.group not in ("figure", "score"):
        return scale(column.unit, values)
    return Scale("" if column.unit == "1" else column.unit)


class Series:
    """One column."""

    def __init__(self, column: Column, values: np.ndarray) -> None:
        self.name, self.title, self.group = column.name, column.label, column.group
        self.is_number = values.dtype.kind in "iuf"
        shown = _shown(column, values)
        self.values, self.unit = values if shown == Scale(shown.unit) else shown(values), typeset(shown.unit)
        first, joined, _ = column.name.partition("+")
        self.short = f"{first}+\N{HORIZONTAL ELLIPSIS}" if joined else first
        self.label = labelled(column.label if column.group == "figure" else self.short, self.unit)
        if column.group == "score":
            self.label = column.name

    @cached_property
    def distinct(self) -> list:
        return np.unique(self.values).tolist()

    def spread(self, chosen: Chosen = slice(None)) -> Spread:
        return spread(self.values[chosen].astype(float))

    def text(self, value: object) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value:.{self._digits}g}" if isinstance(value, float) else str(value)

    @cached_property
    def _digits(self) -> int:
        """Enough to tell the points of a grid apart, as their texts name its groups."""
        values = self.distinct if self.group == "grid" else []
        return next((n for n in range(5, 17) if len({f"{each:.{n}g}" for each in values}) == len(values)), 17)

    def texts(self) -> list[str]:
        return [self.text(value) for value in self.values.tolist()]


def swept_series(table: Table, chosen: Chosen = slice(None)) -> list[Series]:
    return [Series(column, table.columns[column.name][chosen]) for column in table.swept]


class Runs:
    def __init__(self, table: Table, good: np.ndarray) -> None:
        self.size, self.swept = int(good.sum()), swept_series(table, good)
        measured = {column: Series(column, table.columns[column.name][good]) for column in table.measured}
        self.summaries = [measured.pop(column) for column in table.summaries()]
        self.signals = list(measured.values())
        self._levels = {by: levels(by.values) for by in self.swept if len(by.distinct) > 1}
        self.has_draws = any(by.group == "draw" for by in self._levels)
        self._shares: dict[Series, list[tuple[float, Series]]] = {}

    def shares(self, series: Series) -> list[tuple[float, Series]]:
        """How much of its variance each swept name explains, the most first; nothing if it does not vary."""
        if series not in self._shares:
            found = [(explained(level, series.values), by) for by, level in self._levels.items()]
            self._shares[series] = sorted(found, key=lambda pair: -pair[0]) if series.spread().varies else []
        return self._shares[series]

    def ranked(self, series: Series) -> list[Series]:
        """The swept names by their weight. A draw's is taken within the grid's points, which may differ far more."""
        grid = [by for _, by in self.shares(series) if by.group == "grid"]
        within = series.values.copy()
        for chosen in self.groups(grid, self.size // 4).values():
            within[chosen] -= series.spread(chosen).mean
        drawn = [by for by in self._levels if by.group == "draw"]
        return sorted(drawn, key=lambda by: -explained(self._levels[by], within)) + grid

    def groups(self, names: Sequence[Series], most: int) -> dict[str, np.ndarray]:
        """The runs of each combination of values, for as many of the first names as give at most `most` groups.

        They stand in the sweep's order, so that a group keeps its place and its colour from plot to plot.
        """
        taken, count = [], 1
        for by in names:
            if count * len(by.distinct) <= most:
                taken.append(by)
                count *= len(by.distinct)
        groups = {"": np.arange(self.size)}
        for by in sorted(taken, key=self.swept.index):
            groups = {
                f"{name}, {by.short} = {by.text(value)} {by.unit}".strip(", "): chosen
                for name, runs in groups.items()
                for value in by.distinct
                if len(chosen := runs[by.values[runs] == value])
            }
        return groups

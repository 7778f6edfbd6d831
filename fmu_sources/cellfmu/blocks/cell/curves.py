"""Reading the cell's tables. curves.h is the same in C."""

from typing import Any

from .data import TABLE_INTERVALS, CellData


def fraction(value: float) -> float:
    return 1.0 if value > 1 else value if value > 0 else 0.0


def _interval(intervals: int, position: float) -> int:
    return intervals - 1 if position >= intervals else int(position) if position > 0 else 0


def line(values: Any, position: float) -> tuple[float, float]:
    """A table on an even grid, extended by its end lines. `position` and the slope are counted in intervals."""
    i = _interval(len(values) - 1, position)
    rise = values[i + 1] - values[i]
    return values[i] + (position - i) * rise, rise


def table(values: Any, stoichiometry: float) -> float:
    """A table over stoichiometry 0 to 1, held beyond its ends."""
    return line(values, fraction(stoichiometry) * TABLE_INTERVALS)[0]


def mean(values: Any, sums: Any, one: float, other: float) -> float:
    """The mean of such a table between two stoichiometries."""
    low, high = fraction(min(one, other)) * TABLE_INTERVALS, fraction(max(one, other)) * TABLE_INTERVALS
    first, last = _interval(TABLE_INTERVALS, low) + 1, _interval(TABLE_INTERVALS, high)
    if last < first:
        return line(values, (low + high) / 2)[0]
    head, tail = first - low, high - last
    ends = head * (values[first] + head / 2 * (values[first - 1] - values[first]))
    ends += tail * (values[last] + tail / 2 * (values[last + 1] - values[last]))
    return (ends + (sums[last] - sums[first])) / (head + tail + (last - first))


def potential(d: CellData, s: int, stoichiometry: float) -> tuple[float, float]:
    """An electrode's open-circuit potential at the reference temperature, and its slope."""
    value, rise = line(d.ocp[s], (stoichiometry - d.curve_low[s]) * d.curve_density[s])
    return value, rise * d.curve_density[s]


def entropic(d: CellData, s: int, stoichiometry: float) -> float:
    """Its derivative by temperature. Beyond the curve's range that keeps its end value."""
    if not d.extended:
        return 0.0
    part = (stoichiometry - d.curve_low[s]) / (d.curve_high[s] - d.curve_low[s])
    return line(d.entropic[s], fraction(part) * d.entropic_intervals)[0]

"""A signal that holds between rows, on other times."""

import numpy as np

from ..support.arrays import Array


def running_integral(times: Array, held: Array) -> Array:
    """The integral, up to each time, of one value held over each interval."""
    return np.concatenate([[0.0], np.cumsum(held * np.diff(times))])


class HeldSignal:
    """One value over each interval between `times`."""

    def __init__(self, times: Array, held: Array) -> None:
        self.times, self.held, self.areas = times, held, running_integral(times, held)

    def means(self, edges: Array) -> Array:
        """The mean over each interval between `edges`, so that the integral is kept."""
        row = np.clip(np.searchsorted(self.times, edges, side="right") - 1, 0, len(self.held) - 1)
        partial = self.held[row] * (edges - self.times[row])
        means = (np.diff(self.areas[row]) + np.diff(partial)) / np.diff(edges)
        return np.where(edges[1:] <= self.times[row[:-1] + 1], self.held[row[:-1]], means)

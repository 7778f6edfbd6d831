"""The communication points of a run."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.errors import CellfmuError

ROUNDING = 1e-9  # a unit that ends a run within this fraction of a step from one of its ends has ended it there


@dataclass(frozen=True, eq=False)
class Clock:
    """Either given `times`, or even steps from `start` whose last is cut to end at `stop`.

    The start, every `every`-th step and the last step are recorded.
    """

    start: float
    stop: float
    step: float
    steps: int
    every: int
    times: Array | None = None
    last_step: float = 0.0  # of even steps; it equals `step` unless it had to be cut
    open_ended: bool = False  # a unit is to end the run, and `stop` is only a limit

    @classmethod
    def even(cls, start: float, stop: float, step: float, every: int, place: str) -> "Clock":
        _check_every(every, place)
        if not 0 < step < math.inf:
            raise CellfmuError(f"{place}: the step must be a positive number of seconds, not {step:g}")
        if not stop > start:
            raise CellfmuError(f"{place}: the stop time, {stop:g} s, must come after the start, {start:g} s")
        rounding = 4 * math.ulp(max(abs(start), abs(stop)))
        count = (stop - start - rounding) / step
        if count > limits.STEPS or step < rounding:
            cause = f"the limit is {limits.STEPS:.0e}" if count > limits.STEPS else "such times cannot be told apart"
            raise CellfmuError(f"{place}: a step of {step:g} s makes {count:.3g} steps; {cause}")
        steps = max(1, math.ceil(count - 1e-9))
        left = stop - (start + step * (steps - 1))
        return cls(
            start, stop, step, steps, int(every), last_step=step if step - left <= rounding + 1e-9 * step else left
        )

    @classmethod
    def at(cls, times: Array, every: int, place: str) -> "Clock":
        _check_every(every, place)
        times = np.ascontiguousarray(times, dtype=float)
        return cls(float(times[0]), float(times[-1]), 0.0, len(times) - 1, int(every), times)

    @property
    def rows(self) -> int:
        return 1 + -(-self.steps // self.every)

    @property
    def horizon(self) -> float | None:
        """The stop time that units are told. Rounding can put the end of the last step a hair after `stop`."""
        if self.open_ended:
            return None
        last = self.start + self.step * (self.steps - 1) if self.times is None else self.times.item(self.steps - 1)
        return max(self.stop, last + (self.last_step or self.stop - last))

    def check_size(self, columns: int, place: str) -> None:
        if self.rows * columns > limits.RECORDED_VALUES:
            raise CellfmuError(
                f"{place}: {self.rows} rows of {columns} columns are more than the limit of "
                f"{limits.RECORDED_VALUES:.0e} values; record every n-th step"
            )

    def records_between(self, after: float, until: float) -> bool:
        """Whether a row of even steps falls between two times, both included."""
        row = math.floor((min(max(after, self.start), self.stop) - self.start) / (self.step * self.every))
        near = (self.start + self.step * (each * self.every) for each in (row, row + 1))
        return any(after <= min(time, self.stop) <= until for time in near)

    def edges(self, first: int, last: int) -> Array:
        """The times around the steps from `first` up to `last`."""
        if self.times is not None:
            return self.times[first : last + 1]
        edges = self.start + self.step * np.arange(first, last + 1)
        if last == self.steps:
            edges[-1] = self.stop
        return edges


def _check_every(every: int, place: str) -> None:
    if not (isinstance(every, int | Integral) and 1 <= every <= limits.STEPS):
        raise CellfmuError(f"{place}: record_every must be a whole number from 1 to {limits.STEPS:.0e}, not {every}")

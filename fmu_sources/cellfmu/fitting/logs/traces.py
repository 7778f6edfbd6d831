"""A log, or a stretch of one, as a fit sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...records import Record
from ...records.resampling import running_integral
from ...support.arrays import Array

Rows = NDArray[np.intp]

SIGNALS = ("time", "current", "voltage", "temperature", "scored")
GAP = 600.0  # s without a row
_STEADY = 0.7, 1.5  # the span of a steady current, as its first is 1: that of a constant power rises


@dataclass(frozen=True, eq=False)
class Trace:
    """A row's current and temperature held since the row before. `scored` rows are compared with the model."""

    name: str
    time: Array
    current: Array
    voltage: Array
    temperature: Array
    has_temperature: bool  # measured, not given or assumed
    scored: NDArray[np.bool_]
    start: float | None = None  # the SOC, if it was given
    age: float = 0.0  # of a stretch of a long log: the full cycles before it, or their worth in days
    assumed_temperature: bool = False
    source: str = ""  # as an option names it, where `name` will not do

    @cached_property
    def charge(self) -> Array:
        """What has been discharged since the first row, in A h."""
        return running_integral(self.time, self.current[1:]) / 3600

    @cached_property
    def steps(self) -> Array:
        """The length of the interval that ends at each row."""
        return np.diff(self.time, prepend=self.time[0])

    @cached_property
    def swing(self) -> float:
        """From the emptiest state to the fullest, in A h."""
        return float(np.ptp(self.charge))

    @cached_property
    def sweeps(self) -> tuple[float, float]:
        """The deepest discharge and the deepest charge, in A h."""
        charge = self.charge
        return float((charge - np.minimum.accumulate(charge)).max()), float(
            (np.maximum.accumulate(charge) - charge).max()
        )

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether the current has many steps, as in a drive cycle or a pulse test."""
        steps = np.abs(np.diff(self.current)) / (np.abs(self.current).max() + 1e-300)
        return int(np.count_nonzero(steps > np.clip(6 * np.median(steps), 0.05, 0.25))) > 30  # noise makes no step

    @cached_property
    def opens_discharging(self) -> bool:
        """Whether a steady discharge is under way at the first row, and makes up most of the log's swing."""
        if self.scored[0] or self.age or self.start is not None or self.current[0] <= 0:
            return False
        share = self.current / np.median(self.current[:5])
        end = np.argmin(np.r_[True, (share[1:] > _STEADY[0]) & (share[1:] < _STEADY[1]), False]) - 1
        return bool(self.charge[end] > 0.6 * self.swing)

    @cached_property
    def usual_temperature(self) -> float:
        """The mean over the charge that passed."""
        return float(np.average(self.temperature, weights=np.abs(self.current) * self.steps + 1e-12))

    @cached_property
    def usual_current(self) -> float:
        """Its size, as the mean over the charge that passed."""
        return float(np.average(np.abs(self.current), weights=np.abs(self.current) * self.steps + 1e-12))

    def recent_current(self, seconds: float) -> Array:
        """The mean current over the `seconds` up to each row, with rest before the first."""
        return (self.charge - np.interp(self.time - seconds, self.time, self.charge)) * 3600 / seconds

    def recent_voltage(self, seconds: float) -> Array:
        """The mean voltage over the `seconds` up to each row, or 0 before that long has passed."""
        area = running_integral(self.time, self.voltage[1:])
        return (
            (area - np.interp(self.time - seconds, self.time, area)) / seconds * (self.time >= self.time[0] + seconds)
        )

    def part(self, first: int, last: int) -> "Trace":
        """From row `first` to row `last`."""
        rows = {name: getattr(self, name)[first : last + 1] for name in SIGNALS}
        return replace(self, **rows)

    def at(self, rows: Rows) -> "Trace":
        """Only these rows, of which the first is row 0, with the mean current between them."""
        time = self.time[rows]
        passed = np.add.reduceat((self.current * self.steps)[1 : rows[-1] + 1], rows[:-1])
        current = np.concatenate([self.current[:1], passed / np.diff(time)])
        kept = {name: getattr(self, name)[rows] for name in ("voltage", "temperature", "scored")}
        return replace(self, time=time, current=current, **kept)


def chill(traces: Sequence[Trace]) -> float:
    """By how many kelvin even the warmest of these is below a cool room."""
    return max(288.15 - max(trace.usual_temperature for trace in traces), 0.0)


def gaps(time: Array, current: Array) -> Rows:
    """The rows after a long step beside a far shorter one. A steady current that goes on through it makes no gap."""
    steps = np.diff(time, prepend=-np.inf)
    rows = 1 + np.flatnonzero(steps[1:-1] > GAP)
    before, now, after = (current[rows + shift] for shift in (-1, 0, 1))
    steady = np.maximum(np.abs(before - now), np.abs(after - now)) < 0.02 * np.abs(now)
    steady &= np.abs(now) > 0.05 * np.abs(current).max()  # or it may be a sensor's offset
    return rows[(steps[rows] > 10 * np.minimum(steps[rows - 1], steps[rows + 1])) & ~steady]


def whole_trace(log: Record, temperature: float) -> Trace:
    """Every row of a log. `temperature` serves where it has none."""
    assert log.current is not None and log.voltage is not None
    scored = np.ones(len(log.time), bool)
    scored[0] = abs(log.current[0]) <= 0.01 * np.abs(log.current).max()  # the model starts at rest
    # Across a gap only the charge is known, and not when it flowed.
    for row in gaps(log.time, log.current):
        scored[row : log.time.searchsorted(log.time[row] + 2 * GAP)] &= log.current[row] == 0
    if scored.sum() < len(scored) / 4:
        scored[1:] = True
    if log.off is not None:  # the current at that reading is not known
        scored &= log.off == 0
    kelvin = np.full(len(log.time), float(temperature)) if log.temperature is None else log.temperature
    return Trace(log.source, log.time, log.current, log.voltage, kelvin, log.temperature is not None, scored)


def made_trace(name: str, time: ArrayLike, current: ArrayLike, temperature: float) -> Trace:
    """A test that nobody ran, so its voltage is zero."""
    seconds, amperes = np.asarray(time, float), np.asarray(current, float)
    return whole_trace(Record(seconds, amperes, np.zeros(len(seconds)), source=name), temperature)

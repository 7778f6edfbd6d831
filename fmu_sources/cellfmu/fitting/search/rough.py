"""The voltage roughed out, for a first guess that needs no run of the kernel:

    V = OCV(start - (charge + delay * recent current) / capacity) - resistance * load

where the load is a blend of the current and its recent mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...support.arrays import Array
from ..logs.traces import Trace
from ..unknowns.materials import Pairing

ROOM = 298.15  # K
USUAL_DROP = 0.1  # V that a typical cell loses at 1C and room temperature
_ACTIVATION = 3000.0  # K, of a typical cell's whole resistance
POINTS = 240  # of each log
_ERROR, INDEPENDENT = 0.02, 25  # V, and how many independent errors of that size a log holds
_OFF_THE_PLATEAU, _MOST_DROP = 3.345, 0.25  # V at rest; and V that a resistive cell loses at 1C
NEARLY_FULL, NOT_FULL = 0.97, 20.0  # an SOC, and the cost of a steady discharge that starts below it


@dataclass(frozen=True)
class Points:
    """Equally many rows of every log, as arrays of (log, row)."""

    charge: Array
    recent: Array  # A h per hour of delay
    load: Array  # A, scaled to room temperature
    voltage: Array
    discharging: NDArray[np.bool_]  # for each log: it opens in a steady discharge
    opening: Array  # V: its first voltage, or 0 if it opens in a charge

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> "Points":
        columns = []
        for trace in traces:
            scored = np.flatnonzero(trace.scored)
            # The first voltage says most about the start, so it counts several times.
            rows = scored[np.linspace(-0.08 * len(scored), len(scored) - 1, POINTS).clip(0).astype(int)]
            cold = _cold(trace.temperature)
            load = (0.75 * trace.current + 0.35 * trace.recent_current(30.0)) * cold
            columns.append(
                [row[rows] for row in (trace.charge, trace.recent_current(400.0) * cold, load, trace.voltage)]
            )
        charge, recent, load, voltage = np.swapaxes(columns, 0, 1)
        opening = np.array([trace.voltage[0] * (trace.scored[0] or trace.current[0] > 0) for trace in traces])
        return cls(charge, recent, load, voltage, may_start_full(traces, None), opening)


def best_starts(points: Points, soc: Array, ocv: Array, capacity: float, delay: float) -> tuple[float, Array, Array]:
    """The least cost at one capacity and delay, with each log's best start and resistance."""
    usual, total, starts, resistances = USUAL_DROP / capacity, 0.0, [], []
    ridge = (_ERROR / usual) ** 2 * POINTS / 2 / INDEPENDENT
    for index, charge in enumerate(points.charge / capacity):
        lowest, highest = charge.max() - 0.01, 1.02 + charge.min()
        tried = np.r_[np.linspace(min(lowest, highest), highest, 32), highest - np.array([0.015, 0.022, 0.03])]
        drawn = (charge + delay * points.recent[index] / capacity)[::2]
        lost, load = np.interp(tried[:, None] - drawn, soc, ocv) - points.voltage[index, ::2], points.load[index, ::2]
        resistance = np.full(len(tried), usual)
        for _ in range(3):  # a weighted regression, which discounts the rows that it cannot explain
            weighted = load / (1 + ((lost - resistance[:, None] * load) / (2 * _ERROR)) ** 2)
            resistance = (np.sum(weighted * lost, axis=1) + ridge * usual) / (weighted @ load + ridge)
            resistance = resistance.clip(usual / 20, None)
        errors = softened(lost - resistance[:, None] * load)
        costs = INDEPENDENT * np.mean(errors**2, axis=1) + np.log(resistance / usual) ** 2
        costs += NOT_FULL * points.discharging[index] * (tried < NEARLY_FULL)
        costs += too_high(points.opening[index], np.interp(tried, soc, ocv)) ** 2
        best = int(costs.argmin())
        total += costs[best]
        starts.append(tried[best])
        resistances.append(resistance[best])
    return total, np.array(starts), np.array(resistances)


def may_start_full(traces: Sequence[Trace], pairing: Pairing | None) -> NDArray[np.bool_]:
    """Which logs open in a steady discharge. On LFP's plateau the shape tells nothing, so its voltage must be above."""
    least = _OFF_THE_PLATEAU if pairing and pairing.chemistry == "lfp" else 0.0
    swing = max(trace.swing for trace in traces)
    lost = (_MOST_DROP * each.current[0] / swing * _cold(each.temperature[0]) for each in traces)
    return np.array(
        [each.opens_discharging and each.voltage[0] + drop > least for each, drop in zip(traces, lost, strict=True)]
    )


def _cold(temperature: Array) -> Array:
    """The factor on a typical cell's resistance."""
    return np.asarray(np.exp(_ACTIVATION * (1 / temperature - 1 / ROOM)))


def too_high(opening: Array, ocv: ArrayLike) -> Array:
    """A residual. Only a charge lifts a cell above its open-circuit voltage, so the first voltage is firm evidence."""
    return np.asarray(np.clip(np.subtract(opening, ocv) / _ERROR - 2, 0, 6))


def softened(errors: Array) -> Array:
    """In units of the usual error. Large ones count little, since so rough a model misses the ends of the range."""
    return np.sign(errors) * np.sqrt(2 * np.log1p((errors / _ERROR) ** 2 / 2))

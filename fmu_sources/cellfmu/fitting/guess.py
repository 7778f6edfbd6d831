"""The first guess: for each pair of materials, the capacity, the balance, and each log's start and resistance.

It needs no run of the kernel, since the voltage is only roughed out:

    V = OCV(start - (charge + delay * recent current) / capacity) - resistance * load

where the load is a blend of the current and its recent mean. A search over a grid finds the valley, and least squares
its floor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ..cells.parameters import CellParameters
from ..support.arrays import Array
from .materials import Pairing
from .traces import Trace

ROOM = 298.15  # K
USUAL_DROP = 0.1  # V that a typical cell loses at 1C and room temperature
NEGATIVE_FULL = 0.85
_ACTIVATION = 3000.0  # K, of a typical cell's whole resistance
_POINTS = 240  # of each log
_ERROR, _INDEPENDENT = 0.02, 25  # V, and how many independent errors of that size a log holds
_CAPACITIES = np.array([0.97, 1.02, 1.08, 1.16, 1.3, 1.5, 1.8, 2.3, 3, 4.5, 7, 12, 25, 60])  # over the largest swing


@dataclass(frozen=True)
class Guess:
    pairing: Pairing
    cost: float
    capacity: float  # A h, over the windows
    negative: tuple[float, float]  # stoichiometry, empty and full
    positive: tuple[float, float]
    resistance: float  # ohm, after some 20 s at room temperature
    starts: Array  # the SOC of each log
    error: float  # V, the median size


@dataclass(frozen=True)
class _Points:
    """Equally many rows of every log, as arrays of (log, row)."""

    charge: Array
    recent: Array  # A h per hour of delay
    load: Array  # A, scaled to room temperature
    voltage: Array

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> "_Points":
        columns = []
        for trace in traces:
            scored = np.flatnonzero(trace.scored)
            # The first voltage says most about the start, so it counts several times.
            rows = scored[np.linspace(-0.08 * len(scored), len(scored) - 1, _POINTS).clip(0).astype(int)]
            cold = np.exp(_ACTIVATION * (1 / trace.temperature - 1 / ROOM))
            load = (0.75 * trace.current + 0.35 * trace.recent_current(30.0)) * cold
            columns.append(
                [row[rows] for row in (trace.charge, trace.recent_current(400.0) * cold, load, trace.voltage)]
            )
        return cls(*np.swapaxes(columns, 0, 1))


def guesses(
    traces: Sequence[Trace], pairings: Sequence[Pairing], top_voltage: float, capacity: float | None
) -> list[Guess]:
    """One guess for each pairing, the best first. `top_voltage` is the least that a full cell can have."""
    points = _Points.of(traces)
    swing = max(trace.swing for trace in traces)
    found = [_guess(points, pairing, top_voltage, swing, capacity) for pairing in pairings]
    return sorted(found, key=lambda guess: guess.cost)


def locate(traces: Sequence[Trace], cell: CellParameters, resize: bool) -> tuple[float, Array]:
    """The factor on a known cell's capacity that suits the logs, and the SOC at which each then starts."""
    points, soc = _Points.of(traces), np.linspace(-0.1, 1.1, 601)
    sizes = np.exp(0.04 * np.arange(-25, 13)) if resize else np.ones(1)
    found = [_search(points, soc, cell.open_circuit_voltage(soc), size * cell.capacity) for size in sizes]
    best = int(np.argmin([cost + (np.log(size) / 0.2) ** 2 for size, (cost, _, _) in zip(sizes, found, strict=True)]))
    return float(sizes[best]), found[best][1]


def _search(points: _Points, soc: Array, ocv: Array, capacity: float) -> tuple[float, Array, Array]:
    """The least cost at one capacity, with each log's best start and resistance."""
    usual, total, starts, resistances = USUAL_DROP / capacity, 0.0, [], []
    for charge, load, voltage in zip(points.charge / capacity, points.load, points.voltage, strict=True):
        lowest, highest = charge.max() - 0.01, 1.02 + charge.min()
        tried = np.linspace(min(lowest, highest), highest, 40)
        lost = np.interp(tried[:, None] - charge[::2], soc, ocv) - voltage[::2]
        ridge = (_ERROR / usual) ** 2 * _POINTS / _INDEPENDENT
        resistance = np.clip((lost @ load[::2] + ridge * usual) / (load[::2] @ load[::2] + ridge), usual / 20, None)
        errors = (lost - resistance[:, None] * load[::2]) / _ERROR
        costs = _INDEPENDENT * np.mean(2 * np.hypot(1, errors) - 2, axis=1) + np.log(resistance / usual) ** 2
        best = int(costs.argmin())
        total += costs[best]
        starts.append(tried[best])
        resistances.append(resistance[best])
    return total, np.array(starts), np.array(resistances)


def _guess(points: _Points, pairing: Pairing, top_voltage: float, swing: float, given: float | None) -> Guess:
    negative, positive = pairing.negative.curve, pairing.positive.curve
    grid = np.linspace(0, 1, len(negative.values))
    top = max(top_voltage, pairing.voltage_limits[1]) + float(negative(NEGATIVE_FULL))
    positive_full = float(np.interp(-top, -positive.values, grid))
    negative_empty = float(np.interp(-0.75, -negative.values, grid))
    usual_spans = np.array([NEGATIVE_FULL - negative_empty, pairing.positive_empty - positive_full])
    count = len(points.charge)

    def open_circuit(soc: Array, spans: Array) -> Array:
        return positive(positive_full + spans[1] * (1 - soc)) - negative(negative_empty + spans[0] * soc)

    soc = np.linspace(-0.1, 1.1, 601)
    ocv = open_circuit(soc, usual_spans)
    capacities = [given] if given else swing * _CAPACITIES
    searched = [_search(points, soc, ocv, capacity) for capacity in capacities]
    best = int(np.argmin([cost for cost, _, _ in searched]))
    capacity, (_, starts, resistances) = capacities[best], searched[best]

    def errors(x: Array) -> Array:
        """x: the logarithms of capacity, spans, delay and drop at 1C; each log's start; its own factor on the drop."""
        size, delay = capacity * np.exp(x[0]), 0.03 * np.exp(x[3])
        resistance = USUAL_DROP / size * np.exp(x[4] + x[5 + count :, None])
        state = x[5 : 5 + count, None] - (points.charge + delay * points.recent) / size
        return open_circuit(state, usual_spans * np.exp(x[1:3])) - resistance * points.load - points.voltage

    def residuals(x: Array) -> Array:
        scaled = errors(x).ravel() / _ERROR
        soft = scaled * np.sqrt(2 / (1 + np.hypot(1, scaled)) * _INDEPENDENT / _POINTS)
        priors = x[:5] / [0.01 if given else 2.0, 0.1, 0.06, 0.7, 0.8]
        overfull = np.maximum(x[5 : 5 + count] - points.charge.min(axis=1) / (capacity * np.exp(x[0])) - 1.01, 0)
        return np.concatenate([soft, priors, x[5 + count :] / 0.3, overfull / 0.01])

    drops = np.log(resistances * capacity / USUAL_DROP)
    start = np.concatenate([[0, 0, 0, -1.0, np.median(drops)], starts, drops - np.median(drops)])
    scale = np.concatenate([[0.05, 0.1, 0.05, 1, 0.5], np.full(count, 0.05), np.full(count, 0.5)])
    solved = least_squares(residuals, start, x_scale=scale, max_nfev=25, ftol=1e-3)
    x = solved.x
    spans, size = usual_spans * np.exp(x[1:3]), capacity * float(np.exp(x[0]))
    return Guess(
        pairing,
        2 * float(solved.cost),
        size,
        (negative_empty, negative_empty + float(spans[0])),
        (positive_full + float(spans[1]), positive_full),
        USUAL_DROP / size * float(np.exp(x[4])),
        x[5 : 5 + count],
        float(np.median(np.abs(errors(x)))),
    )

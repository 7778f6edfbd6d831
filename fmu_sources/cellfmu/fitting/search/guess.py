"""The first guess: for each pair of materials, the capacity, the balance, and each log's start and resistance.

A search over a grid finds the valley of the rough model, and least squares its floor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ...cells.parameters import CellParameters
from ...support.arrays import Array
from ..logs.traces import Trace
from ..unknowns.limits import upper_limit
from ..unknowns.materials import Pairing
from .rough import (
    INDEPENDENT,
    NEARLY_FULL,
    NOT_FULL,
    POINTS,
    ROOM,
    USUAL_DROP,
    Points,
    best_starts,
    may_start_full,
    softened,
    too_high,
)

_DELAYS = (0.015, 0.12)  # h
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


def guesses(
    traces: Sequence[Trace], pairings: Sequence[Pairing], voltage_max: float | None, capacity: float | None
) -> list[Guess]:
    """One guess for each pairing, the best first.

    So rough a model fails in the cold. Only the logs nearest room temperature are asked, if they cover enough.
    """
    swing = max(trace.swing for trace in traces)
    away = np.array([max(ROOM - trace.usual_temperature, 0) for trace in traces])
    nearest = min(kelvin for kelvin, trace in zip(away, traces, strict=True) if trace.swing > 0.7 * swing)
    asked = away <= nearest + 8
    points = Points.of([trace for trace, chosen in zip(traces, asked, strict=True) if chosen])
    tops = [voltage_max or upper_limit(traces, each.voltage_limits[1]) for each in pairings]
    found = [
        _guess(replace(points, discharging=may_start_full(traces, each)[asked]), each, top, swing, capacity)
        for each, top in zip(pairings, tops, strict=True)
    ]
    found.sort(key=lambda guess: guess.cost)
    return found if asked.all() else [_with_other_starts(guess, traces, asked) for guess in found]


def _with_other_starts(guess: Guess, traces: Sequence[Trace], asked: NDArray[np.bool_]) -> Guess:
    """From the first voltage, or from the whole log where the curve is too flat for that."""
    soc, pairing = np.linspace(-0.1, 1.1, 1201), guess.pairing
    negative, positive = (empty + (full - empty) * soc for empty, full in (guess.negative, guess.positive))
    ocv, points = pairing.positive.curve(positive) - pairing.negative.curve(negative), Points.of(traces)
    if pairing.chemistry == "lfp":
        starts = best_starts(points, soc, ocv, guess.capacity, _DELAYS[0])[1]
    else:
        starts = np.interp(points.voltage[:, 0] + guess.resistance * points.load[:, 0], ocv, soc)
        starts = np.minimum(starts, max(guess.starts.max(), 0.98))
    starts[may_start_full(traces, pairing)] = 1.0
    starts[asked] = guess.starts
    return replace(guess, starts=starts)


def locate(traces: Sequence[Trace], cell: CellParameters, resize: bool) -> tuple[float, Array]:
    """The factor on a known cell's capacity that suits the logs, and the SOC at which each then starts."""
    points, soc = Points.of(traces), np.linspace(-0.1, 1.1, 601)
    sizes = np.exp(0.04 * np.arange(-25, 13)) if resize else np.ones(1)
    found = [
        best_starts(points, soc, cell.open_circuit_voltage(soc), size * cell.capacity, _DELAYS[0]) for size in sizes
    ]
    best = int(np.argmin([cost + (np.log(size) / 0.2) ** 2 for size, (cost, _, _) in zip(sizes, found, strict=True)]))
    return float(sizes[best]), found[best][1]


def _guess(points: Points, pairing: Pairing, top_voltage: float, swing: float, given: float | None) -> Guess:
    negative, positive = pairing.negative.curve, pairing.positive.curve
    places = np.linspace(0, 1, len(negative.values))
    top = max(top_voltage, pairing.voltage_limits[1]) + float(negative(pairing.negative.usual_full))
    positive_full = float(np.interp(-top, -positive.values, places))
    negative_empty = float(np.interp(-0.75, -negative.values, places))
    usual_spans = np.array([pairing.negative.usual_full - negative_empty, pairing.positive_empty - positive_full])
    count = len(points.charge)

    def open_circuit(soc: Array, spans: Array) -> Array:
        return positive(positive_full + spans[1] * (1 - soc)) - negative(negative_empty + spans[0] * soc)

    def unseen(size: float) -> float:
        """People mostly test a good part of a cell's range, and never more than all of it."""
        excess = float(np.log(size / swing))
        return 0.0 if given else excess / (0.7 if excess > 0 else 0.01)

    soc = np.linspace(-0.1, 1.1, 1201)
    ocv = open_circuit(soc, usual_spans)
    grid = list(product([given] if given else swing * _CAPACITIES, _DELAYS))
    searched = [best_starts(points, soc, ocv, *pair) for pair in grid]
    best = int(np.argmin([found[0] + unseen(size) ** 2 for found, (size, _) in zip(searched, grid, strict=True)]))
    (capacity, first_delay), (_, starts, resistances) = grid[best], searched[best]
    full = points.discharging & (starts > NEARLY_FULL)

    def errors(x: Array) -> Array:
        """x: the logarithms of capacity, spans, delay and drop at 1C; each log's start; its own factor on the drop."""
        size, delay = capacity * np.exp(x[0]), 0.03 * np.exp(x[3])
        resistance = USUAL_DROP / size * np.exp(x[4] + x[5 + count :, None])
        state = x[5 : 5 + count, None] - (points.charge + delay * points.recent) / size
        return open_circuit(state, usual_spans * np.exp(x[1:3])) - resistance * points.load - points.voltage

    def residuals(x: Array) -> Array:
        soft = softened(errors(x).ravel()) * np.sqrt(INDEPENDENT / POINTS)
        priors = np.r_[x[:5] / [0.01 if given else 2.0, 0.1, 0.06, 1.0, 0.8], unseen(capacity * np.exp(x[0]))]
        overfull = np.maximum(x[5 : 5 + count] - points.charge.min(axis=1) / (capacity * np.exp(x[0])) - 1.01, 0)
        high = too_high(points.opening, open_circuit(x[5 : 5 + count], usual_spans * np.exp(x[1:3])))
        return np.concatenate(
            [soft, high, priors, x[5 + count :] / 0.3, overfull / 0.01, (x[5 : 5 + count][full] - 1) / 0.005]
        )

    drops = np.log(resistances * capacity / USUAL_DROP)
    start = np.concatenate([[0, 0, 0, np.log(first_delay / 0.03), np.median(drops)], starts, drops - np.median(drops)])
    scale = np.concatenate([[0.05, 0.1, 0.05, 1, 0.5], np.full(count, 0.05), np.full(count, 0.5)])
    solved = least_squares(residuals, start, x_scale=scale, max_nfev=25, ftol=1e-3)
    x = solved.x
    spans, size = usual_spans * np.exp(x[1:3]), capacity * float(np.exp(x[0]))
    return Guess(
        pairing,
        2 * float(solved.cost) + NOT_FULL * np.count_nonzero(points.discharging & ~full),
        size,
        (negative_empty, negative_empty + float(spans[0])),
        (positive_full + float(spans[1]), positive_full),
        USUAL_DROP / size * float(np.exp(x[4])),
        x[5 : 5 + count],
    )

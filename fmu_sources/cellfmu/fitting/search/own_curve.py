"""The first guess for a cell of no known materials: its open-circuit curve, drawn from the logs themselves.

The voltage is roughed out as in rough.py, with a rising broken line for the curve. The model has two electrodes, so the
line is then shared between two made-up ones. The negative takes most of the knee at empty, as in nearly every cell,
which lets the knee have its own diffusion. Neither electrode means anything alone.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from ...support.arrays import Array
from ..logs.traces import Trace
from ..unknowns.materials import Material, Pairing
from .candidate import Request, fullest_given
from .guess import Guess
from .rough import INDEPENDENT, POINTS, USUAL_DROP, Points, softened

_KNOTS = np.unique(np.r_[np.linspace(0, 1, 33), 0.006, 0.015, 0.047, 0.985, 0.994])
_BEND = 1.0  # the usual change in the logarithm of the slope from one piece to the next
_TRUST = 12.0  # the points outweigh the priors by this much more than in a guess from the library
_NEGATIVE, _POSITIVE = (0.06, 0.8), (0.9, 0.15)  # stoichiometries, empty and full
_KNEE = 0.08  # of the capacity: for so far beyond the logs, the curve stays as steep as it ends


def own_guess(traces: Sequence[Trace], chemistry: str, request: Request) -> Guess:
    """SOC 0 and 1 are about the emptiest and the fullest state of the logs, unless the user has said otherwise."""
    swing = max(trace.swing for trace in traces)
    points, count = Points.of(traces), len(traces)
    drawn, recent, load = points.charge / swing, points.recent / swing, points.load / swing
    wide = [index for index, trace in enumerate(traces) if trace.swing > 0.8 * swing]
    main = min(wide, key=lambda index: np.abs(load[index]).mean())
    # To begin with, the states of the gentlest wide log and its voltages are paired by rank.
    rested = points.voltage + USUAL_DROP * load
    states, levels = np.sort(1 + drawn[main].min() - drawn[main]), np.sort(rested[main])
    starts = np.median(np.interp(rested, levels, states) + drawn, axis=1)
    full = points.discharging
    starts[full] = 1.0

    def state(x: Array) -> Array:
        """x: the logarithms of the delay and the drop at 1C; each log's start; the curve's foot and its log slopes."""
        return x[2 : 2 + count, None] - drawn - 0.02 * np.exp(x[0]) * recent

    def span(x: Array) -> tuple[float, float]:
        return float(state(x).min()), float((x[2 : 2 + count] - drawn.min(axis=1)).max())

    def curve(x: Array) -> Array:
        return x[2 + count] + np.r_[0, np.cumsum(np.exp(x[3 + count :]) * np.diff(_KNOTS))]

    def errors(x: Array) -> Array:
        low, high = span(x)
        ocv = np.interp((state(x) - low) / (high - low), _KNOTS, curve(x))
        return ocv - USUAL_DROP * np.exp(x[1]) * load - points.voltage

    def residuals(x: Array) -> Array:
        own = x[2 : 2 + count]
        tied = np.where(full, (own - span(x)[1]) / 0.002, (own - starts) / 0.2)
        priors = np.r_[x[:2] / [0.3, 0.25], (own[main] - starts[main]) / 0.01, np.diff(x[3 + count :]) / _BEND, tied]
        return np.r_[softened(errors(x).ravel()) * np.sqrt(_TRUST * INDEPENDENT / POINTS), priors]

    first = np.interp(states[0] + _KNOTS * np.ptp(states), states, levels)
    x = np.r_[0, 0, starts, first[0], np.log(np.maximum(np.diff(first) / np.diff(_KNOTS), 0.05))]
    scale = np.r_[1, 1, np.full(count + 1, 0.05), np.ones(len(_KNOTS) - 1)]
    solved = least_squares(residuals, x, x_scale=scale, max_nfev=25, ftol=3e-3)
    x, (low, high) = solved.x, span(solved.x)
    starts, seen = (x[2 : 2 + count] - low) / (high - low), swing * (high - low)
    emptiest, fullest = _seen(traces, starts, request.capacity and seen / request.capacity)
    return Guess(
        _pairing(chemistry, emptiest + (fullest - emptiest) * _KNOTS, curve(x), request.voltage_min),
        2 * float(solved.cost),
        seen / (fullest - emptiest),
        _NEGATIVE,
        _POSITIVE,
        USUAL_DROP * float(np.exp(x[1])) / swing,
        emptiest + (fullest - emptiest) * starts,
    )


def _seen(traces: Sequence[Trace], starts: Array, share: float | None) -> tuple[float, float]:
    """The SOCs of the logs' emptiest and fullest state, from `starts` between those and their `share` of the whole."""
    soc, place = fullest_given(traces, starts)
    soc, place = (1.0, 1.0) if soc is None else (soc, place)
    width = min(share or soc / max(place, soc), 1.0)
    low = float(np.clip(soc - place * width, 0, 1 - width))
    return low, low + width


def _pairing(chemistry: str, knots: Array, voltages: Array, lowest: float | None) -> Pairing:
    """The line goes on beyond both ends, no flatter than its mean. If it ends well above empty, a knee is added."""
    soc, mean = np.linspace(-0.3, 1.3, 1601), np.ptp(voltages) / np.ptp(knots)
    slope = np.exp(np.interp(soc, (knots[1:] + knots[:-1]) / 2, np.log(np.diff(voltages) / np.diff(knots))))
    slope = np.where((soc < knots[0]) | (soc > knots[-1]), np.maximum(slope, mean), slope)
    slope = np.where((soc < knots[0] - _KNEE) | (soc > knots[-1] + _KNEE), mean, slope)
    if knots[0] > _KNEE:
        drop = voltages[0] - mean * knots[0] - lowest if lowest else mean / 2
        slope += max(drop, 0) / (_KNEE / 2) * np.exp(-np.abs(soc) / (_KNEE / 2)) * (soc < knots[0])

    def rise(share: Array) -> Array:
        """From the middle of the range."""
        summed = np.cumsum(share * slope) * (soc[1] - soc[0])
        return np.asarray(summed - np.interp(0.5, soc, summed))

    share = 0.2 + 0.6 / (1 + (np.maximum(soc, 0) / 0.1) ** 2)
    negative = 0.1 + np.interp(1, soc, rise(share)) - rise(share)
    whole = rise(1 + 0 * soc) + np.mean(voltages - np.interp(knots, soc, rise(1 + 0 * soc)))

    def material(window: tuple[float, float], potential: Array) -> Material:
        def formula(x: Array) -> Array:
            return np.interp((x - window[0]) / (window[1] - window[0]), soc, potential)

        return Material("", "the logs", formula, (0, 1), 30000)

    empty, full = np.interp([0, 1], soc, whole).tolist()
    sides = material(_NEGATIVE, negative), material(_POSITIVE, whole + negative)
    return Pairing(chemistry, *sides, _POSITIVE[0], (empty, full))

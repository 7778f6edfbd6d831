"""How much each row of a log counts.

A model's error is no white noise: it is much the same whenever the cell is in the same condition. So rows are sorted
into conditions (SOC, current, recent current), and a condition counts for little more however long it lasts. An hour
of rest or a hundredth equal cycle then adds almost nothing, and the few seconds after a step are not drowned.
"""

import numpy as np

from ..support.arrays import Array
from .traces import Trace

W = dict(power=0.5, total=1.0, soc=0.04, share=0.05, floor=0.002, doubt=0.005, first=0.05, rowy=0)


def row_weights(trace: Trace, capacity: float) -> Array:
    """Their sum is the number of independent errors that the log is taken to hold."""
    rates = [current / capacity for current in (trace.current, trace.recent_current(10), trace.recent_current(200))]
    features = [trace.charge / capacity / W["soc"], trace.temperature / 8]
    features += [
        np.arcsinh(rates[0] / 0.1) / 0.9,
        (rates[0] - rates[1]) / (0.5 * np.abs(rates[0]) + 0.3),
        np.arcsinh(rates[2] / 0.2),
    ]
    code = np.zeros(len(trace.time), np.int64)
    for feature in features:
        code = code * 1024 + np.round(feature).astype(np.int64) % 1024
    _, condition = np.unique(code, return_inverse=True)
    seconds = np.where(trace.scored, np.maximum(trace.steps, W["rowy"]), 0.0)
    seconds[0] = _LONG * trace.scored[0]
    lasted = np.bincount(condition, seconds)[condition] + 1e-9
    weights = W["total"] * seconds / lasted * np.minimum(lasted / _LONG, 1) ** W["power"]
    # Whoever runs the cell will take its start from the first voltage, so the fit must honour that too.
    first = np.flatnonzero(trace.scored)[: 1 if trace.scored[0] else 5]
    weights[first] += W["first"] * weights.sum() / len(first)
    return weights


_LONG = 120.0


def error_shape(trace: Trace, loss: Array) -> Array:
    """The error to expect at each row, in V, from the voltage that the cell loses there under load."""
    shape = np.hypot(0.005, W["share"] * 0.5 * loss)
    if not trace.scored[0]:  # it starts under load, after a past that nobody knows
        shape = np.hypot(shape, W["doubt"] * np.exp(-(trace.time - trace.time[0]) / 200))
    return shape

"""The heat capacity and the cooling of the Thermal block, from logs that measured the cell's temperature.

    C dT/dt = heat - G (T - ambient)

For a given time C / G the temperature is linear in 1 / G, in the ambient and in its own start. So the time is searched
and the rest is solved, for each log. The heat is the model's, as it will be in use. A log counts by how well this
explains it, which leaves out those whose chamber drifted.
"""

from collections.abc import Sequence

import numpy as np

from ...cells.fit_record import Estimate
from ...records.resampling import HeldSignal
from ...support.arrays import Array
from ..logs.traces import Trace

_POINTS = 3000
_TIMES = np.geomspace(30, 20000, 90)  # s
_LEAST_RISE = 0.8  # K that the cell's own heat must cause
_LEAST_MASS = 5.0  # J/K for each A h. With less, a drifting room has passed for the cell's own heat
_LARGEST_MISFIT = 0.35  # of the spread of that rise
_FORM_ERROR = 0.15  # relative: one temperature stands for the whole cell, and the reversible heat is barely known


def thermal_estimates(logs: Sequence[tuple[Trace, Array]]) -> list[Estimate]:
    """From traces with their heat in W. Empty if no log warms enough to tell."""
    found = np.array([fit for trace, heat in logs if trace.has_temperature and (fit := _one_log(trace, heat))])
    if not len(found):
        return []
    weights, estimates = found[:, 2] ** -2.0, []
    for name, unit, values in (("heat capacity", "J/K", found[:, 0]), ("cooling", "W/K", found[:, 1])):
        mean = np.average(np.log(values), weights=weights)
        spread = np.sqrt(np.average((np.log(values) - mean) ** 2, weights=weights))
        std = float(np.linalg.norm([spread, weights.sum() ** -0.5, _FORM_ERROR]))
        estimates.append(Estimate(name, float(np.exp(mean)), float(np.exp(mean)) * std, unit, "fitted"))
    return estimates


def _one_log(trace: Trace, heat: Array) -> tuple[float, float, float] | None:
    """C, G and the misfit as a share of the rise."""
    time = np.linspace(trace.time[0], trace.time[-1], int(np.clip(np.ptp(trace.time) / 20, _POINTS, 10 * _POINTS)))
    power = np.r_[0, HeldSignal(trace.time, heat[1:]).means(time)]
    measured, fits = np.interp(time, trace.time, trace.temperature), []
    for seconds in _TIMES:
        kept = np.exp(-(time[1] - time[0]) / seconds)
        terms = np.array([_lagged(power, kept), np.ones(len(time)), np.exp((time[0] - time) / seconds)])
        factors = np.linalg.lstsq(terms @ terms.T, terms @ measured, rcond=None)[0]
        fits.append((float(np.std(factors @ terms - measured)), seconds, factors[0], factors[0] * terms[0]))
    error, seconds, resistance, rise = min(fits, key=lambda fit: fit[0])
    if (
        resistance <= 0
        or np.ptp(rise) < _LEAST_RISE
        or seconds / resistance < _LEAST_MASS * trace.swing
        or seconds in _TIMES[[0, -1]]
        or error > _LARGEST_MISFIT * rise.std()
    ):
        return None
    return seconds / resistance, 1 / resistance, max(error / rise.std(), 0.02)


def _lagged(signal: Array, kept: float) -> Array:
    """y[n] = kept y[n - 1] + (1 - kept) signal[n], by doubling. scipy.signal would take a second to import."""
    lagged, reach = (1 - kept) * signal, 1
    while reach < len(signal) and kept**reach > 1e-12:
        lagged[reach:] += kept**reach * lagged[:-reach]
        reach *= 2
    return lagged

"""The exact solution of the diffusion equation in a sphere, as a series of modes.

With q_n the positive roots of tan q = q, mode n has the rate q_n^2 and the weight (2/3) sin(q_n r) / (r sin q_n).
The first modes are kept as they are. The others are merged in groups of nearly equal rate, each group keeping its
steady gain, so the steady state is exact and `truncation_bound` bounds the rest.
"""

from functools import cache

import numpy as np

from ..support.arrays import Array
from .particle import Particle, steady_deviation

_KEPT, _GROUPS, _TERMS = 24, 24, 20_000


@cache
def roots(count: int) -> Array:
    """The first positive roots of tan q = q, by the contraction q = n pi + atan q."""
    base = np.pi * np.arange(1, count + 1)
    q = base + np.pi / 2
    for _ in range(14):
        q = base + np.arctan(q)
    return q


def _starts() -> np.ndarray:
    """The index of the first term of each mode."""
    return np.concatenate([np.arange(_KEPT), np.geomspace(_KEPT, _TERMS, _GROUPS + 1)[:-1].round()]).astype(int)


def _rates() -> Array:
    """Each group's geometric mean rate, weighted by gain at the surface, where the first-order error then cancels."""
    rate = roots(_TERMS) ** 2
    return np.exp(np.add.reduceat(np.log(rate) / rate, _starts()) / np.add.reduceat(1 / rate, _starts()))


def _gains(radius: float) -> Array:
    q = roots(_TERMS)
    return 2 / 3 * np.sin(q * radius) / (radius * np.sin(q) * q**2)


def exact_particle(radii: Array) -> Particle:
    rates = _rates()
    gains = np.array([np.add.reduceat(_gains(radius), _starts()) for radius in radii])
    gains[:, -1] += steady_deviation(radii) - gains.sum(axis=1)
    return Particle(rates, np.ones_like(rates), radii, gains * rates, np.ones_like(radii))


def truncation_bound(radius: float = 1.0) -> float:
    """A bound on the error of the unit step response at `radius`, at any time, in units of tau.

    A term of gain g whose log-rate is moved by d changes by g (d f' + d^2 f'' / 2), where f(u) = exp(-exp(u)),
    |f'| <= 1/e and |f''| <= 0.31. The terms past the last one summed have gains below 2 / (3 r q^2 |sin q|).
    """
    starts, gains = _starts(), _gains(radius)
    shift = np.log(roots(_TERMS) ** 2 / np.repeat(_rates(), np.diff(starts, append=_TERMS)))
    first_order = np.abs(np.add.reduceat(gains * shift, starts)).sum() / np.e
    return float(first_order + 0.155 * np.abs(gains) @ shift**2 + 2 / (3 * radius * np.pi**2 * _TERMS))

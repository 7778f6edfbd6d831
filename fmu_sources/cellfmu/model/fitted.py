"""A few real poles fitted to the particle's transfer function, with the steady gain kept exact.

The fit is the same for every cell: it is made in units of tau, and sees no current profile.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from .particle import Particle, steady_deviation

FEWEST, MOST = 2, 8
_BAND = 1j * np.geomspace(1.0, 1e4, 81)  # tau s

Complex = NDArray[np.complexfloating]


def transfer(s: Complex, radius: float = 1.0) -> Complex:
    """(c(r) - mean) / m = sinh(q r) / (3 r (q cosh q - sinh q)) - 1 / s, with q = sqrt(s)."""
    q = np.sqrt(s)
    reflected = np.exp(-2 * q)
    wave = np.exp(q * (radius - 1)) - np.exp(-q * (radius + 1))
    return wave / (3 * radius * (q * (1 + reflected) - (1 - reflected))) - 1 / s


def _project(rates: Array, radius: float) -> tuple[Array, Array]:
    """The best gains for these poles that sum to the steady gain, and the errors that they leave."""
    steady = float(steady_deviation(np.array(radius)))
    lags = rates / (_BAND[:, None] + rates)
    basis = lags[:, 1:] - lags[:, :1]
    target = transfer(_BAND, radius) - steady * lags[:, 0]
    matrix, wanted = np.concatenate([basis.real, basis.imag]), np.concatenate([target.real, target.imag])
    free = np.linalg.lstsq(matrix, wanted, rcond=None)[0]
    return np.concatenate([[steady - free.sum()], free]), matrix @ free - wanted


@cache
def fitted_rates(count: int) -> Array:
    """The poles with the least squared error at the surface, by Gauss-Newton steps on their logarithms."""

    def error(logs: Array) -> Array:
        return _project(np.exp(logs), 1.0)[1]

    logs = np.linspace(np.log(20.0), np.log(2e3 * count), count)
    for _ in range(100):
        now = error(logs)
        jacobian = np.transpose([(error(logs + nudge) - now) / 1e-6 for nudge in 1e-6 * np.eye(count)])
        move = np.clip(np.linalg.lstsq(jacobian, -now, rcond=None)[0], -0.5, 0.5)
        while np.abs(move).max() > 1e-5 and np.linalg.norm(error(logs + move)) >= np.linalg.norm(now):
            move /= 2
        if np.abs(move).max() <= 1e-5:
            break
        logs += move
    return np.exp(np.sort(logs))


def fitted_particle(radii: Array) -> Particle:
    """As many states as radii: the mean and one pole fewer. Inner concentrations reuse the surface's poles."""
    rates = fitted_rates(len(radii) - 1)
    gains = np.array([_project(rates, radius)[0] for radius in radii])
    # Balance each mode between input and output, as the shells' modes are, which keeps an observer's LMI well scaled.
    inputs = np.sqrt(np.abs(gains[-1]) * rates)
    return Particle(rates, inputs, radii, gains * rates / inputs, np.ones_like(radii))

"""The one modal form that every diffusion model reduces to.

Radius is in units of R and time in units of tau = R^2 / D. With m the rate of change of the mean concentration,

    d mean / dt = m,        d z_k / dt = -rates_k z_k + inputs_k m,

and each concentration is the mean plus a weighted sum of the modes z.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array


@dataclass(frozen=True, eq=False)
class Particle:
    rates: Array  # (modes,)
    inputs: Array  # (modes,)
    radii: Array  # (N,), the last is 1
    profile: Array  # (N, modes): concentration j minus the mean
    correction: Array  # (N,): the paper's K_j; ones where the profile needs none
    corrected: bool = True  # whether the voltage sees the corrected surface

    @property
    def surface(self) -> Array:
        """The weights of the surface concentration that sets the voltage."""
        return self.profile[-1] * (self.correction[-1] if self.corrected else 1.0)

    def step_response(self, time: ArrayLike) -> Array:
        """Surface minus mean after a unit step of m. The exact solution tends to 1/15."""
        rise = -np.expm1(-np.multiply.outer(time, self.rates))
        return rise @ (self.surface * self.inputs / self.rates)


def steady_deviation(radii: Array) -> Array:
    """The exact concentration minus the mean under a constant unit m: the paper's k(r) / tau."""
    return (radii**2 - 3 / 5) / 6

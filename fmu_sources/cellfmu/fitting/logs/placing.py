"""Where a stretch of a log starts on a given cell, and how much that cell must have aged to follow it."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...support.arrays import Array
from .kernel_runs import Conditions, Kernel
from .thinning import thinned_together
from .traces import Trace

_ROWS, _GRID = 1500, np.linspace(0, 1, 17)
_LOOSELY = {"max_nfev": 12, "ftol": 2e-3, "gtol": None}
_ERROR = 0.02  # V beyond which an error counts less and less
# On the logarithms of the capacity and the resistance, and on the current's offset as a share of its usual size.
_PRIORS = np.array([0.3, 1.0, 0.02])
_SURE = 1e-3  # V to which a model's mean error is known at best
_INDEPENDENT = 6  # errors in a stretch


class Place(NamedTuple):
    soc: float
    capacity_scale: float = 1.0
    resistance_scale: float = 1.0


class Placer:
    """`hysteresis` is the state in which the cell's own runs start."""

    def __init__(self, kernel: Kernel, trace: Trace, hysteresis: float) -> None:
        self._kernel, self._hysteresis = kernel, hysteresis
        self._thin = thin = thinned_together([trace], _ROWS)[0]
        seconds = thin.scored * np.minimum(thin.steps, 5 * np.median(thin.steps)) + 1e-12
        self._weights = np.sqrt(seconds / seconds.sum())

    def errors(self, place: Place, offset: float = 0.0) -> Array:
        """Their squares add up to the mean square of the error, with large ones softened."""
        thin = self._thin
        current = thin.current + offset * thin.usual_current * (thin.current != 0)
        log = Conditions(thin, current, place.soc, self._hysteresis, *place[1:])
        error = np.nan_to_num(self._kernel.run(log).voltage - thin.voltage, nan=10)
        return self._weights * error * np.sqrt(2 / (1 + np.hypot(1, error / _ERROR)))

    def size(self, place: Place) -> float:
        return float(np.linalg.norm(self.errors(place)))

    def anywhere(self, capacity_scale: float = 1.0, resistance_scale: float = 1.0) -> Place:
        """The best of a few starts."""
        return min((Place(soc, capacity_scale, resistance_scale) for soc in _GRID.tolist()), key=self.size)

    def start(self, near: Place) -> Place:
        """The best start of a cell as aged as that of `near`."""
        found = least_squares(lambda x: self.errors(near._replace(soc=x[0])), [near.soc], x_scale=0.03, **_LOOSELY)
        return near._replace(soc=float(found.x[0]))

    def aged(self, near: Place) -> tuple[Place, Array]:
        """With the relative uncertainties of both scales. An offset of the current must not pass for ageing."""

        def residuals(x: Array) -> Array:
            return np.r_[self.errors(Place(x[0], *np.exp(x[1:3])), x[3]), _SURE * x[1:] / _PRIORS]

        start = [near.soc, *np.log(near[1:]), 0]
        found = least_squares(residuals, start, x_scale=[0.03, 0.03, 0.2, _PRIORS[-1]], **_LOOSELY)
        errors, priors = (
            found.jac[:-3] / max(np.linalg.norm(found.fun) / _INDEPENDENT**0.5, _SURE),
            found.jac[-3:] / _SURE,
        )
        covariance = np.linalg.inv(errors.T @ errors + priors.T @ priors + np.diag([4, 0, 0, 0]))
        return Place(float(found.x[0]), *np.exp(found.x[1:3]).tolist()), np.sqrt(np.diag(covariance))[1:3]

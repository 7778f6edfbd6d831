"""Levenberg and Marquardt's method, for a problem whose slopes cost as much as a dozen of its steps.

scipy's finds them anew after every step. Here a pass finds them once, and takes several steps on them.
"""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array
from .problem import Problem

_TRIES, _CORRECTIONS, _CAUTION = 5, 4, 2.0  # the last is the factor on the damping of a correction
_FIRST_RADIUS, _DAMPINGS = 2.0, np.r_[0, np.geomspace(0.1, 1e9, 100)]


def solve(problem: Problem, passes: int, tolerance: float, advance: Callable[[float], None] = lambda _: None) -> float:
    """Improve `problem.u` until a pass gains less than `tolerance` of the cost, which is returned."""
    cost, radius = problem.cost(problem.u), _FIRST_RADIUS
    for done in range(1, passes + 1):
        before = cost
        cost, radius = _pass(problem, cost, radius, tolerance * cost / 4)
        advance(done)
        if before - cost < tolerance * cost:
            break
    return cost


def _pass(problem: Problem, cost: float, radius: float, notable: float) -> tuple[float, float]:
    """Step as far as the radius is trusted, and shrink it until that lowers the cost. Returns both."""
    problem.find_slopes(problem.u)
    curvature, gradient = problem.quadratic(problem.u)
    sizes, axes = np.linalg.eigh(curvature)
    steps = -(gradient @ axes) / (np.maximum(sizes, 1) + _DAMPINGS[:, None])
    lengths = np.linalg.norm(steps, axis=1)
    for _ in range(_TRIES):
        chosen = min(np.count_nonzero(lengths > radius), len(steps) - 1)
        step = axes @ steps[chosen]
        found, u = _corrected(problem, problem.u + step, _DAMPINGS[chosen], notable)
        borne_out = (found - cost) / (2 * gradient @ step + step @ curvature @ step - 1e-300)
        if borne_out > 0.6:
            radius = max(radius, 2 * lengths[chosen])
        elif borne_out < 0.2:
            radius = lengths[chosen] / 2.5
        if found < cost:
            problem.u = u
            return found, radius
    return cost, radius


def _corrected(problem: Problem, u: Array, damping: float, notable: float) -> tuple[float, Array]:
    """A step leaves a bent valley. Further ones on the same slopes come back to its floor, and go on along it."""
    cost = problem.cost(u)
    for _ in range(_CORRECTIONS):
        curvature, gradient = problem.quadratic(u)
        moved = u - np.linalg.solve(curvature + _CAUTION * (1 + damping) * np.eye(len(u)), gradient)
        gain = cost - problem.cost(moved)
        if gain > 0:
            cost, u = cost - gain, moved
        if not gain > notable:
            break
    return cost, u

"""The estimation error's dynamics in modal coordinates, where the design is well scaled."""

from dataclasses import dataclass

import numpy as np

from ..model.state_space import StateSpace
from ..support.arrays import Array


@dataclass(frozen=True, eq=False)
class ErrorSystem:
    """de/dt = (A - L C) e + E w - L v, with C in the hull of `vertices` and A = -diag(rates).

    e[0] is the error in SOC. The paper's error is T e, and e' norm e is its squared length, scaled to 1 for e[0] = 1.
    """

    rates: Array
    E: Array
    vertices: Array
    norm: Array
    T: Array
    capacity: float  # A h

    @classmethod
    def of(cls, space: StateSpace) -> "ErrorSystem":
        T = space.T
        rates = np.r_[0.0, -np.diag(np.linalg.solve(T, space.A @ T))[1:]]
        norm = T.T @ T / (T[:, 0] @ T[:, 0])
        return cls(rates, np.linalg.solve(T, space.B), space.vertices @ T, norm, T, space.cell.capacity)

    def dissipation(self, P: Array, L: Array, C: Array) -> Array:
        """-H = -(A - L C)' P - P (A - L C)."""
        half = P * self.rates + np.outer(P @ L, C)
        return half + half.T

    def to_paper(self, P: Array) -> Array:
        """The matrix of the same quadratic form in the paper's coordinates."""
        inverse = np.linalg.inv(self.T)
        form = inverse.T @ P @ inverse
        return (form + form.T) / 2


def relative_eigenvalues(matrix: Array, positive: Array) -> Array:
    """The eigenvalues of a symmetric matrix against a positive definite one, in rising order."""
    scale = 1 / np.sqrt(np.diag(positive))
    inverse_root = np.linalg.inv(np.linalg.cholesky(scale[:, None] * positive * scale)) * scale
    return np.linalg.eigvalsh(inverse_root @ matrix @ inverse_root.T)


def definiteness(matrix: Array) -> float:
    """The least eigenvalue once the diagonal is scaled to 1, which keeps its sign and removes the units."""
    diagonal = np.diag(matrix)
    if not (np.isfinite(matrix).all() and (diagonal > 0).all()):
        return -1.0
    scale = 1 / np.sqrt(diagonal)
    return float(np.linalg.eigvalsh(scale[:, None] * matrix * scale)[0])

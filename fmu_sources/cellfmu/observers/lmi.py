"""The semidefinite programs, in cvxpy. What they return is only a candidate, until certificate.py has verified it.

In mol/m3 and seconds the solver calls these problems infeasible. So each is posed in modal coordinates, scaled so that
the closed-form P is the identity, and each inequality is scaled to a diagonal near 1.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from ..support.arrays import Array
from .certificate import Uncertified
from .error_system import ErrorSystem

# The design minimises the certificate's bound on the mean square error over a horizon, from a first guess that is
# wrong by the whole range of SOC, under the paper's disturbances: 3 A on 6 A h, and 50 mV.
_HORIZON, _CURRENT_ERROR, _VOLTAGE_ERROR = 100.0, 0.5, 0.05


class _Program:
    """Unknowns P and W = P L, with L free or given."""

    def __init__(self, system: ErrorSystem, weights: Array, gain: float, L: Array | None) -> None:
        self.system, self.weights, self.gain = system, weights, gain
        self.root = np.sqrt(weights)
        self.scaled = cp.Variable((len(weights),) * 2, symmetric=True)
        self.P = cp.multiply(np.outer(self.root, self.root), self.scaled)
        self.W = self.P @ L if L is not None else cp.multiply(gain * self.root, cp.Variable(len(weights)))
        self.constraints: list[Any] = []

    def injection(self, C: Array) -> Any:
        half = cp.outer(self.W, C)
        return half + half.T

    def dissipation(self, C: Array) -> Any:
        half = self.P @ np.diag(self.system.rates)
        return half + half.T + self.injection(C)

    def typical(self, C: Array) -> Array:
        """The size of the dissipation's diagonal."""
        return 2 * np.r_[self.gain * abs(C[0]), (self.weights * self.system.rates)[1:]]

    def require(self, matrix: Any, diagonal: Array, spare: float = 0.0) -> None:
        scaled = cp.multiply(1 / np.sqrt(np.outer(diagonal, diagonal)), matrix)
        self.constraints.append((scaled + scaled.T) / 2 >> spare * np.eye(len(diagonal)))

    def solve(self, objective: Any) -> None:
        problem = cp.Problem(objective, self.constraints)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an inaccurate answer is judged by its eigenvalues, like any other
                problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-4, tol_gap_rel=1e-4, max_threads=1)
        except cp.SolverError:
            raise Uncertified("the solver stopped without an answer to the LMI") from None
        if self.scaled.value is None:
            raise Uncertified(f"the solver found the LMI {problem.status.replace('_', ', ')}")


def _bordered(matrix: Any, columns: list[Any], corner: list[Any]) -> Any:
    border = cp.vstack(columns)
    return cp.bmat([[matrix, border.T], [border, cp.diag(cp.hstack(corner))]])


def solve_theorem_3(
    system: ErrorSystem,
    weights: Array,
    gain: float,
    decay_rate: float,
    scales: tuple[float, ...],
    L: Array | None = None,
) -> tuple[Array, Array]:
    """P and L with the least bound on the error, for at least `decay_rate` and a gain no larger than `gain`.

    Both bounds are needed: the L2 gains alone give a slow observer, and the decay rate alone a huge gain.
    With `L` given, only P is sought.
    """
    program = _Program(system, weights, gain, L)
    P, W = program.P, program.W
    typical = np.min([program.typical(C) for C in system.vertices], axis=0)
    epsilon = 0.25 / np.sum(np.diag(system.norm) / typical)
    usual = np.array([np.sum((weights * system.E) ** 2 / typical), gain**2 / typical[0]])
    mu = cp.Variable(2)
    for C in system.vertices:
        falling = program.dissipation(C)
        lmi = _bordered(falling - epsilon * system.norm, [P @ system.E, -W], [usual[0] * mu[0], usual[1] * mu[1]])
        program.require(lmi, np.r_[program.typical(C), usual])
        program.require(falling - 2 * decay_rate * P, program.typical(C), 1e-5)
        for scale in scales:
            program.require(program.dissipation(scale * C), program.typical(scale * C), 2e-2)
    if L is None:
        floor = cp.Variable()  # P >= floor norm and L' P L <= gain^2 floor together bound the length of L
        program.require(P - floor * system.norm, weights)
        program.require(_bordered(P, [W], [gain**2 * floor]), np.r_[weights, gain**2])
    cost = np.r_[usual * np.array([_CURRENT_ERROR * system.capacity, _VOLTAGE_ERROR]) ** 2, 1 / _HORIZON]
    program.solve(cp.Minimize(cost / cost.sum() @ cp.hstack([mu, P[0, :1]])))
    return P.value, np.linalg.solve(P.value, W.value) if L is None else L


def solve_theorem_2(
    system: ErrorSystem, weights: Array, gain: float, L: Array, differences: Array
) -> tuple[Array, Array]:
    """P and Q that satisfy Assumption 2 for `system` and come nearest to Theorem 2's condition at the `differences`."""
    program = _Program(system, weights, gain, L)
    typical = np.min([program.typical(C) for C in system.vertices], axis=0)
    Q = cp.multiply(np.sqrt(np.outer(typical, typical)), cp.Variable((len(L),) * 2, symmetric=True))
    margin = cp.Variable()
    for C in system.vertices:
        program.require(program.dissipation(C) - Q, program.typical(C), 1e-4)
    program.require(Q, typical, 1e-4)
    reach = typical * max(1.0, 2 * gain * np.abs(differences[:, 0]).max() / typical[0])
    for C in differences:
        program.require(Q - program.injection(C) - margin * np.diag(reach), reach)
    program.constraints += [program.scaled[0, 0] == 1, program.scaled << 1e3 * np.eye(len(L))]
    program.solve(cp.Maximize(margin))
    return program.P.value, Q.value

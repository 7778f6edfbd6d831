"""The emulated observer (Theorem 2): does a gain for the uncorrected model carry over to the corrected one?"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..model.state_space import StateSpace
from ..support.arrays import Array
from .certificate import Certificate, Uncertified, certify
from .error_system import ErrorSystem, definiteness, relative_eigenvalues
from .polytopic import scaling_for


@dataclass(frozen=True, eq=False)
class Emulation:
    """Each margin is the decay rate in 1/s that Theorem 2's condition leaves; the condition holds if it is positive."""

    margin_4: float
    margin_16: float
    certificate: Certificate | None


def emulate(uncorrected: StateSpace, corrected: StateSpace, L: Array) -> Emulation:
    """Test the condition on the paper's 4 vertices and on all 16, and certify on the 16 only.

    The paper gives a curve the same slope at the corrected and the uncorrected surface. They are different points, so
    their slopes are independent: each vertex of one model must be paired with each vertex of the other.
    """
    from .lmi import solve_theorem_2

    system, target = ErrorSystem.of(uncorrected), ErrorSystem.of(corrected)
    L_modal = np.linalg.solve(system.T, L)
    weights, gain = scaling_for(system, L_modal)

    def margin(differences: Array) -> tuple[float, Array]:
        P, Q = solve_theorem_2(system, weights, gain, L_modal, differences)
        if min(map(definiteness, [P, Q, *(system.dissipation(P, L_modal, C) - Q for C in system.vertices)])) <= 0:
            raise Uncertified("Assumption 2 could not be verified for the uncorrected model")
        halves = (np.outer(P @ L_modal, C) for C in differences)
        return float(min(relative_eigenvalues(Q - half - half.T, P)[0] for half in halves) / 2), P

    margin_4, _ = margin(system.vertices - target.vertices)
    margin_16, P = margin(np.array([own - other for own, other in product(system.vertices, target.vertices)]))
    return Emulation(margin_4, margin_16, certify(corrected, P, L_modal) if margin_16 > 0 else None)

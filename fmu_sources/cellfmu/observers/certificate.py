"""The certificate of Theorem 3, worked out and verified by eigenvalues. Nothing here trusts a solver."""

from dataclasses import dataclass

import numpy as np

from ..model.state_space import StateSpace
from ..support.arrays import Array
from .error_system import ErrorSystem, definiteness, relative_eigenvalues

SAMPLED_STEPS = np.geomspace(1e-4, 60.0, 25)
_ROUNDING = 1e-13  # per state: a scaled eigenvalue below this proves nothing
_WIDEST_SCALE = 1e3


class Uncertified(Exception):
    """Why a gain has no certificate."""


@dataclass(frozen=True, eq=False)
class Certificate:
    """With V = e' P e:  dV/dt <= -epsilon |e|^2 + mu_w w^2 + mu_v v^2, and dV/dt <= -2 decay_rate V when w = v = 0."""

    P: Array
    epsilon: float
    mu_w: float
    mu_v: float
    decay_rate: float  # 1/s
    gain_scales: tuple[float, float]  # the same P proves convergence for every factor on L in this range


def certify(space: StateSpace, P_modal: Array, L_modal: Array) -> Certificate:
    """The best constants that this P gives for this gain, verified."""
    system = ErrorSystem.of(space)
    dissipations = [system.dissipation(P_modal, L_modal, C) for C in system.vertices]
    if min(map(definiteness, [P_modal, *dissipations])) <= _ROUNDING * len(P_modal):
        raise Uncertified("the Lyapunov function found does not fall at every vertex")
    decay = min(relative_eigenvalues(M, P_modal)[0] for M in dissipations) / 2
    most_epsilon = 1 / max(relative_eigenvalues(system.norm, M)[-1] for M in dissipations)
    inputs = P_modal @ np.c_[system.E, -L_modal]

    def bounds(epsilon: float) -> tuple[float, float, float]:
        """The least mu_w and mu_v, by the Schur complement of the LMI, with a little to spare."""
        G = np.abs([inputs.T @ np.linalg.solve(M - epsilon * system.norm, inputs) for M in dissipations])
        ratio = np.sqrt(G[:, 0, 0].max() / G[:, 1, 1].max())
        return epsilon, 1.02 * (G[:, 0, 0] + ratio * G[:, 0, 1]).max(), 1.02 * (G[:, 1, 1] + G[:, 0, 1] / ratio).max()

    options = (bounds(share * most_epsilon) for share in (0.3, 0.5, 0.7, 0.9))
    epsilon, mu_w, mu_v = min(options, key=lambda found: found[1] * found[2] / found[0] ** 2)

    # The dissipation is affine in the factor on L, so it stays positive on an interval.
    changes = [
        system.dissipation(P_modal, 2 * L_modal, C) - M for C, M in zip(system.vertices, dissipations, strict=True)
    ]
    spread = np.array([relative_eigenvalues(D, M) for D, M in zip(changes, dissipations, strict=True)])
    scales = 1 - 0.99 / float(spread.max()), 1 + 0.99 / max(float(-spread.min()), 1 / _WIDEST_SCALE)

    unit = float(space.T[:, 0] @ space.T[:, 0]) / epsilon  # makes epsilon 1 in mol/m3
    certificate = Certificate(
        system.to_paper(P_modal) * unit, 1.0, float(mu_w * unit), float(mu_v * unit), float(0.99 * decay), scales
    )
    verify(space, space.T @ L_modal, certificate)
    return certificate


def verify(space: StateSpace, L: Array, certificate: Certificate) -> None:
    """Check every claim from the paper's own matrices, with E = B. The change to modal coordinates keeps the signs."""
    P, T, size = certificate.P, space.T, len(L)
    padded = np.eye(size + 2)
    padded[:size, :size] = T

    def require(matrix: Array, claim: str) -> None:
        basis = T if len(matrix) == size else padded
        least = definiteness(basis.T @ matrix @ basis)
        if least <= _ROUNDING * size:
            raise Uncertified(f"{claim} (least scaled eigenvalue {least:.2g})")

    def H(C: Array, scale: float = 1.0) -> Array:
        half = P @ (space.A - scale * np.outer(L, C))
        return half + half.T

    if min(certificate.epsilon, certificate.decay_rate) <= 0 or not np.array_equal(P, P.T):
        raise Uncertified("epsilon and the decay rate must be positive, and P symmetric")
    require(P, "P is not positive definite")
    coupling = P @ np.c_[space.B, -L]
    for number, C in enumerate(space.vertices, 1):
        corner = -np.diag([certificate.mu_w, certificate.mu_v])
        lmi = np.block([[H(C) + certificate.epsilon * np.eye(size), coupling], [coupling.T, corner]])
        require(-lmi, f"the LMI fails at vertex {number}")
        require(-H(C) - 2 * certificate.decay_rate * P, f"the decay rate fails at vertex {number}")
        for scale in certificate.gain_scales:
            require(-H(C, scale), f"the gain scale {scale:g} fails at vertex {number}")


def sampled_contraction(space: StateSpace, L: Array, P: Array) -> bool:
    """Whether each step of the FMU shrinks e' P e, at every one of `SAMPLED_STEPS`.

    A step maps e to (I + G C)^-1 exp(A h) e. That is affine in C / (1 + C G), which takes the hull of the vertices to
    the hull of their images, so the vertices decide it for every slope.
    """
    system = ErrorSystem.of(space)
    gain, form = np.linalg.solve(space.T, L), space.T.T @ P @ space.T
    for h in SAMPLED_STEPS:
        rise = -np.expm1(-system.rates * h)
        G = gain * np.r_[h, rise[1:] / system.rates[1:]]
        for C in system.vertices:
            if 1 + C @ G <= 0:
                return False
            change = -np.diag(rise) - np.outer(G, C * (1 - rise)) / (1 + C @ G)  # the step's matrix minus I
            half = form @ change
            if definiteness(-(half + half.T + change.T @ half)) <= 0:
                return False
    return True

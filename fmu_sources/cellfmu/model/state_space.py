"""The paper's state-space model, reduced by lithium conservation (section IV)."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..cells.parameters import CellParameters, Electrode
from ..support.arrays import Array
from .particle import Particle
from .shells import shell_matrices, volumes
from .voltage import load_voltage


@dataclass(frozen=True, eq=False)
class StateSpace:
    """dx/dt = A x + B u + K and y = h(x) + g(u), with x in mol/m3, u in A and y in V.

    h(x) = U_pos(H_pos x) - U_neg(H_neg x + K_1). For shells, x = (c_neg_2, ..., c_neg_N, c_pos_1, ..., c_pos_N).
    Otherwise x holds the negative electrode's modes, the positive electrode's mean, and its modes.
    The columns of T are the directions of SOC and of each mode, so T^-1 A T is diagonal.
    """

    A: Array
    B: Array
    K: Array
    H_neg: Array
    H_pos: Array
    K_1: float
    T: Array
    full: Array  # x at rest at SOC 1
    cell: CellParameters

    def rest(self, soc: float) -> Array:
        """The state at rest at this SOC."""
        return self.full + (soc - 1) * self.T[:, 0]

    def h(self, x: Array) -> Array:
        return self.cell.positive.ocp(x @ self.H_pos) - self.cell.negative.ocp(x @ self.H_neg + self.K_1)

    def g(self, u: ArrayLike) -> Array:
        return load_voltage(self.cell, u)

    @property
    def vertices(self) -> Array:
        """The four rows C_i whose convex hull holds every slope of h."""
        bounds = product(self.cell.negative.ocp.slope_bounds, self.cell.positive.ocp.slope_bounds)
        return np.array([positive * self.H_pos - negative * self.H_neg for negative, positive in bounds])


def conserving_windows(cell: CellParameters) -> Array:
    """The change of each mean stoichiometry per unit of SOC when no lithium is lost."""
    negative, positive = cell.electrodes
    return negative.window * np.array([1.0, -negative.charge(cell.area) / positive.charge(cell.area)])


def block_diagonal(first: Array, second: Array) -> Array:
    both = np.zeros((len(first) + len(second),) * 2)
    both[: len(first), : len(first)], both[len(first) :, len(first) :] = first, second
    return both


def _electrode(side: Electrode, particle: Particle, as_shells: bool) -> tuple[Array, Array, Array, Array]:
    """A_s, B_s, the row that gives the mean, and the map from (mean, modes) to the electrode's states."""
    count = len(particle.rates) + 1
    if as_shells:
        A, B = shell_matrices(particle.radii)
        return A / side.diffusion_time, B, volumes(particle.radii), np.c_[np.ones(count), particle.profile]
    A = np.diag(np.r_[0.0, -particle.rates]) / side.diffusion_time
    return A, np.r_[1.0, particle.inputs], np.eye(count)[0], np.eye(count)


def state_space(cell: CellParameters, particles: tuple[Particle, Particle], as_shells: bool) -> StateSpace:
    """Stack both electrodes, then substitute the first state from the conservation of lithium.

    Substitution holds on any mesh. The paper's printed A_1, A_c and K hold for equal volumes only.
    """
    negative, positive = cell.electrodes
    A_n, B_n, mean_n, modes_n = _electrode(negative, particles[0], as_shells)
    A_p, B_p, mean_p, modes_p = _electrode(positive, particles[1], as_shells)
    split = len(B_n)
    store_n, store_p = (side.charge(cell.area) / side.max_concentration for side in cell.electrodes)

    lithium = np.r_[store_n * mean_n, store_p * mean_p]
    expand = np.vstack([-lithium[1:] / lithium[0], np.eye(len(lithium) - 1)])  # all states = expand x + offset
    offset = np.eye(len(lithium))[0] * 3600 * cell.lithium() / lithium[0]
    A = block_diagonal(A_n, A_p)[1:]

    modal = block_diagonal(modes_n * negative.max_concentration, modes_p * positive.max_concentration)
    means = modal[1:, [0, split]]
    surfaces = np.zeros((2, len(lithium)))
    surfaces[0, :split], surfaces[1, split:] = np.r_[1.0, particles[0].surface], np.r_[1.0, particles[1].surface]
    H = np.linalg.solve(modal.T, surfaces.T).T
    return StateSpace(
        A=A @ expand,
        B=np.r_[-B_n / store_n, B_p / store_p][1:],
        K=A @ offset,
        H_neg=H[0] @ expand,
        H_pos=H[1] @ expand,
        K_1=float(H[0] @ offset),
        T=np.c_[means @ conserving_windows(cell), np.delete(modal[1:], [0, split], axis=1)],
        full=means @ [negative.stoichiometry_full, positive.stoichiometry_full],
        cell=cell,
    )

"""The particle as concentric shells, and the correction K_j (paper, sections II and III)."""

from collections.abc import Sequence

import numpy as np

from ..cells.parameters import MESHES
from ..support.arrays import Array
from ..support.errors import CellfmuError, require_choice
from .particle import Particle, steady_deviation

FEWEST, MOST = 2, 200
_THINNEST = 1e-4  # thinner shells spread the rates so far that the slow ones lose their digits


def mesh_radii(mesh: str | Sequence[float], count: int) -> Array:
    """Outer radii as fractions of R: equal volumes, equal thicknesses, or given ones, whose last is the surface."""
    if isinstance(mesh, str):
        require_choice("mesh", mesh, MESHES)
        fractions = np.arange(1, count + 1) / count
        return np.cbrt(fractions) if mesh == "volume" else fractions
    try:
        radii = np.array(mesh, dtype=float)
    except (TypeError, ValueError):
        raise CellfmuError("mesh: give 'volume', 'radius' or a list of radii") from None
    if radii.shape != (count,):
        raise CellfmuError(f"mesh: {radii.size} radii were given for {count} shells")
    if not (np.isfinite(radii).all() and (np.diff(radii, prepend=0.0) > 0).all()):
        raise CellfmuError("mesh: the radii must be positive and increase from the centre to the surface")
    radii /= radii[-1]
    if np.diff(radii, prepend=0.0).min() < _THINNEST:
        raise CellfmuError(f"mesh: each shell must be at least {_THINNEST:g} of the particle's radius thick")
    return radii


def volumes(radii: Array) -> Array:
    """V_i / V."""
    return np.diff(radii**3, prepend=0.0)


def _conductances(radii: Array) -> Array:
    """S_i / (V (r_{i+1} - r_i)), between each shell and the next."""
    return 3 * radii[:-1] ** 2 / np.diff(radii)


def shell_matrices(radii: Array) -> tuple[Array, Array]:
    """tau A_s and B_s of dc/dt = A_s c + B_s m."""
    difference = np.diff(np.eye(len(radii)), axis=0)
    exchange = -difference.T @ (_conductances(radii)[:, None] * difference)
    volume = volumes(radii)
    return exchange / volume[:, None], np.eye(len(radii))[-1] / volume[-1]


def correction(radii: Array) -> Array:
    """K_j: the exact steady deviation from the mean at r_j, over that of shell j.

    In the steady state all shells fill at the same rate, so the flow through r_i is the volume inside it.
    """
    level = np.concatenate([[0.0], np.cumsum(radii[:-1] ** 3 / _conductances(radii))])
    deviation = level - volumes(radii) @ level
    if np.abs(deviation).min() < 1e-13:
        shell = int(np.abs(deviation).argmin()) + 1
        raise CellfmuError(f"mesh: shell {shell} settles at the mean concentration, so it has no correction; move it")
    return steady_deviation(radii) / deviation


def shell_particle(radii: Array, corrected: bool) -> Particle:
    """The shells in modal form. Scaling by the roots of the volumes makes A_s symmetric."""
    A, _ = shell_matrices(radii)
    root = np.sqrt(volumes(radii))
    rates, vectors = np.linalg.eigh(-root[:, None] * A / root)
    shapes = vectors[:, 1:] / root[:, None]  # the first vector is the mean
    shapes *= np.where(shapes[-1] < 0, -1.0, 1.0)
    return Particle(rates[1:], shapes[-1].copy(), radii, shapes, correction(radii), corrected)

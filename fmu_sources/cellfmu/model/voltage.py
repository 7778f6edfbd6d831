"""The voltage lost under load: the paper's g(u) (section IV.C)."""

import numpy as np
from numpy.typing import ArrayLike

from ..cells.parameters import FARADAY, GAS_CONSTANT, CellParameters
from ..support.arrays import Array

# The part of an electrode's thickness that the current crosses: the paper's, and the average for an even reaction.
PAPER_SHARE, AVERAGED_SHARE = 1 / 2, 1 / 3


def resistances(cell: CellParameters, share: float) -> tuple[float, float]:
    """The ohmic resistance of the solid and of the electrolyte, in ohm."""
    solid = sum(share * side.thickness / side.conductivity for side in cell.electrodes) / cell.area
    liquid = cell.electrolyte
    if liquid is None:
        return solid, 0.0
    crossed = ((liquid.negative, share), (liquid.separator, 1.0), (liquid.positive, share))
    path = sum(part * layer.thickness / layer.transport_efficiency for layer, part in crossed)
    return solid, path / (liquid.conductivity * cell.area)


def kinetic_factors(cell: CellParameters) -> Array:
    """R_s / (6 j0 eps A d) in 1/A, for (negative, positive): the overpotential is (2RT/F) asinh(factor u)."""
    return np.array(
        [
            side.particle_radius / (6 * side.exchange_current * side.active_fraction * cell.area * side.thickness)
            for side in cell.electrodes
        ]
    )


def load_voltage(cell: CellParameters, current: ArrayLike) -> Array:
    """g(u) in V: minus both overpotentials and the ohmic drop."""
    u = np.asarray(current, dtype=float)
    reaction = np.arcsinh(np.multiply.outer(u, kinetic_factors(cell))).sum(axis=-1)
    ohmic = sum(resistances(cell, PAPER_SHARE)) + cell.series_resistance
    return -2 * GAS_CONSTANT * cell.temperature / FARADAY * reaction - ohmic * u

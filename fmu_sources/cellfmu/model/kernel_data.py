"""A model as the plain numbers that the blocks' kernel steps. Pairs are (negative, positive)."""

from typing import Any

import numpy as np

from ..cells.parameters import FARADAY, GAS_CONSTANT, CellParameters
from ..support.arrays import Array
from .electrolyte import electrolyte_lags
from .particle import Particle
from .voltage import AVERAGED_SHARE, PAPER_SHARE, kinetic_factors, resistances

BlockData = dict[str, Any]

_ENTROPIC_INTERVALS = 256


def interleave(negative: Array, positive: Array, fill: float = 0.0) -> Array:
    """Modes of the two electrodes in turn, padded to a multiple of four so that the kernel's loops vectorise."""
    count = max(len(negative), len(positive))
    both = np.full(2 * (count + count % 2), fill)
    both[0 : 2 * len(negative) : 2], both[1 : 2 * len(positive) : 2] = negative, positive
    return both


def kernel_data(cell: CellParameters, particles: tuple[Particle, Particle], extended: bool) -> BlockData:
    sides = cell.electrodes
    negative, positive = particles
    flux = np.array([-1.0, 1.0]) / [side.charge(cell.area) for side in sides]
    rate = interleave(negative.rates / sides[0].diffusion_time, positive.rates / sides[1].diffusion_time, fill=1.0)
    profile = np.zeros((len(negative.radii) + len(positive.radii), len(rate) // 2))
    profile[: len(negative.radii), : len(negative.rates)] = negative.profile
    profile[len(negative.radii) :, : len(positive.rates)] = positive.profile
    solid, liquid = resistances(cell, AVERAGED_SHARE if extended else PAPER_SHARE)
    return {
        "extended": int(extended),
        "modes": len(rate),
        "shells_neg": len(negative.radii),
        "shells_pos": len(positive.radii),
        "rate": rate,  # 1/s
        "flux": flux,  # mean stoichiometry per A s
        "drive": interleave(negative.inputs * flux[0], positive.inputs * flux[1]),  # mode per A s
        "surface": interleave(negative.surface, positive.surface),
        "profile": profile,
        "correction": np.r_[negative.correction, positive.correction],
        "empty": np.array([side.stoichiometry_empty for side in sides]),
        "window": np.array([side.window for side in sides]),
        "c_max": np.array([side.max_concentration for side in sides]),
        "curve_low": np.array([side.ocp.low for side in sides]),
        "curve_high": np.array([side.ocp.high for side in sides]),
        "curve_density": np.array([side.ocp.density for side in sides]),
        "curve_intervals": len(sides[0].ocp.values) - 1,
        "ocp": np.array([side.ocp.values for side in sides]),
        "reference_temperature": float(cell.temperature),
        "volts_per_kelvin": 2 * GAS_CONSTANT / FARADAY,
        "kinetic": kinetic_factors(cell),
        "solid_resistance": float(solid),
        "liquid_resistance": float(liquid),
        "cell_series_resistance": float(cell.series_resistance),
        "capacity": float(cell.capacity),  # A h
        "cell_voltage_min": float(cell.voltage_min),
        "cell_voltage_max": float(cell.voltage_max),
    } | (_extended_data(cell) if extended else {})


def _extended_data(cell: CellParameters) -> BlockData:
    sides, liquid = cell.electrodes, cell.electrolyte
    assert liquid and liquid.transference is not None
    middle = np.array([side.stoichiometry(0.5) for side in sides])
    gain, rate = electrolyte_lags(cell)
    grids = [np.linspace(side.ocp.low, side.ocp.high, _ENTROPIC_INTERVALS + 1) for side in sides]
    return {
        "kinetic": kinetic_factors(cell) * np.sqrt(middle * (1 - middle)),
        "salt_gain": gain,
        "salt_rate": rate,
        "anion_share": float(1 - liquid.transference),
        "entropic_intervals": _ENTROPIC_INTERVALS,
        "entropic": np.array(
            [side.entropic(grid) if side.entropic else 0 * grid for side, grid in zip(sides, grids, strict=True)]
        ),
        # Activation energies over the gas constant, in K.
        "diffusion_activation": np.array([side.diffusivity_activation for side in sides]) / GAS_CONSTANT,
        "reaction_activation": np.array([side.reaction_activation for side in sides]) / GAS_CONSTANT,
        "salt_activation": liquid.diffusivity_activation / GAS_CONSTANT,
        "conduction_activation": liquid.conductivity_activation / GAS_CONSTANT,
    }

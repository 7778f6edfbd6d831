"""What a fit may change in a cell, and how far each value is expected to be from where it starts.

An unknown is the logarithm of a factor on the starting cell, unless it says otherwise, so that nothing changes its
sign. Each has a Gaussian prior about zero. That is how the data decide what is free: a value stays where it started
until the logs outweigh its prior. An unknown with knots varies along an electrode's stoichiometry, linearly between
them, and its prior asks for smoothness.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...cells.parameters import CellParameters, Electrode
from ...support.arrays import Array

GROUPS = ("capacity", "resistance", "diffusion", "lags", "shapes", "curves", "hysteresis", "temperature", "thermal")
SIDES = ("negative", "positive")
_LEVEL = 0.025  # V by which a library curve may be off
_NEIGHBOURS = 1.5  # knots that move together
# K between the logs. With less, differences that have other causes would pass for the effect of temperature.
_SPAN_FOR_ACTIVATION, _SPAN_FOR_ENTROPIC = 8.0, 15.0

# The priors of a diffusivity and of its variation with SOC. Steady currents cannot tell it from other slow losses.
_DIFFUSION, _CAUTIOUS_DIFFUSION = (0.8, 0.5), (0.6, 0.35)

# For unknown materials: the factor on the number of knots, and that on the rates' priors if the logs can tell those.
_FINER, _ROOM = 2, 2.0

# Knots, as SOC.
_SLOPE_KNOTS = (
    np.array(
        [-0.015, 0, 0.015, 0.035, 0.06, 0.09, 0.125, 0.165, 0.21, 0.26, 0.32, 0.4, 0.5, 0.58, 0.66, 0.74, 0.85, 1]
    ),
    np.r_[-0.04, np.linspace(0, 0.9, 19), 0.935, 0.96, 0.98, 0.992, 1.0, 1.02],
)
_DIFFUSION_KNOTS = np.array([0, 0.1, 0.25, 0.45, 0.7, 1])
_FACTOR_KNOTS = np.array([0, 0.06, 0.13, 0.22, 0.35, 0.5, 0.65, 0.8, 0.92, 1])
_ENTROPIC_KNOTS = np.linspace(0, 1, 7)


class Shown(NamedTuple):
    """What the logs hold."""

    kelvins: float  # from the coldest to the warmest
    both_ways: bool  # long sweeps both up and down
    dynamics: bool  # many steps of current
    materials: bool = True  # known ones, of which the library says what is usual


@dataclass(frozen=True, eq=False)
class Unknown:
    name: str
    covariance: Array
    side: int = 0
    knots: Array = field(default_factory=lambda: np.zeros(1))  # stoichiometries, rising
    held: bool = False  # the logs are not asked, so it keeps its value and all its uncertainty

    @property
    def size(self) -> int:
        return len(self.covariance)

    @property
    def term(self) -> str:
        return self.name.rpartition(".")[2]

    def weights(self, stoichiometry: Array) -> Array:
        """The share of each knot at each stoichiometry, as (knot, stoichiometry). The end knots hold outside."""
        position = np.nan_to_num(np.interp(stoichiometry, self.knots, np.arange(self.size)))
        return np.maximum(1 - np.abs(position - np.arange(self.size)[:, None]), 0)


def scalar(name: str, std: float) -> Unknown:
    return Unknown(name, np.array([[std**2]]))


def cell_unknowns(cell: CellParameters, free: Collection[str], shown: Shown) -> list[Unknown]:
    """The unknowns of the `free` groups that this cell has a term for."""
    stds: dict[str, float] = {}
    if "capacity" in free:
        stds |= {"capacity": 0.5, "negative.window": 0.1, "positive.window": 0.07}
    if "resistance" in free:
        stds["ohmic"] = 0.8
        if cell.has_extended_data:
            stds |= {"electrolyte.diffusivity": 0.6, "electrolyte.thermodynamic_factor": 0.6}
    if "resistance" in free or "lags" in free:
        for index in range(len(cell.lags)):
            stds |= {f"lag{index}.resistance": 1.0, f"lag{index}.time": 0.8}
        if cell.double_layer_time:
            stds["double_layer_time"] = 1.5
    found = [scalar(name, std) for name, std in stds.items()]
    for index, side in enumerate(cell.electrodes):
        found += _electrode_unknowns(side, index, free, shown)
    if "temperature" in free:
        names = [f"{side}.{process}" for side in SIDES for process in ("reaction", "diffusivity")]
        names += ["series", "electrolyte", *(f"lag{index}" for index in range(len(cell.lags)))]
        found += [
            replace(scalar(f"{name}_activation", 0.4), held=shown.kelvins < _SPAN_FOR_ACTIVATION) for name in names
        ]
        if shown.kelvins > _SPAN_FOR_ENTROPIC:
            found.append(_along("positive.entropic", cell.positive, 1, _ENTROPIC_KNOTS, 0.0, 1e-4))  # V/K, added
    return found


def _electrode_unknowns(side: Electrode, index: int, free: Collection[str], shown: Shown) -> Iterator[Unknown]:
    """Slow reactions and slow diffusion can both explain the knee of a discharge. The reactions are given more room
    there: their loss grows only with the logarithm of the current, which is the safer guess for a stronger one."""
    name, finer = SIDES[index], 1 if shown.materials else _FINER
    room = _ROOM if shown.dynamics and not shown.materials else 1.0
    for group, term, knots, std, variation in (
        ("resistance", "reaction", _FACTOR_KNOTS, 1.0, 0.5 + 1.5 * np.exp(-_FACTOR_KNOTS / 0.12)),
        ("diffusion", "diffusivity", _DIFFUSION_KNOTS, *(_DIFFUSION if shown.dynamics else _CAUTIOUS_DIFFUSION)),
    ):
        if "shapes" in free:
            varying = room * _divided(np.broadcast_to(variation, len(knots)), finer)
            yield _along(f"{name}.{term}", side, index, _divided(knots, finer), room * std, varying)
        elif group in free:
            yield replace(scalar(f"{name}.{term}", std), side=index)
    if "hysteresis" in free and side.hysteresis:
        yield replace(_along(f"{name}.gap", side, index, _FACTOR_KNOTS, 0.7, 0.35), held=not shown.both_ways)
        yield replace(scalar(f"{name}.decay", 0.7), held=not shown.both_ways)
    if "curves" in free:
        yield _slopes(side, index, _divided(_SLOPE_KNOTS[index], finer))
        if index:
            yield scalar("positive.level", _LEVEL)  # V, added


def _divided(values: Array, parts: int) -> Array:
    return np.interp(np.arange((len(values) - 1) * parts + 1) / parts, np.arange(len(values)), values)


def _along(name: str, side: Electrode, index: int, soc: ArrayLike, std: float, variation: ArrayLike) -> Unknown:
    """A value common to all knots, plus a variation in which neighbours move together."""
    knots = np.sort(side.stoichiometry(soc))
    sizes = np.broadcast_to(variation, len(knots))[:: -1 if index else 1]
    apart = np.abs(np.subtract.outer(*2 * [np.arange(len(knots))])) * np.sqrt(3) / _NEIGHBOURS
    return Unknown(name, std**2 + np.outer(sizes, sizes) * (1 + apart) * np.exp(-apart), index, knots)


def _slopes(side: Electrode, index: int, soc: Array) -> Unknown:
    """Factors on the curve's slope, so that a falling curve keeps falling whatever they are.

    The prior also keeps the curve itself near the starting one: within a few tens of mV, or 4 % of stoichiometry.
    """
    alone = _along(f"{SIDES[index]}.slope", side, index, soc, 0.0, 0.5)
    ocp = side.ocp
    falls = np.diff(ocp.values)
    shifts = slope_integrals(alone, side, falls)
    rows = np.clip(((alone.knots - ocp.low) * ocp.density).astype(int), 0, len(falls) - 1)
    allowed = np.hypot(2 * _LEVEL, 0.04 * falls[rows] * ocp.density)
    tied = shifts[:, rows] / allowed
    return Unknown(alone.name, np.linalg.inv(np.linalg.inv(alone.covariance) + tied @ tied.T), index, alone.knots)


def anchor(side: Electrode) -> int:
    """The point of the curve that a change of its slopes leaves where it is: the middle of the window."""
    return int(np.clip((side.stoichiometry(0.5) - side.ocp.low) * side.ocp.density, 0, len(side.ocp.values) - 1))


def slope_integrals(unknown: Unknown, side: Electrode, falls: Array) -> Array:
    """d(the curve's values) / d(each knot), as (knot, value). `falls` are the present differences of those values."""
    middles = side.ocp.low + (np.arange(len(falls)) + 0.5) / side.ocp.density
    summed = np.cumsum(np.column_stack([np.zeros(unknown.size), falls * unknown.weights(middles)]), axis=1)
    return summed - summed[:, [anchor(side)]]

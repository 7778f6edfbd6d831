"""The library of open-circuit curves that a fit starts from: published formulas, in V against lithium.

The coefficients are as PyBaMM's parameter sets quote them from the sources named here. A formula is used only on the
stretch of stoichiometry where it falls. The library adds what each electrode does when it runs out of lithium or of
room, so that every curve covers 0 to 1, falls everywhere, and stays within the potentials that a material can have.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import exp, tanh

from ...cells.curves.curve import Curve
from ...support.arrays import Array

OTHERS = ("sodium", "lto", "other")  # chemistries that the library lacks: they get the cell's own curve
NICKEL = "nmc or nca"
INTERVALS = 1024
FLATTEST, STEEPEST = 0.015, 60.0  # V per unit of stoichiometry
END_SLOPE = 1.0  # of the lines that continue a curve: a surface driven past its range must not give a wild voltage
_GRID = np.linspace(0, 1, INTERVALS + 1)


@dataclass(frozen=True)
class Material:
    name: str
    source: str
    formula: Callable[[Array], Array]
    holds: tuple[float, float]  # the stretch on which the formula is used; straight lines continue it
    max_concentration: float  # mol/m3
    last_drop: float = 0.0  # V that are added as the material fills, where the formula has no such end
    usual_full: float = 0.0  # the stoichiometry of a negative electrode in a full cell

    @cached_property
    def curve(self) -> Curve:
        middles = np.clip((_GRID[1:] + _GRID[:-1]) / 2, *self.holds)
        half = 0.5 / INTERVALS
        slopes = (self.formula(middles - half) - self.formula(middles + half)) * INTERVALS
        slopes = slopes - np.diff(-self.last_drop * exp((_GRID - 1) / 0.012)) * INTERVALS
        slopes[[0, -1]] = END_SLOPE
        falls = np.concatenate([[0.0], np.cumsum(np.clip(slopes, FLATTEST, STEEPEST))]) / INTERVALS
        anchor = 3 * INTERVALS // 5
        return Curve(0.0, 1.0, self.formula(_GRID[anchor : anchor + 1]) + falls[anchor] - falls)


def _graphite(x: Array) -> Array:
    """On a scale shrunk by 1.2, which puts the last step at 0.5, where LiC12 is complete."""
    x = np.minimum(1.2 * x, 0.9)
    steps = 0.0189193 * tanh(21.1967 * (x - 0.196176)) + 0.0169644 * tanh(27.1365 * (x - 0.312832))
    steps += 0.0199313 * tanh(28.5697 * (x - 0.614221))
    ends = 0.716502 * exp(-369.028 * x) + 0.12193 * exp(-35.6478 * (x - 0.0530947))
    return 0.140031 + ends - steps - 0.931153 * exp(36.328 * (x - 1.10743))


def _graphite_silicon(x: Array) -> Array:
    steps = 0.0909 * tanh(29.8538 * (x - 0.1234)) + 0.04478 * tanh(14.9159 * (x - 0.2769))
    return 0.2482 + 1.9793 * exp(-39.3631 * x) - steps - 0.0205 * tanh(30.4444 * (x - 0.6103))


def _nmc811(x: Array) -> Array:
    bend = 17.5842 * tanh(15.9308 * (x - 0.312)) - 17.7326 * tanh(15.789 * (x - 0.3117))
    return 4.4875 - 0.809 * x - 0.0428 * tanh(18.5138 * (x - 0.5542)) + bend


def _nmc(x: Array) -> Array:
    return np.polyval([-2.2166, 3.5146, -2.0843, 1.6225, -1.6518, 4.3452], x) - 5.623e-5 * exp(109.451 * x - 100.006)


def _nca(x: Array) -> Array:
    powers = [1.638, -2.222, 15.056, -23.488, 81.246, -344.566, 621.3475, -554.774, 264.427, -66.3691, 11.8058]
    return np.polyval(powers, x) - 0.61386 * exp(5.8201 * x**136.4)


def _lco(x: Array) -> Array:
    square = x * x
    above = np.polyval([433.434, -462.471, 342.909, -401.119, 88.669, -4.656], square)
    return above / np.polyval([95.96, -73.083, 37.311, -79.532, 18.933, -1.0], square)


def _lfp(x: Array) -> Array:
    return 3.4077 - 0.020269 * x + 0.5 * exp(-150 * x) - 0.9 * exp(-30 * (1 - x))


def _lmo(x: Array) -> Array:
    ends = 0.810239 * exp(-40 * (x - 0.133875)) - 0.0275479 * ((0.998432 - x) ** -0.492465 - 1.90111)
    return 4.19829 + 0.0565661 * tanh(8.60942 - 14.5546 * x) - 0.157123 * exp(-0.04738 * x**8) + ends


def _blend(x: Array) -> Array:
    """Two materials at one potential, each with half of the capacity."""
    potentials = np.linspace(2.5, 4.8, 2000)
    filled = np.mean([np.interp(-potentials, -each.curve.values, _GRID) for each in (LMO, NCA)], axis=0)
    return np.interp(-x, -filled, potentials)


_CHEN = "Chen et al., J. Electrochem. Soc. 167 (2020) 080534"
GRAPHITE = Material(
    "graphite", "Ecker et al., J. Electrochem. Soc. 162 (2015) A1836", _graphite, (0, 1), 31000, 0.08, 0.76
)
GRAPHITE_SILICON = Material("graphite with silicon", _CHEN, _graphite_silicon, (0, 1), 33000, 0.14, 0.87)
NMC811 = Material("nickel-rich NMC", _CHEN, _nmc811, (0.2, 1), 63000, 0.7)
NMC = Material("NMC", "Mohtat et al., J. Electrochem. Soc. 167 (2020) 110561", _nmc, (0, 0.96), 49000, 0.7)
NCA = Material("NCA", "Kim et al., J. Electrochem. Soc. 158 (2011) A955", _nca, (0.33, 0.95), 49000, 0.7)
LCO = Material("LCO", "Ramadass et al., J. Electrochem. Soc. 151 (2004) A196", _lco, (0.48, 0.995), 51500, 0.3)
LFP = Material("LFP", "Afshar, Morris and Khajepour, arXiv:1709.03970 (2017)", _lfp, (0, 1), 22800, 0.3)
LMO = Material("LMO", "Doyle et al., J. Electrochem. Soc. 143 (1996) 1890", _lmo, (0.15, 0.995), 22860, 0.5)
LMO_BLEND = Material("LMO with a nickel oxide", "those of LMO and NCA", _blend, (0.2, 1), 33000)


@dataclass(frozen=True)
class Pairing:
    """Two materials, and the stoichiometries that a typical cell of them has when it is empty."""

    chemistry: str
    negative: Material
    positive: Material
    positive_empty: float
    voltage_limits: tuple[float, float]  # taken where the logs do not show them

    @property
    def known(self) -> bool:
        return self.chemistry not in OTHERS

    def __str__(self) -> str:
        return f"{self.positive.name} against {self.negative.name}" if self.known else "the cell's own"


PAIRINGS = (
    Pairing("nmc", GRAPHITE, NMC811, 0.92, (2.5, 4.2)),
    Pairing("nmc", GRAPHITE_SILICON, NMC811, 0.88, (2.5, 4.2)),
    Pairing("nmc", GRAPHITE, NMC, 0.90, (2.7, 4.2)),
    Pairing("nmc", GRAPHITE_SILICON, NMC, 0.90, (2.7, 4.2)),
    Pairing("nca", GRAPHITE, NCA, 0.95, (2.5, 4.2)),
    Pairing("nca", GRAPHITE_SILICON, NCA, 0.95, (2.5, 4.2)),
    Pairing("lco", GRAPHITE, LCO, 0.95, (3.0, 4.2)),
    Pairing("lmo", GRAPHITE, LMO, 0.9, (3.0, 4.2)),
    Pairing("lmo", GRAPHITE, LMO_BLEND, 0.9, (3.0, 4.2)),
    Pairing("lfp", GRAPHITE, LFP, 0.85, (2.0, 3.6)),
)
CHEMISTRIES = (*dict.fromkeys(pairing.chemistry for pairing in PAIRINGS), NICKEL, *OTHERS)

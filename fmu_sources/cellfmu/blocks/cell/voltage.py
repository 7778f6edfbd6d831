"""The cell's voltages and heat at a point of its state. voltage.h is the same in C.

voltage = U_pos(surface) - U_neg(surface) + hysteresis
          - resistance_scale (overpotentials + ohmic drop - salt polarisation + slow lags)
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import curves
from .condition import Condition
from .data import FIRST_SLOW, LAYER, CellData, Pair

# Floors that keep the extended voltage finite in a cell driven far out of range.
LEAST_SITES, LEAST_SALT = 1e-6, 1e-2
STARVING, EVENING, MOST_SALT = 0.75, 0.5, 3.0
SPREAD, UNSPREAD, SPREADING = 0.35, 0.1, 0.03


class Point(NamedTuple):
    """The part of the state that the voltage depends on."""

    surface: Pair
    hysteresis: Pair
    lag: list[float]


class Voltages:
    """One cell at one temperature. `v` has the unit's parameters as its attributes."""

    def __init__(self, data: CellData, v: Any, temperature: float) -> None:
        self._data = data
        # Lists are quicker than arrays to read one number at a time.
        self._d = replace(data, **{name: np.asarray(value).tolist() for name, value in vars(data).items()})
        self.cell = Condition(self._d, v)
        self.tune(v)
        self.set_temperature(temperature)

    def tune(self, v: Any) -> None:
        """Take the parameters that may change between steps."""
        self.series_resistance: float = v.series_resistance
        self.resistance_scale: float = v.resistance_scale

    def set_temperature(self, temperature: float) -> None:
        d, cell = self._d, self.cell
        self.temperature: float = temperature if d.extended else d.reference_temperature
        coldness = 1 / d.reference_temperature - 1 / self.temperature
        self.thermal_voltage = d.volts_per_kelvin * self.temperature
        self.speed = [cell.diffusion[s] * math.exp(d.diffusion_activation[s] * coldness) for s in (0, 1)]
        self.kinetic = [cell.kinetic[s] / math.exp(d.reaction_activation[s] * coldness) for s in (0, 1)]
        self.lag_speed = [math.exp(activation * coldness) for activation in d.lag_activation]
        conduction = math.exp(d.conduction_activation * coldness)
        self.resistance = d.solid_resistance + d.liquid_resistance / conduction
        self.anode_resistance = d.anode_resistance / conduction
        self.series_factor = 1 / math.exp(d.series_activation * coldness)

    def potential(self, s: int, stoichiometry: float) -> tuple[float, float]:
        """An electrode's open-circuit potential at the reference temperature, and its slope."""
        return curves.potential(self._d, s, stoichiometry)

    def entropic(self, stoichiometry: Pair) -> float:
        """d(open-circuit voltage)/dT."""
        return curves.entropic(self._d, 1, stoichiometry[1]) - curves.entropic(self._d, 0, stoichiometry[0])

    def open_circuit(self, stoichiometry: Pair) -> float:
        """Midway between the branches of any hysteresis."""
        d = self._d
        voltage = curves.potential(d, 1, stoichiometry[1])[0] - curves.potential(d, 0, stoichiometry[0])[0]
        warmer = self.temperature - d.reference_temperature
        return voltage + warmer * self.entropic(stoichiometry) if warmer else voltage

    def branch(self, p: Point, s: int) -> float:
        """How far hysteresis lifts one electrode's potential."""
        return p.hysteresis[s] * curves.table(self._d.half_gap[s], p.surface[s]) if self._d.hysteresis else 0.0

    @staticmethod
    def salt(p: Point, s: int) -> float:
        return max(1 + p.lag[s], LEAST_SALT)

    def kinetic_at(self, p: Point, s: int) -> float:
        """One electrode's overpotential is thermal_voltage asinh(this times the reacting current)."""
        d, kinetic = self._d, self.kinetic[s]
        if d.extended:
            kinetic /= math.sqrt(max(p.surface[s] * (1 - p.surface[s]), LEAST_SITES) * self.salt(p, s))
        return kinetic / curves.table(d.reaction_factor[s], p.surface[s]) if d.varying_reaction else kinetic

    def reacting(self, p: Point, current: float) -> float:
        """The current that the double layer leaves to the reactions."""
        return self.lag_speed[LAYER] * p.lag[LAYER] if self._d.double_layer else current

    def series(self) -> float:
        return self.series_resistance * self.series_factor

    def load(self, p: Point, current: float) -> float:
        """The terminal voltage minus the open-circuit voltage at the surfaces: g(u) in the basic physics."""
        d, reacting = self._d, self.reacting(p, current)
        reaction = math.asinh(reacting * self.kinetic_at(p, 0)) + math.asinh(reacting * self.kinetic_at(p, 1))
        polarisation = d.anion_share * math.log(self.salt(p, 1) / self.salt(p, 0)) if d.extended else 0.0
        inner = self.thermal_voltage * (polarisation - reaction) - self.resistance * current - sum(p.lag[FIRST_SLOW:])
        load = self.resistance_scale * (inner - self.series() * current)
        return load + (self.branch(p, 1) - self.branch(p, 0)) if d.hysteresis else load

    def voltage(self, p: Point, current: float) -> float:
        return self.open_circuit(p.surface) + self.load(p, current)

    def anode(self, p: Point, current: float) -> float:
        """The negative electrode against lithium at the separator, where plating starts.

        It is the electrode's mean, plus the liquid's drop from there to the separator under an even reaction. A real
        reaction crowds towards the separator, and real salt moves faster as it thins. So a large drop is cut, by half
        at EVENING volts, and the exchange current goes with exp(STARVING salt), which never runs out. The crowding also
        spreads the particles' stoichiometries, which rounds off the steps of the curve: by up to SPREAD of what lies
        above UNSPREAD, where a steep curve holds them together, and by half of that at a drop of SPREADING volts.
        The constants come from porous-electrode runs, in validation/anode.py.
        """
        d = self._d
        warmer = self.temperature - d.reference_temperature
        salt = min(max(p.lag[0], -MOST_SALT), MOST_SALT)
        kinetic = self.kinetic_at(p, 0) * math.sqrt(self.salt(p, 0)) * math.exp(-STARVING * salt)
        even = self.anode_resistance * current + self.thermal_voltage * d.anode_salt * salt
        load = self.thermal_voltage * math.asinh(kinetic * self.reacting(p, current)) + even / (1 + abs(even) / EVENING)
        x = p.surface[0]
        spread = SPREAD * max(x - UNSPREAD, 0.0) * abs(even) / (abs(even) + SPREADING) if d.extended else 0.0
        fullest = min(x + spread, max(x, d.curve_high[0]))
        rested = sum(self.potential(0, each)[0] for each in (x, x - spread, fullest)) / 3
        rested += warmer * curves.entropic(d, 0, x)
        return rested + self.branch(p, 0) + self.resistance_scale * load

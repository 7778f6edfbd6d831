"""The cell's equations, shared by every block that holds a cell. kernel.h is the same in C, and explains the limits.

Index 0 is the negative electrode and 1 the positive; modes of the two alternate. Concentrations are stoichiometries.
"""

import math
import sys
from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from ..declaration import Data

TINY, LEAST_SITES, LEAST_SALT, SOC_MARGIN = 1e-100, 1e-6, 1e-2, 1e-3

Pair = Sequence[float]


def _line(table: list[float], position: float) -> tuple[float, float]:
    """A table on an even grid, extended by its end lines. `position` and the slope are counted in intervals."""
    i = len(table) - 2 if position >= len(table) - 1 else int(position) if position > 0 else 0
    rise = table[i + 1] - table[i]
    return table[i] + (position - i) * rise, rise


class Kernel:
    """The state of one cell, and the coefficients of its last step."""

    def __init__(self, data: Data, soc: float, temperature: float) -> None:
        self._data = data
        # Lists are quicker than arrays to read one number at a time.
        lists = {name: np.asarray(value).tolist() for name, value in data.items() if name != "profile"}
        self._d = d = SimpleNamespace(**lists)
        self._surfaces = data["surface"] * (np.arange(d.modes) % 2 == np.array([[0], [1]]))
        self.mean = [d.empty[s] + d.window[s] * soc for s in (0, 1)]
        self.surface = list(self.mean)
        self.salt = [0.0, 0.0]  # relative change of the electrolyte's concentration
        self.mode = np.zeros(d.modes)
        self.coefficients(0.0, temperature)

    def _arrhenius(self, activation: float) -> float:
        return math.exp(activation * (1 / self._d.reference_temperature - 1 / self.temperature))

    def coefficients(self, h: float, temperature: float) -> None:
        """Compute what depends only on the step size and the temperature."""
        d, rate = self._d, self._data["rate"]
        self.h = h
        self.temperature: float = temperature if d.extended else d.reference_temperature
        self.thermal_voltage = d.volts_per_kelvin * self.temperature
        self.kinetic, self.resistance = d.kinetic, d.solid_resistance + d.liquid_resistance
        self.salt_decay, self.salt_drive = [0.0, 0.0], [0.0, 0.0]
        if d.extended:
            salt_speed = self._arrhenius(d.salt_activation)
            rises = [-math.expm1(-d.salt_rate[s] * salt_speed * h) for s in (0, 1)]
            self.salt_decay = [1 - rise for rise in rises]
            self.salt_drive = [rises[s] * d.salt_gain[s] / salt_speed for s in (0, 1)]
            self.kinetic = [d.kinetic[s] / self._arrhenius(d.reaction_activation[s]) for s in (0, 1)]
            self.resistance = d.solid_resistance + d.liquid_resistance / self._arrhenius(d.conduction_activation)
            rate = (rate.reshape(-1, 2) * [self._arrhenius(energy) for energy in d.diffusion_activation]).ravel()
        rise = -np.expm1(-rate * h)
        self.decay, self.integral = 1 - rise, rise / rate
        self.drive = self.integral * self._data["drive"]

    def prepare(self, time: float, h: float, temperature: float) -> bool:
        """Renew the coefficients, unless the step differs from the last only by the rounding of the master's clock."""
        same_step = abs(h - self.h) <= 2 * sys.float_info.epsilon * (abs(time) + h) and self.h > 0
        if same_step and (not self._d.extended or temperature == self.temperature):
            return False
        self.coefficients(h, temperature)
        return True

    def deviations(self, modes: np.ndarray) -> list[float]:
        """What these modes add to each surface."""
        return self._surfaces.dot(modes).tolist()

    def advance(self, h: float, current: float) -> None:
        """The exact step under a constant current."""
        u = TINY if abs(current) < TINY else current
        self.mode = self.decay * self.mode + self.drive * u
        negative, positive = self.deviations(self.mode)
        flux, charge = self._d.flux, h * u
        self.mean = mean = [self.mean[0] + flux[0] * charge, self.mean[1] + flux[1] * charge]
        self.surface = [mean[0] + negative, mean[1] + positive]
        if self._d.extended:
            self.salt = [self.salt_decay[s] * self.salt[s] + self.salt_drive[s] * u for s in (0, 1)]

    def soc(self) -> float:
        return (self.mean[0] - self._d.empty[0]) / self._d.window[0]

    def potential(self, s: int, stoichiometry: float) -> tuple[float, float]:
        """An electrode's open-circuit potential at the reference temperature, and its slope."""
        d = self._d
        value, rise = _line(d.ocp[s], (stoichiometry - d.curve_low[s]) * d.curve_density[s])
        return value, rise * d.curve_density[s]

    def entropic(self, stoichiometry: Pair) -> float:
        """d(open-circuit voltage)/dT. Beyond a curve's range it keeps its end value."""
        d = self._d
        if not d.extended:
            return 0.0
        parts = ((stoichiometry[s] - d.curve_low[s]) / (d.curve_high[s] - d.curve_low[s]) for s in (0, 1))
        side = [_line(d.entropic[s], min(max(part, 0), 1) * d.entropic_intervals)[0] for s, part in enumerate(parts)]
        return side[1] - side[0]

    def open_circuit(self, stoichiometry: Pair) -> float:
        voltage = self.potential(1, stoichiometry[1])[0] - self.potential(0, stoichiometry[0])[0]
        warmer = self.temperature - self._d.reference_temperature
        return voltage + warmer * self.entropic(stoichiometry) if warmer else voltage

    def load(self, surface: Pair, salt: Pair, current: float) -> float:
        """Terminal voltage minus open-circuit voltage at the surfaces: g(u) in the basic physics."""
        negative, positive, polarisation = current * self.kinetic[0], current * self.kinetic[1], 0.0
        if self._d.extended:
            level = max(1 + salt[0], LEAST_SALT), max(1 + salt[1], LEAST_SALT)
            negative /= math.sqrt(max(surface[0] * (1 - surface[0]), LEAST_SITES) * level[0])
            positive /= math.sqrt(max(surface[1] * (1 - surface[1]), LEAST_SITES) * level[1])
            polarisation = self._d.anion_share * math.log(level[1] / level[0])
        reaction = math.asinh(negative) + math.asinh(positive)
        return self.thermal_voltage * (polarisation - reaction) - self.resistance * current

    def voltage(self, surface: Pair, salt: Pair, current: float, series_resistance: float) -> float:
        return self.open_circuit(surface) + self.load(surface, salt, current) - series_resistance * current

    def heat(self, current: float, voltage: float) -> float:
        """The power lost against the rested cell's voltage, plus the reversible heat."""
        return current * (self.open_circuit(self.mean) - voltage - self.temperature * self.entropic(self.mean))

    def out_of_range(self) -> bool:
        low, high, surface = self._d.curve_low, self._d.curve_high, self.surface
        inside = low[0] <= surface[0] <= high[0] and low[1] <= surface[1] <= high[1]
        return not inside or abs(self.soc() - 0.5) > 0.5 + SOC_MARGIN or 1 + min(self.salt) < LEAST_SALT

    def concentration(self, index: int) -> float:
        """In mol/m3, in the order of `concentration_outputs`."""
        d = self._d
        if index < 4:
            return d.c_max[index % 2] * (self.surface if index < 2 else self.mean)[index % 2]
        corrected, row = divmod(index - 4, d.shells_neg + d.shells_pos)
        s = int(row >= d.shells_neg)
        deviation = float(self._data["profile"][row] @ self.mode[s::2])
        return d.c_max[s] * (self.mean[s] + (d.correction[row] if corrected else 1) * deviation)

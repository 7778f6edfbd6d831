"""The cell's states and how they move, shared by every block that holds a cell.

kernel.h is the same in C, and explains the constants. Index 0 is the negative electrode and 1 the positive.

    d mean/dt = flux I        d mode/dt = -rate speed mode + drive I        surface = mean + sum of weight mode
    d lag/dt = rate (gain I - speed lag)                                    d hysteresis = -decay (dx + hysteresis |dx|)

x is the mean. A mode's speed follows the temperature, and the mean diffusivity over its stretch of the profile.
"""

import math
import sys
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from . import curves
from .condition import Condition
from .data import CellData, Pair
from .voltage import LEAST_SALT, Point, Voltages

TINY, SOC_MARGIN, CENTRE_DEPTH = 1e-100, 1e-3, 1.5
SHORTEST_PART, PART_REACH, PART_SHARE = 1.25, 1e-3, 2e-3


class ModalStep(NamedTuple):
    """The exact step of the modes."""

    decay: np.ndarray
    integral: np.ndarray
    drive: np.ndarray


class Kernel(Voltages):
    """The state of one cell, from rest at `v.initial_soc`, and the coefficients of its last step.

    A step replaces the state's lists and arrays and never changes them, so a shallow copy is a cell of its own.
    """

    def __init__(self, data: CellData, v: Any, temperature: float) -> None:
        super().__init__(data, v, temperature)
        cell = self.cell
        self._surfaces = data.surface * (np.arange(data.modes) % 2 == np.array([[0], [1]]))
        self.mean = [cell.empty[s] + cell.window[s] * v.initial_soc for s in (0, 1)]
        self.surface = list(self.mean)
        self.hysteresis = [-v.initial_hysteresis, v.initial_hysteresis] if data.hysteresis else [0.0, 0.0]
        self.lag = [0.0] * data.lags
        self.mode = np.zeros(data.modes)
        self.set_step_size(0.0)

    @property
    def at(self) -> Point:
        return Point(self.surface, self.hysteresis, self.lag)

    def modal_step(self, speed: Pair | np.ndarray, h: float) -> ModalStep:
        """`speed` has a factor on the rates for each electrode, or a row of them for each pair of modes."""
        rate = (self._data.rate.reshape(-1, 2) * speed).ravel()
        rise = -np.expm1(-rate * h)
        drive = (rise / rate * self._data.drive).reshape(-1, 2) * self.cell.crowding
        return ModalStep(1 - rise, rise / rate, drive.ravel())

    def set_step_size(self, h: float) -> None:
        d, self.h = self._d, h
        rises = [-math.expm1(-rate * speed * h) for rate, speed in zip(d.lag_rate, self.lag_speed, strict=True)]
        self.lag_decay = [1 - rise for rise in rises]
        self.lag_drive = [rise * d.lag_gain[i] / self.lag_speed[i] for i, rise in enumerate(rises)]
        self.decay, self.integral, self.drive = self.modal_step(self.speed, h)

    def age(self, v: Any) -> None:
        """Take other scales and losses during a run. The state stays as it is."""
        self.cell = Condition(self._d, v)
        self.set_temperature(self.temperature)
        self.set_step_size(self.h)

    def prepare(self, v: Any, time: float, h: float, temperature: float) -> bool:
        """Renew the coefficients, unless the step differs from the last only by the rounding of the master's clock."""
        same_step = abs(h - self.h) <= 2 * sys.float_info.epsilon * (abs(time) + h) and self.h > 0
        self.tune(v)
        if self._d.extended and temperature != self.temperature:
            self.set_temperature(temperature)
        elif same_step:
            return False
        self.set_step_size(h)
        return True

    def speed_at(self, s: int, *stretch: float) -> float:
        """The factor on a mode's rate for a stretch of stoichiometry, by default the mean alone."""
        d = self._d
        if not d.varying_diffusivity:
            return self.speed[s]
        one, other = stretch or (self.mean[s], self.mean[s])
        return self.speed[s] * curves.mean(d.diffusivity_factor[s], d.diffusivity_sum[s], one, other)

    def varying_step(self, h: float, current: float) -> ModalStep:
        """The modal step with the diffusivities of its middle. The modes span the profile, the slowest innermost."""
        speeds = []
        for s in (0, 1):
            stretches = (self._data.surface[s::2] * self.mode[s::2]).tolist()
            ends = list(accumulate(stretches, initial=self.mean[s] + self.cell.flux[s] * (h * current / 2)))
            ends[0] -= CENTRE_DEPTH * stretches[0]
            speeds.append([self.speed_at(s, *stretch) for stretch in pairwise(ends)])
        return self.modal_step(np.transpose(speeds), h)

    def deviations(self, modes: np.ndarray) -> list[float]:
        """What these modes add to each surface."""
        return self._surfaces.dot(modes).tolist()

    def _diffuse(self, decay: np.ndarray, drive: np.ndarray, h: float, u: float) -> None:
        self.mode = decay * self.mode + drive * u
        negative, positive = self.deviations(self.mode)
        flux, charge = self.cell.flux, h * u
        self.mean = mean = [self.mean[0] + flux[0] * charge, self.mean[1] + flux[1] * charge]
        self.surface = [mean[0] + negative, mean[1] + positive]

    def _diffuse_in_parts(self, h: float, u: float) -> None:
        left, part = h, SHORTEST_PART
        while left > 0:
            before, part = self.surface, min(part, left)
            step = self.varying_step(part, u)
            self._diffuse(step.decay, step.drive, part, u)
            left -= part
            moved = max(abs(self.surface[0] - before[0]), abs(self.surface[1] - before[1]))
            part = max(part * PART_REACH / max(moved, PART_REACH / 2), SHORTEST_PART, PART_SHARE * (h - left))

    def advance(self, h: float, current: float) -> None:
        """One step under a constant current. All is exact but a varying diffusivity."""
        d, u = self._d, TINY if abs(current) < TINY else current
        if d.varying_diffusivity:
            self._diffuse_in_parts(h, u)
        else:
            self._diffuse(self.decay, self.drive, h, u)
        self.lag = [self.lag_decay[i] * lag + self.lag_drive[i] * u for i, lag in enumerate(self.lag)]
        if d.hysteresis:
            moves = (d.hysteresis_decay[s] * self.cell.flux[s] * (h * u) for s in (0, 1))
            self.hysteresis = [
                state + (math.copysign(1, moved) + state) * math.expm1(-abs(moved))
                for state, moved in zip(self.hysteresis, moves, strict=True)
            ]

    def soc(self) -> float:
        return (self.mean[0] - self.cell.empty[0]) / self.cell.window[0]

    def heat(self, current: float, voltage: float) -> float:
        """The power lost against the rested cell's voltage, plus the reversible heat."""
        return current * (self.open_circuit(self.mean) - voltage - self.temperature * self.entropic(self.mean))

    def out_of_range(self) -> bool:
        low, high, surface = self._d.curve_low, self._d.curve_high, self.surface
        inside = low[0] <= surface[0] <= high[0] and low[1] <= surface[1] <= high[1]
        charged = -SOC_MARGIN <= self.soc() <= self._d.fullest + SOC_MARGIN
        return not (inside and charged) or 1 + min(self.lag[:2]) < LEAST_SALT

    @property
    def concentrations(self) -> int:
        """How many there are."""
        return 4 + 2 * (self._d.shells_neg + self._d.shells_pos)

    def concentration(self, index: int) -> float:
        """In mol/m3, in the order of `concentration_outputs`."""
        d = self._d
        if index < 4:
            return d.c_max[index % 2] * (self.surface if index < 2 else self.mean)[index % 2]
        corrected, row = divmod(index - 4, d.shells_neg + d.shells_pos)
        s = int(row >= d.shells_neg)
        deviation = float(self._data.profile[row] @ self.mode[s::2])
        return d.c_max[s] * (self.mean[s] + (d.correction[row] if corrected else 1) * deviation)

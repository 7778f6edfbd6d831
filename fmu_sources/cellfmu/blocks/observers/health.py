"""Capacity and resistance, followed over months. health.h is the same in C.

The readings are condensed into rows: two for each stretch of a few points of SOC, one at the heavier currents and one
at the lighter. The rows of a window, about three sweeps or two days, are fitted together by ageing.py, with a bias of
the current that is the window's own. Only charge in both directions, or a rest, tells that bias from lost capacity.
A step longer than a stretch is a gap in the log. It ends the window, unless the cell seems to have been parked.

What is believed is kept until a window knows about as much, or contradicts it. A rest or a shallow cycle therefore
changes nothing but the doubt, which grows with time and use. Windows share the model's errors, so blending them
averages their values and their standard deviations alike: a thousand cycles are no surer than the best of them.
"""

import math
from typing import Any

import numpy as np

from ..cell.condition import Condition
from ..cell.kernel import Kernel
from .ageing import CHARGE, COLUMNS, LITHIUM, RESISTANCE, SHARE, TIME, UNKNOWNS, Problem, worn
from .kalman_ports import KalmanData

STRETCH, VOLTS_PER_SOC = 0.025, 4.0  # a stretch ends when the SOC or the rested voltage has moved this far
STRETCH_TIME, WINDOW_TIME, USUAL_TIME = 1800.0, 172800.0, 60.0  # s; the last is the memory of the usual current
PARKED_RATE, PARKED_VOLTS = 0.03, 0.02  # of 1C, and V
MOST_ROWS, FIT_EVERY = 256, 64  # the first window is fitted after each stretch
LEAST_SPAN = 0.25  # of SOC, below which a window says nothing about the capacity
MOST_FIT_MISFIT = 16.0
LARGEST_LAG_ERROR = 10.0
FADE_PER_CYCLE, FADE_PER_DAY, RESISTANCE_FADE = 1e-3, 2e-4, 4.0  # how fast the doubt grows

# Relative standard deviations, of the capacity and of the resistance.
OF_CAPACITY, OF_RESISTANCE = range(2)
LEAST_STD, USEFUL_STD, MOST_STD = (0.005, 0.04), (0.06, 0.2), (0.15, 0.5)


class Health:
    """`wear` and `std` are what is believed now, and the two with `before` what was when this window began."""

    def __init__(self, d: KalmanData, kernel: Kernel, v: Any) -> None:
        self._d = d
        self.wear = [v.lithium_loss, v.active_material_loss_neg, v.active_material_loss_pos, v.resistance_scale]
        self.std = [v.capacity_std / kernel.cell.capacity, v.resistance_scale_std / v.resistance_scale]
        self.wear_before, self.std_before = list(self.wear), list(self.std)
        self.time = self.charge = self.usual = self.moved = 0.0
        self.rested, self.lag_error = kernel.open_circuit(kernel.mean), LARGEST_LAG_ERROR
        self.sums, self.windows, self.fitted = np.zeros((2, COLUMNS)), 0, 0
        self.rows: list[list[float]] = []

    @staticmethod
    def parked(kernel: Kernel, v: Any) -> bool:
        """Whether a long step ends as a rest would have."""
        rested = kernel.open_circuit(kernel.mean) + kernel.branch(kernel.at, 1) - kernel.branch(kernel.at, 0)
        agrees = abs(v.voltage - rested) < PARKED_VOLTS
        if v.off:
            return bool(agrees or v.voltage <= 0)
        return bool(agrees and abs(v.current) < PARKED_RATE * kernel.cell.capacity)

    def count(self, v: Any, h: float, moved: float) -> None:
        """Time passes and charge flows, with or without a reading. Over a gap, the sensor has counted nothing."""
        fade = FADE_PER_CYCLE / 2 * moved + FADE_PER_DAY / 86400 * h
        if h <= STRETCH_TIME and not v.off:
            self.time, self.charge, self.moved = self.time + h, self.charge + h * v.current, self.moved + moved
        for std in (self.std_before, self.std):
            for i, more in enumerate((fade, RESISTANCE_FADE * fade)):
                std[i] = max(std[i], min(std[i] + more, MOST_STD[i]))

    def note(self, kernel: Kernel, v: Any, h: float, current: float, variance: float) -> bool:
        """Add a reading to the open stretch, and return whether that is now complete."""
        at = kernel.at
        load = kernel.load(at, current) - (kernel.branch(at, 1) - kernel.branch(at, 0))
        curves = kernel.potential(1, at.surface[1])[0] - kernel.potential(0, at.surface[0])[0]
        voltage = v.voltage - (v.voltage_estimate - load - curves)  # without hysteresis and entropy
        lags = (at.surface[s] - kernel.mean[s] for s in (0, 1))
        row = self.time, self.charge, *lags, load / kernel.resistance_scale, current, voltage, variance, 1
        self.sums[int(current > self.usual + 1e-3 * kernel.cell.capacity)] += h * np.array(row)
        self.usual += (current - self.usual) * h / (h + USUAL_TIME)
        rested = kernel.open_circuit(kernel.mean)
        way = self.moved + abs(rested - self.rested) / VOLTS_PER_SOC
        if way < STRETCH and self.sums[:, SHARE].sum() < STRETCH_TIME:
            return False
        self.rested = rested
        return True

    def learn(self, kernel: Kernel, v: Any, broken: bool) -> bool:
        """Close the open stretch, fit the window if that is due, and return whether it was. `broken` ends it."""
        duration = self.sums[:, SHARE].sum()
        for sums in self.sums[self.sums[:, SHARE] > 0]:
            self.rows.append([*(sums[:SHARE] / sums[SHARE]).tolist(), float(sums[SHARE] / duration)])
        self.sums, self.moved, count = np.zeros((2, COLUMNS)), 0.0, len(self.rows)
        full = broken or count + 2 > MOST_ROWS or self.time > WINDOW_TIME
        due = count > self.fitted and (full or self.windows == 0 or count - self.fitted >= FIT_EVERY)
        if due:
            self._fit(kernel, v)
            self.fitted = count
        if full:
            self.wear_before, self.std_before = list(self.wear), list(self.std)
            self.windows += count > 0
            self.time, self.charge, self.rows, self.fitted = 0.0, 0.0, [], 0
        return due

    def _fit(self, kernel: Kernel, v: Any) -> None:
        rows, now = np.transpose(self.rows), [*self.wear, kernel.mean[1], v.current_bias]
        rows[TIME] -= self.time
        rows[CHARGE] -= self.charge
        unknowns = np.pad(now, (0, UNKNOWNS - len(now)))
        found = Problem(self._d, v, kernel.cell, rows, unknowns, self.wear_before[LITHIUM]).solve()
        self.wear, self.std = list(self.wear_before), list(self.std_before)  # it replaces this window's earlier fits
        if not found.misfit < MOST_FIT_MISFIT:
            return
        before, capacity = (Condition(self._d, worn(v, wear)).capacity for wear in (self.wear_before, found.wear))
        if found.span >= LEAST_SPAN and found.confounding < MOST_STD[OF_CAPACITY]:
            self._weigh(OF_CAPACITY, found.wear, 1 - before / capacity, found.capacity_std / capacity)
            self.lag_error = found.lag_error
        before, resistance = self.wear_before[RESISTANCE], found.wear[RESISTANCE]
        self._weigh(OF_RESISTANCE, found.wear, 1 - before / resistance, found.resistance_std / resistance)

    def _weigh(self, which: int, wear: list[float], gap: float, std: float) -> None:
        """Blend a finding into what was believed before this window. `gap` and `std` are relative."""
        known, std = self.std_before[which], math.hypot(std, LEAST_STD[which])
        contradicts = abs(gap) > 3 * math.hypot(std, known)
        if not (std < USEFUL_STD[which] and (contradicts or std < 1.5 * known)):
            return
        share = 1.0 if contradicts else known**2 / (known**2 + std**2)
        self.std[which] = known + share * (std - known)
        if (std > USEFUL_STD[which] / 2 or known > USEFUL_STD[which]) and abs(gap) < std:
            share = 0.0  # a weak or a first finding that agrees with the belief only confirms it
        for i in [RESISTANCE] if which == OF_RESISTANCE else range(RESISTANCE):
            self.wear[i] = self.wear_before[i] + share * (wear[i] - self.wear_before[i])

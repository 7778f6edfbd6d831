"""The current at which one cell meets a demand at the end of a step. demand.h is the same in C, with more comment."""

import math
from typing import NamedTuple

from .kernel import LEAST_SALT, LEAST_SITES, TINY, Kernel, Pair

TOLERANCE, MISSED, AT_LIMIT, SOC_ROUNDING = 1e-10, 1e-7, 1e-13, 1e-12
NEWTON_ROUNDS, ROUNDS = 16, 200


class Response(NamedTuple):
    """The state at the end of a step, which is linear in the current: its value at zero current, and its gain."""

    surface: Pair
    surface_gain: Pair
    salt: Pair
    salt_gain: Pair


class Demand(NamedTuple):
    """A power and a current drawn together, and the limits in their direction: 1 in discharge and -1 in charge."""

    direction: float
    power: float
    current: float
    voltage_limit: float
    current_limit: float
    resistance: float


class Supply(NamedTuple):
    current: float
    voltage: float
    limited: bool


class LoadedKernel(Kernel):
    """A cell that can look one step ahead."""

    def charge_left(self, direction: float) -> float:
        """The charge in A s that is left before empty, or before full."""
        part = self.soc() if direction > 0 else 1 - self.soc()
        return part * (3600 * self._d.capacity) if part > SOC_ROUNDING else 0.0

    def response(self, h: float, share: float = 1.0, known: float = 0.0) -> Response:
        """For a step over which `share` of the unknown current flows, on top of the current `known`."""
        rest, driven, flux = self.deviations(self.decay * self.mode), self.deviations(self.drive), self._d.flux
        gain = driven[0] + flux[0] * h, driven[1] + flux[1] * h
        return Response(
            [self.mean[s] + rest[s] + gain[s] * known for s in (0, 1)],
            (gain[0] * share, gain[1] * share),
            [self.salt_decay[s] * self.salt[s] + self.salt_drive[s] * known for s in (0, 1)],
            (self.salt_drive[0] * share, self.salt_drive[1] * share),
        )

    def probe(self, r: Response, current: float, resistance: float) -> tuple[float, float, float]:
        """The voltage at one current, and dV/dI: over the step, and at once, with the concentrations frozen."""
        surface = r.surface[0] + r.surface_gain[0] * current, r.surface[1] + r.surface_gain[1] * current
        salt = r.salt[0] + r.salt_gain[0] * current, r.salt[1] + r.salt_gain[1] * current
        prompt, gradual = -self.resistance - resistance, 0.0
        for s, side in ((0, -1), (1, 1)):
            kinetic, growth = self.kinetic[s], 0.0  # growth is d ln(exchange current)/dI
            gradual += side * self.potential(s, surface[s])[1] * r.surface_gain[s]
            if self._d.extended:
                sites, level = surface[s] * (1 - surface[s]), 1 + salt[s]
                salt_growth = r.salt_gain[s] / level if level > LEAST_SALT else 0.0
                site_growth = (1 - 2 * surface[s]) * r.surface_gain[s] / sites if sites > LEAST_SITES else 0.0
                growth = (salt_growth + site_growth) / 2
                kinetic /= math.sqrt(max(sites, LEAST_SITES) * max(level, LEAST_SALT))
                gradual += side * self.thermal_voltage * self._d.anion_share * salt_growth
            a = kinetic * current
            reaction = self.thermal_voltage * kinetic / math.sqrt(a * a + 1)
            prompt -= reaction
            gradual += reaction * current * growth
        return self.voltage(surface, salt, current, resistance), prompt + gradual, prompt

    def solve(self, r: Response, d: Demand, guess: float) -> Supply:
        """Newton's method on the size of the current, inside a bracket.

        It stops at whichever comes first: the demand, the voltage limit, the current limit, or the peak past which
        more current gives less power at once.
        """
        low, high = 0.0, d.current_limit
        size = min(max(0.0, d.direction * guess), high)
        low_tried = high_tried = closing = False
        turn = -1
        while True:
            turn += 1
            current = d.direction * size
            drawn = current - d.current
            voltage, slope, prompt_slope = self.probe(r, current, d.resistance)
            scale = abs(d.power) + abs(d.current * voltage) + TINY
            missing, rise = d.direction * (d.power - drawn * voltage), voltage + drawn * slope
            room = d.direction * (voltage - d.voltage_limit)
            allowed = room >= -AT_LIMIT and (d.direction < 0 or voltage + drawn * prompt_slope > 0)
            met, on_limit = abs(missing) <= TOLERANCE * scale, abs(room) <= AT_LIMIT
            too_much = not allowed or (missing < 0 and not met)
            if closing or (size == 0 if too_much else met or on_limit or size == d.current_limit):
                return Supply(current or 0.0, d.voltage_limit if on_limit else voltage, missing > MISSED * scale)
            if turn == 0 and size > 0 and rise <= 0:  # a guess on the falling branch says nothing of the rising one
                size = 0.0
                continue
            if too_much:
                high, high_tried = size, True
            else:
                low, low_tried = size, True
            ahead = size + min(missing / rise if rise > 0 else math.inf, -room / slope if slope < 0 else math.inf)
            closing = turn >= ROUNDS or (high_tried and high - low <= TOLERANCE / 1000 * high)
            if closing or (ahead <= low and not low_tried):
                size = low
            elif ahead >= high and not high_tried:
                size = high
            elif low < ahead < high and (turn < NEWTON_ROUNDS or turn % 2):
                size = ahead
            else:
                size = (low + high) / 2

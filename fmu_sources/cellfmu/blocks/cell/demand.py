"""The current at which one cell meets a demand at the end of a step. demand.h is the same in C, with more comment."""

import math
from copy import copy
from typing import NamedTuple

from ..declaration import LARGEST
from .data import FIRST_SLOW
from .kernel import TINY, Kernel
from .voltage import LEAST_SALT, LEAST_SITES, Point

TOLERANCE, MISSED, AT_LIMIT, SOC_ROUNDING = 1e-10, 1e-7, 1e-13, 1e-12
NEWTON_ROUNDS, ROUNDS = 16, 200


class Response(NamedTuple):
    """The end of a step over which `share` of the unknown current flows, on top of the current `known`.

    Its point at zero current and its gain are exact for a linear cell. For any other they only steer the search.
    """

    rest: Point
    gain: Point
    h: float
    share: float
    known: float


class Probe(NamedTuple):
    """A voltage at one current, and dV/dI: over the step, and at once, with the state frozen."""

    voltage: float
    slope: float
    prompt_slope: float

    def secant(self, last_voltage: float, moved: float) -> float:
        """Where a slope is only near, the secant from the last probe is better, as long as it has the same sign."""
        rise = self.voltage - last_voltage
        return rise / moved if abs(rise) > AT_LIMIT and rise * moved * self.slope > 0 else self.slope


class Demand(NamedTuple):
    """A power and a current drawn together, and the limits in their direction: 1 in discharge and -1 in charge."""

    direction: float
    power: float
    current: float
    voltage_limit: float
    current_limit: float
    anode_limit: float = -LARGEST  # a charge keeps the anode's potential above this


class Supply(NamedTuple):
    current: float
    voltage: float
    limited: bool


class LoadedKernel(Kernel):
    """A cell that can look one step ahead."""

    @property
    def linear(self) -> bool:
        return not (self._d.varying_diffusivity or self._d.hysteresis)

    def charge_left(self, direction: float) -> float:
        """The charge in A s that is left before empty, or before full."""
        part = self.soc() if direction > 0 else 1 - self.soc()
        return part * (3600 * self.cell.capacity) if part > SOC_ROUNDING else 0.0

    def response(self, h: float, share: float = 1.0, known: float = 0.0) -> Response:
        """The coefficients must be for a step of `h`."""
        decay, _, drive = self.varying_step(h, 0.0) if self._d.varying_diffusivity else (self.decay, 0, self.drive)
        rest, driven, flux = self.deviations(decay * self.mode), self.deviations(drive), self.cell.flux
        gain = driven[0] + flux[0] * h, driven[1] + flux[1] * h
        surface = [self.mean[s] + rest[s] + gain[s] * known for s in (0, 1)]
        lag = [self.lag_decay[i] * lag + self.lag_drive[i] * known for i, lag in enumerate(self.lag)]
        gains = Point((gain[0] * share, gain[1] * share), (0.0, 0.0), [each * share for each in self.lag_drive])
        return Response(Point(surface, self.hysteresis, lag), gains, h, share, known)

    def point(self, r: Response, current: float) -> Point:
        lags = [lag + r.gain.lag[i] * current for i, lag in enumerate(r.rest.lag)]  # linear in every cell
        if not self.linear:
            ahead = copy(self)
            ahead.advance(r.h, r.known + r.share * current)
            return ahead.at._replace(lag=lags)
        surface = [r.rest.surface[s] + r.gain.surface[s] * current for s in (0, 1)]
        return Point(surface, r.rest.hysteresis, lags)

    def _reaction(self, r: Response, p: Point, s: int, current: float) -> tuple[float, float]:
        """d(one electrode's overpotential)/dI, over the step and at once."""
        kinetic, reacting, growth = self.kinetic_at(p, s), self.reacting(p, current), 0.0
        a = kinetic * reacting
        reaction = self.thermal_voltage * kinetic / math.sqrt(a * a + 1)
        if self._d.extended:  # growth is d ln(exchange current)/dI
            sites, level = p.surface[s] * (1 - p.surface[s]), 1 + p.lag[s]
            salt_growth = r.gain.lag[s] / level if level > LEAST_SALT else 0.0
            site_growth = (1 - 2 * p.surface[s]) * r.gain.surface[s] / sites if sites > LEAST_SITES else 0.0
            growth = (salt_growth + site_growth) / 2
        return reaction * (self.reacting(r.gain, 1.0) - reacting * growth), 0.0 if self._d.double_layer else reaction

    def _terminal(self, r: Response, p: Point, current: float) -> Probe:
        prompt = lost = self.resistance + self.series()
        rested = 0.0
        for s, side in ((0, -1), (1, 1)):
            slope, prompt_slope = self._reaction(r, p, s, current)
            rested += side * self.potential(s, p.surface[s])[1] * r.gain.surface[s]
            prompt += prompt_slope
            lost += slope
            if self._d.extended and (level := 1 + p.lag[s]) > LEAST_SALT:
                lost -= side * self.thermal_voltage * self._d.anion_share * r.gain.lag[s] / level
        lost += sum(r.gain.lag[FIRST_SLOW:])
        return Probe(self.voltage(p, current), rested - self.resistance_scale * lost, -self.resistance_scale * prompt)

    def _anode(self, r: Response, p: Point, current: float) -> Probe:
        lost = self._reaction(r, p, 0, current)[0] + self.anode_resistance
        rested = self.potential(0, p.surface[0])[1] * r.gain.surface[0]
        return Probe(self.anode(p, current), rested + self.resistance_scale * lost, 0.0)

    def probe(self, r: Response, current: float) -> Probe:
        return self._terminal(r, self.point(r, current), current)

    def solve(self, r: Response, d: Demand, guess: float) -> Supply:
        """Newton's method on the size of the current, inside a bracket.

        It stops at whichever comes first: the demand, the voltage limit, the anode's limit, the current limit, or the
        peak past which more current gives less power at once.
        """
        guarded = d.direction < 0 and d.anode_limit > -LARGEST
        low, high = 0.0, d.current_limit
        size = min(max(0.0, d.direction * guess), high)
        last_current, last_voltage, last_anode = d.direction * size, 0.0, 0.0
        low_tried = high_tried = closing = False
        turn = -1
        while True:
            turn += 1
            current = d.direction * size
            drawn, point = current - d.current, self.point(r, current)
            voltage, slope, prompt_slope = probe = self._terminal(r, point, current)
            if not self.linear:
                slope = probe.secant(last_voltage, current - last_current)
            room = d.direction * (voltage - d.voltage_limit)
            to_limit = -room / slope if slope < 0 else math.inf
            shown = d.voltage_limit if abs(room) <= AT_LIMIT else voltage
            if guarded:
                anode = self._anode(r, point, current)
                room = min(room, anode.voltage - d.anode_limit)
                if (anode_slope := anode.secant(last_anode, current - last_current)) > 0:
                    to_limit = min(to_limit, (anode.voltage - d.anode_limit) / anode_slope)
                last_anode = anode.voltage
            last_current, last_voltage = current, voltage
            scale = abs(d.power) + abs(d.current * voltage) + TINY
            missing, rise = d.direction * (d.power - drawn * voltage), voltage + drawn * slope
            allowed = room >= -AT_LIMIT and (d.direction < 0 or voltage + drawn * prompt_slope > 0)
            met, on_limit = abs(missing) <= TOLERANCE * scale, abs(room) <= AT_LIMIT
            too_much = not allowed or (missing < 0 and not met)
            if closing or (size == 0 if too_much else met or on_limit or size == d.current_limit):
                return Supply(current or 0.0, shown, missing > MISSED * scale)
            if turn == 0 and size > 0 and rise <= 0:  # a guess on the falling branch says nothing of the rising one
                size = 0.0
                continue
            if too_much:
                high, high_tried = size, True
            else:
                low, low_tried = size, True
            ahead = size + min(missing / rise if rise > 0 else math.inf, to_limit)
            closing = turn >= ROUNDS or (high_tried and high - low <= TOLERANCE / 1000 * high)
            if closing or (ahead <= low and not low_tried):
                size = low
            elif ahead >= high and not high_tried:
                size = high
            elif low < ahead < high and (turn < NEWTON_ROUNDS or turn % 2):
                size = ahead
            else:
                size = (low + high) / 2

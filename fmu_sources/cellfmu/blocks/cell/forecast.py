"""The constant power that one cell can keep up for the next 10 s. forecast.h is the same in C, and explains it."""

import math
from collections.abc import Sequence
from copy import copy

from ..declaration import LARGEST
from .demand import AT_LIMIT, MISSED, NEWTON_ROUNDS, Demand, LoadedKernel
from .kernel import TINY

MARGIN, MARGIN_SHARE, TOLERANCE, ROUNDS = 0.007, 0.02, 1e-5, 60
COARSE_GAIN = 1.01  # in discharge, COARSE may allow this factor more than FINE does, and no more

# (count, h, share): over each step flows `share` of the current at its end, and the rest of that at its start.
FINE = ((2, 0.05, 1.0), (3, 0.3, 0.5), (7, 1.0, 0.5), (6, 0.25, 0.5), (8, 0.06, 0.5))
COARSE = ((10, 1.0, 1.0),)
# s: just after a harder load the tightest moment comes early, so the power is also bounded by single steps of these.
GLANCES = (0.3, 0.1, 0.0)


def _spare(
    now: LoadedKernel, stages: Sequence[tuple[int, float, float]], d: Demand, power: float, guess: float
) -> float:
    """What is left to spare, in W, at the tightest moment of drawing `power`. Negative if it cannot be kept up."""
    cell, spare, charge = copy(now), math.inf, 0.0
    d = d._replace(power=d.direction * power)
    supply = now.solve(now.response(0.0), d, guess)
    for place, (count, h, share) in enumerate(stages, 1):
        cell.set_step_size(h)
        for i in range(1, count + 1):
            known, last = (1 - share) * supply.current, i == count and place == len(stages)
            if last:
                d = d._replace(power=d.direction * LARGEST)
            supply = cell.solve(cell.response(h, share, known), d, supply.current)
            if supply.limited or last:
                spare = min(spare, abs(supply.current) * supply.voltage - power)
            held = known + share * supply.current
            if not last:
                cell.advance(h, held)
            charge += h * (known + share * d.direction * power / supply.voltage if last else held)
    return min(spare, power * (now.charge_left(d.direction) / (abs(charge) + TINY) - 1))


def forecast_power(cell: LoadedKernel, d: Demand) -> float:
    """The largest power with something to spare, by the Illinois method. `d` gives the direction and the limits."""
    now = copy(cell)
    now.set_step_size(0.0)
    resting = now.probe(now.response(0.0), 0.0).voltage
    room, left = d.direction * (resting - d.voltage_limit), now.charge_left(d.direction)
    if room <= AT_LIMIT or resting <= 0 or left == 0:
        return 0.0
    d = d._replace(
        voltage_limit=d.voltage_limit + d.direction * min(MARGIN, MARGIN_SHARE * room),
        power=d.direction * LARGEST,
        current_limit=min(d.current_limit, left),
    )
    high, ahead = math.inf, copy(now)
    for h in GLANCES:
        ahead.set_step_size(h)
        most = ahead.solve(ahead.response(h), d, 0.0)
        high = min(high, abs(most.current * most.voltage))
    low = low_spare = high_spare = 0.0
    power = high
    moved = 0  # which end moved last
    for turn in range(ROUNDS):
        if not high - low > TOLERANCE * high:
            break
        guess = d.direction * power / resting
        spare = _spare(now, COARSE, d, power, guess)
        if d.direction > 0:
            fine = _spare(now, FINE, d, power, guess)
            if spare > fine:
                spare = min(spare, _spare(now, FINE, d, power / COARSE_GAIN, guess))
            spare = max(spare, fine)
        if spare >= -MISSED * power:
            if spare <= TOLERANCE * power:
                return power
            if moved < 0:
                high_spare /= 2
            low, low_spare, moved = power, spare, -1
        else:
            if moved > 0:
                low_spare /= 2
            high, high_spare, moved = power, spare, 1
        if low == 0:
            power = max(high + high_spare, high / 8) * (0.9 if turn else 1)
        elif turn >= NEWTON_ROUNDS and turn % 2:
            power = (low + high) / 2
        else:
            power = low + (high - low) * low_spare / (low_spare - high_spare)
    return low

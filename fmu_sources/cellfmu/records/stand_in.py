"""A seeded stand-in for the paper's plug-in hybrid current, which is only plotted there."""

import random

import numpy as np

from .record import Record


def stand_in_profile(capacity: float, seed: int = 0, swing: float = 5.0) -> Record:
    """Pulses of 2 to 15 s for a cell of `capacity` A h that starts full, with one row a second.

    It takes out 60 % of the capacity in 1800 s, puts 50 % back in the next 1800 s, and rests for 900 s.
    The pulses reach `swing` times 1C either side of the mean.
    """
    draw = random.Random(seed).random  # this stream is the same in every Python release

    def pulses(mean_rate: float) -> list[float]:
        rates: list[float] = []
        while len(rates) < 1800:
            rates += [swing * (draw() + draw() - 1)] * (2 + int(14 * draw()))
        return list(np.array(rates[:1800]) - np.mean(rates[:1800]) + mean_rate)

    rates = pulses(1.2) + pulses(-1.0) + [0.0] * 901
    return Record(np.arange(4501.0), capacity * np.array(rates), source="the stand-in hybrid profile")

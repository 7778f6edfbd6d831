"""Logs as a cycler would export them, of a simulated LG M50 seen through noisy sensors."""

import random

import numpy as np

from ..model.model import Model
from ..support.arrays import Array
from .simulation import simulate

_NOISE_A, _NOISE_V = 0.005, 0.001


def example_logs() -> dict[str, bytes]:
    """A slow discharge and charge, a drive from full to nearly empty, and another drive that starts at 85 %."""
    model = Model("lg_m50", diffusion="fitted")
    slow = np.repeat([0.0, 0.5, 0.0, -0.5, 0.0], [20, 1210, 120, 1150, 120])
    runs = {
        "slow.csv": (slow, 30.0, 1.0),
        "drive.csv": (_drive(1, 4.7), 1.0, 1.0),
        "trip.csv": (_drive(2, 3), 1.0, 0.85),
    }
    return {name: _log(model, *run, seed) for seed, (name, run) in enumerate(runs.items())}


def _drive(seed: int, charge: float) -> Array:
    """A current for each second: bursts of 3 to 30 s that take out `charge` A h, with a stop after every twenty."""
    draw, current = random.Random(seed).random, [0.0] * 30  # this stream is the same in every Python release
    left, bursts = 3600 * charge, 0
    while left > 0:
        strength = min(1.0, 0.4 + left / 3600)  # gentler at the end, to stay above the cut-off
        burst = [strength * (2.5 + 6 * (draw() + draw() - 1))] * (3 + int(28 * draw()))
        left, bursts = left - sum(burst), bursts + 1
        current += burst + [0.0] * (120 * (bursts % 20 == 0))
    first = next(index for index, value in enumerate(current) if value)
    current[first : first + 60] = [5.0] * 60  # no regeneration into a full cell
    return np.array(current + [0.0] * 600)


def _log(model: Model, current: Array, step: float, soc: float, seed: int) -> bytes:
    time = step * np.arange(len(current) + 1)
    run = simulate(model, (time, np.append(current, 0.0)), soc=soc)
    gauss = random.Random(seed).gauss
    rows = (
        f"{t:.0f},{gauss(-amperes, _NOISE_A):.3f},{gauss(volts, _NOISE_V):.4f},25.0\n"
        for t, amperes, volts in zip(time, run["current_A"].tolist(), run["voltage_V"].tolist(), strict=True)
    )
    return "".join(["Time (s),Current (A),Voltage (V),Temperature (degC)\n", *rows]).encode()

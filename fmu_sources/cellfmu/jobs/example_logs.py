"""Logs as a cycler would export them, of a simulated LG M50 seen through noisy sensors."""

import random

import numpy as np

from ..model.model import Model
from ..records.result import Result
from ..support.arrays import Array
from .simulation import simulate

_NOISE_A, _NOISE_V = 0.005, 0.001
_CAPACITY_TEST = (
    "Rest for 10 minutes",
    "Discharge at C/10 until 2.5 V",
    "Rest for 1 hour",
    "Charge at C/2 until 4.2 V",
    "Hold at 4.2 V until C/50",
    "Rest for 1 hour",
)


def example_logs() -> dict[str, bytes]:
    """A slow discharge and a CC-CV charge, a drive from full to nearly empty, and another that starts at 85 %."""
    model = Model("lg_m50", diffusion="fitted")
    runs = {
        "slow.csv": simulate(model, experiment=_CAPACITY_TEST, step=10),
        "drive.csv": simulate(model, _drive(1, 4.7)),
        "trip.csv": simulate(model, _drive(2, 3), soc=0.85),
    }
    return {name: _log(run, seed) for seed, (name, run) in enumerate(runs.items())}


def _drive(seed: int, charge: float) -> tuple[Array, Array]:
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
    current += [0.0] * 601
    return np.arange(float(len(current))), np.array(current)


def _log(run: Result, seed: int) -> bytes:
    gauss = random.Random(seed).gauss
    rows = (
        f"{t:.2f},{gauss(-amperes, _NOISE_A):.3f},{gauss(volts, _NOISE_V):.4f},25.0\n"
        for t, amperes, volts in zip(
            *(run[name].tolist() for name in ("time_s", "current_A", "voltage_V")), strict=True
        )
    )
    return "".join(["Time (s),Current (A),Voltage (V),Temperature (degC)\n", *rows]).encode()

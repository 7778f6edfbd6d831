"""How the Kalman observer tells a parked cell from a small steady load. parking.h is the same in C.

A sensor's bias of 1 % of 1C counts a point an hour, and on a plateau no voltage contradicts it. But a current that
stays small and steady is more often a bias than a load. So in a lull each hypothesis gets a twin, for which the cell
rests and the reading is the bias. The readings weigh the two sides, the estimate is that of the likelier one, and its
doubt covers both. When the lull ends, the likelier side stays.

The model errs in the same way throughout a rest. So after half an hour a reading counts only if it has moved, or once
the rest has grown by half: two weeks of one voltage must not add up to a sure and wrong SOC.
"""

import math
from typing import Any

import numpy as np

from ..cell.data import CellData
from ..cell.kernel import TINY
from .bank import BIAS, LOST_LEVEL, MOST_HYPOTHESES, NOISE_TIME, RESTED_TIME, SOC, Bank

# The odds of a rest against a load, while the bias is unknown: at first, and once the lull has lasted.
EARLY_ODDS, PARKED_ODDS = 0.01, 30.0
# How well a rest shows the bias: a share of current_bias_std, and one of the reading, in case it was a load after all.
REST_SHARE, REST_DOUBT = 0.2, 0.4
MOST_EARLY_WEIGHT, LEAST_LOAD_WEIGHT = 0.05, 1e-6
SLEPT_TIME, USED_ODDS, USED_STD = 600.0, 0.02, 0.1  # after so many s off, the SOC may have moved unseen
HEEDED_GROWTH = 1.5


def suppose_rest(bank: Bank, v: Any, measured: float) -> None:
    """Give each hypothesis a twin, for which this measured current is all bias. The least likely make room."""
    while 2 * len(bank.weights) > MOST_HYPOTHESES:
        bank.keep(np.arange(len(bank.weights)) != bank.weights.argmin())
    weights, x, P = bank.weights, bank.x, bank.P
    variance = np.maximum(P[:, BIAS, BIAS], 0) + (REST_SHARE * v.current_bias_std) ** 2 + TINY
    gap, wider, PH = measured - x[:, BIAS], variance + (REST_DOUBT * measured) ** 2, P[:, BIAS]
    odds = EARLY_ODDS * v.current_bias_std / np.sqrt(variance) * np.exp(-(gap**2) / variance / 2)
    bank.x = np.r_[x + PH * gap[:, None] / wider[:, None], x]
    bank.P = np.r_[P - PH[:, :, None] * PH[:, None, :] / wider[:, None, None], P]
    bank.weights, bank.resting = np.r_[weights * odds, weights], len(weights)
    bank.weights /= bank.weights.sum()


def doubt_rest(bank: Bank) -> None:
    """Lulls differ, so the one that showed the bias may have been a load."""
    bank.x[:, BIAS] /= 2
    bank.P[:, BIAS, BIAS] += bank.x[:, BIAS] ** 2


def favour_rest(bank: Bank) -> None:
    bank.weights[: bank.resting] *= PARKED_ODDS / EARLY_ODDS
    bank.weights /= bank.weights.sum()


def presume_rest(bank: Bank) -> None:
    """Favour the twins that were just supposed, whatever current was read: nothing says that it flowed."""
    bank.weights[: bank.resting] = PARKED_ODDS * bank.weights[bank.resting :]
    bank.weights /= bank.weights.sum()


def bound_odds(bank: Bank, favoured: bool) -> None:
    """Until a rest is `favoured` the readings can only speak against it, and a load is never ruled out.

    A rest predicts more sharply than a load of unknown size, so on a plateau it would win by that alone.
    """
    if not 0 < bank.resting < len(bank.weights):
        return
    if not favoured and (weight := bank.weights[: bank.resting].sum()) > MOST_EARLY_WEIGHT:
        bank.weights[: bank.resting] *= MOST_EARLY_WEIGHT / weight
        bank.weights[bank.resting :] *= (1 - MOST_EARLY_WEIGHT) / max(bank.weights[bank.resting :].sum(), TINY)
    best = bank.resting + bank.weights[bank.resting :].argmax()
    bank.weights[best] = max(bank.weights[best], LEAST_LOAD_WEIGHT)


def follow_load(d: CellData, bank: Bank, v: Any, h: float) -> None:
    """While the cell is taken to rest, follow the branch that the load would have reached. It keeps that if it wins."""
    kernel, weights = bank.kernel, bank.weights[bank.resting :]
    branch = [kernel.hysteresis[s] + bank.apart[s] for s in (0, 1)]
    if not bank.rests():
        kernel.hysteresis, bank.apart = branch, [0.0, 0.0]
    elif d.hysteresis:
        current = v.current - float(weights @ bank.x[bank.resting :, BIAS] / (TINY + weights.sum()))
        moves = [d.hysteresis_decay[s] * kernel.cell.flux[s] * h * current for s in (0, 1)]
        bank.apart = [
            bank.apart[s] + (math.copysign(1, moves[s]) + branch[s]) * math.expm1(-abs(moves[s])) for s in (0, 1)
        ]


def load_doubt(bank: Bank, soc: float) -> float:
    """The variance that keeps the SOC of a load within two standard deviations, however unlikely that is."""
    weights, socs = bank.weights[bank.resting :], bank.x[bank.resting :, SOC]
    if not (bank.rests() and (weight := weights.sum()) > 0):
        return 0.0
    return float(min((weights @ (socs - soc) / weight) ** 2, 1)) / 4


def decide_rest(bank: Bank, doubt: float) -> None:
    """The likelier side stays, and takes on the variance that the other gave, and this `doubt`."""
    before = bank.estimate()[1]
    if bank.rests():
        bank.apart = [0.0, 0.0]
    bank.keep(bank.likelier())
    bank.weights, bank.resting = bank.weights / bank.weights.sum(), 0
    bank.P[:, SOC, SOC] += doubt + max(before - bank.estimate()[1], 0)


def suppose_use(bank: Bank) -> None:
    """Give each hypothesis an unlikely twin, for which the cell was used while the device was off."""
    count = len(bank.weights)
    if bank.resting or 2 * count > MOST_HYPOTHESES:
        return
    bank.keep(np.tile(np.arange(count), 2))
    bank.weights[count:] *= USED_ODDS
    bank.P[count:, SOC, SOC] += USED_STD**2
    bank.weights, bank.age = bank.weights / bank.weights.sum(), 0.0


class Heeding:
    """The last reading that counted, and how long the cell had then been still."""

    def __init__(self) -> None:
        self.time = self.voltage = 0.0

    def worth(self, bank: Bank, v: Any, h: float) -> float:
        """The seconds that a reading stands for, or 0."""
        moved = abs(v.voltage - self.voltage) > v.ocv_std + 3 * v.voltage_std
        news = bank.still < RESTED_TIME or moved or bank.strangeness > LOST_LEVEL or not bank.resting
        if not news and self.time <= bank.still < HEEDED_GROWTH * self.time:
            return 0.0
        self.time, self.voltage = bank.still, v.voltage
        return h if news else max(h, NOISE_TIME)

"""Whether the measured current is steady, and small enough to be the sensor's bias. lull.h is the same in C.

Only then can the cell be at rest. A sensor reads the same in every rest, while small loads differ, as in a house at
night. So a lull at the level of the earlier ones soon counts as a rest, and any other only after a long time.

Sizes are in units of `current_bias_std`. Each tolerance also allows for the sensor's noise, which is learnt.
"""

import math
from typing import Any

LULL_TIME = 300.0  # s of it, after which a rest is supposed
LULL_BAND, LULL_JUMP = 2.0, 1.0  # from zero, and from the mean
EARLY_DRIFT, LATE_DRIFT = 0.1, 0.33  # of the mean: the taper of a charge is no lull, but a bias may wander
MEAN_TIME, MEAN_SAMPLES, MEAN_NOISE = 60.0, 4, 0.07  # the mean's memory is at least this, and leaves at most this noise
LEAST_NOISE, NOISE_GROWTH, NOISES = 0.01, 1.1, 5.0  # a sample may be so many noises off
SAME_LEVEL, SPARSE_LEVEL = 0.15, 0.25  # the second for a few samples, whose noise is not known
MOST_TRUST = 3.0  # a lull at the same level earns 1 of trust, and one at another costs this much
FIRST_WAIT, WARY_WAIT, LONGEST_WAIT = 1800.0, 10800.0, 86400.0  # s: with no trust, with distrust, and at a higher level
OPENING_TIME = 10.0  # s: a device wakes at rest, so even so short a first lull shows the level
LIKELY_BIAS = 0.8  # a larger current, such as that of a slow test, needs trust

LOADED, BEGUN, STEADY = range(3)


class Lull:
    def __init__(self) -> None:
        self.mean = self.level = self.time = self.samples = self.last = self.noise = 0.0
        self.judged = self.opened = False
        self.zero = self.trust = self.wait = 0.0  # `zero` is the level of a lull that is nearest to no current

    def follow(self, v: Any, h: float) -> int:
        """Take a step's current. A lull ends while the device is off, but that is no load."""
        self._learn_noise(v, h)
        std, before = v.current_bias_std, self.time
        slack = NOISES * min(self.noise, std)  # the parameter may have been lowered since
        small = not v.off and abs(v.current) < LULL_BAND * std + slack
        jump = (LULL_JUMP if self.opened or self.judged else SPARSE_LEVEL) * std + slack
        near = before > 0 and abs(v.current - self.mean) < jump
        if not self.opened and not (small and (near or before == 0)):
            self.opened = True
            if before >= OPENING_TIME and self.samples > 1:
                self.judge(v)
        if not small:
            self.time = 0.0
            return BEGUN if v.off else LOADED
        if near and self._goes_on(v, h):
            return STEADY
        self.mean, self.level, self.time, self.samples = v.current, v.current, h, 1.0
        self.judged = False
        return LOADED if before > 0 else BEGUN

    def judge(self, v: Any) -> None:
        """Compare a lull's level with those before, and set how long it must last to count as a rest."""
        if self.judged:
            return
        self.judged = True
        blur = 2 * self.noise / math.sqrt(self.samples)
        sparse, gap = self.samples <= MEAN_SAMPLES, self.mean - self.zero
        near = (SPARSE_LEVEL if sparse else SAME_LEVEL) * v.current_bias_std + blur
        reach = 2 * near if sparse else 1.5 * near
        first, same = self.wait == 0, abs(gap) < near
        if not first:
            self.trust = min(max(self.trust + (1 if same else -MOST_TRUST), -2 * MOST_TRUST), MOST_TRUST)
        if first or (not same and abs(self.mean) < abs(self.zero) - near):
            self.zero = self.mean
        elif abs(gap) < reach:
            self.zero += gap / MEAN_SAMPLES
        usual = LULL_TIME if self.trust > 0 else FIRST_WAIT if self.trust == 0 else WARY_WAIT
        likely = abs(self.mean) < (LULL_BAND if self.trust > 0 else LIKELY_BIAS) * v.current_bias_std + blur
        self.wait = usual if likely and abs(self.mean - self.zero) < reach else LONGEST_WAIT

    def _learn_noise(self, v: Any, h: float) -> None:
        """It tracks the median change between close samples of a small current, which a load's steps hardly move."""
        std, last, self.last = v.current_bias_std, self.last, v.current
        if not v.off and h <= MEAN_TIME and max(abs(last), abs(v.current)) < LULL_BAND * std:
            noise = self.noise * NOISE_GROWTH if abs(v.current - last) > self.noise else self.noise / NOISE_GROWTH
            self.noise = min(max(noise, LEAST_NOISE * std), std)

    def _goes_on(self, v: Any, h: float) -> bool:
        """A step counts for its share of the time, so the seconds before a stop do not speak for its hours."""
        std, before = v.current_bias_std, self.time
        weight = min(h / MEAN_TIME, 1 / MEAN_SAMPLES, (MEAN_NOISE * std / max(self.noise, LEAST_NOISE * std)) ** 2)
        forming = weight * (self.samples + 1) <= 1
        self.time += h
        self.samples = round(min(self.samples + 1, self.time / h))
        weight = max(1 / self.samples, weight)
        self.mean += (v.current - self.mean) * weight
        if forming:
            self.level = self.mean
        drift = (EARLY_DRIFT if before < LULL_TIME else LATE_DRIFT) * std + NOISES * self.noise * math.sqrt(weight)
        return bool(abs(self.mean - self.level) < drift)

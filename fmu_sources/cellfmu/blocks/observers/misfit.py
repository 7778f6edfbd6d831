"""Whether the readings fit the cell. misfit.h is the same in C.

A filter that estimates its model's errors can follow almost any log, so its innovations alone stay small. The test
adds back what the filter has absorbed, and holds that against what it expects:

    strain  the mean of (innovation + estimated errors)^2 / expected variance, over about 30 points of SOC or 3 hours
    bias    a cell of another size, or a wrong sign, looks like a current sensor that is far off

On a slow log a sensor within its stated bias could explain any capacity, so there the bias is held against the current.
"""

from typing import Any

MEMORY_SPAN, MEMORY_TIME, BUSY_TIME = 0.3, 10800.0, 300.0
LEAST_MEMORY, MOST_WEIGHT = 0.5, 0.1  # of that memory: what a verdict rests on, and what one reading may count
MOST_SQUARE, MOST_STRAIN = 16.0, 5.5
GROSS_SQUARE, GROSS_TIME = 400.0, 100.0  # an error of 20 standard deviations need not last as long
MOST_BIAS, BIAS_SHARE = 3.0, 0.2  # in current_bias_std, and of the highest sustained current
LEAST_SWING = 0.15  # V; until the voltage has moved this far, the cell may be resting under a biased sensor


class Misfit:
    def __init__(self) -> None:
        self.strain = self.memory = self.busy = self.busiest = 0.0
        self.lowest, self.highest = 1e12, -1e12

    def judge(self, v: Any, h: float, moved: float, square: float, bias_std: float, capacity_doubt: float) -> bool:
        """Take one reading, whose squared error in standard deviations is `square`."""
        weight = moved / MEMORY_SPAN + h / (GROSS_TIME if square > GROSS_SQUARE else MEMORY_TIME)
        weight = min(weight, MOST_WEIGHT)
        self.strain += (min(square, MOST_SQUARE) - self.strain) * weight
        self.memory += (1 - self.memory) * weight
        self.busy += (abs(v.current) - self.busy) * h / (h + BUSY_TIME)
        self.busiest = max(self.busiest, self.busy)
        self.lowest, self.highest = min(self.lowest, v.voltage_estimate), max(self.highest, v.voltage_estimate)
        bias = abs(v.current_bias) - 2 * capacity_doubt * self.busiest
        dominant = self.highest - self.lowest > LEAST_SWING and bias - bias_std > BIAS_SHARE * self.busiest
        strained = self.strain > MOST_STRAIN * max(self.memory, LEAST_MEMORY)
        return bool(strained or bias > MOST_BIAS * v.current_bias_std or dominant)

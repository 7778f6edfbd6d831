"""The stretch of parking that would have cost most, had it been a load. uncounted.h is the same in C.

This only keeps the outputs `parked_load_*`, from which a user is warned. The estimate does not depend on it.
"""

import math
from typing import Any

from ..declaration import LARGEST
from .bank import Bank
from .parking import load_doubt


class Uncounted:
    """When a rest was supposed, and the A h that the sensor has read since."""

    def __init__(self, v: Any) -> None:
        self.since, self.charge = LARGEST, 0.0
        v.parked_load_soc = v.parked_load_charge = 0.0
        v.parked_load_first = v.parked_load_last = LARGEST

    def watch(self, bank: Bank, v: Any, time: float, h: float, gap: bool) -> None:
        """Take a step. In a `gap` that ends at the level of a rest, nothing speaks for a load."""
        if not bank.resting:
            self.since, self.charge = LARGEST, 0.0
            return
        self.since = min(self.since, time)
        self.charge += 0.0 if gap else v.current * h / 3600
        if not bank.rests():
            return
        cost = min(abs(self.charge) / bank.kernel.cell.capacity, 2 * math.sqrt(load_doubt(bank, v.soc)))
        if cost > v.parked_load_soc:
            v.parked_load_soc, v.parked_load_first = cost, self.since
        if v.parked_load_first == self.since:
            v.parked_load_charge, v.parked_load_last = self.charge, time + h

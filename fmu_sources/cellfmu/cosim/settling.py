"""The initial values in a loop of wires. Its twin is `settle` in the single FMU's wires.inc."""

import math

from ..systems.initialisation import FREE_PASSES, MOST_PASSES, TOLERANCE
from .plain_loop import Bound, PlainLoop


def settles(calls: list[Bound], slots: list[float], time: float) -> bool:
    """Repeat the calls until the values that they get stop changing, or the changes stop shrinking."""
    values, before = [0.0] * len(calls), math.inf
    for count in range(1, MOST_PASSES + 1):
        change = 0.0
        for index, (call, method) in enumerate(calls):
            PlainLoop.perform([(call, method)], slots, time, 0.0)
            if call.verb == "get":
                old, values[index] = values[index], slots[call.slots[0]]
                if abs(values[index] - old) > TOLERANCE * abs(old):
                    change = max(change, abs(values[index] - old))
        if count > 1 and not change:
            return True
        if count > FREE_PASSES and change >= before:
            break
        before = change
    return False

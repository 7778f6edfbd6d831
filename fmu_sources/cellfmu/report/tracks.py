"""The order of the signals in the gap between two columns of a block diagram."""

import math
from dataclasses import dataclass, field
from itertools import combinations

_OVERLAP = 1000  # crossings that are better than one overlap


@dataclass
class Net:
    """One signal in a gap: a vertical track, joined to the columns on its left and right at these levels."""

    signal: tuple[str, str]
    left: set[float] = field(default_factory=set)
    right: set[float] = field(default_factory=set)
    underneath: bool = False  # the track goes on down to a lane

    def ends(self) -> list[float]:
        return [*self.left, *self.right, *[math.inf] * self.underneath]

    def crossings(self, levels: set[float]) -> int:
        return sum(min(self.ends()) < level < max(self.ends()) for level in levels)

    def branches(self) -> list[float]:
        """The levels at which three ways or more meet."""
        ends = self.ends()
        return sorted(y for y in self.left | self.right if ends.count(y) + (y > min(ends)) + (y < max(ends)) > 2)


def overlap(order: list[Net]) -> bool:
    """Whether a signal goes on to the right at the level at which a later one comes in from the left."""
    return any(first.right & second.left for first, second in combinations(order, 2))


def ordered(nets: list[Net]) -> list[Net]:
    """Each net moves to its best place among the others, for as long as that spares overlaps or crossings."""
    cost = [[_cost(first, second) for second in nets] for first in nets]
    order, moved = list(range(len(nets))), True
    while moved:
        moved = False
        for net in range(len(nets)):
            old = order.index(net)
            order.remove(net)
            costs = [0]
            for other in order:
                costs.append(costs[-1] + cost[other][net] - cost[net][other])
            better = min(costs) < costs[old]
            order.insert(costs.index(min(costs)) if better else old, net)
            moved |= better
    return [nets[index] for index in order]


def _cost(first: Net, second: Net) -> int:
    return _OVERLAP * overlap([first, second]) + second.crossings(first.right) + first.crossings(second.left)

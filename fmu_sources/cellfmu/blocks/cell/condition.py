"""The cell as a unit's parameters scale and age it. condition.h is the same in C.

Losing active material leaves an electrode with less room for lithium and less surface to react on. Losing lithium takes
that part of all that both electrodes hold. Empty and full keep their open-circuit voltages, so both windows move, and
the capacity follows from them. An electrode that reaches the end of its curve first ends the window there.
"""

from typing import Any

from .curves import potential
from .data import CellData, Pair

BISECTIONS, NARROWEST_WINDOW = 60, 1e-3


def _limit(d: CellData, kept: Pair, lithium_loss: float, soc: float) -> list[float]:
    """The stoichiometries at which the aged electrodes give the fresh cell's voltage at this SOC."""
    fresh = [d.empty[s] + d.window[s] * soc for s in (0, 1)]
    store = [kept[s] / abs(d.flux[s]) for s in (0, 1)]
    least, most = list(map(min, d.curve_low, fresh)), list(map(max, d.curve_high, fresh))
    lithium = sum((1 - lithium_loss) * fresh[s] / abs(d.flux[s]) for s in (0, 1))
    wanted = potential(d, 1, fresh[1])[0] - potential(d, 0, fresh[0])[0]
    low = min(max((lithium - store[1] * most[1]) / store[0], least[0]), most[0])
    high = max(min((lithium - store[1] * least[1]) / store[0], most[0]), low)
    for _ in range(BISECTIONS):
        negative = (low + high) / 2
        positive = (lithium - store[0] * negative) / store[1]
        if potential(d, 1, positive)[0] - potential(d, 0, negative)[0] < wanted:
            low = negative
        else:
            high = negative
    return [negative, positive]


class Condition:
    """`v` has the parameters of `ports.condition_parameters` as its attributes."""

    def __init__(self, d: CellData, v: Any) -> None:
        kept = 1 - v.active_material_loss_neg, 1 - v.active_material_loss_pos
        reaction = v.reaction_rate_scale_neg, v.reaction_rate_scale_pos
        self.diffusion = v.diffusivity_scale_neg, v.diffusivity_scale_pos
        self.empty, self.window = d.empty, d.window
        self.crowding = [1 / (v.capacity_scale * kept[s]) for s in (0, 1)]  # the factor on what a current does
        self.flux = [d.flux[s] * self.crowding[s] for s in (0, 1)]
        self.kinetic = [d.kinetic[s] / (reaction[s] * kept[s]) for s in (0, 1)]
        if v.lithium_loss != 0 or kept != (1, 1):
            self.empty, full = (_limit(d, kept, v.lithium_loss, soc) for soc in (0, 1))
            self.window = (
                max(full[0] - self.empty[0], NARROWEST_WINDOW),
                min(full[1] - self.empty[1], -NARROWEST_WINDOW),
            )
        self.capacity = d.capacity * (self.window[0] / d.window[0]) / self.crowding[0]

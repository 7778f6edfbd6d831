"""The state of charge at the start of a log, from its first row alone."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cache
from math import ceil, floor
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from ..blocks.cell.cell import Cell
from ..blocks.cell.data import LAYER
from ..blocks.cell.kernel import Kernel
from ..blocks.cell.voltage import Point
from ..support.errors import CellfmuError
from .model import Model

_VOLTAGE_DOUBT = 0.005  # V, of a reading and of the model at rest
_LONG_LOAD = 600.0  # s
NOTABLE_SPAN = 0.05  # of SOC
NOTABLE_MISS, _ABSURD_MISS = 0.02, 0.3  # V beyond the cell's voltages from empty to full
_GRID, _BISECTIONS = 101, 30


class Start(NamedTuple):
    soc: float
    low: float  # the span of SOC that would give the same reading
    high: float
    doubts: tuple[str, ...]  # a sentence if that span is wide, or if no SOC gives the reading
    miss: float  # V by which the reading lies beyond all that the cell can show


class _History(NamedTuple):
    """What the current has left in the cell."""

    offset: list[float]  # of each surface from its mean
    lag: list[float]


def starting_soc(
    model: Model,
    voltage: float,
    current: float = 0.0,
    temperature: float | None = None,
    series_resistance: float | None = None,
) -> Start:
    """The SOC at which the rested cell, with `current` just switched on, shows `voltage`.

    A run starts from rest, in the cell's own state of hysteresis, so the estimate assumes the same. The span also
    allows for 5 mV of error, for either branch of the hysteresis, and for a current that has flowed for ten minutes.
    """
    kernel = _rested(model, temperature, series_resistance)
    own, cell, lags = kernel.hysteresis, kernel.cell, range(len(kernel.lag))
    sudden = _History([0.0, 0.0], [0.0 for _ in lags])  # before even the double layer has charged
    fresh = sudden._replace(lag=[current / kernel.lag_speed[i] if i == LAYER else 0.0 for i in lags])
    loaded = cache(lambda twentieths: _after_long_load(kernel, current, twentieths / 20) if current else fresh)

    def shown(soc: float, history: _History = fresh, branch: list[float] = own) -> float:
        surface = [cell.empty[s] + cell.window[s] * soc + history.offset[s] for s in (0, 1)]
        return kernel.voltage(Point(surface, branch, history.lag), current)

    def possible(soc: float) -> list[float]:
        branches = ([-1.0, 1.0], [1.0, -1.0]) if model._data.hysteresis else (own,)
        histories = sudden, fresh, loaded(floor(20 * soc)), loaded(ceil(20 * soc))
        return [shown(soc, history, branch) for history in histories for branch in branches]

    crossings = _crossings(shown, voltage)
    soc = crossings[len(crossings) // 2]
    low = min(soc, _crossings(lambda soc: max(possible(soc)), voltage - _VOLTAGE_DOUBT)[0])
    high = max(soc, _crossings(lambda soc: min(possible(soc)), voltage + _VOLTAGE_DOUBT)[-1])
    miss = max(min(possible(soc)) - voltage, voltage - max(possible(soc)))
    first = f"the first voltage, {voltage:.4g} V,"
    beyond = f"{first} is outside the {shown(0):.3f} to {shown(1):.3f} V that this cell shows from empty to full"
    if miss > _ABSURD_MISS:
        raise CellfmuError(f"{beyond}; check the cell, or give the SOC")
    doubts: tuple[str, ...] = ()
    if miss > NOTABLE_MISS:
        doubts = (f"{beyond}, so the run starts {'full' if soc else 'empty'}",)
    elif high - low > NOTABLE_SPAN:
        causes = {
            "the first row is under load": abs(shown(soc, loaded(round(20 * soc))) - shown(soc)) > _VOLTAGE_DOUBT,
            "the cell has hysteresis": shown(soc, fresh, [-1, 1]) - shown(soc, fresh, [1, -1]) > 2 * _VOLTAGE_DOUBT,
            "the voltage is flat there": shown(high) - shown(low) < 0.3 * (high - low),
        }
        cause = " and ".join(text for text, holds in causes.items() if holds) or "the voltage is flat there"
        doubts = (
            f"{first} gives SOC {soc:.3f}, but fits any from {low:.2f} to {high:.2f}, as {cause}; give the SOC if you "
            "know it",
        )
    return Start(soc, low, high, doubts, miss)


def unrest_span(
    model: Model, soc: float, current: float, temperature: float | None, series_resistance: float | None
) -> float:
    """How far the voltage is from its rest just after a long load, over the curve's mean slope from SOC 0 to 1."""
    kernel = _rested(model, temperature, series_resistance)
    left, cell = _after_long_load(kernel, current, soc), kernel.cell

    def places(soc: float, offsets: Sequence[float] = (0.0, 0.0)) -> list[float]:
        return [cell.empty[s] + cell.window[s] * soc + offsets[s] for s in (0, 1)]

    lags = [0.0 if i == LAYER else lag for i, lag in enumerate(left.lag)]
    unrest = kernel.open_circuit(places(soc)) - kernel.voltage(Point(places(soc, left.offset), [0.0, 0.0], lags), 0.0)
    return abs(unrest) / (kernel.open_circuit(places(1)) - kernel.open_circuit(places(0)))


def _rested(model: Model, temperature: float | None, series_resistance: float | None) -> Kernel:
    values = SimpleNamespace(**{variable.name: variable.start for variable in Cell.declare(model._data)})
    if series_resistance is not None:
        values.series_resistance = series_resistance
    return Kernel(model._data, values, temperature or values.temperature)


def _after_long_load(rested: Kernel, current: float, soc: float) -> _History:
    """The history of a cell that a long load has brought to this SOC."""
    kernel, cell = copy(rested), rested.cell
    start = [cell.empty[s] + cell.window[s] * soc - cell.flux[s] * _LONG_LOAD * current for s in (0, 1)]
    kernel.mean = kernel.surface = start
    kernel.set_step_size(_LONG_LOAD)
    kernel.advance(_LONG_LOAD, current)
    return _History([kernel.surface[s] - kernel.mean[s] for s in (0, 1)], kernel.lag)


def _crossings(curve: Callable[[float], float], level: float) -> list[float]:
    """Each SOC where a curve rises through a level. It counts as under the level before SOC 0, and over it after 1."""
    grid = np.linspace(0, 1, _GRID).tolist()
    socs, over = [0.0, *grid, 1.0], [False, *(curve(soc) >= level for soc in grid), True]
    found = []
    for i in range(len(socs) - 1):
        if over[i + 1] and not over[i]:
            low, high = socs[i], socs[i + 1]
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (low, middle) if curve(middle) >= level else (middle, high)
            found.append(high)
    return found

"""The SOC at which a log starts, from its first minutes and no more.

After a settled rest the first voltage tells it. Otherwise the Kalman observer reads those minutes, allowing for a load
before them, and the charge that flowed in them is counted back.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.model import Model
from ..model.starting_soc import NOTABLE_MISS, NOTABLE_SPAN, starting_soc, unrest_span
from ..records.record import Record
from ..systems.catalogue import Order
from ..systems.clock import Clock
from .driving import drive, slices

FIRST_MINUTES = 300.0  # s
_RESTING, _BIAS, _PAST = 0.03, 0.003, 0.5  # C-rates: no load, the sensor's bias, and the likely load before the log
_SETTLING, _SETTLED = 60.0, 1e-3 / FIRST_MINUTES  # s of rest, and V/s in them
_BRIEF, _FLAT = 5.0, 3e-4  # s and V: so short a rest still shows a load that ended in the last minute
_FULL, _RELAXING = 0.98, 0.005  # only a charge leaves a cell looking fuller than it is, and then it falls by these V
_UNREST_ERROR = 0.4  # of what that load would leave in the cell, as an SOC: the model knows it only so well
_LAG_ERROR = 0.3  # for a cell that was never fitted: its observer's own default would leave the past unread
_CURVE_ERROR, _BEYOND_DATA = 0.008, 2.0  # the least doubt below full, and the factor on it where the model extrapolates
_LEAST_ROWS = 5


class Found(NamedTuple):
    soc: float
    std: float
    source: str  # "first voltage" or "first minutes"
    doubts: tuple[str, ...]


class _Rest(NamedTuple):
    """The rest with which a log opens."""

    rows: int
    seconds: float
    drift: float  # V by which the voltage moves in it
    noise: float  # and how much of that the noise could explain

    @property
    def settled(self) -> bool:
        return self.seconds >= _SETTLING and abs(self.drift) < min(_SETTLED * self.seconds, _RELAXING)

    @property
    def flat(self) -> bool:
        return self.seconds >= _BRIEF and abs(self.drift) < _FLAT + 2 * self.noise


def find_start(model: Model, log: Record, runtime: str = "native", series_resistance: float | None = None) -> Found:
    """`log` has a voltage, and a temperature only if the model takes one."""
    window = _first_minutes(log)
    assert window.current is not None and window.voltage is not None
    conditions = None if window.temperature is None else float(window.temperature[0]), series_resistance
    first = starting_soc(model, float(window.voltage[0]), float(window.current[0]), *conditions)
    least = _CURVE_ERROR if first.soc < _FULL else _CURVE_ERROR / 4
    span = max(first.high - first.soc, first.soc - first.low)
    plain = Found(first.soc, max(span / 2, least), "first voltage", first.doubts)
    rest = _opening_rest(window, _RESTING * model.cell.capacity)
    full = rest.rows > 0 and first.soc > _FULL and rest.drift > -_RELAXING
    sparse = len(window.time) < _LEAST_ROWS and abs(rest.drift) < _FLAT  # even two rows can show a cell relaxing
    if not log.is_log or sparse or rest.settled:
        return plain
    soc, std = _observed(model, window, runtime, series_resistance)
    if full and abs(soc - first.soc) < NOTABLE_SPAN:  # just after a charge, an LFP cell looks full at any SOC
        return plain
    if rest.flat and abs(soc - first.soc) < std:  # nothing speaks against a cell that had rested
        return plain._replace(std=max(plain.std, std))
    unrest = _UNREST_ERROR * unrest_span(model, soc, _PAST * model.cell.capacity, *conditions)
    found = _weighed(plain, soc, std, unrest, rest, full)
    beyond = first.doubts if first.miss > NOTABLE_MISS else ()
    return found._replace(doubts=(*_if_wide(found, rest, float(np.ptp(window.time))), *beyond))


def _first_minutes(log: Record) -> Record:
    """Two rows at least, and with a current, whatever the log's load is."""
    assert log.voltage is not None
    rows = slice(max(int(log.time.searchsorted(log.time[0] + FIRST_MINUTES, side="right")), 2))
    voltage = log.voltage[rows]
    if log.current is not None:
        current = log.current[rows]
    else:
        current = np.zeros(len(voltage)) if log.power is None else log.power[rows] / np.maximum(voltage, 1e-3)
    return Record(log.time[rows], current, voltage, None if log.temperature is None else log.temperature[rows])


def _opening_rest(window: Record, most_current: float) -> _Rest:
    assert window.current is not None and window.voltage is not None
    rows = int(np.argmin(np.r_[np.abs(window.current) < most_current, False]))
    if rows < 2:
        return _Rest(rows, 0.0, 0.0, 0.0)
    time, voltage = window.time[:rows] - window.time[0], window.voltage[:rows]
    noise = math.sqrt(2 * np.mean(np.diff(voltage, 2) ** 2) / rows) if rows > 2 else 0.0
    return _Rest(rows, float(time[-1]), float(np.polyfit(time, voltage, 1)[0] * time[-1]), min(noise, _RELAXING / 2))


def _weighed(plain: Found, soc: float, std: float, unrest: float, rest: _Rest, full: bool) -> Found:
    """Choose between the first voltage and the observer's `soc`. `unrest` is the doubt that an earlier load leaves."""
    gap, wide = abs(soc - plain.soc), math.hypot(std, unrest)
    if gap < (std if full else std / 4):  # the load may just have come on
        return plain._replace(std=wide)
    if rest.flat and rest.noise < _FLAT:  # the cell was at rest, and the model is wrong under load
        return plain._replace(std=max(plain.std, gap / 2))
    maybe_rested = rest.flat or (rest.rows and rest.seconds < _BRIEF)
    return Found(soc, max(wide, gap / 2) if maybe_rested else wide, "first minutes", ())


def _if_wide(found: Found, rest: _Rest, seconds: float) -> tuple[str, ...]:
    if 4 * found.std <= NOTABLE_SPAN:
        return ()
    low, high = max(found.soc - 2 * found.std, 0), min(found.soc + 2 * found.std, 1)
    opening = "it starts at a brief rest" if rest.flat else "it does not start at a settled rest"
    return (
        f"{opening}. Its first {seconds:.0f} s give SOC {found.soc:.3f}, but fit any from {low:.2f} to {high:.2f}; "
        "give the SOC if you know it",
    )


def _observed(model: Model, window: Record, runtime: str, series_resistance: float | None) -> tuple[float, float]:
    assert window.current is not None
    capacity = model.cell.capacity
    values = {"current_bias_std": _BIAS * capacity, "past_current": _PAST * capacity, "initial_soc_std": 1.0}
    values |= {} if model.cell.fit else {"diffusion_error_std": _LAG_ERROR}
    values |= {} if series_resistance is None else {"series_resistance": series_resistance}
    fed = {
        name: signal[1:]
        for name in ("current", "voltage", "temperature")
        if (signal := getattr(window, name)) is not None
    }
    order, clock = Order(model, runtime), Clock.at(window.time, len(window.time), "the log")
    feeder, finals = slices(list(fed.values())), ("soc", "soc_std", "beyond_data_duration")
    run = drive("KalmanObserver", "observer", order, tuple(fed), {}, values, clock, feeder, finals, quiet=True)
    soc, std, beyond = run.finals.values()
    std *= _BEYOND_DATA if beyond else 1
    return float(np.clip(soc + fed["current"] @ np.diff(window.time) / (3600 * capacity), 0, 1)), std

"""Readings in SI units that no cell or sensor can give: they are left out, reported or refused."""

import numpy as np

from ...support.arrays import Array
from ..columns.choosing import SENSORS
from ..columns.rows import DROPOUT_SHARE
from ..draft import Draft
from ..findings import listed
from ..table import typical
from ..words.units import Unit

_KELVIN = (173.15, 473.15)  # outside this, a sensor is unplugged or the unit is wrong
_OPEN_SENSOR = 213.15  # a thermistor that is not connected reads below this
_MOST_VOLTS, _MOST_AMPERES = 6.0, 3e4
_WARMING_SECONDS, _WARMING_KELVIN = 600.0, 0.3
_SPIKE_VOLTS, _CALM_VOLTS = 0.2, 0.002
_SPIKE_TIMES = 5.0  # the largest current that lasts for more than a row


def check_voltage(draft: Draft) -> None:
    volts = draft.values["voltage"]
    level, title = typical(volts), draft.title("voltage")
    if 1000 <= level <= 6000 and "voltage" not in draft.options.units:
        raise draft.error(f"{title} says V but is about {level:g}; pass --unit voltage=mV or --unit voltage=V")
    if level < -1.5 and volts.max() < 0.1 * -level:
        fix = "if its leads were swapped, pass --unit voltage=-V or -mV"
        raise draft.error(f"{title} is about {level:.4g} V, which no cell gives; {fix}")
    floor = 0 if ((volts > 0.1 * level) & (volts < 0.5 * level)).any() else 0.1 * level  # a half cell sinks that far
    if not 0.01 <= level <= _MOST_VOLTS:
        advice = "; for a pack, pass --series and --parallel" if level > _MOST_VOLTS else ""
        draft.notice(f"the voltage is about {level:.4g} V, which is not that of one lithium-ion cell{advice}")
    elif (wild := (volts > 2 * _MOST_VOLTS) | (volts <= (floor if level > 2 else -_MOST_VOLTS))).any():
        if draft.is_log and wild.sum() <= max(1, DROPOUT_SHARE * len(wild)) and len(wild) > 2:
            draft.drop(wild, f"with a voltage that no cell gives, such as {volts[wild][0]:.4g} V")
        else:
            draft.notice(f"no cell gives a voltage of {volts[wild][0]:.4g} V: {draft.at(wild)}")


def drop_spikes(draft: Draft) -> None:
    """Leave out single rows in which the voltage or the current leaps, and the other shows nothing of it."""
    current, volts = draft.values["current"], draft.values["voltage"]
    size, spikes = np.abs(current), np.zeros(len(current), bool)
    lone = np.flatnonzero(size > _SPIKE_TIMES * np.maximum(np.r_[0, size[:-1]], np.r_[size[1:], 0]))
    if len(size) < 20 or not (peak := np.delete(size, lone).max()):
        return

    def around(values: Array, rows: np.ndarray) -> Array:  # two rows either way, as one signal may be logged a row late
        return values[(rows[:, None] + np.arange(-2, 3)).clip(0, len(values) - 1)]

    lone = lone[size[lone] > _SPIKE_TIMES * peak]
    spikes[lone] = (np.abs(np.diff(around(volts, lone), 2)).max(axis=1) < _CALM_VOLTS) | (size[lone] > _MOST_AMPERES)
    rows = np.flatnonzero(np.abs(volts[1:-1] - volts[:-2]) > _SPIKE_VOLTS) + 1
    rows = rows[np.abs(volts[rows + 1] - volts[rows - 1]) < 0.1 * np.abs(volts[rows] - volts[rows - 1])]
    spikes[rows[np.ptp(around(current, rows), axis=1) < 0.02 * peak]] = True
    if 0 < spikes.sum() <= DROPOUT_SHARE * len(spikes):
        draft.drop(spikes, "with a spike in the voltage or the current that the other lacks")


def choose_sensor(draft: Draft) -> None:
    """Of equally named temperatures take the first, unless another warms far more with the load, as a cell does."""
    if len(sensors := [key for key in ("temperature", *SENSORS) if key in draft.values]) < 2:
        return
    warming = np.zeros(len(sensors))
    if draft.is_log and "temperature" not in draft.options.units:  # a unit that was given is that of the first
        some = slice(None, None, len(draft.rows) // 4000 + 1)
        steps = np.r_[0, draft.steps.clip(0)]
        time, heat = np.cumsum(steps)[some], np.cumsum(draft.values[draft.load] ** 2 * steps)[some]
        heat = heat - np.interp(time - _WARMING_SECONDS, time, heat)
        for k, readings in enumerate(draft.values[key][some] for key in sensors):
            if (good := np.abs(readings - typical(readings)) < 50).mean() > 0.5 and np.ptp(heat[good]):
                warming[k] = np.cov(readings[good], heat[good])[0, 1] / heat[good].std()
    best = sensors[warming.argmax()] if warming.max() > 3 * max(warming[0], 0) + _WARMING_KELVIN else sensors[0]
    which = "first of several temperatures" if best == sensors[0] else "temperature that follows the load"
    draft.notice(
        f"the {which} is read, not {listed([draft.title(key) for key in sensors if key != best])}; see --column"
    )
    draft.chosen["temperature"], draft.values["temperature"] = draft.chosen[best], draft.values[best]
    for key in sensors[1:]:
        del draft.chosen[key], draft.values[key]


def mend_temperature(draft: Draft, unit: Unit) -> None:
    """Temperature is often logged more slowly than the rest, and is never a reason to refuse a file."""
    kelvin = draft.values["temperature"]
    good, zero = (kelvin > _KELVIN[0]) & (kelvin < _KELVIN[1]), kelvin == unit.offset
    cause = ""
    if 2 * (good | zero).sum() <= np.isfinite(kelvin).sum():
        cause = "is outside -100 to 200 degC, so there is no temperature; see --unit"
    elif _is_dead(kelvin[good], unit) and not ("temperature" in draft.options.columns and good.any()):
        level = typical(kelvin[good | zero] - unit.offset) / unit.scale
        cause = (
            f"reads {round(level, 1) + 0:g} throughout, as a dead sensor does, so there is no temperature; if it is "
            f"right, pass --column temperature={draft.chosen['temperature'].index + 1}"
        )
    if cause:
        draft.notice(f"{draft.title('temperature')} {cause}")
        del draft.values["temperature"]
        return
    if (live := good & ~zero).any() and np.abs(kelvin[live] - unit.offset).min() > 5:  # it never passes through 0
        good = live
    draft.interpolate("temperature", good, np.arange(len(good)))


def _is_dead(kelvin: Array, unit: Unit) -> bool:
    """Whether it stays at its unit's zero, at the -40 degC that is zero on a vehicle's bus, or far below."""
    faint = (np.abs(kelvin - unit.offset) < 0.02) | (kelvin < _OPEN_SENSOR)
    return bool(faint.all() or (abs(kelvin - 233.15) < 1e-6).all())

"""Run an observer along a log."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..blocks.cell.coverage import OPENINGS, summed_up
from ..blocks.cell.ports import COLDEST, HOTTEST, condition_parameters
from ..cosim.session import Recording
from ..model.model import Model
from ..records import Record
from ..support.arrays import Array
from ..systems.catalogue import Order
from ..systems.clock import Clock
from .single_unit import drive, slices

OBSERVERS = {"kalman": "KalmanObserver", "polytopic": "Observer"}
_FIRST_REST, _REST_RATE = 10, 0.05  # steps of 1 s, and the C-rate below which a row counts as a rest
SLEEP, _WAKING = 600.0, 20.0  # s between two rows that are both off, and for which the first is taken to be awake
_KELVIN_STD = 10.0  # of a temperature that is only assumed

# Each column with its port and its unit.
COLUMNS = {
    "soc": ("soc", "SOC"),
    "voltage_estimate_V": ("voltage_estimate", "V"),
    "soc_std": ("soc_std", "SOC"),
    "current_bias_A": ("current_bias", "A"),
    "c_surf_neg": ("c_surf_neg", "mol/m3"),
    "c_surf_pos": ("c_surf_pos", "mol/m3"),
    "anode_potential_V": ("anode_potential", "V"),
    "misfit": ("misfit", ""),
    "capacity_Ah": ("health_capacity", "Ah"),
    "capacity_std_Ah": ("health_capacity_std", "Ah"),
    "resistance_scale": ("health_resistance_scale", "1"),
    "resistance_scale_std": ("health_resistance_scale_std", "1"),
    "parked": ("parked", ""),
}
_KALMAN_ONLY = ("soc_std", "current_bias_A", "misfit", "parked")
# The parameters that carry health to the next start. Each is an output too, with "health_" before its name.
LEARNT = (
    *("lithium_loss", "active_material_loss_neg", "active_material_loss_pos", "resistance_scale"),
    *("capacity_std", "resistance_scale_std"),
)
# Read at the Kalman observer's end. `misfit_first` leaves its misfit unsaid, as `estimate` names the stretches.
_FINALS = (*(f"health_{name}" for name in ("capacity", *LEARNT)), "misfit_first", "misfit_share")


class Observed(NamedTuple):
    columns: dict[str, Array]  # those of COLUMNS that this observer gives, on the log's times
    health: dict[str, float]  # at the end: the capacity, LEARNT and misfit_share
    notes: tuple[str, ...]  # none has been given as a warning yet


def run_kalman(model: Model, runtime: str, record: Record, values: Mapping[str, float]) -> Observed:
    health = values.get("health")
    wanted = [name for name, (port, _) in COLUMNS.items() if health or not port.startswith("health_")]

    def along(log: Record, columns: list[str]) -> Observed:
        run = _run(OBSERVERS["kalman"], Order(model, runtime), _with_first_rest(log, model), columns, values)
        return _observed(record, run, run)

    found = along(record, wanted)
    if health and record.temperature is None and model.physics != "basic":
        # Cold passes for age, so the doubt takes in how far the health moves with the temperature.
        kelvins = np.clip(model.cell.temperature + _KELVIN_STD * np.array([-1, 1]), COLDEST, HOTTEST)
        logs = (replace(record, temperature=np.full(len(record.time), kelvin)) for kelvin in kelvins)
        others = [along(log, ["capacity_Ah", "resistance_scale"]).columns for log in logs]
        for name, std in (("capacity_Ah", "capacity_std_Ah"), ("resistance_scale", "resistance_scale_std")):
            moved = np.max([np.abs(other[name] - found.columns[name]) for other in others], axis=0)
            found.columns[std] = np.hypot(found.columns[std], moved)
            found.health[std.removesuffix("_Ah")] = float(found.columns[std][-1])
    return found


def run_polytopic(order: Order, record: Record, kelvin: Array | None, values: Mapping[str, float]) -> Observed:
    """`kelvin` is the log's own temperature, which the judge of the fit may use where this observer does not."""
    own = [name for name, (port, _) in COLUMNS.items() if name not in _KALMAN_ONLY and not port.startswith("health_")]
    run = _run(OBSERVERS["polytopic"], order, record, own, values)
    return _observed(record, run, _judge(order.model, order.runtime, record, kelvin, values))


def _observed(record: Record, run: Recording, judge: Recording) -> Observed:
    found = judge.columns | run.columns
    times = found["time_s"]
    rows = slice(None) if len(times) == len(record.time) else times.searchsorted(record.time)
    columns = {name: found[name][rows] for name in COLUMNS if name in found}
    health = {port.variable.removeprefix("health_"): end for port, end in judge.finals.items()}
    return Observed(columns, health, _in_the_logs_time(run, record.time[0]))


def _in_the_logs_time(run: Recording, start: float) -> tuple[str, ...]:
    """The run's notes, without the steps before the log's `start` that `_with_first_rest` made up."""
    time = run.columns["time_s"]
    if time[0] == start:
        return run.notes
    beyond = (run.columns["beyond_data"][1:] > 0) & (time[1:] > start)
    if not beyond.any():
        return tuple(note for note in run.notes if not note.startswith(OPENINGS))
    held = float(np.diff(time) @ beyond), float(time[-1] - start), float(time[1:][beyond.argmax()])
    return tuple(summed_up(note, *held) if note.startswith(OPENINGS) else note for note in run.notes)


def fed_signals(record: Record) -> dict[str, Array]:
    fed = {"current": record.current, "voltage": record.voltage, "temperature": record.temperature, "off": record.off}
    return {name: signal for name, signal in fed.items() if signal is not None}


def _with_first_rest(record: Record, model: Model) -> Record:
    """A unit reads a voltage at the end of a step, so a first row that is the log's only rest gets steps of its own.

    On a flat curve it may be the one reading that shows the SOC. A cell that was never fitted keeps its released
    results.
    """
    assert record.current is not None
    first, second = np.abs(record.current[:2]) / model.cell.capacity
    if model.cell.fit is None or not first < _REST_RATE < second:
        return record
    signals: dict[str, Any] = {
        name: np.pad(signal, (_FIRST_REST, 0), "edge") for name, signal in fed_signals(record).items()
    }
    time = np.r_[record.time[0] + np.arange(-_FIRST_REST, 0), record.time]
    return replace(record, time=time, **signals)


def _with_wakings(record: Record) -> Record:
    """A unit reads nothing while it is off. So a logger that wakes for single rows gets a short step for each."""
    if record.off is None:
        return record
    alone = (record.off == 1) & (np.append(record.off[1:], 1) == 1) & (np.diff(record.time, prepend=np.inf) >= SLEEP)
    rows = np.flatnonzero(alone)
    signals: dict[str, Any] = {name: np.insert(each, rows, each[rows]) for name, each in fed_signals(record).items()}
    signals["off"][rows + np.arange(len(rows)) + 1] = 0
    return replace(record, time=np.insert(record.time, rows, record.time[rows] - _WAKING), **signals)


def _run(block: str, order: Order, record: Record, columns: list[str], values: Mapping[str, float]) -> Recording:
    record = _with_wakings(record)
    held = {name: record.held(signal) for name, signal in fed_signals(record).items()}
    outputs = {name: COLUMNS[name][0] for name in columns} | {"beyond_data": "beyond_data"}
    clock, finals = Clock.at(record.time, 1, record.source), _FINALS if block == OBSERVERS["kalman"] else ()
    return drive(
        block, "observer", order, tuple(held), outputs, values, clock, slices(list(held.values())), finals, quiet=True
    )


def _judge(model: Model, runtime: str, record: Record, kelvin: Array | None, values: Mapping[str, float]) -> Recording:
    """The paper's observer expects no particular error, so a Kalman observer tests the fit for it."""
    usable = kelvin is not None and model.physics != "basic" and COLDEST <= kelvin.min() <= kelvin.max() <= HOTTEST
    if record.temperature is None and usable:
        record = replace(record, temperature=kelvin)
    shared = {"initial_soc", "series_resistance", *(each.name for each in condition_parameters(model._data))}
    values = {name: value for name, value in values.items() if name in shared}
    return _run(OBSERVERS["kalman"], Order(model, runtime), record, ["misfit"], values)

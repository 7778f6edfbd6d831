"""A curve of voltage against capacity or time, as a datasheet has it, made into a log by its constant current."""

import numpy as np

from ..records.record import LOADS
from ..support.arrays import Array
from .checks.scaling import to_si
from .columns.choosing import Chosen, best_column, named_columns, only_column
from .columns.counters import amp_hours, is_counter
from .columns.rows import Signals, load, make_parsers
from .columns.voltage_column import at_cell_level
from .findings import Findings, count
from .options import Options
from .table import Table

_SLACK = 0.03  # of the curve's length: how far before 0 a digitised point may lie
_BRIEF = 1500.0  # a curve that ends sooner may well be in minutes or hours
_WOBBLE_VOLTS, _RECOVERY_VOLTS = 0.02, 0.1


def is_curve(table: Table, options: Options) -> bool:
    """Whether it seems to hold a voltage and no load, and cannot be meant as a profile of voltage."""
    claims = {*options.columns, *(meaning for column in table.columns for meaning in column.claims)}
    others = [each for each in table.columns if each.kind == "number" and not (each.claims or is_counter(each))]
    volts = [column for column in others if at_cell_level(column, 1)]
    wanted = options.need in ("current", "voltage") or (options.need == "any" and "time" not in claims)
    plain = len(table.columns) == 2 or volts == others or "capacity" in claims
    return wanted and plain and claims.isdisjoint(LOADS) and bool(volts or "voltage" in claims)


def read_curve(table: Table, options: Options, amperes: float, findings: Findings) -> tuple[Chosen, Signals]:
    chosen, hours = _choose(table, options, findings)
    axis, parsers = chosen["time"], make_parsers(table, chosen, options)
    signals = load(table, chosen, parsers, {"temperature"}, findings, ragged=True)
    values = signals.values
    if hours:
        chosen["capacity"], values["capacity"] = chosen.pop("time"), values.pop("time")
    elif (
        not ("time" in options.units or axis.stated("time")[0])
        and axis.kind == "number"
        and values["time"].max() < _BRIEF
    ):
        raise findings.error(
            f"{axis.title} states no unit, and ends at {values['time'].max():g}; pass --unit time=s, min or h"
        )
    to_si(table, chosen, parsers, signals, options, findings)
    time = values.pop("capacity") * (3600 * hours / abs(amperes)) if hours else values["time"]
    time = -time if -time.min() > time.max() else time  # a discharge may be counted downwards
    if not -_SLACK * time.max() <= time.min() < 0.5 * time.max():
        raise findings.error(f"{axis.title} must count from 0, at the curve's start", signals.rows[time.argmin()])
    if (np.diff(time) <= 0).any():
        findings.note("the points are sorted, and those that coincide are averaged")
    time, first, which = np.unique(np.maximum(time, 0), return_index=True, return_inverse=True)
    signals.rows = signals.rows[first]
    values |= {key: np.bincount(which, each) / np.bincount(which) for key, each in values.items()} | {"time": time}
    _check_shape(values["voltage"], amperes, findings)
    findings.note(
        f"current: {amperes:g} A, as given; {count(len(time), 'point')} up to {abs(amperes) * time[-1] / 3600:.4g} Ah"
    )
    if time[0] > 0:
        signals.keep(np.r_[0, : len(time)])
        values["time"][0] = 0
    values["current"] = np.full(len(signals.rows), amperes / options.parallel)
    return chosen, signals


def _choose(table: Table, options: Options, findings: Findings) -> tuple[Chosen, float | None]:
    """The columns, with the axis as `time`; and the A h in the axis's unit, if it is a capacity."""
    chosen = named_columns(table, options, findings)
    free = [column for column in table.columns if column not in chosen.values()]
    loads = [column for column in free if "current" in column.claims and "current" not in options.columns]
    if own := chosen.get("current") or next(iter(loads), None):
        raise findings.error(f"--current is for a curve with no current, but {own.title} is its current")
    if not chosen.keys() & {"capacity", "time"}:
        capacities = [column for column in free if is_counter(column) and "capacity" not in options.columns]
        if not any(map(amp_hours, capacities)) and (time := best_column("time", free, True, 1, findings)):
            chosen["time"] = time
        elif capacity := only_column("capacity", capacities, True, findings):
            chosen["capacity"] = capacity
        else:
            raise findings.error(
                "no heading says what the voltage is plotted against. If column 1 is a capacity, pass --column "
                "capacity=1 --unit capacity=mAh (or Ah); if it is a time, --column time=1 --unit time=s (or min, h)"
            )
    for meaning in [meaning for meaning in ("voltage", "temperature") if meaning not in options.columns]:
        free = [column for column in free if column not in chosen.values() and column.kind == "number"]
        found = best_column(meaning, free, meaning == "voltage", options.series, findings)
        if found := found or (only_column(meaning, free, True, findings) if meaning == "voltage" else None):
            chosen[meaning] = found
    if "voltage" not in chosen:
        raise findings.error("a curve needs a voltage; name it with --column voltage=NAME")
    read: Chosen = {key: chosen[key] for key in ("time", "voltage", "temperature") if key in chosen}
    if not (capacity := chosen.get("capacity")):
        return read, None
    unit = options.units.get("capacity")
    if not (hours := unit.scale if unit else amp_hours(capacity)):
        raise findings.error(
            f"{capacity.title} states no unit of charge; pass --unit capacity=mAh or --unit capacity=Ah"
        )
    findings.note(
        f"capacity: {capacity.title}, in {unit.name + ' as --unit says' if unit else f'units of {hours:g} Ah'}"
    )
    return read | {"time": capacity}, hours


def _check_shape(voltage: Array, amperes: float, findings: Findings) -> None:
    """Under a constant discharge the voltage sinks, but for a digitiser's wobble and a cold cell's warming."""
    level = voltage * np.sign(amperes)
    if level[-1] >= level[0]:
        raise findings.error(
            f"the voltage goes from {voltage[0]:.4g} to {voltage[-1]:.4g} V, which {amperes:g} A does not do: "
            "--current is positive in discharge and negative in charge, and a curve counts from its start"
        )
    rises = np.diff(level)
    if rises[rises > _WOBBLE_VOLTS].sum() > 0.5 * np.ptp(level) or level[-1] - level.min() > _RECOVERY_VOLTS:
        raise findings.error("the voltage turns back, so this is not one curve at one current; keep the points of one")

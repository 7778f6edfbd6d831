"""The profiles that a system plays: the step that suits them, and what of them it leaves unused."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ..records import Record
from ..support.arrays import Array
from .catalogue import PROFILES
from .settings import TEMPERATURE, Setting
from .surroundings import acting_temperatures
from .system import Port, System, Unit

# These need no step of their own. An observer, a vehicle or another tool's FMU does.
_ANY_STEP = ("CurrentProfile", "PowerProfile", "Pack", "Thermal")
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900)  # s
_ENOUGH_STEPS = 100_000
_MOST_STEPS = 1_000_000  # or two for each row: beyond that, rows at odd times are averaged
_OFF_GRID = 0.01  # the mean part of a row's duration that may be mixed with its neighbour's
_MANY_ROWS = 5_000_000


def played(unit: Unit) -> Record | None:
    """The table of a profile unit, unless the unit came as a file."""
    order = getattr(unit.origin, "order", None)
    return order.profile if order is not None and unit.interface.block in PROFILES else None


def profiles(system: System) -> list[Record]:
    """Each file once. Only those that came through the reader have notes."""
    return list({(record.source, record.notes): record for record in map(played, system.units) if record}.values())


def suitable_step(units: Collection[Unit], duration: float) -> tuple[float, int] | None:
    """The step, and how many of them make a row of the result. None where the units need a chosen step.

    A pack sees the temperature of the step before, which is 10 % in a hard run's energies at 30 s. So with a Thermal
    only the rows are far apart. Python cannot take that many steps, and is warned where it matters.
    """
    times = [record.time - record.time[0] for record in map(played, units) if record]
    if not times or any(unit.interface.block not in _ANY_STEP for unit in units):
        return None
    row = _time_between_rows(times, duration)
    if any(unit.interface.python for unit in units) or all(unit.interface.block != "Thermal" for unit in units):
        return float(row), 1
    return 1.0, row


def _time_between_rows(times: list[Array], duration: float) -> int:
    """1 s; or for a long run, a time that still follows the profiles' rows."""
    chosen, most = _STEPS[0], max(_MOST_STEPS, 2 * max(map(len, times)))
    for step in _STEPS[1:]:
        steps = duration / chosen
        if steps > most or (steps > _ENOUGH_STEPS and all(_mixed(step, each).mean() < _OFF_GRID for each in times)):
            chosen = step
    return chosen


def rows_fall_on_steps(system: System) -> bool:
    """Whether each unit plays a table, and no step mixes two of its rows."""
    return system.start % system.step == 0 and all(
        record is not None and _mixed(system.step, record.time - record.time[0]).max() < _OFF_GRID
        for record in map(played, system.units)
    )


def usual_row(system: System) -> float:
    """The median time between the rows of the finest table that is played."""
    return min((float(np.median(np.diff(record.time))) for record in profiles(system)), default=np.inf)


def _mixed(step: float, times: Array) -> Array:
    """The part of each row's duration that shares a step with its neighbour."""
    missed = np.abs(times - step * np.round(times / step))
    return np.maximum(missed[:-1], missed[1:]) / np.diff(times)


def needless_rows(system: System) -> Iterator[str]:
    """A warning ahead of a run that would fill gigabytes, where fewer rows would do."""
    duration = system.stop - system.start
    rows = duration / system.step / system.record_every
    if rows <= _MANY_ROWS or not (suitable := suitable_step(system.units, duration)):
        return
    if (row := suitable[0] * suitable[1]) > system.step * system.record_every:
        yield (
            f"a step of {system.step:g} s makes {rows / 1e6:.0f} million rows, and {row:g} s suits the profile. "
            "Leave out simulation.step, record_every and --step to get such rows"
        )


def past_the_route(system: System, changed: Mapping[str, Setting]) -> Iterator[str]:
    """A warning if a vehicle's figures will count time after its route has ended. `changed` is what was set."""
    given = {port for setting in changed.values() for port in setting.ports}
    for unit in system.units_of("SpeedProfile") if system.units_of("Vehicle") else ():
        record, repeat = played(unit), Port(unit.name, "repeat")
        if record is None or record.speed is None or repeat in given or unit.value("repeat"):
            continue
        if system.stop > (end := record.time[-1] - record.time[0]) + system.step:
            then = "keeps its last speed on a level road" if record.speed[-1] else "stands with its auxiliaries on"
            yield (
                f"{record.source}: it ends after {end:g} s of the run's {system.stop:g} s. The vehicle then {then}, "
                f"which counts in its consumption and range. To drive the route again, set {repeat}=true"
            )


def unused_columns(system: System, changed: Mapping[str, Setting]) -> Iterator[str]:
    """A warning for each signal of a profile that does not reach the run. `changed` is what was set."""
    used = {source for source, _ in system.connections}
    for unit in system.units:
        if (record := played(unit)) is None:
            continue
        block, quantity = unit.interface.block, PROFILES[unit.interface.block]
        only = f"since {unit.name} plays only its {quantity}"
        if record.temperature is not None and not _sets_temperature(system, changed):
            kelvin = record.held(record.temperature)
            mean = np.average(kelvin, weights=np.diff(record.time))
            span = " to ".join(dict.fromkeys(f"{each - 273.15:.0f}" for each in (kelvin.min(), kelvin.max())))
            yield (
                f"{record.source}: its temperature, {span} degC, is not used, {only}. To run at its mean, pass "
                f"--temperature {mean:.2f}"
            )
        if record.voltage is not None:
            yield f"{record.source}: its voltage only marks it as a log; cellfmu simulate compares a cell with it"
        if block == "SpeedProfile" and np.any(record.grade) and (grade := Port(unit.name, "grade")) not in used:
            yield f"{record.source}: its slopes are not used, so the road is level. Wire {grade} to the vehicle's grade"
        if _is_of_one_cell(record) and unit.value("scale") == 1 and _feeds_a_pack(system, unit):
            yield (
                f"{record.source}: series and parallel made its {quantity} that of one cell, and {unit.name} asks that "
                "of a whole pack. Leave them out, and give the pack its own series and parallel"
            )


def _sets_temperature(system: System, changed: Mapping[str, Setting]) -> bool:
    """Whether the user has chosen the temperatures for this run, at once or value by value."""
    given = {port for setting in changed.values() for port in setting.ports}
    wired = {target for _, target in system.connections}
    ports = set(acting_temperatures(system, given | wired)) - wired
    return TEMPERATURE in changed or (bool(ports) and ports <= given)


def _is_of_one_cell(record: Record) -> bool:
    return any(note.startswith("pack: ") for note in record.notes)


def _feeds_a_pack(system: System, unit: Unit) -> bool:
    packs = {pack.name for pack in system.units_of("Pack") if pack.value("series") != 1 or pack.value("parallel") != 1}
    return any(source.unit == unit.name and target.unit in packs for source, target in system.connections)

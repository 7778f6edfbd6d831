"""What is wrong with a system, found before anything runs."""

import re
from numbers import Real

from ..blocks.declaration import LARGEST
from ..export.blueprint import Blueprint
from ..support.errors import notice, suggest
from .clock import Clock
from .members import usual_spelling
from .system import Port, System, Unit, Value

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]{0,99}")
# For each block, the sets of inputs of which at least one should be fed.
_NEEDED_INPUTS: dict[str, list[tuple[str, ...]]] = {
    "Cell": [("current",)],
    "ReferenceCell": [("current",)],
    "Observer": [("current",), ("voltage",)],
    "KalmanObserver": [("current",), ("voltage",)],
    "SensorBias": [("u",)],
    "Pack": [("power", "current")],
    "Thermal": [("heat",)],
    "Vehicle": [("speed",)],
}


def check_system(system: System) -> None:
    if not system.units:
        raise system.error("units", "the system has none")
    for unit in system.units:
        if not _NAME.fullmatch(unit.name):
            raise system.error("units", f"the name {unit.name!r} must be letters, digits, _ and -, from a letter on")
        if unit.interface.single_instance and sum(u.interface.guid == unit.interface.guid for u in system.units) > 1:
            raise system.error(f"units.{unit.name}", "this FMU allows only one instance in a process")
    _check_connections(system)
    check_parameters(system)
    for column, port in system.record.items():
        if system.signal(port, "record").kind == "String":
            raise system.error("record", f"{port} is text, which cannot be recorded")
        if column == "time_s" or not _NAME.match(column):
            raise system.error("record", f"{column!r} cannot name a column: start with a letter, and avoid time_s")
    _check_clock(system)


def _check_connections(system: System) -> None:
    fed: dict[Port, Port] = {}
    for source, target in system.connections:
        place = f"connection {source} -> {target}"
        given, taken = system.signal(source, place), system.signal(target, place)
        for port, signal, role in ((source, given, "output"), (target, taken, "input")):
            if signal.causality != role:
                signals = system.unit(port.unit).interface.signals
                others = ", ".join([name for name, other in signals.items() if other.causality == role][:12]) or "none"
                raise system.error(place, f"{port} is not an {role}. The {role}s of {port.unit} are: {others}")
        if target in fed:
            raise system.error(place, f"the input {target} is wired twice: it is already fed by {fed[target]}")
        if given.kind != taken.kind:
            raise system.error(place, f"{source} is {given.kind} but {target} is {taken.kind}")
        if given.kind == "String":
            raise system.error(place, "text cannot be wired")
        fed[target] = source
    for target, source in fed.items():
        units = [usual_spelling(unit) for unit in (system.unit_of_measure(source), system.signal(target).unit)]
        if all(units) and units[0] != units[1] and target not in system.scales:
            cause = f"unit mismatch: {source} is in {units[0]} but {target} takes {units[1]}"
            raise system.error(f"connection {source} -> {target}", cause)
    for unit in system.units:
        for names in _NEEDED_INPUTS.get(unit.interface.block, ()):
            if not any(Port(unit.name, name) in fed or name in unit.parameters for name in names):
                notice(f"{system.source}: the input {unit.name}.{' or '.join(names)} is not wired, and stays at 0")


def check_parameters(system: System) -> None:
    fed = {target for _, target in system.connections}
    for unit in system.units:
        for name, value in unit.parameters.items():
            wired = "this input is wired, so it cannot be set" if Port(unit.name, name) in fed else ""
            if cause := wired or misfit(unit, name, value):
                raise system.error(f"units.{unit.name}.parameters.{name}", cause)
        isothermal = isinstance(unit.origin, Blueprint) and not getattr(unit.origin.data, "extended", True)
        if isothermal and ("temperature" in unit.parameters or Port(unit.name, "temperature") in fed):
            notice(f"{system.source}: {unit.name} has the basic physics, which does not use its temperature")
        if unit.interface.block == "Pack":
            low, high = (float(unit.value(name)) for name in ("cell_voltage_min", "cell_voltage_max"))
            if low >= high:
                cause = f"cell_voltage_min, {low:g} V, must be below cell_voltage_max, {high:g} V"
                raise system.error(f"units.{unit.name}.parameters", cause)
        if unit.interface.block == "SensorBias":
            _mention_aliasing(system, unit)


def misfit(unit: Unit, name: str, value: Value) -> str:
    """Why a unit's parameter cannot take this value, or nothing."""
    signals = unit.interface.signals
    if name not in signals or not signals[name].settable:
        if cause := unit.interface.withheld(name):
            return f"{unit.interface.name} has no such parameter: {cause}"
        known = (other for other, signal in signals.items() if signal.settable)
        return f"{unit.interface.name} has no such parameter. {suggest(name, known)}"
    kind, minimum, maximum = signals[name].kind, signals[name].minimum, signals[name].maximum
    if kind in ("String", "Boolean"):
        fits = isinstance(value, str) if kind == "String" else value in (0, 1)
        return "" if fits else f"expected {'text' if kind == 'String' else 'true or false'}, found {value!r}"
    if isinstance(value, bool | str) or not isinstance(value, Real) or not abs(value) < 1e308:
        return f"expected a finite number, found {str(value)[:60]!r}"
    if kind == "Integer" and (value != int(value) or abs(value) >= 2**31):
        return f"expected a whole number of 32 bits, found {value}"
    shown = repr(float(value)) if f"{value:g}" in (f"{minimum:g}", f"{maximum:g}") else f"{value:g}"
    return "" if minimum <= value <= maximum else f"must be between {minimum:g} and {maximum:g}, not {shown}"


def _mention_aliasing(system: System, sensor: Unit) -> None:
    frequency = float(sensor.value("frequency"))
    if sensor.value("amplitude") and frequency * system.step > 0.25 * (1 + 1e-9):
        notice(
            f"{system.source}: a step of {system.step:g} s cannot resolve the {frequency:g} Hz bias of {sensor.name}, "
            f"which aliases and may vanish; use a step of {0.25 / frequency:g} s or less"
        )


def _check_clock(system: System) -> None:
    if not max(abs(system.start), abs(system.stop)) <= LARGEST:
        raise system.error("simulation", "start and stop must be within 1e12 s")
    clock = Clock.even(system.start, system.stop, system.step, system.record_every, f"{system.source}: simulation")
    clock.check_size(len(system.record) + 1, f"{system.source}: simulation")
    for unit in system.units:
        if clock.last_step != clock.step and not unit.interface.variable_step:
            raise system.error("simulation", f"{unit.name} needs equal steps, but step does not divide the duration")
    for name, comparison in system.comparisons.items():
        place = f"compare.{name}"
        units = {system.unit_of_measure(port) for port in comparison[:2] if system.signal(port, place)} - {""}
        if len(units) > 1:
            raise system.error(place, f"unit mismatch: {' against '.join(sorted(units))}")
        if not clock.records_between(comparison.after, comparison.until):
            raise system.error(place, "no recorded row lies between after and until")

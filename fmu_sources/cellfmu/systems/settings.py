"""Other values for a system, by the names that `--set` and `--vary` take.

    car.mass                     a unit's parameter, or an input that is not wired
    temperature                  every temperature of the surroundings and of the start
    negative.diffusivity         a key of the cell file, in every unit that holds the cell
    pack.negative.diffusivity    that key, in one unit

Each name stands for ports. That of a cell's key is written unit.model.KEY, as in the system file.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

from ..blocks.cell.ports import COLDEST, HOTTEST
from ..cells.file.changes import cell_document, cell_value, is_cell_key, key_unit, typed_value
from ..cells.file.keys import SECTIONS
from ..model.model import Model
from ..support.amounts import amount, split_amount
from ..support.errors import CellfmuError, notice, suggest
from .catalogue import blueprint
from .system import Port, System, Unit

TEMPERATURE = "temperature"
_KEY = "model."
_TEMPERATURES = (TEMPERATURE, "initial_temperature", "ambient_temperature", "coolant_temperature")


class Setting(NamedTuple):
    """What a name sets, or several joined by +."""

    label: str
    ports: tuple[Port, ...]
    kind: str
    unit: str
    difference: bool  # of two values in that unit, so that 1 degC is 1 K


def model_of(unit: Unit) -> Model | None:
    """The model of a unit that holds a cell, unless it came as a file."""
    order = getattr(unit.origin, "order", None)
    return order.model if order is not None and "initial_soc" in unit.interface.signals else None


def cell_keys(unit: Unit) -> dict[str, Any]:
    """All keys of the unit's cell. Some, such as the heat capacity, decide a run without being in the unit's data."""
    return cell_document(model.cell) if (model := model_of(unit)) else {}


def cell_key(system: System, port: Port) -> str:
    """The key of a cell file that a port stands for, or nothing."""
    if not port.variable.startswith(_KEY) or port.variable in system.unit(port.unit).interface.signals:
        return ""
    return port.variable.removeprefix(_KEY)


def with_temperature(parameters: Mapping[str, Any] | None, temperature: float | None) -> dict[str, Any]:
    """The two ways in which a function takes values, as one."""
    if temperature is not None and TEMPERATURE in (parameters or {}):
        raise CellfmuError("the temperature is given twice")
    return ({} if temperature is None else {TEMPERATURE: temperature}) | dict(parameters or {})


def resolve(system: System, fixed: Iterable[str], varied: Iterable[str] = ()) -> dict[str, Setting]:
    """What each name sets. One for all units yields to one that names a unit."""
    verbs = dict.fromkeys(fixed, "set")
    for name in varied:
        if verbs.setdefault(name, "vary") == "set":
            raise system.error(f"vary {name}", "it is set to one value as well")
    found = {name: [_ports(system, part, f"{verb} {name}") for part in _parts(name)] for name, verb in verbs.items()}
    named = {ports[0] for parts in found.values() for ports, general in parts if not general}
    settings, taken = {}, set()
    for name, parts in found.items():
        place = f"{verbs[name]} {name}"
        ports = [port for own, general in parts for port in own if not (general and port in named)]
        if not ports:
            raise system.error(place, "all that it would set is given by name as well")
        for port in ports:
            if port in taken:
                raise system.error(place, f"{port} is {'set' if verbs[name] == 'set' else 'varied'} twice")
            taken.add(port)
            if (kind := _kind(system, port)) != (first := _kind(system, ports[0])):
                raise system.error(place, f"{ports[0]} is {first} but {port} is {kind}, so they cannot share values")
        measures = {_measure(system, port) for port in ports}  # of which there must be one, to take a unit
        unit, difference = measures.pop() if len(measures) == 1 else ("", False)
        settings[name] = Setting("+".join(_parts(name)), tuple(ports), kind, unit, difference)
    return settings


def port_values(system: System, settings: Mapping[str, Setting], given: Mapping[str, Any]) -> dict[Port, Any]:
    """The given value of each name at its ports. Text is read as it would be from the command line."""
    values = {}
    for name, value in given.items():
        for port in settings[name].ports:
            try:
                values[port] = _typed(system, port, value) if isinstance(value, str) else value
                check_kelvin(system, port, values[port])
            except ValueError as cause:
                raise system.error(f"set {name}", str(cause)) from None
    return values


def whole_value(system: System, port: Port, text: str) -> Any:
    """The value that text gives a cell's key, checked, and with the content of any file that it names."""
    key, model = cell_key(system, port), model_of(system.unit(port.unit))
    assert model is not None
    return cell_value(model.replace(parameters={key: typed_value(key, text)}).cell, key)


def check_kelvin(system: System, port: Port, value: Any) -> None:
    """Raise ValueError for a temperature of our units that is none. They would take 0 for "not connected"."""
    if cell_key(system, port) or not (port.variable.endswith(TEMPERATURE) and system.unit(port.unit).interface.block):
        return
    if not isinstance(value, Real) or not COLDEST <= float(value) <= HOTTEST:
        celsius = isinstance(value, Real) and COLDEST <= float(value) + 273.15 <= HOTTEST
        hint = f"; for degrees Celsius write {value:g}degC" if celsius else ""
        shown = f"{value:g}" if isinstance(value, Real) else value
        raise ValueError(f"the temperature is in kelvin, from {COLDEST:g} to {HOTTEST:g}, not {shown}{hint}")


def is_difference(variable: str) -> bool:
    return variable.endswith("_std")


def changed(system: System, values: Mapping[Port, Any]) -> System:
    """The system with these values. Units that shared a model and get the same keys share the new one."""
    keys: dict[str, dict[str, Any]] = {}
    for port, value in values.items():
        if key := cell_key(system, port):
            keys.setdefault(port.unit, {})[key] = value
    system = system.with_values({port: value for port, value in values.items() if not cell_key(system, port)})
    models: dict[object, Model] = {}

    def rebuilt(unit: Unit) -> Unit:
        order, own = unit.origin.order, keys[unit.name]  # type: ignore[union-attr]
        shared = (order.model, *((key, id(value)) for key, value in own.items()))
        if shared not in models:
            models[shared] = order.model.replace(parameters=own)
        return Unit(unit.name, blueprint(unit.interface.block, replace(order, model=models[shared])), unit.parameters)

    if not keys:
        return system
    return replace(system, units=tuple(rebuilt(unit) if unit.name in keys else unit for unit in system.units))


def _parts(name: str) -> list[str]:
    return [str(Port.parse(part)) for part in str(name).split("+")]


def _kind(system: System, port: Port) -> str:
    key = cell_key(system, port)
    return system.signal(port).kind if not key else "Integer" if key == "model.shells" else "Real"


def _measure(system: System, port: Port) -> tuple[str, bool]:
    """A port's unit, and whether it is a difference. A sensor's errors are in the unit of what it measures."""
    if key := cell_key(system, port):
        return key_unit(key), False
    signal = system.signal(port)
    if system.unit(port.unit).interface.block == "SensorBias" and signal.kind == "Real" and not signal.unit:
        return system.unit_of_measure(Port(port.unit, "u")), True
    return signal.unit, is_difference(port.variable)


def _typed(system: System, port: Port, text: str) -> Any:
    """A wrong unit raises ValueError. Whatever else cannot be read stays text, for the checks to refuse."""
    if key := cell_key(system, port):
        return typed_value(key, text)
    kind = system.signal(port).kind
    if kind == "Boolean":
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    try:
        return text if kind == "String" else amount(text, *_measure(system, port))
    except ValueError:
        if split_amount(text):
            raise
        return text


def _ports(system: System, name: str, place: str) -> tuple[list[Port], bool]:
    """The ports of one name, and whether it is a name for all units."""
    port, wired = Port.parse(name), {target for _, target in system.connections}
    if name == TEMPERATURE:
        return _temperatures(system, wired, place), True
    if port.variable and any(unit.name == port.unit for unit in system.units):
        unit = system.unit(port.unit)
        signals = unit.interface.signals
        if port in wired:
            raise system.error(place, f"the input {port} is wired, so it cannot be set")
        if port.variable in signals and signals[port.variable].settable:
            return [port], False
        if (key := _key_in(port.variable, [_KEY])) and "initial_soc" in signals and unit.interface.block:
            return _key_ports(system, [unit], key, place), False
        if cause := unit.interface.withheld(port.variable):
            raise system.error(place, f"{port.unit} has no {port.variable}: {cause}")
        known = [other for other, each in signals.items() if each.settable and Port(port.unit, other) not in wired]
        hint = _key_hint(unit, port.variable) or suggest(port.variable, known)
        raise system.error(place, f"{port.unit} has no parameter '{port.variable}'. {hint}")
    holders = [unit for unit in system.units if unit.interface.block and "initial_soc" in unit.interface.signals]
    if name == f"cell.{TEMPERATURE}":
        raise system.error(place, "write temperature for the run's, or model.temperature for that of the cell's data")
    if key := _key_in(name, [_KEY, "cell."]):
        return _key_ports(system, holders, key, place), True
    if holders and (hint := _key_hint(holders[0], name.removeprefix("cell."))):
        raise system.error(place, f"the cell has no such key. {hint}")
    if port.variable:
        system.unit(port.unit, place)
    known = [f"{u.name}.{other}" for u in system.units for other, each in u.interface.signals.items() if each.settable]
    keys = [f"{section}.{name}" for section, names in SECTIONS.items() if holders and name in names]
    near = [each for each in known if each.endswith(f".{port}")] + keys
    hint = f"Choose from: {', '.join(near)}." if near else suggest(name, [TEMPERATURE, *known])
    raise system.error(place, f"write a parameter as unit.parameter. {hint}")


def _key_in(name: str, prefixes: Iterable[str]) -> str:
    return next((key for key in (name, *map(name.removeprefix, prefixes)) if is_cell_key(key)), "")


def _key_hint(unit: Unit, name: str) -> str:
    """For a name in one of a cell's sections, the nearest key there."""
    section, _, key = name.removeprefix(_KEY).rpartition(".")
    return suggest(key, SECTIONS[section]) if model_of(unit) and key != name and section in SECTIONS else ""


def _key_ports(system: System, units: list[Unit], key: str, place: str) -> list[Port]:
    if not units:
        raise system.error(place, f"{key} is a key of a cell file, but no unit holds a cell")
    cells = set()
    for unit in units:
        if (model := model_of(unit)) is None:
            raise system.error(
                place,
                f"{unit.name} is a built FMU, whose cell is fixed. Use the system's TOML file, or one of the unit's "
                "own parameters, such as diffusivity_scale_neg",
            )
        if key.startswith(_KEY) and model._given[key.removeprefix(_KEY)] is not None:
            raise system.error(place, f"the system file chooses {key} itself; take it out of there")
        cells.add(model.cell.name)
    if len(cells) > 1:
        raise system.error(place, f"the units hold different cells, so name one, as in {units[0].name}.{key}")
    return [Port(unit.name, _KEY + key) for unit in units]


def _temperatures(system: System, wired: Collection[Port], place: str) -> list[Port]:
    """Those of our own units. What a value in kelvin means to another FMU cannot be told."""
    ours, others = [], []
    for unit in system.units:
        for name, signal in unit.interface.signals.items():
            if signal.settable and signal.unit == "K" and (port := Port(unit.name, name)) not in wired:
                if not unit.interface.block:
                    others.append(port)
                elif name in _TEMPERATURES:
                    ours.append(port)
    if not ours:
        raise system.error(place, "none of the system's cellfmu units has a temperature to set")
    if others:
        notice(f"{system.source}: the temperature does not reach other FMUs; set {', '.join(map(str, others))} by name")
    return ours

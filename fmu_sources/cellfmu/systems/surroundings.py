"""The heat around a battery: values that follow from others where a system leaves them out, and likely mistakes."""

from collections.abc import Collection, Iterator

from ..support.errors import notice
from .catalogue import OBSERVERS, PLANTS
from .settings import model_of
from .system import Port, System, Unit, Value

_NOTABLE = 2.0  # K
_HEAT_PER_CHARGE = 3.0, 150.0  # J/K for each A h of a cell: bare cells have about 15, and housings add to that


def with_surroundings(system: System) -> System:
    """Give a Thermal what a fit found out about the cell that heats it, and a cabin the ambient of the first Thermal.

    This comes after every other change of values, since it follows them.
    """
    thermals, sources = system.units_of("Thermal"), {target: source for source, target in system.connections}
    values: dict[Port, Value] = {}
    for thermal in thermals:
        if heat := sources.get(Port(thermal.name, "heat")):
            found = _from_fit(system.unit(heat.unit))
            values |= {Port(thermal.name, key): value for key, value in found.items() if key not in thermal.parameters}
    for car in system.units_of("Vehicle") if thermals else ():
        own, theirs = (Port(unit.name, "ambient_temperature") for unit in (car, thermals[0]))
        if car.parameters.get("cabin_conductance") and own not in sources and own.variable not in car.parameters:
            if theirs in sources:
                notice(f"{system.source}: {own} stays at 25 degC; to heat or cool the cabin, wire it as {theirs} is")
            elif theirs.variable in thermals[0].parameters:
                values[own] = thermals[0].parameters[theirs.variable]
    system = system.with_values(values) if values else system
    for thermal in thermals:
        if not any(port.unit == thermal.name and port.variable.startswith(("cool", "ambient")) for port in sources):
            _mention_free_heat(system, thermal)
        _mention_defaults(system, thermal, sources.get(Port(thermal.name, "heat")))
    return system


def assumed_temperatures(system: System, varied: Collection[Port] = ()) -> str:
    """A sentence on the temperatures that act on a run and that nobody gave, or nothing."""
    live, assumed = {*varied, *(target for _, target in system.connections)}, {}
    for port in acting_temperatures(system, live):
        unit = system.unit(port.unit)
        if port not in live and not unit.parameters.get(port.variable):
            usual = unit.value(port.variable) or (model.cell.temperature if (model := model_of(unit)) else 0)
            assumed[port] = f"{float(usual) - 273.15:.3g} degC" if usual else "the cell's own temperature"
    sentences = (
        f"{value} is assumed for {' and '.join(str(port) for port in assumed if assumed[port] == value)}"
        for value in dict.fromkeys(assumed.values())
    )
    return "; ".join([*sentences, "see --temperature"]) if assumed else ""


def acting_temperatures(system: System, live: Collection[Port]) -> Iterator[Port]:
    """Those of the cells, of each Thermal, and round a cabin. The ports in `live` may take any value."""

    def conducts(unit: Unit, name: str) -> bool:
        return Port(unit.name, name) in live or bool(unit.value(name))

    for unit in system.units_of(*PLANTS, *OBSERVERS):
        if "temperature" in unit.interface.signals and getattr(getattr(unit.origin, "data", None), "extended", True):
            yield Port(unit.name, "temperature")
    for unit in (thermals := system.units_of("Thermal")):
        names = ("initial", "ambient", "coolant") if conducts(unit, "cooling_conductance") else ("initial", "ambient")
        yield from (Port(unit.name, f"{name}_temperature") for name in names)
    for car in () if thermals else system.units_of("Vehicle"):  # a cabin follows the first Thermal
        if "cabin_conductance" in car.interface.signals and conducts(car, "cabin_conductance"):
            yield Port(car.name, "ambient_temperature")


def kelvin(unit: Unit, name: str, default: float = 298.15) -> float:
    """A temperature that is not wired. 0 K stands for the default."""
    return float(unit.parameters.get(name) or default)


def _from_fit(plant: Unit) -> dict[str, float]:
    """A cell's cooling was measured with air all round it, so it says nothing about a pack of several."""
    model = model_of(plant) if plant.interface.block in PLANTS else None
    if model is None or model.cell.fit is None:
        return {}
    cells, found = _cells(plant), {}
    if model.cell.heat_capacity:
        found["heat_capacity"] = cells * model.cell.heat_capacity
    if model.cell.cooling is not None and cells == 1:
        found["ambient_conductance"] = model.cell.cooling
    return found


def _cells(plant: Unit) -> float:
    return float(plant.value("series")) * float(plant.value("parallel")) if plant.interface.block == "Pack" else 1


def _mention_defaults(system: System, thermal: Unit, heat: Port | None) -> None:
    """Point out a value that was left at its default, and does not suit those that were given."""
    start, ambient = kelvin(thermal, "initial_temperature"), kelvin(thermal, "ambient_temperature")
    if "initial_temperature" not in thermal.parameters and abs(start - ambient) > _NOTABLE:
        notice(
            f"{system.source}: {thermal.name} starts at {start - 273.15:.0f} degC in surroundings of "
            f"{ambient - 273.15:.0f} degC. Set its initial_temperature; the option temperature sets both"
        )
    plant = system.unit(heat.unit) if heat else None
    if plant and "heat_capacity" not in thermal.parameters and (model := model_of(plant)):
        capacity, cells = float(thermal.value("heat_capacity")), _cells(plant)
        if not _HEAT_PER_CHARGE[0] <= capacity / (cells * model.cell.capacity) <= _HEAT_PER_CHARGE[1]:
            notice(
                f"{system.source}: {thermal.name}.heat_capacity stays at {capacity:g} J/K, which suits a car's pack "
                f"and not {cells:g} x {model.cell.capacity:.3g} Ah. Set it: a cell has about 15 J/K for each Ah"
            )


def _mention_free_heat(system: System, thermal: Unit) -> None:
    coolant, ambient = kelvin(thermal, "coolant_temperature"), kelvin(thermal, "ambient_temperature")
    if thermal.value("cooling_conductance") and coolant > ambient + _NOTABLE:
        notice(
            f"{system.source}: the coolant of {thermal.name} stays at {coolant - 273.15:.0f} degC in surroundings of "
            f"{ambient - 273.15:.0f} degC, so it warms the battery for free. The option temperature sets both"
        )

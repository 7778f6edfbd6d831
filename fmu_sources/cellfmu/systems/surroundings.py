"""The heat around a battery: values that follow from others where a system leaves them out, and likely mistakes."""

from ..support.errors import notice
from .catalogue import PLANTS
from .settings import model_of
from .system import Port, System, Unit, Value

_NOTABLE = 2.0  # K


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
    return system


def kelvin(unit: Unit, name: str, default: float = 298.15) -> float:
    """A temperature that is not wired. 0 K stands for the default."""
    return float(unit.parameters.get(name) or default)


def _from_fit(plant: Unit) -> dict[str, float]:
    """A cell's cooling was measured with air all round it, so it says nothing about a pack of several."""
    model = model_of(plant) if plant.interface.block in PLANTS else None
    if model is None or model.cell.fit is None:
        return {}
    cells = float(plant.value("series")) * float(plant.value("parallel")) if plant.interface.block == "Pack" else 1
    found = {}
    if model.cell.heat_capacity:
        found["heat_capacity"] = cells * model.cell.heat_capacity
    if model.cell.cooling is not None and cells == 1:
        found["ambient_conductance"] = model.cell.cooling
    return found


def _mention_free_heat(system: System, thermal: Unit) -> None:
    coolant, ambient = kelvin(thermal, "coolant_temperature"), kelvin(thermal, "ambient_temperature")
    if thermal.value("cooling_conductance") and coolant > ambient + _NOTABLE:
        notice(
            f"{system.source}: the coolant of {thermal.name} stays at {coolant - 273.15:.0f} degC in surroundings of "
            f"{ambient - 273.15:.0f} degC, so it warms the battery for free. The option temperature sets both"
        )

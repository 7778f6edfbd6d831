"""Whether a run of a system stayed within what the data of its cells cover."""

from collections.abc import Mapping

import numpy as np

from ..cells.fit_record import extrapolation
from ..model.temperature_data import lacking_temperature_data
from ..support.arrays import Array
from .settings import model_of
from .surroundings import kelvin
from .system import Port, System, Unit


def watched_ports(system: System, plant: Unit) -> dict[str, Port]:
    """What `beyond_data` reads of a cell or a pack."""
    if (model := model_of(plant)) is None:
        return {}
    ports = {target.variable: source for source, target in system.connections if target == (plant.name, "temperature")}
    if model.cell.fit is not None:
        ports |= {"current": Port(plant.name, "terminal_current"), "soc": Port(plant.name, "soc")}
    return ports


def beyond_data(system: System, plant: Unit, columns: Mapping[Port, Array], time: Array) -> tuple[str, ...]:
    """Warnings for one cell or pack, from those of its `watched_ports` that were recorded."""
    if (model := model_of(plant)) is None:
        return ()
    cell, ports = model.cell, watched_ports(system, plant)
    seen = {name: columns[port] for name, port in ports.items() if port in columns}
    if "temperature" not in ports:
        seen["temperature"] = np.full(1, kelvin(plant, "temperature", cell.temperature))
    temperature = seen.get("temperature") if model.physics != "basic" else None
    notes = () if temperature is None else lacking_temperature_data(model, temperature.min(), temperature.max())
    if cell.fit is None:
        return notes
    parallel = float(plant.value("parallel")) if plant.interface.block == "Pack" else 1.0
    current, soc = seen.get("current", 0 * time) / parallel, seen.get("soc", np.array(cell.fit.range.soc))
    return notes + extrapolation(cell.fit, cell.capacity, time, current, temperature, soc)

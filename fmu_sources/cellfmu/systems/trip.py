"""The figures that sum up a run with a pack, a vehicle or a temperature.

They come from the first and last values of cumulative outputs, so they do not depend on how often rows are recorded.
"""

from collections.abc import Mapping

from ..records.result import Figure
from ..support.arrays import Array
from .system import Port, System

_KWH, _CELSIUS = 3.6e6, 273.15
_OUTPUTS = {
    "Vehicle": ("distance",),
    "Pack": ("delivered_energy", "unmet_energy", "stored_energy", "full_energy", "limited_duration"),
    "Thermal": ("temperature", "peak_temperature"),
}


def trip_ports(system: System) -> list[Port]:
    """What the figures need recorded, from the first unit of each kind."""
    firsts = ((unit, names) for block, names in _OUTPUTS.items() for unit in system.units_of(block)[:1])
    return [Port(unit.name, name) for unit, names in firsts for name in names if name in unit.interface.signals]


def trip_figures(system: System, columns: Mapping[str, Array]) -> dict[str, Figure]:
    """Each figure whose outputs were recorded. Consumption needs a distance, and range a pack that lost energy."""
    recorded = {port: columns[column] for column, port in system.record.items()}
    series = {port.variable: recorded[port] for port in trip_ports(system) if port in recorded}
    end = {name: float(values[-1]) for name, values in series.items()}
    figures = {}
    kilometres = end.get("distance", 0.0) / 1000
    if "distance" in end:
        figures["distance"] = Figure("Distance", kilometres, "km")
    if end.keys() >= set(_OUTPUTS["Pack"]):
        # The vehicle keeps to its schedule whatever the pack does, so what it did not get counts as used.
        unmet = end["unmet_energy"]
        used = float(series["stored_energy"][0]) - end["stored_energy"] + unmet
        if kilometres > 0:
            consumption = 100 * (end["delivered_energy"] + unmet) / _KWH / kilometres
            figures["consumption"] = Figure("Consumption", consumption, "kWh/100 km")
            if used > 0:
                figures["range"] = Figure("Range from full", kilometres * end["full_energy"] / used, "km")
        figures["delivered_energy"] = Figure("Energy delivered", end["delivered_energy"] / _KWH, "kWh")
        figures["unmet_energy"] = Figure("Energy not delivered", unmet / _KWH, "kWh")
        figures["time_limited"] = Figure("Time limited", end["limited_duration"], "s")
    if end.keys() >= set(_OUTPUTS["Thermal"]):
        figures["peak_temperature"] = Figure("Peak temperature", end["peak_temperature"] - _CELSIUS, "degC")
        figures["final_temperature"] = Figure("Final temperature", end["temperature"] - _CELSIUS, "degC")
    return figures


def trip_notes(figures: Mapping[str, Figure]) -> tuple[str, ...]:
    """A warning where the pack fell short."""
    unmet = figures.get("unmet_energy")
    if unmet is None or unmet.value == 0:
        return ()
    note = f"the pack reached its limits, and did not deliver {unmet.value:.4g} kWh of what was asked"
    if "consumption" in figures:
        note += "; the vehicle kept to its schedule all the same, and consumption and range count that energy as used"
    return (note,)

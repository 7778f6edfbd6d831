"""What a system records and compares by default."""

from dataclasses import replace

from .catalogue import OBSERVERS, PLANTS
from .experiments.unit import experiment_ports
from .system import Comparison, Port, System
from .vehicle.trip import trip_ports

_DETAIL = (
    *("c_neg_", "c_pos_", "c_mean_", "soc_corrected", "available_", "full_soc", "empty_soc", "usable_energy"),
    *("out_of_range_", "below_minimum_", "above_maximum_", "certified", "beyond_data_", "misfit_", "parked_"),
)
# A result's columns are only ever added at its end, so outputs that the first release lacked come last, in this order.
_LATER = (
    "anode_potential",
    "cabin_power",
    "misfit",
    "health",
    "beyond_data",
    "discharged_",
    "charged_",
    "refused_",
    "parked",
)


def with_defaults(system: System) -> System:
    """Fill in what a system leaves out.

    The first cell or pack gives the columns current_A and voltage_V. With no record, the main outputs of all units are
    recorded. With no comparisons, each observer's SOC is compared with that cell's. What is compared is recorded,
    and so is what the figures of a trip need.
    """
    plants, record, comparisons = system.units_of(*PLANTS), {}, dict(system.comparisons)
    if plants:
        plant = plants[0].name
        record = {"current_A": Port(plant, "terminal_current"), "voltage_V": Port(plant, "voltage")}
        record |= {name: port for name, port in experiment_ports(system).items() if name in ("step", "cycle")}
        observers = [] if comparisons else system.units_of(*OBSERVERS)
        comparisons |= {f"{u.name}_soc": Comparison(Port(u.name, "soc"), Port(plant, "soc")) for u in observers}
    record |= system.record
    wanted = [port for comparison in comparisons.values() for port in (comparison.reference, comparison.estimate)]
    if not system.record:
        wanted += [
            Port(unit.name, name)
            for unit in system.units
            for name, signal in unit.interface.signals.items()
            if signal.causality == "output" and signal.kind != "String"
            if not (unit.interface.block and name.startswith(_DETAIL))
            if not (unit.interface.block and name.startswith("health_")) or unit.parameters.get("health")
        ]
    wanted += trip_ports(system)
    wanted += experiment_ports(system).values()
    wanted.sort(key=lambda port: _lateness(system, port))
    record |= {str(port): port for port in wanted if port not in record.values()}
    return replace(system, record=record, comparisons=comparisons)


def _lateness(system: System, port: Port) -> int:
    ours = any(unit.name == port.unit and unit.interface.block for unit in system.units)
    return next((place for place, name in enumerate(_LATER) if ours and port.variable.startswith(name)), -1)

"""What a system records and compares by default, and its recording as a result."""

from dataclasses import replace

from ..records.result import Result, Score, score
from ..support.errors import notice
from . import layout
from .catalogue import OBSERVERS, PLANTS
from .clock import Clock
from .session import Recording, Session
from .system import Comparison, Port, System
from .trip import trip_figures, trip_notes, trip_ports

_DETAIL = ("c_neg_", "c_pos_", "c_mean_", "out_of_range_", "certified", "soc_corrected", "available_")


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
        ]
    wanted += trip_ports(system)
    record |= {str(port): port for port in wanted if port not in record.values()}
    return replace(system, record=record, comparisons=comparisons)


def system_clock(system: System) -> Clock:
    return Clock.even(system.start, system.stop, system.step, system.record_every, system.source)


def run_system(system: System, fast: bool | None = None) -> Result:
    """Run a system that has been checked."""
    with Session(system, fast=fast) as session:
        result = system_result(system, session.run(system_clock(system)))
    for note in trip_notes(result.figures):
        notice(note)
    return result


def system_result(system: System, recording: Recording) -> Result:
    units = {"time_s": "s"} | {column: _unit(system, port) for column, port in system.record.items()}
    figures = trip_figures(system, recording.columns)
    return Result(
        system.title or system.source,
        recording.columns,
        units,
        scores={name: _score(system, each, recording) for name, each in system.comparisons.items()},
        figures=figures,
        notes=recording.notes + trip_notes(figures),
        _boxes=layout.boxes(system),
        _wires=layout.wires(system),
    )


def _unit(system: System, port: Port) -> str:
    is_soc = port.variable in ("soc", "soc_corrected", "soc_std") and system.signal(port).unit in ("1", "")
    return "SOC" if is_soc else system.unit_of_measure(port)


def _score(system: System, comparison: Comparison, recording: Recording) -> Score:
    estimate, reference, after, until = comparison
    values = {port: recording.columns[column] for column, port in system.record.items()}
    time = recording.columns["time_s"]
    chosen = slice(time.searchsorted(after), time.searchsorted(until, side="right"))
    label = f"{estimate} against {reference}"
    if after > system.start or until < system.stop:
        label += f", {max(after, system.start):g} to {min(until, system.stop):g} s"
    return score(label, _unit(system, reference), values[estimate][chosen], values[reference][chosen])

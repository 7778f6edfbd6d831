"""A system's recording as a result."""

from ..records.result import Result, Score, score
from ..support.errors import notice
from ..systems import layout
from ..systems.clock import Clock
from ..systems.system import Comparison, Port, System
from ..systems.trip import trip_figures, trip_notes
from .session import Recording, Session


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

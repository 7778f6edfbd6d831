"""From a system to its result: the run, its scores, and the figures and warnings of a trip."""

import math
import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

from ..blocks.cell.coverage import SETTLING_TIME
from ..records import cycles
from ..records.outcome import Figure, Score, score
from ..records.result import Result
from ..support.arrays import Array
from ..support.errors import notice
from ..systems import layout
from ..systems.catalogue import OBSERVERS
from ..systems.clock import Clock
from ..systems.experiments.unit import ends_with_experiment, experiment_summary
from ..systems.system import Comparison, Port, System
from ..systems.vehicle.trip import Trip, storage_first, trip_finals
from .range import NoRange, Ranger
from .route import StepCheck
from .session import Recording
from .sessions import Sessions

_NUMBER = re.compile(r"[-\d.]+(e[-+]\d+)?")


def run_system(system: System, fast: bool | None = None, drive_out: bool = True) -> Result:
    """Run a system that has been checked."""
    with closing(Runner(system, fast, drive_out)) as runner:
        result = runner.result(system)
    for note in result.notes:
        notice(note)
    return result


class Runner:
    """Runs one system with any values. Warnings are left in the result's notes. `drive_out` asks for the range."""

    def __init__(self, system: System, fast: bool | None = None, drive_out: bool = True) -> None:
        self._clock = Clock.even(system.start, system.stop, system.step, system.record_every, system.source)
        self._clock = replace(self._clock, open_ended=ends_with_experiment(system))
        self._drawing = {"_boxes": layout.boxes(system), "_wires": layout.wires(system)}
        self._sessions, self._drive_out = Sessions(fast), drive_out
        self._ranger, self._step_check = Ranger(self._sessions), StepCheck(self._sessions)
        self._sessions.of(system)  # a unit that cannot be loaded is found now, and not once for every run

    def close(self) -> None:
        self._sessions.close()

    def result(self, system: System) -> Result:
        recording = self._sessions.of(system).run(self._clock, system.units, finals=trip_finals(system))
        time = recording.columns["time_s"]
        columns = {port: recording.columns[column] for column, port in system.record.items()}
        figures, remarks = self._trip(system, columns, time, recording)
        tables, unfinished = experiment_summary(system, columns)
        remarks += unfinished
        headline, lead = storage_first(system)
        return Result(
            system.title or system.source,
            recording.columns,
            {"time_s": "s"}
            | (cycles.UNITS if tables else {})
            | {column: _unit(system, port) for column, port in system.record.items()},
            scores={name: _score(system, name, each, columns, time) for name, each in system.comparisons.items()},
            figures=figures,
            notes=tuple(dict.fromkeys([*recording.notes, *self._step_check.notes(system, columns), *remarks])),
            tables=tables,
            _headline=headline,
            _lead=lead,
            **self._drawing,  # type: ignore[arg-type]
        )

    def _trip(
        self, system: System, columns: Mapping[Port, Array], time: Array, recording: Recording
    ) -> tuple[dict[str, Figure], list[str]]:
        trip, notes = Trip(system, columns, recording.finals), []
        short = self._ranger.shortfall(system, columns, time) if trip.driven and trip.fell_short else None
        reach = None
        if self._drive_out and (laps := trip.laps()):
            try:
                reach = self._ranger.range(system, float(time[-1] - time[0]), laps, trip.full_soc)
                said = set(map(_kind, recording.notes))
                fresh = (note for note in reach.notes if _kind(note) not in said)
                notes += [f"on the drive for the range, {note}" for note in fresh]
            except NoRange as cause:
                notes.append(f"there is no range: {cause}")
        return trip.figures(short, reach), [*trip.notes(short, reach), *notes]


def _kind(note: str) -> str:
    """What a warning says, without its numbers."""
    return _NUMBER.sub("", note)


def _unit(system: System, port: Port) -> str:
    is_soc = port.variable in ("soc", "soc_corrected", "soc_std") and system.signal(port).unit in ("1", "")
    return "SOC" if is_soc else system.unit_of_measure(port)


def _score(system: System, name: str, comparison: Comparison, columns: Mapping[Port, Array], time: Array) -> Score:
    estimate, reference, after, until = comparison
    by_default = name == f"{estimate.unit}_soc" and (after, until) == (-math.inf, math.inf)
    if by_default and system.unit(estimate.unit).interface.block in OBSERVERS:
        after = system.start + min(SETTLING_TIME, (time[-1] - time[0]) / 2)
    chosen = slice(time.searchsorted(after), time.searchsorted(until, side="right"))
    label = f"{estimate} against {reference}"
    if after > system.start or until < system.stop:
        label += f", {max(after, system.start):g} to {min(until, time[-1]):g} s"
    return score(label, _unit(system, reference), columns[estimate][chosen], columns[reference][chosen])

"""How far a vehicle gets: in a run whose pack falls short, and from full.

The range is found by driving. The run's speeds and grades are fed to the vehicle lap after lap, with the pack as full
as its limits allow and everything else as in the run, until the pack first delivers less than is asked. Units that do
not affect the pack, such as observers, are left out.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from ..blocks.cell.coverage import OPENINGS
from ..support.arrays import Array
from ..support.errors import CellfmuError
from ..systems.catalogue import PROFILES
from ..systems.clock import Clock
from ..systems.system import Port, Scale, System, Value
from ..systems.vehicle.trip import Reach
from .route import lap, route_ports
from .session import Recording
from .sessions import Sessions, part

_FINEST_STEP = 0.1  # s: a finer one, as sensors may need, is of no use to our own vehicle and pack
_COARSEST_STEP = 1.0  # s: a distance that ends with a longer one would be short by up to that step's length
_OUT_OF_RANGE = ("out_of_range_first", "out_of_range_duration")
_MOST_STEPS, _MOST_ROWS = 20_000_000, 500_000


class NoRange(CellfmuError):
    """The drive for the range came to no end. The message says why."""


class Ranger:
    """It keeps the lap for as long as the route's units stay as they are, as they do in most sweeps."""

    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions
        self._route: object = None
        self._lap: dict[Port, Array] = {}

    def shortfall(self, system: System, columns: Mapping[Port, Array], time: Array) -> Reach:
        """Where the pack first fell short in a run that it did. One that skipped rows is repeated up to there."""
        ports, step = _ports(system), min(_step(system, time[-1] - time[0]), system.step)
        if system.record_every == 1 and ports["soc"] in columns and step == system.step:
            return _reach({"time_s": time} | {name: columns[port] for name, port in ports.items()})
        stop, alone = float(time[np.argmax(columns[ports["unmet"]] > 0)]), part(system, ports)
        return _reach(self._sessions.run(alone, _clock(system, stop - system.start, step)).columns)

    def range(self, system: System, duration: float, laps: float, full: float | None) -> Reach:
        """`duration` is that of the run, and `laps` says how many times the full pack holds the energy that it took.

        `full` is the SOC of the full pack, if that is known.
        """
        if full is None:
            raise NoRange("the pack is from an earlier release, and does not tell at which SOC its limits call it full")
        step = _step(system, duration * max(laps, 1))
        steps = math.ceil(duration / step - 1e-9)
        if steps * laps > _MOST_STEPS:
            raise NoRange(f"emptying the pack would take more than {_MOST_STEPS:.0e} steps")
        inputs, pack = self._inputs(system, step, min(steps, _MOST_STEPS)), system.units_of("Pack")[0]
        drive = part(system.with_values(_from_full(system, full)), _ports(system), inputs)
        inputs = {port: lap for port, lap in inputs.items() if any(unit.name == port.unit for unit in drive.units)}
        steps = max(map(len, inputs.values()), default=steps)
        feeder, flags = partial(_repeated, list(inputs.values())), [Port(pack.name, name) for name in _OUT_OF_RANGE]
        # Losses make the pack last fewer laps than its energy would, so the first try nearly always ends.
        total = math.ceil(steps * min(math.ceil(laps), 2 * laps))

        def driven(seconds: float) -> Recording:
            try:
                return self._sessions.of(drive, list(inputs)).run(
                    _clock(system, seconds, step), drive.units, feeder, flags
                )
            except CellfmuError as error:
                raise NoRange(str(error)) from None

        while True:
            recording = driven(step * total)
            end = {name: values[-1] for name, values in recording.columns.items()}
            if end["unmet"] > 0:
                reach = _reach(recording.columns)
                # The drive ran on past that point, and what it met there says nothing about the range.
                if _doubts(recording) and reach.time > system.start:
                    reach = reach._replace(notes=_doubts(driven(reach.time - system.start)))
                return reach
            if recording.ended_by:
                raise NoRange(f"{recording.ended_by} ended the drive at t = {end['time_s']:.10g} s")
            if total > _MOST_STEPS or (total >= steps * laps and end["soc"] > 0.9 * full):
                raise NoRange(f"the pack still holds SOC {end['soc']:.2f} after {end['distance'] / 1e3:.4g} km")
            total *= 2

    def _inputs(self, system: System, step: float, steps: int) -> dict[Port, Array]:
        """For each input that the route feeds, its value at each step of one lap."""
        if not (sources := route_ports(system)):
            return {}
        route = part(system, sources)
        if (key := ([(unit.origin, unit.parameters) for unit in route.units], step, steps)) != self._route:
            self._lap, self._route = lap(self._sessions, route, _clock(system, step * steps, step, 1)), key
        wires = ((target, self._lap[source]) for source, target in system.connections if source in self._lap)
        scales = ((target, system.scales.get(target, Scale()), values) for target, values in wires)
        return {target: scale.factor * values + scale.offset for target, scale, values in scales}


def _repeated(laps: list[Array], first: int, last: int) -> list[Array]:
    return [np.resize(np.roll(each, -first), last - first) for each in laps]


def _step(system: System, duration: float) -> float:
    """Our own units may take another step than the system's."""
    if not all(unit.interface.block for unit in system.units):
        return system.step
    longest = _COARSEST_STEP if duration / _COARSEST_STEP <= _MOST_STEPS else math.inf
    return min(max(system.step, _FINEST_STEP), longest)


def _doubts(drive: Recording) -> tuple[str, ...]:
    notes = tuple(note for note in drive.notes if note.startswith(OPENINGS))
    first, duration = drive.finals.values()
    if duration:
        kilometres = np.interp(first, drive.columns["time_s"], drive.columns["distance"]) / 1e3
        causes = "leave the range of their curves, or run out of electrolyte,"
        notes += (f"the cells {causes} after {kilometres:.4g} km, and are extrapolated",)
    return notes


def _ports(system: System) -> dict[str, Port]:
    car, pack = (system.units_of(block)[0].name for block in ("Vehicle", "Pack"))
    return {"distance": Port(car, "distance"), "unmet": Port(pack, "unmet_energy"), "soc": Port(pack, "soc")}


def _from_full(system: System, full: float) -> dict[Port, Value]:
    values: dict[Port, Value] = {Port(unit.name, "repeat"): True for unit in system.units_of(*PROFILES)}
    return values | {
        Port(pack.name, "initial_soc"): 1.0 if i else full for i, pack in enumerate(system.units_of("Pack"))
    }


def _clock(system: System, duration: float, step: float | None = None, every: int | None = None) -> Clock:
    step = step or system.step
    every = every or math.ceil(duration / step / _MOST_ROWS)
    return Clock.even(system.start, system.start + duration, step, every, system.source)


def _reach(columns: Mapping[str, Array]) -> Reach:
    """The last row before any energy went unmet."""
    row = int(columns["unmet"].searchsorted(0, side="right")) - 1
    time, distance, soc = (float(columns[name][row]) for name in ("time_s", "distance", "soc"))
    return Reach(time, distance, soc)

"""How far a vehicle gets: in a run whose pack falls short, and from full.

The range is found by driving. The run's speeds and grades are fed to the vehicle lap after lap, with a full pack and
everything else as in the run, until the pack first delivers less than is asked. Units that do not affect the pack,
such as observers, are left out.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..support.arrays import Array
from ..support.errors import CellfmuError
from ..systems.catalogue import PROFILES
from ..systems.cell_data import beyond_data, watched_ports
from ..systems.clock import Clock
from ..systems.system import Port, System, Value
from ..systems.trip import Reach
from .route import lap, route_ports
from .sessions import Sessions, part

_FINEST_STEP = 0.1  # s: a finer one, as sensors may need, is of no use to our own vehicle and pack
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
        ports = _ports(system)
        if system.record_every == 1 and ports["soc"] in columns:
            return _reach({"time_s": time} | {name: columns[port] for name, port in ports.items()})[0]
        stop = float(time[np.argmax(columns[ports["unmet"]] > 0)])
        return _reach(self._sessions.run(part(system, ports), _clock(system, stop - system.start)).columns)[0]

    def range(self, system: System, duration: float, laps: float) -> Reach:
        """`duration` is that of the run, and `laps` says how many times the full pack holds the energy that it took."""
        route = route_ports(system)
        fed = {target: source for source, target in system.connections if source in route.values()}
        ports = _ports(system) | watched_ports(system, system.units_of("Pack")[0])
        drive = part(system.with_values(_from_full(system)), ports, fed)
        fed = {target: source for target, source in fed.items() if any(u.name == target.unit for u in drive.units)}
        ours = all(unit.interface.block for unit in system.units)
        step = max(system.step, _FINEST_STEP) if ours else system.step
        steps = math.ceil(duration / step - 1e-9)
        if steps * laps > _MOST_STEPS:
            raise NoRange(f"emptying the pack would take more than {_MOST_STEPS:.0e} steps")
        if route:
            self._play(part(system, route), _clock(system, step * min(steps, _MOST_STEPS), step, 1))
            steps = len(next(iter(self._lap.values())))
        scales = [system.scales.get(target, (1.0, 0.0)) for target in fed]
        laps_of = [
            gain * self._lap[source] + offset for source, (gain, offset) in zip(fed.values(), scales, strict=True)
        ]

        def feeder(first: int, last: int) -> list[Array]:
            turns = -(-(first % steps + last - first) // steps)
            return [(np.tile(each, turns) if turns > 1 else each)[first % steps :][: last - first] for each in laps_of]

        # The losses make the pack last fewer laps than its energy would, so the first try nearly always ends.
        total = math.ceil(steps * min(math.ceil(laps), 2 * laps))
        while total <= 2 * _MOST_STEPS:
            clock = _clock(system, step * total, step)
            try:
                columns = self._sessions.run(drive, clock, list(fed), feeder).columns
            except CellfmuError as error:
                raise NoRange(str(error)) from None
            if columns["unmet"][-1] > 0:
                reach, row = _reach(columns)
                driven = {port: columns[name][: row + 1] for name, port in ports.items()}
                notes = beyond_data(drive, drive.units_of("Pack")[0], driven, columns["time_s"][: row + 1])
                return reach._replace(notes=notes)
            if columns["time_s"][-1] < clock.stop:
                raise NoRange(f"a unit ended the drive at t = {columns['time_s'][-1]:.10g} s")
            if columns["soc"][-1] > 0.9:
                break
            total *= 2
        raise NoRange(f"the pack still holds SOC {columns['soc'][-1]:.2f} after {columns['distance'][-1] / 1e3:.4g} km")

    def _play(self, route: System, clock: Clock) -> None:
        key = [(unit.origin, unit.parameters) for unit in route.units], clock.stop, clock.step
        if key != self._route:
            self._lap, self._route = lap(self._sessions, route, clock), key


def _ports(system: System) -> dict[str, Port]:
    car, pack = (system.units_of(block)[0].name for block in ("Vehicle", "Pack"))
    return {"distance": Port(car, "distance"), "unmet": Port(pack, "unmet_energy"), "soc": Port(pack, "soc")}


def _from_full(system: System) -> dict[Port, Value]:
    full: dict[Port, Value] = {Port(unit.name, "initial_soc"): 1.0 for unit in system.units_of("Pack")}
    return full | {Port(unit.name, "repeat"): True for unit in system.units_of(*PROFILES)}


def _clock(system: System, duration: float, step: float | None = None, every: int | None = None) -> Clock:
    step = step or system.step
    every = every or math.ceil(duration / step / _MOST_ROWS)
    return Clock.even(system.start, system.start + duration, step, every, system.source)


def _reach(columns: Mapping[str, Array]) -> tuple[Reach, int]:
    row = int(np.argmax(columns["unmet"] > 0)) - 1
    return Reach(*(float(columns[name][row]) for name in ("time_s", "distance", "soc"))), row

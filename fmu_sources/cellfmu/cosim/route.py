"""The route that a system's vehicle drives: as a lap to repeat, and whether the system's step resolves it."""

import math

import numpy as np

from ..support.arrays import Array
from ..systems.clock import Clock
from ..systems.system import Port, System
from .sessions import Sessions, part

_RESTART = 0.5  # m/s2, gentle enough not to be the hardest moment of a lap
_FINE_STEP, _LONGEST_CHECK = 1.0, 2e5  # s: the rows of the standard cycles, and how much of a route is checked
_TOLERANCES = {"distance": 0.01, "energy": 0.01, "peak power": 0.1}


def route_ports(system: System) -> dict[str, Port]:
    """The outputs that give the first vehicle its speed and its grade, where those are wired."""
    car = system.units_of("Vehicle")[0].name
    return {to.variable: source for source, to in system.connections if to in ((car, "speed"), (car, "grade"))}


def lap(sessions: Sessions, route: System, clock: Clock) -> dict[Port, Array]:
    """The value of each recorded port for each step. A lap that ends slower than it starts speeds up again, level."""
    columns = sessions.run(route, clock).columns
    values = {name: columns[name][1:] for name in route.record}
    if "speed" in values and abs(first := columns["speed"][0]) > abs(last := columns["speed"][-1]):
        steps = math.ceil(abs(first - last) / (_RESTART * clock.step))
        more = {"speed": np.linspace(last, first, steps + 1)[1:], "grade": np.zeros(steps)}
        values = {name: np.r_[each, more[name]] for name, each in values.items()}
    return {route.record[name]: each for name, each in values.items()}


def coarse_step(sessions: Sessions, system: System) -> tuple[str, ...]:
    """A warning if the vehicle alone, at steps of a second, drives another route than at the system's step."""
    if system.step <= _FINE_STEP or not (cars := system.units_of("Vehicle")):
        return ()
    alone = part(system, {name: Port(cars[0].name, name) for name in ("distance", "power")})
    stop = min(system.stop, system.start + _LONGEST_CHECK)
    if not all(unit.interface.block in ("Vehicle", "SpeedProfile") for unit in alone.units):
        return ()

    def driven(step: float) -> dict[str, float]:
        columns = sessions.run(alone, Clock.even(system.start, stop, step, 1, system.source)).columns
        energy = float(np.dot(columns["power"][1:], np.diff(columns["time_s"])))
        found = columns["distance"][-1] / 1e3, energy / 3.6e6, columns["power"].max() / 1e3
        return dict(zip(_TOLERANCES, found, strict=True))

    coarse, fine = driven(system.step), driven(_FINE_STEP)
    errors = [
        f"the {name} is {coarse[name]:.3g} {unit} in place of {fine[name]:.3g}"
        for (name, tolerance), unit in zip(_TOLERANCES.items(), ("km", "kWh", "kW"), strict=True)
        if abs(coarse[name] - fine[name]) > tolerance * abs(fine[name])
    ]
    if not errors:
        return ()
    return (f"a step of {system.step:g} s is too coarse for the route: {', '.join(errors)}. Use {_FINE_STEP:g} s",)

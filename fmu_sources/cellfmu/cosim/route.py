"""The route that a system's vehicle drives, as a lap to repeat; and whether the system's step is fine enough."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..blocks.vehicle.pack import LONGEST_WHOLE
from ..support.arrays import Array
from ..systems.catalogue import OBSERVERS, PLANTS, PROFILES
from ..systems.clock import Clock
from ..systems.played import rows_fall_on_steps, usual_row
from ..systems.system import Port, System, Value
from .sessions import Sessions, part

_RESTART = 0.5  # m/s2, gentle enough not to be the hardest moment of a lap
_SAME_SPEED = 1e-9  # m/s
_FINE_STEP, _LONGEST_CHECK = 1.0, 2e5  # s: the rows of the standard cycles, and how much of a route is checked
_MOST_CHECKED = 1e6  # steps of a profile of power or current
_JITTER = 0.1  # rows that are this much shorter than the step are as long, but for their logger's clock
_PYTHON_PARTS = 5  # of a step, in which a profile that runs in Python is checked
_LARGEST_LEAP = 0.5  # K in a step: a few % in the energy that a hard run leaves unmet
_TOLERANCE, _PEAK_TOLERANCE = 0.01, 0.1
_AMOUNTS = {"power": ("energy", 3.6e6, "kWh", 1e3, "kW"), "current": ("charge", 3600.0, "Ah", 1.0, "A")}

_Figures = dict[str, tuple[float, str]]


def route_ports(system: System) -> dict[str, Port]:
    """The outputs that give the first vehicle its speed and its grade, where those are wired."""
    car = system.units_of("Vehicle")[0].name
    return {to.variable: source for source, to in system.connections if to in ((car, "speed"), (car, "grade"))}


def lap(sessions: Sessions, route: System, clock: Clock) -> dict[Port, Array]:
    """The value of each recorded port for each step. The lap ends with a level stretch back to its first speed."""
    columns = sessions.run(route, clock).columns
    values = {name: columns[name][1:] for name in route.record}
    if "speed" in values and abs((first := columns["speed"][0]) - (last := columns["speed"][-1])) > _SAME_SPEED:
        steps = math.ceil(abs(first - last) / (_RESTART * clock.step))
        more = {"speed": np.linspace(last, first, steps + 1)[1:], "grade": np.zeros(steps)}
        values = {name: np.r_[each, more[name]] for name, each in values.items()}
    return {route.record[name]: each for name, each in values.items()}


class StepCheck:
    """Warnings about a system's step. A load that has not changed since the last run is not played again."""

    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions
        self._load: Sequence[tuple[object, Mapping[str, Value]]] = []
        self._found: list[str] = []

    def notes(self, system: System, columns: Mapping[Port, Array]) -> list[str]:
        if system.step <= _FINE_STEP and system.units_of("Vehicle"):
            return []
        alone = _load_alone(system)
        load = [(unit.origin, unit.parameters) for unit in alone.units]
        same = len(load) == len(self._load) and all(
            now[0] is then[0] and now[1] == then[1] for now, then in zip(load, self._load, strict=True)
        )
        if not same:
            self._load, self._found = load, list(_blurred_load(self._sessions, alone))
        return [*self._found, *_misled_observers(system), *_late_temperatures(system, columns)]


def _load_alone(system: System) -> System:
    """The first vehicle, or else what the first pack is asked for."""
    if cars := system.units_of("Vehicle"):
        return part(system, {name: Port(cars[0].name, name) for name in ("distance", "power")})
    packs = [pack.name for pack in system.units_of("Pack")[:1]]
    loads = {to.variable: port for port, to in system.connections if to.unit in packs and to.variable in _AMOUNTS}
    return part(system, loads)


def _blurred_load(sessions: Sessions, alone: System) -> Iterator[str]:
    """A warning if the load asks for something else at a finer step."""
    if not alone.units or not all(unit.interface.block in ("Vehicle", *PROFILES) for unit in alone.units):
        return
    if alone.units_of("Vehicle"):
        what, fine, stop = "route", _FINE_STEP, min(alone.stop, alone.start + _LONGEST_CHECK)
        advice = f"Use {_FINE_STEP:g} s"
    else:
        finest = max(min(_FINE_STEP, usual_row(alone)), (alone.stop - alone.start) / _MOST_CHECKED)
        parts = math.ceil(alone.step / finest - _JITTER)
        if any(unit.interface.python for unit in alone.units):
            parts = min(parts, _PYTHON_PARTS)
        if parts <= 1 or rows_fall_on_steps(alone):
            return
        what, fine, stop, advice = "profile", alone.step / parts, alone.stop, "Use the time between its rows"
    coarse, right = (
        _asked(sessions.run(alone, Clock.even(alone.start, stop, step, 1, alone.source)).columns)
        for step in (alone.step, fine)
    )
    errors = [
        f"the {name} is {_short(coarse[name][0])} {unit} in place of {_short(value)}"
        for name, (value, unit) in right.items()
        if abs(coarse[name][0] - value) > (_PEAK_TOLERANCE if name.startswith("peak") else _TOLERANCE) * abs(value)
    ]
    if errors:
        yield f"a step of {alone.step:g} s is too coarse for the {what}: {', '.join(errors)}. {advice}"


def _misled_observers(system: System) -> Iterator[str]:
    for observer in system.units_of(*OBSERVERS) if system.step > LONGEST_WHOLE else ():
        feeding = system.feeding([observer.name])
        if packs := [pack.name for pack in system.units_of("Pack") if pack.name in feeding]:
            yield (
                f"a step of {system.step:g} s is too coarse for {observer.name}: {packs[0]} gives it the step's mean "
                "current with the voltage at the step's end, so its SOC can be points off, and beyond its soc_std. "
                f"Use {LONGEST_WHOLE:.0f} s or less"
            )


def _late_temperatures(system: System, columns: Mapping[Port, Array]) -> Iterator[str]:
    """A battery works at the temperature of the step before."""
    plants = {plant.name for plant in system.units_of(*PLANTS) if system.step > _FINE_STEP}
    for source in dict.fromkeys(source for source, target in system.connections if target.unit in plants):
        if (
            source in columns
            and source.variable == "temperature"
            and system.unit(source.unit).interface.block == "Thermal"
        ):
            leap = np.abs(np.diff(columns[source])).max(initial=0) / system.record_every
            if leap > _LARGEST_LEAP:
                yield (
                    f"a step of {system.step:g} s is too coarse for {source}: it moves by up to {leap:.2g} K in a "
                    "step, and the battery feels that a step late, which changes its heat and where it meets its "
                    f"limits. Use {_FINE_STEP:g} s, and simulation.record_every for fewer rows"
                )


def _asked(columns: Mapping[str, Array]) -> _Figures:
    """A car's net energy depends on the step. A profile's does not, but charge and discharge cancel within one."""
    figures: _Figures = {"distance": (columns["distance"][-1] / 1e3, "km")} if "distance" in columns else {}
    for load, (amount, size, unit, peak_size, peak_unit) in _AMOUNTS.items():
        if load in columns:
            drawn = columns[load][1:] * np.diff(columns["time_s"]) / size
            if "distance" in columns:
                figures[amount] = drawn.sum(), unit
            else:
                figures[f"{amount} in and out"] = np.abs(drawn).sum(), unit
            figures[f"peak {load}"] = np.abs(columns[load]).max() / peak_size, peak_unit
    return figures


def _short(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"

"""A system: units, their wiring, the clock, and what to record."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..export.blueprint import Blueprint
from ..export.fmu import fmu_file
from ..support.errors import CellfmuError, suggest
from .interface import Interface, Signal, blueprint_interface, file_interface

Value = float | int | bool | str
Item = TypeVar("Item")


class Port(NamedTuple):
    unit: str
    variable: str

    @classmethod
    def parse(cls, text: str) -> "Port":
        unit, _, variable = text.partition(".")
        return cls(unit.strip(), variable.strip())

    def __str__(self) -> str:
        return f"{self.unit}.{self.variable}" if self.variable else self.unit


class Scale(NamedTuple):
    """What a wire does to its signal. For a Boolean, false is 0 and true is 1."""

    factor: float = 1.0
    offset: float = 0.0

    def of(self, value: float) -> float:
        return self.factor * value + self.offset

    def then(self, other: "Scale") -> "Scale":
        return Scale(other.factor * self.factor, other.of(self.offset))


class Comparison(NamedTuple):
    """Score `estimate` against `reference` on the recorded rows between two times."""

    estimate: Port
    reference: Port
    after: float = -math.inf
    until: float = math.inf


@dataclass(frozen=True, eq=False)
class Unit:
    """One FMU in a system: ours, still to be built, or a file. `parameters` may also hold unwired inputs."""

    name: str
    origin: Blueprint | Path
    parameters: Mapping[str, Value] = field(default_factory=dict)

    @cached_property
    def interface(self) -> Interface:
        return blueprint_interface(self.origin) if isinstance(self.origin, Blueprint) else file_interface(self.origin)

    def fmu(self, platforms: Sequence[str] | None = None) -> Path:
        """The unit's file. Ours are built for `platforms`, by default this machine's."""
        return fmu_file(self.origin, platforms) if isinstance(self.origin, Blueprint) else self.origin

    def value(self, name: str) -> Value:
        """A parameter as given, or its default."""
        return self.parameters.get(name, self.interface.signals[name].start)

    def with_parameters(self, values: Mapping[str, Value]) -> "Unit":
        changed = replace(self, parameters={**self.parameters, **values})
        vars(changed)["interface"] = self.interface
        return changed


@dataclass(frozen=True, eq=False)
class System:
    units: tuple[Unit, ...]
    connections: tuple[tuple[Port, Port], ...] = ()  # (output, input)
    record: Mapping[str, Port] = field(default_factory=dict)  # by column name
    comparisons: Mapping[str, Comparison] = field(default_factory=dict)
    step: float = 1.0
    start: float = 0.0
    stop: float = 1.0
    record_every: int = 1
    title: str = ""
    source: str = "the system"  # what its errors name
    scales: Mapping[Port, Scale] = field(default_factory=dict)  # by input; such a wire may join different units

    def error(self, place: str, cause: str) -> CellfmuError:
        return CellfmuError(f"{self.source}: {place}: {cause}")

    def unit(self, name: str, place: str = "units") -> Unit:
        for unit in self.units:
            if unit.name == name:
                return unit
        raise self.error(place, f"there is no unit '{name}'. {suggest(name, (unit.name for unit in self.units))}")

    def signal(self, port: Port, place: str = "ports") -> Signal:
        interface = self.unit(port.unit, place).interface
        signals = interface.signals
        if not port.variable:
            raise self.error(place, f"write a port as unit.variable, not '{port}'")
        if port.variable not in signals:
            if cause := interface.withheld(port.variable):
                raise self.error(place, f"{port.unit} has no {port.variable}: {cause}")
            raise self.error(place, f"{port.unit} has no variable '{port.variable}'. {suggest(port.variable, signals)}")
        return signals[port.variable]

    def units_of(self, *blocks: str) -> list[Unit]:
        return [unit for unit in self.units if unit.interface.block in blocks]

    def unit_of_measure(self, port: Port) -> str:
        """A port's unit. A sensor has none of its own, and passes on that of what it measures."""
        sources = {target: source for source, target in self.connections if target not in self.scales}
        for _ in self.units:
            feed = sources.get(Port(port.unit, "u"))
            if feed is None or self.unit(port.unit).interface.block != "SensorBias" or port.variable not in ("u", "y"):
                break
            port = feed
        return self.signal(port).unit

    def with_values(self, values: Mapping[Port, Value]) -> "System":
        """The same system with other parameter values. Nothing is built again."""
        for port in values:
            self.signal(port, "parameters")
        changes = ({port.variable: value for port, value in values.items() if port.unit == u.name} for u in self.units)
        return replace(self, units=tuple(map(Unit.with_parameters, self.units, changes)))

    def feeding(self, names: Iterable[str], cut: Collection[Port] = ()) -> set[str]:
        """These units and all that they depend on, once the wires into the inputs `cut` are taken out."""
        wires = [(source.unit, target.unit) for source, target in self.connections if target not in cut]
        found, fresh = set(), set(names)
        while fresh:
            found |= fresh
            fresh = {source for source, target in wires if target in found} - found
        return found

    def in_order(self) -> list[Unit]:
        """The units, each after those that feed it. A loop is opened at the first of its units in the file."""
        wires = frozenset((source.unit, target.unit) for source, target in self.connections)
        return list(map(self.unit, _order(tuple(unit.name for unit in self.units), wires)))


@lru_cache(maxsize=16)  # a sweep asks again for every run
def _order(names: tuple[str, ...], wires: frozenset[tuple[str, str]]) -> tuple[str, ...]:
    return tuple(feeders_first({name: [source for source, target in wires if target == name] for name in names}))


def feeders_first(feeders: Mapping[Item, Iterable[Item]]) -> list[Item]:
    """The keys, each after those that feed it. A loop is opened at the first of its keys."""
    above = {item: set(own) & feeders.keys() for item, own in feeders.items()}
    below = {item: {other for other in above if item in above[other]} for item in above}

    def reached(item: Item, links: dict[Item, set[Item]]) -> set[Item]:
        found, fresh = {item}, {item}
        while fresh := set().union(*(links[each] for each in fresh)) - found:
            found |= fresh
        return found

    order = []
    while above:
        order.append(first := next(i for i in above if not above[i] or reached(i, above) <= reached(i, below)))
        del above[first], below[first]
        for links in (*above.values(), *below.values()):
            links.discard(first)
    return order

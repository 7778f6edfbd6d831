"""The values of every run of a sweep."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..support import limits
from ..support.errors import CellfmuError, suggest
from ..systems.system import Port, System, Value
from .values import parse

# A run's number, and its value of each swept name.
Run = tuple[int, tuple[Value, ...]]

_TYPES = {"Real": np.float64, "Integer": np.int64, "Boolean": np.bool_, "String": object}


class Axis(NamedTuple):
    """A swept name. It moves on to its next value every `stride` runs, and starts again after its last."""

    name: str
    ports: tuple[Port, ...]
    unit: str
    values: np.ndarray
    stride: int
    drawn: bool

    def at(self, numbers: np.ndarray) -> np.ndarray:
        return self.values[numbers // self.stride % len(self.values)]


@dataclass(frozen=True)
class Plan:
    """The whole grid, its last name changing fastest, once for each random draw."""

    axes: tuple[Axis, ...]
    size: int

    def runs(self, numbers: Sequence[int]) -> list[Run]:
        columns = (axis.at(np.array(numbers)).tolist() for axis in self.axes)
        return list(zip(numbers, zip(*columns, strict=True), strict=True))


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise CellfmuError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def make_plan(system: System, vary: Mapping[str, object], runs: int | None, seed: int) -> Plan:
    """Check the names and their values. A value outside a parameter's limits is left for its run to report."""
    if not isinstance(vary, Mapping) or not vary:
        raise CellfmuError("nothing to vary: name a parameter and its values, as in cell.initial_soc and 0.2:1:0.2")
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    taken: set[Port] = set()
    ports = {name: _ports(system, name, taken) for name in vary}
    kinds = {name: system.signal(ports[name][0]).kind for name in vary}
    parsed = {}
    for name, given in vary.items():
        try:
            parsed[name] = parse(given, kinds[name])
        except ValueError as error:
            raise CellfmuError(f"vary {name}: {error}") from None

    drawn = [name for name, values in parsed.items() if callable(values)]
    if drawn and runs is None:
        raise CellfmuError(f"vary {drawn[0]}: it is drawn at random, so say how many times with --runs (runs=)")
    if runs is not None and not drawn:
        raise CellfmuError("runs is the number of random draws, but nothing is drawn: a grid runs each point once")
    draws = 1 if runs is None else whole_number("runs", runs, 1, limits.SWEEP_RUNS)
    stride = points = math.prod(len(values) for values in parsed.values() if not callable(values))
    if points * draws > limits.SWEEP_RUNS:
        raise CellfmuError(f"this sweep has {points * draws:,} runs; the limit is {limits.SWEEP_RUNS:,}")

    axes = []
    for name, values in parsed.items():
        label = "+".join(map(str, ports[name]))
        if callable(values):
            # A stream for each name, so that adding a name leaves the draws of the others as they were.
            stream = random.Random(f"{seed} {label}")
            listed = [values(stream.random()) for _ in range(draws)]
        else:
            listed, stride = values, stride // len(values)
        array: np.ndarray = np.array(listed, _TYPES[kinds[name]])
        unit = system.signal(ports[name][0]).unit
        axes.append(Axis(label, ports[name], unit, array, points if name in drawn else stride, name in drawn))
    return Plan(tuple(axes), points * draws)


def _ports(system: System, name: str, taken: set[Port]) -> tuple[Port, ...]:
    place, wired = f"vary {name}", {target for _, target in system.connections}
    ports = tuple(map(Port.parse, str(name).split("+")))
    for port in ports:
        if not port.variable:
            known = [f"{u.name}.{n}" for u in system.units for n, s in u.interface.signals.items() if s.settable]
            near = [each for each in known if each.endswith(f".{port}")] or known
            raise system.error(place, f"write a parameter as unit.parameter. {suggest(str(port), near)}")
        signals = system.unit(port.unit, place).interface.signals
        if port in wired:
            raise system.error(place, f"the input {port} is wired, so it cannot be set")
        if port.variable not in signals or not signals[port.variable].settable:
            known = [n for n, signal in signals.items() if signal.settable and Port(port.unit, n) not in wired]
            raise system.error(
                place, f"{port.unit} has no parameter '{port.variable}'. {suggest(port.variable, known)}"
            )
        if port in taken:
            raise system.error(place, f"{port} is varied twice")
        taken.add(port)
        if (kind := system.signal(port).kind) != (first := system.signal(ports[0]).kind):
            raise system.error(place, f"{ports[0]} is {first} but {port} is {kind}, so they cannot share values")
    return ports

"""The FMI calls of initialisation and of one step, which both loops follow.

Units are stepped in the order of the wiring, and each gets the outputs that its feeders have just produced. So a
chain has no delay, and a feedback wire has a delay of one step.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..systems.initialisation import initial_order
from ..systems.system import Port, Scale, System

KINDS = ("Real", "Integer", "Boolean")


class Call(NamedTuple):
    verb: str  # "set", "step", "get", or "scale" from one slot into another
    unit: int  # its place in `System.units`
    kind: str = "Real"
    references: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()  # where each value is kept; those of a get are consecutive
    scale: Scale = Scale()


@dataclass(frozen=True)
class Plan:
    """Slot 0 is the time, and the next slots are the inputs that the master feeds."""

    feeding: tuple[Call, ...]  # in initialisation mode: the master's inputs,
    starting: tuple[Call, ...]  # and then the wires
    looped: bool  # whether `starting` must be repeated until its values settle
    stepping: tuple[Call, ...]
    recording: tuple[Call, ...]  # gets that only a recorded row needs
    columns: tuple[int, ...]  # the slot of each column, time first
    slots: int


def make_plan(system: System, feeds: Sequence[Port]) -> Plan:
    place = {unit.name: index for index, unit in enumerate(system.units)}
    sources = {target: source for source, target in system.connections} | {port: port for port in feeds}
    slot = {port: index for index, port in enumerate((*feeds, *system.scales), 1)}

    def calls(verb: str, name: str, ports: Iterable[Port]) -> list[Call]:
        own = [port for port in dict.fromkeys(ports) if port.unit == name]
        scaled = [port for port in own if verb == "set" and port in system.scales]
        made = [Call("scale", place[name], slots=(slot[sources[p]], slot[p]), scale=system.scales[p]) for p in scaled]
        for kind in KINDS:
            if chosen := [port for port in own if system.signal(port).kind == kind]:
                held = (port if verb == "get" or port in scaled else sources[port] for port in chosen)
                slots = tuple(slot.setdefault(port, len(slot) + 1) for port in held)
                made.append(Call(verb, place[name], kind, tuple(system.signal(p).reference for p in chosen), slots))
        return made

    order = [unit.name for unit in system.in_order()]
    gets = {name: calls("get", name, (source for source, _ in system.connections)) for name in order}
    stepping = [
        call for name in order for call in (*calls("set", name, sources), Call("step", place[name]), *gets[name])
    ]
    rest = [port for port in system.record.values() if port not in slot]
    recording = [call for name in order for call in calls("get", name, rest)]
    feeding = [call for name in order for call in calls("set", name, feeds)]
    wires, looped = initial_order(system)
    starting = [call for a, b in wires for call in (*calls("get", a.unit, [a]), *calls("set", b.unit, [b]))]
    columns = (0, *(slot[port] for port in system.record.values()))
    return Plan(tuple(feeding), tuple(starting), looped, tuple(stepping), tuple(recording), columns, len(slot) + 1)

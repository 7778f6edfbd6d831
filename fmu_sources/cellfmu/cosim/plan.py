"""The FMI calls of one step, which both loops follow.

Units are stepped in the order of the wiring, and each gets the outputs that its feeders have just produced. So a
chain has no delay, and a feedback wire has a delay of one step.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..systems.system import Port, System

KINDS = ("Real", "Integer", "Boolean")


class Call(NamedTuple):
    verb: str  # "set", "step" or "get"
    unit: int  # its place in `System.units`
    kind: str = "Real"
    references: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()  # where each value is kept; those of a get are consecutive


@dataclass(frozen=True)
class Plan:
    """Slot 0 is the time, and the next slots are the inputs that the master feeds."""

    stepping: tuple[Call, ...]
    recording: tuple[Call, ...]  # gets that only a recorded row needs
    columns: tuple[int, ...]  # the slot of each column, time first
    slots: int


def make_plan(system: System, feeds: Sequence[Port]) -> Plan:
    place = {unit.name: index for index, unit in enumerate(system.units)}
    sources = {target: source for source, target in system.connections} | {port: port for port in feeds}
    slot = {port: index for index, port in enumerate(feeds, 1)}

    def calls(verb: str, name: str, ports: Iterable[Port]) -> list[Call]:
        own = [port for port in dict.fromkeys(ports) if port.unit == name]
        made = []
        for kind in KINDS:
            if chosen := [port for port in own if system.signal(port).kind == kind]:
                slots = (slot[sources[p]] if verb == "set" else slot.setdefault(p, len(slot) + 1) for p in chosen)
                made.append(
                    Call(verb, place[name], kind, tuple(system.signal(p).reference for p in chosen), tuple(slots))
                )
        return made

    order = [unit.name for unit in system.in_order()]
    gets = {name: calls("get", name, (source for source, _ in system.connections)) for name in order}
    stepping = [
        call for name in order for call in (*calls("set", name, sources), Call("step", place[name]), *gets[name])
    ]
    rest = [port for port in system.record.values() if port not in slot]
    recording = [call for name in order for call in calls("get", name, rest)]
    return Plan(tuple(stepping), tuple(recording), (0, *(slot[port] for port in system.record.values())), len(slot) + 1)

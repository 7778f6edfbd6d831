"""The order in which wires are followed in initialisation mode, for `cellfmu run` and for the single FMU.

An output is read only after every wired input that it initially depends on has been set. Wires that depend on each
other in a loop are followed again and again, until their values stop changing.
"""

from typing import NamedTuple

from ..blocks.declaration import LARGEST
from .system import Port, System, feeders_first

TOLERANCE = 1e-13  # a value has settled when a pass changes it by less than this fraction
MOST_PASSES = 1000
FREE_PASSES = 4  # after these, each pass must change the values by less than the one before
UNSETTLED = "the initial values in a loop of wires do not settle, so the run starts from values that do not agree"


class InitialOrder(NamedTuple):
    wires: tuple[tuple[Port, Port], ...]
    looped: bool


def _knowns(system: System, port: Port) -> list[Port]:
    return [Port(port.unit, name) for name in system.signal(port).initial_knowns]


def initial_order(system: System) -> InitialOrder:
    """It does not depend on the order of the units.

    A loop is opened where an input has limits. That input keeps its start value until the rest of the loop has real
    values, and so is not handed one that it would refuse.
    """
    sources = {target: source for source, target in system.connections}
    needs = {target: [p for p in _knowns(system, source) if p in sources] for target, source in sources.items()}
    limited = {port for port in sources if system.signal(port).minimum > -LARGEST}
    order = feeders_first({port: needs[port] for port in sorted(sources, key=lambda p: limited.isdisjoint(needs[p]))})
    place = {port: index for index, port in enumerate(order)}
    looped = any(place[needed] >= place[port] for port in order for needed in needs[port])
    return InitialOrder(tuple((sources[target], target) for target in order), looped)


def initial_knowns(system: System, output: Port) -> set[Port]:
    """The inputs and parameters, of any unit, that an output's initial value depends on."""
    sources = {target: source for source, target in system.connections}
    found, waiting = set(), _knowns(system, output)
    while waiting:
        if (port := waiting.pop()) not in found:
            found.add(port)
            waiting += _knowns(system, sources[port]) if port in sources else ()
    return found

"""The step in which a unit ends a run. Its twin is `sweep` in the single FMU's wires.inc.

A unit ends a run by discarding its step with the status fmi2Terminated. The units after it are stepped only as far as
it got. Those before it have already taken the whole step.
"""

from typing import NamedTuple

from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard

from ..systems.clock import ROUNDING
from .plain_loop import PlainLoop, UnitFailed


class Ending(NamedTuple):
    taken: float  # how much of the step the run lasted
    slots: list[float]  # with every recorded value
    ahead: set[str]  # the units that went further


def finish_step(loop: PlainLoop, failed: UnitFailed, whole: float) -> Ending:
    """Make the calls that are left of a step of length `whole`. A failure that is no ending is raised again."""
    h, slots, calls = _part_taken(loop, failed, whole), loop.slots.tolist(), loop.plan.stepping
    place = next(index for index, call in enumerate(calls) if call[:2] == ("step", failed.unit))
    taken = {call.unit: whole for call in calls[:place]} | {failed.unit: h}
    for call in (*calls[place + 1 :], *loop.plan.recording):
        if not h and call.verb != "get":
            continue
        if call.verb == "step":
            taken[call.unit] = h if loop.instances[call.unit].interface.variable_step else whole
        try:
            loop.perform(loop.bind([call]), slots, failed.time, taken.get(call.unit, 0.0))
        except UnitFailed as also:
            h = taken[call.unit] = _part_taken(loop, also, h)
    return Ending(h, slots, {loop.instances[unit].name for unit, own in taken.items() if own > h})


def _part_taken(loop: PlainLoop, failed: UnitFailed, h: float) -> float:
    if failed.status != fmi2Discard or not failed.stepping:
        raise failed
    try:
        reached = loop.instances[failed.unit].ended_at(failed.time)
    except FMICallException as error:
        raise UnitFailed(failed.unit, failed.time, error) from None
    if reached is None:
        raise failed
    part = reached - failed.time
    return h if part >= (1 - ROUNDING) * h else part if part > ROUNDING * h else 0.0

"""What a user should hear about a unit's run: what its outputs tell, and what it logged.

Every way of running a unit ends here, so that the same situation gets the same words.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence

from ..blocks.cell.coverage import OPENINGS
from ..blocks.cell.data import CellData
from ..blocks.declaration import LARGEST
from ..systems.catalogue import OBSERVERS
from .instance import Instance

CROSSINGS = ("below_minimum_first", "above_maximum_first")
# The outputs that change when there may be something new to say. See `stages`.
TELLING = ("out_of_range_first", *CROSSINGS, "misfit_duration", "parked_load_soc")

_NOTABLE_SOC = 0.1  # what a load that passed for parking may have cost, before that is said
_MOSTLY = 0.25  # of a run: a misfit that lasts longer spoils the whole estimate
_NAMED_STRETCHES = 3


def doubts(instances: Iterable[Instance]) -> list[str]:
    """What the units of a run logged about their cells' data, and all else that they logged.

    An observer sees the current of the cell that it watches, so it need not repeat that cell's doubt.
    """
    logged = [(instance, who, text) for instance in instances for who, text in instance.remarks]
    latest = {who: (instance, text) for instance, who, text in logged if text.startswith(OPENINGS)}
    of_plants = {who: text for who, (unit, text) in latest.items() if unit.interface.block not in OBSERVERS}
    beyond = of_plants or {who: text for who, (_, text) in latest.items()}
    named = len(set(beyond.values())) > 1
    others = [f"{who} logged: {text}" for _, who, text in logged if not text.startswith(OPENINGS)]
    return [*others, *dict.fromkeys(f"{who}: {text}" if named else text for who, text in beyond.items())]


def told(instance: Instance, left_out: Collection[str] = ()) -> Iterator[tuple[str, str]]:
    """What the outputs of one of our units tell, each with a name for its kind."""
    name, get = instance.name, instance.get
    signals = instance.interface.signals.keys() - left_out if instance.interface.block else ()
    if "out_of_range_duration" in signals and get("out_of_range_duration"):
        place = f"{name} went out of range in the step to t = {get('out_of_range_first'):.10g} s"
        causes = "past empty or full, beyond the range of its curves, or under a current that empties its electrolyte"
        yield TELLING[0], f"{place}: {causes}. Its results there are extrapolated"
    if "certified" in signals and not get("certified"):
        yield (
            "certified",
            f"{name} is not certified at gain_scale {get('gain_scale'):g}: that was not verified for this cell",
        )
    for output in CROSSINGS if "fault" not in instance.interface.signals else ():  # an Experiment logs its own
        if output in signals and get(output) < LARGEST:
            yield output, crossing(instance.data, output, get(output))
    if "misfit_first" in signals and get("misfit_first") < LARGEST:
        first, last, duration = (get(f"misfit_{each}") for each in ("first", "last", "duration"))
        when = f"since t = {first:.10g} s" if get("misfit") else f"between t = {first:.10g} and {last:.10g} s"
        when = ("at times " if last - first > 1.5 * duration else "") + when
        text = _misfit(f"what {name} reads", "its cell", first, when, get("misfit_share"), bool(get("health")))
        yield f"misfit {_stage('misfit_duration', duration)}", text
    if "parked_load_soc" in signals and (stage := _stage("parked_load_soc", get("parked_load_soc"))):
        stretch = (get(f"parked_load_{each}") for each in ("first", "last", "charge", "soc"))
        yield f"uncounted {stage}", _uncounted(name, *stretch)


def stages(outputs: Iterable[str], values: Iterable[float]) -> list[float]:
    """From those of TELLING that a unit has. While these stay the same, `told` has nothing new."""
    return list(map(_stage, outputs, values))


def _stage(output: str, value: float) -> float:
    """An amount that grows is news again whenever it has doubled. It is 0 while there is nothing to say."""
    if output == "misfit_duration":
        return value and 1 + int(math.log2(1 + value / 3600))
    return int(math.log2(1 + value / _NOTABLE_SOC)) if output == "parked_load_soc" else value


def _uncounted(name: str, first: float, last: float, charge: float, soc: float) -> str:
    amperes = 3600 * charge / (last - first)
    return (
        f"from t = {first:.10g} to {last:.10g} s, {name} took a steady {amperes:.2g} A for the current sensor's bias, "
        f"and did not count its {abs(charge):.3g} Ah. The voltage cannot tell that from a small load, which would have "
        f"left the SOC up to about {100 * soc:.0f} points off. To count it, set current_bias_std to "
        f"{abs(amperes) / 5:.1g}, if the sensor is that good; if the device was off, say so with off"
    )


def crossing(data: object, output: str, time: float) -> str:
    """`data` are the unit's numbers, which an FMU's file does not show."""
    below = output == CROSSINGS[0]
    limit = f" of {data.cell_voltage_min if below else data.cell_voltage_max:g} V" if isinstance(data, CellData) else ""
    side = "falls below the cell's minimum" if below else "rises above the cell's maximum"
    return f"the voltage {side}{limit} at t = {seconds(time)} s"


def misfit(log: str, cell: str, stretches: Sequence[tuple[float, float]], share: float, health: bool) -> str:
    """`stretches` are the first and last times of those that do not fit, which take up `share` of the run."""
    longest = sorted(sorted(stretches, key=lambda each: each[0] - each[1])[:_NAMED_STRETCHES])
    when = " and ".join(f"from t = {first:.10g} to {last:.10g} s" for first, last in longest)
    if more := len(stretches) - len(longest):
        when += f", and in {more} shorter stretch{'es' * (more > 1)}"
    return _misfit(log, cell, stretches[0][0], when, share, health)


def _misfit(log: str, cell: str, first: float, when: str, share: float, health: bool) -> str:
    advice = "check the cell, the temperature, and the current's sign and unit"
    advice += "" if health else "; for an aged cell, turn on health"
    opening = f"{log} does not fit {cell} for {f'{share:.0%}' if share >= 0.01 else 'under 1%'} of its time"
    if share > _MOSTLY:
        return f"{opening}, first at t = {first:.10g} s, so the estimate means little; {advice}"
    return f"{opening}, {when}. Doubt the estimate there and soon after; {advice}"


def seconds(time: float) -> str:
    return f"{round(time, 1 if abs(time) > 100 else 3):.12g}"

"""One step of an experiment from its sentence, in PyBaMM's wording and a little more.

action [with limit [and limit]] [for duration] [[or] until condition [or condition]] [(duration period)]
"""

import re
from math import isclose
from typing import NamedTuple

from ...blocks.cell.ports import COLDEST, HOTTEST
from ...blocks.experiment import steps
from ...blocks.experiment.steps import NONE, Step
from ...support.amounts import NUMBER, amount, spelt_unit, split_amount
from ...support.errors import CellfmuError, suggest
from ...support.units import UNITS

VERBS = ("Charge", "Discharge", "Hold", "Rest")
SHORTEST = 1e-3  # s, of a duration or a period
_LONGEST = 300  # characters
_UNCLEAR_RATE = 15  # from here on, "until 45C" is more likely a temperature than a current

_SENTENCE = re.compile(
    r"(?P<verb>\S+)(?: at (?P<value>.+?))?(?: with (?P<limits>.+?))?(?: for (?P<duration>.+?))?"
    r"(?:(?: or)? until (?P<conditions>.+?))?(?: ?\( ?(?P<period>[^()]+?) period ?\))?",
    re.IGNORECASE,
)
_KEYWORD = re.compile(r"\b(at|with|for|until|period)\b", re.IGNORECASE)
_LIMIT = re.compile(
    r"(?:the )?(anode|voltage|current|temperature)(?: potential)? ?(above|below|>|<) ?(.+)", re.IGNORECASE
)
_CONDITION = re.compile(r"(?:the )?(anode|soc|voltage|current|temperature|) ?(above|below|>|<|) ?(.+)", re.IGNORECASE)
_EXAMPLES = {
    "time": "10 seconds, 20 minutes or 1.5 hours",
    "current": "2 A, 200 mA",
    "c_rate": "1C, C/50",
    "power": "10 W",
    "voltage": "4.2 V",
    "resistance": "2 Ohm",
    "soc": "80% SOC",
    "charge": "1.5 Ah",
    "temperature": "45 degC",
}
_CONTROLS = {
    "current": steps.BY_CURRENT,
    "c_rate": steps.BY_CURRENT,
    "power": steps.BY_POWER,
    "voltage": steps.BY_VOLTAGE,
    "resistance": steps.BY_RESISTANCE,
}
_WATCHED = {
    "voltage": steps.VOLTAGE,
    "current": steps.CURRENT,
    "c_rate": steps.SIZE,
    "soc": steps.SOC,
    "charge": steps.PASSED,
    "temperature": steps.TEMPERATURE,
}
_NAMED = {"anode": ("voltage",), "current": ("current", "c_rate"), "": tuple(_WATCHED)}

# Each limit's field of a step, by its name and whether it keeps that above a value.
_LIMITS = {
    ("anode", True): "anode_min",
    ("voltage", True): "voltage_min",
    ("voltage", False): "voltage_max",
    ("current", False): "current_max",
    ("temperature", False): "temperature_max",
}


class _Amount(NamedTuple):
    kind: str
    value: float  # in SI; a C-rate is in A, and a charge in A s


def parse_step(text: str, one_c: float) -> Step:
    """`one_c` is the current of 1C, in A. An error gives the cause alone; the caller names the step."""
    words = " ".join(text.split()).rstrip(".")
    if len(words) > _LONGEST:
        raise CellfmuError(f"it is longer than {_LONGEST} characters")
    verb = words.partition(" ")[0].capitalize()
    if verb not in VERBS:
        raise CellfmuError(f"a step does not start with '{words.partition(' ')[0]}'. {suggest(verb, VERBS)}")
    parts = _SENTENCE.fullmatch(words)
    if not parts or any(_KEYWORD.search(re.sub("(?i) or until ", " ", part or "")) for part in parts.groups()):
        raise CellfmuError("write it in this order: 'Charge at 1C for 1 hour or until 4.2 V (10 second period)'")
    if not (parts["duration"] or parts["conditions"]):
        raise CellfmuError("it has no end; add 'for' and a duration, or 'until' and a condition")
    step = _action(verb, parts["value"], one_c)
    for limit in re.split("(?i) and ", parts["limits"]) if parts["limits"] else ():
        step = _limited(step, limit, one_c)
    if parts["duration"]:
        step = step._replace(duration=_seconds(parts["duration"], "duration"))
    if parts["period"]:
        step = step._replace(period=_seconds(parts["period"], "period"))
    for condition in re.split("(?i) or (?:until )?", parts["conditions"]) if parts["conditions"] else ():
        step = _ending(step, condition, one_c)
    _require_an_end(step)
    return _without_needless_limits(step)


def _amount(text: str, kinds: tuple[str, ...], role: str, one_c: float = 0.0) -> _Amount:
    kind, value = "", 0.0
    if part := re.fullmatch(rf"({NUMBER})? ?c ?/ ?({NUMBER})", text, re.IGNORECASE):
        kind, value = "c_rate", float(part[1] or 1) / float(part[2]) if float(part[2]) else NONE
    elif part := re.fullmatch(rf"({NUMBER}) ?(%?) ?(soc)?", text, re.IGNORECASE):
        if part[2] or part[3] or kinds == ("soc",):
            kind, value = "soc", amount(part[1] + part[2], "1")
    elif (split := split_amount(text)) and split[1] != "MW":  # for one cell, that is a slip for mW
        kind = next((each for each in kinds if each != "soc" and spelt_unit(each, split[1])), "")
        value = amount(text, next(iter(UNITS[kind])).name) if kind else 0.0
    if kind not in kinds:
        raise CellfmuError(f"'{text}' is not a {role}; write one like {', '.join(_EXAMPLES[k] for k in kinds)}")
    if not abs(value) < NONE / 1000:
        raise CellfmuError(f"'{text}' is too large")
    return _Amount(kind, value * {"c_rate": one_c, "charge": 3600}.get(kind, 1))


def _seconds(text: str, role: str) -> float:
    value = _amount(text, ("time",), role).value
    if value < SHORTEST:
        raise CellfmuError(f"the {role} must be at least {1000 * SHORTEST:g} ms, not {text}")
    return value


def _action(verb: str, text: str | None, one_c: float) -> Step:
    if verb == "Rest":
        if text:
            raise CellfmuError("a rest takes no value; write 'Rest for 1 hour'")
        return Step(steps.BY_CURRENT, 0.0)
    if not text:
        example = "4.2 V" if verb == "Hold" else "1C"
        raise CellfmuError(f"say at what, as in '{verb} at {example}'")
    kind, value = _amount(text, tuple(_CONTROLS), f"value to {verb.lower()} at", one_c)
    if kind in ("voltage", "resistance") and value <= 0:
        raise CellfmuError(f"the {kind} must be positive")
    if kind == "resistance" and verb == "Charge":
        raise CellfmuError("a resistor cannot charge a cell")
    if value < 0 and verb != "Hold":
        raise CellfmuError(f"'{verb}' gives the direction, so the value takes no minus sign")
    return Step(_CONTROLS[kind], -value if verb == "Charge" and kind != "voltage" else value)


def _limited(step: Step, text: str, one_c: float) -> Step:
    """The step with one more limit, to which its current gives way."""
    part = _LIMIT.fullmatch(text)
    name, above = (part[1].lower(), part[2].lower() in ("above", ">")) if part else ("", False)
    if not part or (name, above) not in _LIMITS:
        forms = "'anode above 20 mV', 'voltage below 4.2 V', 'voltage above 3 V', 'current below 2C'"
        raise CellfmuError(f"'{text}' is not a limit; write one like {forms} or 'temperature below 45 degC'")
    value = _amount(part[3], _NAMED.get(name, (name,)), f"limit of the {name}", one_c).value
    holds, field = step.control == steps.BY_VOLTAGE, _LIMITS[name, above]
    if abs(getattr(step, field)) < NONE:
        raise CellfmuError(f"'{text}' is a second limit of the same kind; keep one")
    limited = step._replace(**{field: value})  # type: ignore[arg-type]
    if name != "anode" and value <= 0:
        raise CellfmuError(f"the limit of the {name} must be positive")
    if name == "temperature":
        _require_temperature(text, value)
    if name in ("current", "temperature"):
        if step.value == 0:
            raise CellfmuError(f"'{text}' has no current to cut back; to wait, write 'Rest until' and a condition")
        return limited
    if name == "voltage" and (holds or step.control == steps.BY_RESISTANCE):
        raise CellfmuError("only a step at a current or a power can take a limit of the voltage")
    needs_charge = name == "anode" or not above
    if not holds and (step.value == 0 or needs_charge != (step.value < 0)):
        raise CellfmuError(f"'{text}' can only limit a {'charge' if needs_charge else 'discharge'}")
    if name == "anode":
        _require_anode(value)
    return limited


def _require_anode(value: float) -> None:
    if abs(value) > 2:
        raise CellfmuError(f"{value:g} V is no potential of an anode; did you mean {value:g} mV?")


def _require_temperature(text: str, value: float) -> None:
    if not COLDEST < value < HOTTEST:
        raise CellfmuError(f"'{text}' is outside {COLDEST:g} to {HOTTEST:g} K")


def _ending(step: Step, text: str, one_c: float) -> Step:
    """The step with one more condition that ends it."""
    part = _CONDITION.fullmatch(text)
    assert part
    name, side = part[1].lower(), {"above": 1, ">": 1, "below": -1, "<": -1, "": 0}[part[2].lower()]
    kind, value = _amount(part[3], _NAMED.get(name, (name,)), "condition", one_c)
    watched = steps.ANODE if name == "anode" else steps.SIZE if kind == "current" and not side else _WATCHED[kind]
    if watched in (steps.VOLTAGE, steps.SIZE, steps.PASSED) and value <= 0:
        raise CellfmuError(f"it can never reach '{text}'; give a positive value")
    if watched == steps.SOC and not 0 <= value <= 1:
        raise CellfmuError(f"'{text}' is not a state of charge; write one like {_EXAMPLES['soc']}")
    if watched == steps.TEMPERATURE:
        _require_temperature(text, value)
    if watched == steps.ANODE:
        _require_anode(value)
    if kind == "c_rate" and not name and (rate := value / one_c) >= _UNCLEAR_RATE:
        raise CellfmuError(f"'{part[3]}' may be two things; write '{rate:g} degC', or 'current below {rate:g}C'")
    if not side:
        charging = 0 if step.control == steps.BY_VOLTAGE else (step.value < 0) - (step.value > 0)
        usual = {steps.VOLTAGE: charging, steps.SOC: charging, steps.ANODE: -charging, steps.SIZE: -1, steps.PASSED: 1}
        side = usual.get(watched, 0)
    low, high = list(step.low), list(step.high)
    if (side <= 0 and low[watched] > -NONE) or (side >= 0 and high[watched] < NONE):
        raise CellfmuError(f"'{text}' is a second condition of the same kind; keep one, or mark them with < and >")
    if side <= 0:
        low[watched] = value
    if side >= 0:
        high[watched] = value
    return step._replace(low=tuple(low), high=tuple(high))


def _require_an_end(step: Step) -> None:
    """Refuse a step that waits only for what it holds constant, or for the very voltage that it holds."""
    if step.control == steps.BY_VOLTAGE and step.value in (step.low[steps.VOLTAGE], step.high[steps.VOLTAGE]):
        example = f"Charge at 1C until {step.value:g} V"
        raise CellfmuError(f"it waits for the voltage that it holds; to end there, write a step like '{example}'")
    if step.duration < NONE or step.gives_way:
        return
    held, what = set(), ""
    if step.control == steps.BY_VOLTAGE:
        held, what = {steps.VOLTAGE}, "voltage"
    elif step.control == steps.BY_CURRENT or step.value == 0:
        held, what = {steps.CURRENT, steps.SIZE}, "current"
        if step.value == 0:
            held, what = held | {steps.SOC, steps.PASSED}, "current and the charge"
    if all(each in held or (step.low[each], step.high[each]) == (-NONE, NONE) for each in range(steps.WATCHED)):
        raise CellfmuError(f"it can never end, as it holds the {what} constant; wait for something else")


def _without_needless_limits(step: Step) -> Step:
    """A limit at the value of a condition would keep that from being passed. The step ends before it can act.

    Such a condition is no longer waited for from both sides: a cell that starts beyond the limit has met it.
    """
    low, high = list(step.low), list(step.high)
    if isclose(step.temperature_max, low[steps.TEMPERATURE]) and low[steps.TEMPERATURE] == high[steps.TEMPERATURE]:
        low[steps.TEMPERATURE] = -NONE
    if isclose(step.anode_min, high[steps.ANODE]) and low[steps.ANODE] == high[steps.ANODE]:
        high[steps.ANODE] = NONE
    step = step._replace(low=tuple(low), high=tuple(high))
    ends = {
        "anode_min": [low[steps.ANODE]],
        "voltage_min": [low[steps.VOLTAGE]],
        "voltage_max": [high[steps.VOLTAGE]],
        "current_max": [high[steps.SIZE], high[steps.CURRENT], -low[steps.CURRENT]],
        "temperature_max": [high[steps.TEMPERATURE]],
    }
    needless = (field for field, values in ends.items() if any(isclose(getattr(step, field), each) for each in values))
    return step._replace(**{field: Step._field_defaults[field] for field in needless})

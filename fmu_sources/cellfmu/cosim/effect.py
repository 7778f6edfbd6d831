"""Whether each value that a user set makes a difference. That is found by trying: the run is repeated without it.

Most values show within the first steps, so a trial starts short and grows. Only one that never shows costs a whole run.
"""

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from ..records.result import Result
from ..support.arrays import Array, digest
from ..support.errors import CellfmuError, CellfmuWarning
from ..systems.clock import Clock
from ..systems.idle import why_idle
from ..systems.settings import Setting, cell_key, cell_keys, changed, port_values
from ..systems.surroundings import with_surroundings
from ..systems.system import Port, System
from .results import Runner
from .sessions import Sessions

_FIRST_STEPS, _GROWTH = 64, 16
_ROUNDING = 1e-9  # a limit that is never reached still steers the search for the pack's current
# Why a value of one of our blocks makes no difference, once it is known that it makes none.
_UNREACHED = {
    "cell_voltage_min": "the cells never fall to that voltage",
    "cell_voltage_max": "the cells never rise to that voltage",
    "current_limit": "the pack's current never reaches it",
    "anode_potential_min": "no charge takes the anode that low",
    "regeneration_limit": "braking never returns that much",
    "regeneration_share": "the car never brakes, or always beyond its regeneration_limit",
    "rotating_mass": "the speed never changes",
    "heating_cop": "the cabin never needs heating",
    "cooling_cop": "the cabin never needs cooling",
}


def without_effect(
    system: System, settings: Mapping[str, Setting], given: Mapping[str, Any], drive_out: bool, result: Result
) -> Iterator[str]:
    """A warning for each of the `given` values that left `result` as `system` would have had it."""
    yield from idle_drive_out(system, drive_out)
    values = port_values(system, settings, given)
    for name, reason in idle_settings(system, values, {name: settings[name] for name in given}, drive_out, result):
        yield f"{name} changes nothing in this run: {reason}"


def idle_drive_out(system: System, drive_out: bool) -> Iterator[str]:
    if not drive_out and not system.units_of("Vehicle"):
        yield "--no-drive-out changes nothing: the system has no vehicle"


def idle_settings(
    system: System,
    values: Mapping[Port, Any],
    settings: Mapping[str, Setting],
    drive_out: bool,
    result: Result | None = None,
) -> list[tuple[str, str]]:
    """The name of each setting that `values` could do without, and the reason. `result` saves running them again."""
    found = []
    with warnings.catch_warnings(action="ignore", category=CellfmuWarning), closing(Sessions()) as sessions:
        trial = None
        for name, setting in settings.items():
            try:
                trial = trial or _Trial(sessions, with_surroundings(changed(system, values)), drive_out, result)
                others = {port: value for port, value in values.items() if port not in setting.ports}
                reason = trial.reason(with_surroundings(changed(system, others)), setting.ports)
            except CellfmuError:  # the run fails without the value, so it matters
                continue
            found += [(name, reason)] if reason else []
    return found


def reason_for(system: System, ports: Collection[Port], varied: Collection[Port] = (), unseen: str = "") -> str:
    """Why these ports made no difference. `unseen` names outputs that they did change, but that are not recorded."""

    def own(port: Port) -> str:
        ours = system.unit(port.unit).interface.block
        return why_idle(system, port, varied) or (_UNREACHED.get(port.variable, "") if ours else "")

    if all(reasons := dict.fromkeys(map(own, ports))):
        return "; ".join(reasons)
    if unseen:
        return f"it acts only on {unseen}, which the system does not record"
    names = " and ".join(dict.fromkeys(port.unit for port in ports))
    return f"with these inputs and values, no recorded output of {names} depends on it"


class _Trial:
    """One system, to be compared with others that differ from it in one setting."""

    def __init__(self, sessions: Sessions, system: System, drive_out: bool, result: Result | None) -> None:
        self._sessions, self._system, self._drive_out, self._result = sessions, system, drive_out, result

    def reason(self, other: System, ports: Collection[Port]) -> str:
        """Why `other` gives the same numbers. Nothing if it does not, or if it has the very same values."""
        system = self._system
        if all(_value(system, port) == _value(other, port) for port in ports):
            return ""
        units = [system.unit(name) for name in dict.fromkeys(port.unit for port in ports)]
        outputs = [
            Port(unit.name, name)
            for unit in units
            for name, signal in unit.interface.signals.items()
            if signal.causality == "output" and signal.kind != "String"
            if name in other.unit(unit.name).interface.signals
        ]
        steps, unseen = _FIRST_STEPS, []
        while (stop := system.start + steps * system.step) < system.stop:
            clock = Clock.even(system.start, stop, system.step, system.record_every, system.source)
            one, two = (self._sessions.of(each).run(clock, each.units, finals=outputs) for each in (system, other))
            if _differ(one.columns, two.columns):
                return ""
            unseen = [str(port) for port in outputs if not _close(one.finals[port], two.finals[port])]
            if one.ended_by:
                break
            steps *= _GROWTH
        self._result = self._result or self._whole(system)
        if _differ(_numbers(self._result), _numbers(self._whole(other))):
            return ""
        return reason_for(system, ports, unseen=", ".join(unseen[:3]) + (" and more" if unseen[3:] else ""))

    def _whole(self, system: System) -> Result:
        with closing(Runner(system, drive_out=self._drive_out)) as runner:
            return runner.result(system)


def _value(system: System, port: Port) -> object:
    unit = system.unit(port.unit)
    if cell_key(system, port):
        return digest(cell_keys(unit)), getattr(unit.origin, "key", None)
    return unit.value(port.variable)


def _numbers(result: Result) -> dict[str, Array]:
    return result.columns | {f"figure {name}": np.array(figure.value) for name, figure in result.figures.items()}


def _differ(one: Mapping[str, Array], other: Mapping[str, Array]) -> bool:
    return one.keys() != other.keys() or not all(_close(one[name], other[name]) for name in one)


def _close(one: Array | float, other: Array | float) -> bool:
    same_rows = np.shape(one) == np.shape(other)
    return same_rows and bool(np.abs(np.subtract(one, other)).max() <= _ROUNDING * np.abs(one).max())

"""Which of the names that a sweep varies or sets make no difference to it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..cosim.effect import idle_drive_out, idle_settings, reason_for
from ..systems.idle import why_idle
from ..systems.settings import Setting, changed, port_values
from ..systems.system import Port, System
from .plan import Axis, Plan
from .table import Table

_TRIED = 3  # runs that are repeated, where the table cannot tell


def sweep_without_effect(
    system: System, settings: Mapping[str, Setting], fixed: Mapping[str, Any], plan: Plan, table: Table, drive_out: bool
) -> Iterator[str]:
    """A warning for each. `system` is as its file has it, without the `fixed` values."""
    yield from idle_drive_out(system, drive_out)
    finished = table.columns["run"][table.columns["status"] == "ok"]
    if not len(finished):
        return
    shared, varied = port_values(system, settings, fixed), {port for axis in plan.axes for port in axis.ports}
    swept = system.with_values({port: value for port, value in shared.items() if _is_variable(system, port)})
    untold = {name: settings[name] for name in fixed}
    for axis in plan.axes:
        if (moves := _moves(axis, plan, table)) is None and len(set(axis.values.tolist())) > 1:
            untold[axis.name] = next(each for each in settings.values() if each.ports == axis.ports)
        elif moves is False:
            yield f"{axis.name} changes nothing in this sweep: {reason_for(swept, axis.ports, varied)}"
    for name, setting in list(untold.items()):
        if all(why_idle(swept, port, varied) for port in setting.ports):
            yield f"{name} changes nothing in this sweep: {reason_for(swept, untold.pop(name).ports, varied)}"
    if not all(unit.interface.block for unit in system.units):  # another tool's FMU could crash this process
        return
    tried = finished[np.unique(np.linspace(0, len(finished) - 1, _TRIED).astype(int))].tolist()
    for name, setting in untold.items():
        reasons = (_idle_in(run, system, shared, setting, plan, drive_out) for run in tried)
        if (reason := next(reasons)) and all(reasons):
            yield f"{name} changes nothing in the runs that were tried ({', '.join(map(str, tried))}): {reason}"


def _is_variable(system: System, port: Port) -> bool:
    return port.variable in system.unit(port.unit).interface.signals


def _moves(axis: Axis, plan: Plan, table: Table) -> bool | None:
    """Whether any two runs that differ only in this name differ in their numbers. None if there are no such two."""
    runs = table.columns["run"]
    levels = {each.name: np.unique(each.values, return_inverse=True)[1] for each in plan.axes}
    at = {each.name: levels[each.name][runs // each.stride % len(each.values)] for each in plan.axes}
    order = np.lexsort(list({axis.name: at[axis.name], **at}.values()))
    others = [np.diff(level[order]) == 0 for name, level in at.items() if name != axis.name]
    pairs = np.flatnonzero(np.logical_and.reduce([np.diff(at[axis.name][order]) != 0, *others]))
    if not len(pairs):
        return None
    one, two = order[pairs], order[pairs + 1]
    columns = (table.columns[column.name] for column in table.measured)
    return not all(np.allclose(each[one], each[two], rtol=1e-9, atol=0, equal_nan=True) for each in columns)


def _idle_in(
    run: int, system: System, shared: Mapping[Port, Any], setting: Setting, plan: Plan, drive_out: bool
) -> str:
    """Why one run is the same without a fixed value, or at the far end of a drawn one's values. Or nothing."""

    def meant(axis: Axis, value: Any) -> dict[Port, Any]:
        return dict.fromkeys(axis.ports, axis.meanings[str(value)] if axis.meanings else value)

    values = dict(shared)
    for axis, value in zip(plan.axes, plan.runs([run])[0][1], strict=True):
        values |= meant(axis, value)
        if axis.ports == setting.ports:
            ordered = sorted(axis.values.tolist())
            system = changed(system, meant(axis, ordered[-1 if value < ordered[len(ordered) // 2] else 0]))
    return next((reason for _, reason in idle_settings(system, values, {"": setting}, drive_out)), "")

"""An Experiment inside a system: its table in a system file, its columns, and its summary."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...records.cycles import summaries
from ...support.arrays import Array
from ...support.toml_table import TomlTable
from ..system import Port, System
from .protocol import Protocol, is_file, read_protocol

KEYS = ("experiment", "cycles", "stop_at_limits", "self_heating")
MOST_ROWS = 10_000_000  # of a system that has no stop time, and ends with its experiment

_BLURRED = 0.02  # of the charge: a table of cycles that may be further off gets a note

# What a summary needs, by the names that `simulate` gives them.
_SUMMED = {
    "current_A": "terminal_current",
    "voltage_V": "voltage",
    "soc": "soc",
    "lowest": "lowest_anode_potential",
    "step": "step_number",
    "cycle": "cycle_number",
    "power_W": "delivered_power",
    "peak": "peak_temperature",
    "elapsed": "elapsed",
    "finished": "finished",
}


def table_protocol(table: TomlTable, ends_run: bool) -> Protocol:
    """The protocol of a unit's table. A file of steps is found from the system file's folder."""

    def located(item: object) -> object:
        if isinstance(item, list):
            return [located(each) for each in item]
        return table.path.parent / item if isinstance(item, str) and is_file(item, table.path.parent) else item

    given = located(table.get("experiment", (str, list), "a list of steps, or a file of them"))
    flags = (table.get(key, bool, "true or false", False) for key in ("stop_at_limits", "self_heating"))
    return replace(read_protocol(given, table.integer("cycles", 1), *flags), ends_run=ends_run)  # type: ignore[arg-type]


def ends_with_experiment(system: System) -> bool:
    return any(getattr(getattr(unit.origin, "data", None), "ends_run", False) for unit in system.units)


def experiment_ports(system: System) -> dict[str, Port]:
    """What `experiment_summary` reads of the first Experiment, if there is one."""
    units = system.units_of("Experiment")
    if not units:
        return {}
    return {name: Port(units[0].name, each) for name, each in _SUMMED.items() if not units[0].interface.withheld(each)}


def experiment_summary(
    system: System, columns: Mapping[Port, Array]
) -> tuple[dict[str, dict[str, Array]], tuple[str, ...]]:
    """The table of cycles, and a note if the run ended before the protocol.

    A system's rows do not fall on the ends of the protocol's steps, so a cycle's figures are good to one row.
    """
    ports = experiment_ports(system)
    if not ports or not all(port in columns for port in ports.values()):
        return {}, ()
    rows = {name: columns[port] for name, port in ports.items()}
    notes: tuple[str, ...] = ()
    if not rows["finished"][-1]:
        place = f"step {rows['step'][-1]:.0f} of cycle {rows['cycle'][-1]:.0f}"
        notes = (f"the run stops before {ports['step'].unit} has finished its protocol, in {place}",)
    count = 1 + int(rows["elapsed"].argmax())  # the rest that follows a protocol is no part of it
    if count < 2 or system.record_every > 1:  # thinned rows miss the current between them
        return {}, notes
    rows = {name: values[:count] for name, values in rows.items()}
    if not ends_with_experiment(system):  # the last row's means include some of that rest
        before, end = rows["elapsed"][-2:]
        stretch = min(system.step, system.stop - system.start - before) / (end - before)
        rows |= {name: np.r_[rows[name][:-1], rows[name][-1] * stretch] for name in ("current_A", "power_W")}
    if _blurred(rows) > _BLURRED:
        notes += (
            f"a step of {system.step:g} s is long for the protocol of {ports['step'].unit}, so the table of cycles is "
            "rough: a row that spans several of its steps holds only their mean. Use a shorter --step",
        )
    return {"cycles": summaries(rows | {"time_s": rows["elapsed"]}, rows["peak"], None)["cycles"]}, notes


def _blurred(rows: Mapping[str, Array]) -> float:
    """The share of the charge in rows that mix steps, where a charge can cancel a discharge or count for another cycle.

    A row that begins with its step is like the one after it.
    """
    current, (step, cycle) = rows["current_A"], (np.diff(rows[name][1:]) != 0 for name in ("step", "cycle"))
    before, now, after = current[1:-2], current[2:-1], current[3:]
    fresh = step | cycle
    mixed = fresh[:-1] & (fresh[1:] | (~np.isclose(now, after, 0.05) & ((before * after < 0) | cycle[:-1])))
    sizes = np.abs([before, now, after]).max(0, initial=1e-12)
    return float(sizes[mixed].sum() / sizes.sum()) if len(sizes) else float(fresh.any())

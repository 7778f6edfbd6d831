"""Run the cell through the steps of a protocol."""

from dataclasses import replace

import numpy as np

from ..blocks.experiment import experiment as block
from ..blocks.experiment.steps import NONE, TEMPERATURE, Step
from ..cosim.doubts import CROSSINGS, seconds
from ..model.model import Model
from ..records.cycles import summaries
from ..records.outcome import Figure
from ..support import limits
from ..support.arrays import Array
from ..support.errors import CellfmuError
from ..systems.catalogue import Order
from ..systems.clock import Clock
from ..systems.experiments.data import protocol_doubts
from ..systems.experiments.protocol import Protocol
from ..systems.experiments.wording import SHORTEST
from .cell import OUTPUTS, CellRun, Settings, crossing_notes
from .single_unit import drive

_OUTPUTS = {
    "elapsed": "elapsed",
    **OUTPUTS,
    "step": "step_number",
    "cycle": "cycle_number",
    "power_W": "delivered_power",
}
_HEATED = {"temperature_K": "cell_temperature", "peak": "peak_temperature"}
_FINE = 10.0  # s between rows
_FINALS = (*CROSSINGS, "fault", "step_number", "cycle_number", "peak_temperature")


def run_experiment(model: Model, protocol: Protocol, settings: Settings) -> CellRun:
    """The unit sets the pace: each of the master's steps takes it to its next row, and it tells the time."""
    clock = Clock.even(0.0, limits.STEPS, 1.0, settings.record_every, "experiment")
    protocol = replace(protocol, ends_run=True, quiet=True, pace=clock.every, period=settings.step or 0.0)
    steps, outputs = protocol.steps(model.cell.one_c), _OUTPUTS | (_HEATED if protocol.self_heating else {})
    if protocol.pace > 1 or protocol.period or any(step.period for step in steps):  # not every stride leaves a row
        outputs["lowest"] = "lowest_anode_potential"
    _check(protocol, steps, settings.step, len(outputs))
    _check_surroundings(protocol, steps, settings.parameters.get("temperature", model.cell.temperature))
    periods = [each for step in steps if step.duration >= NONE and (each := step.period or settings.step)]
    if (
        min(periods, default=NONE) * protocol.pace < _FINE
    ):  # a step that cannot end must be found before its rows fill the memory
        sparse = settings._replace(step=None, record_every=limits.STEPS)
        run_experiment(model, replace(protocol, cycles=min(protocol.cycles, 2)), sparse)
    order, clock = Order(model, settings.runtime, protocol=protocol), replace(clock, every=1, open_ended=True)
    run = drive("Experiment", "cell", order, (), outputs, settings.parameters, clock, lambda *_: (), _FINALS, True)

    finals = {port.variable: value for port, value in run.finals.items()}
    columns = run.columns
    columns["time_s"] = time = columns.pop("elapsed")
    if not (later := time[1:] > time[:-1]).all():  # a last call may find only steps to skip
        columns = {name: values[np.r_[True, later]] for name, values in columns.items()}
    fault, planned = int(finals["fault"]), protocol.cycles * len(steps)
    notes = crossing_notes(model, finals, fault == block.AT_VOLTAGE_LIMIT)
    if fault:
        planned = int(_ordinals(protocol, np.array([finals["cycle_number"]]), np.array([finals["step_number"]]))[0])
        notes += _cut_short(protocol, steps[planned % len(steps)], planned, fault, columns)
    peaks = columns.pop("peak", np.broadcast_to(finals["peak_temperature"], len(columns["time_s"])))
    tables = summaries(columns, peaks, columns.pop("lowest", columns.get("anode_potential_V")))
    notes += (*_skipped(protocol, tables["steps"], planned), *protocol_doubts(model, protocol), *run.notes)
    return CellRun("Experiment", (), columns, _figures(model, protocol, tables), tables, notes)


def _check(protocol: Protocol, steps: list[Step], period: float | None, columns: int) -> None:
    if period is not None and not SHORTEST <= period < NONE:
        raise CellfmuError(
            f"experiment: the step must be a positive number of seconds, from {SHORTEST:g}, not {period:g}"
        )
    certain = 0.0  # rows
    for step, text in zip(steps, protocol.texts, strict=True):
        if max(step.low[TEMPERATURE], -step.high[TEMPERATURE]) > -NONE and not protocol.self_heating:
            raise CellfmuError(f"the step '{text}' watches the temperature, which is constant without --self-heating")
        if (spacing := step.period or period) and max(*step.low, -min(step.high)) == -NONE:
            certain += protocol.cycles * step.duration / (spacing * protocol.pace)
    if certain * columns > limits.RECORDED_VALUES:
        raise CellfmuError(
            f"experiment: {certain:.3g} rows of {columns} columns are more than the limit of "
            f"{limits.RECORDED_VALUES:.0e} values; give a longer step or period"
        )


def _check_surroundings(protocol: Protocol, steps: list[Step], ambient: float) -> None:
    for step, text in zip(steps, protocol.texts, strict=True):
        if protocol.self_heating and step.temperature_max <= ambient + 1e-9:
            raise CellfmuError(
                f"the step '{text}' can pass no current, as the surroundings are at {ambient - 273.15:.4g} degC; "
                "give a higher limit, or a lower --temperature"
            )


def _ordinals(protocol: Protocol, cycle: Array, step: Array) -> np.ndarray:
    """How many steps of the whole run come before each of these."""
    passes, within = np.divmod(cycle.astype(int) - 1, len(protocol.openers))
    return passes * len(protocol.texts) + np.array(protocol.openers)[within] + step.astype(int) - 1


def _named(protocol: Protocol, ordinal: int) -> str:
    passes, index = divmod(ordinal, len(protocol.texts))
    within = int(np.searchsorted(protocol.openers, index, side="right")) - 1
    several = protocol.cycles * len(protocol.openers) > 1
    cycle = f" of cycle {passes * len(protocol.openers) + within + 1}" if several else ""
    return f"step {index - protocol.openers[within] + 1}{cycle}, '{protocol.texts[index]}',"


def _cut_short(protocol: Protocol, step: Step, ordinal: int, fault: int, rows: dict[str, Array]) -> tuple[str, ...]:
    """Why the run ended before its protocol. It is an error if it never began, or if a step could never end."""
    name, cause, began = _named(protocol, ordinal), block.CAUSES[fault], len(rows["time_s"]) > 1
    state = f"at t = {seconds(rows['time_s'][-1])} s, {rows['voltage_V'][-1]:.3f} V and SOC {rows['soc'][-1]:.3f}"
    if fault == block.IDLE and began:
        return (f"the experiment stops early, {state}: {cause}",)
    if fault == block.IDLE:
        raise CellfmuError(f"the experiment does nothing: {state}, {cause}; --soc sets where it starts")
    if not began:
        raise CellfmuError(f"{name} cannot start: {state}, {cause}; --soc sets where the experiment starts")
    if fault == block.AT_VOLTAGE_LIMIT:
        return ()
    if step.duration >= NONE:
        raise CellfmuError(f"{name} can never end: {state}, {cause}")
    return (f"the experiment stops early, as {name} cannot go on: {state}, {cause}",)


def _skipped(protocol: Protocol, ran: dict[str, Array], planned: int) -> tuple[str, ...]:
    """A sentence if any of the first `planned` steps left no row."""
    ordinals = _ordinals(protocol, ran["cycle"], ran["step"])
    ordinals = ordinals[ordinals < planned]
    if not (count := planned - len(ordinals)):
        return ()
    first = int(np.argmax(np.r_[ordinals != np.arange(len(ordinals)), True]))
    others = f", and so {'was 1 later step' if count == 2 else f'were {count - 1} later steps'}" if count > 1 else ""
    return (f"{_named(protocol, first)} was skipped, as its condition was met at its start{others}",)


def _figures(model: Model, protocol: Protocol, tables: dict[str, dict[str, Array]]) -> dict[str, Figure]:
    cycles, steps = tables["cycles"], tables["steps"]
    duration = float(cycles["duration_s"].sum())
    size, unit = (3600, "h") if duration > 7200 else (60, "min") if duration > 120 else (1, "s")
    figures = {"duration": Figure("Duration", duration / size, unit)}
    for name, label in (("discharge_Ah", "Discharged"), ("charge_Ah", "Charged")):
        if total := float(cycles[name].sum()):
            figures[name] = Figure(label, total, "Ah")
    if "charge_Ah" in figures and "lowest_anode_potential_V" in steps:
        lowest = round(1000 * float(steps["lowest_anode_potential_V"].min()), 2) + 0.0
        figures["lowest_anode_potential"] = Figure("Lowest anode potential (it plates below 0)", lowest, "mV")
        if fit := model.cell.fit:
            figures["anode_potential_std"] = Figure(
                "Its uncertainty at 1C", round(1000 * fit.anode_potential_std), "mV"
            )
    if protocol.self_heating:
        figures["peak_temperature"] = Figure("Peak temperature", cycles["peak_temperature_K"].max() - 273.15, "degC")
    return figures

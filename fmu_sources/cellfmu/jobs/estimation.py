"""Run an observer FMU on a log."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..blocks.cell.coverage import SETTLING_TIME
from ..blocks.observers.health import USEFUL_STD
from ..cosim.doubts import misfit
from ..model.model import Model
from ..observers.physics import observer_model
from ..reader import Source, as_record
from ..records import Record
from ..records.outcome import Figure, score
from ..records.resampling import running_integral
from ..records.result import Result
from ..runs.calibration import with_current_gain
from ..runs.observer import COLUMNS, LEARNT, OBSERVERS, SLEEP, fed_signals, run_kalman, run_polytopic
from ..runs.single_unit import assumption, diagram, require_fraction, with_temperature
from ..support.arguments import checked_arguments, require_number
from ..support.arrays import Array
from ..support.errors import CellfmuError, notice, require_choice
from ..systems.catalogue import Order

if TYPE_CHECKING:
    from ..observers.design import Design

_ASTRAY = 0.1  # of SOC past empty or full
_APART = 3600.0  # s between two stretches of misfit that are named apart


@checked_arguments
def estimate(
    log: Source,
    model: Model,
    *,
    observer: str = "kalman",
    soc: float = 0.5,
    true_soc: float | None = None,
    design: "Design | None" = None,
    parameters: Mapping[str, float] | None = None,
    temperature: float | None = None,
    current_gain: float | str = 1.0,
    discharge: str | None = None,
    runtime: str = "native",
    health: bool = False,
) -> Result:
    """Estimate the state of charge along a log, from the first guess `soc`.

    log:        a file, a DataFrame, what `read` returned, or arrays (time in s, current in A, voltage in V).
    observer:   "kalman", or "polytopic" for the paper's.
    true_soc:   the SOC at the first row, if known. The estimate is then scored against coulomb counting from it.
    design:     the polytopic observer's gain; by default that of `design(model)`.
    parameters: other parameters of the observer's FMU, such as `gain_scale` or `voltage_std`.
    health:     also learn the capacity and the resistance. The table "next_start" has them as `parameters`.
    The rest is as in `simulate`; calibrating the current needs `true_soc`.
    """
    values = {name: require_number(f"parameters: {name}", value) for name, value in (parameters or {}).items()}
    health = bool(values.pop("health", False)) or health
    _check(observer, soc, true_soc, design, values, health)
    block, kalman = OBSERVERS[observer], observer == "kalman"
    running, read = (
        model if kalman else observer_model(model),
        as_record(log, "voltage", name="log", discharge=discharge),
    )
    record = with_current_gain(with_temperature(read, running, temperature), running, current_gain, true_soc)
    time, current, voltage = record.time, record.current, record.voltage
    assert current is not None and voltage is not None

    values |= {"initial_soc": soc} | ({"health": True} if health else {})
    if kalman:
        found = run_kalman(model, runtime, record, values)
    else:
        found = run_polytopic(Order(model, runtime, design=design), record, read.temperature, values)
    columns, finals = {"time_s": time, "current_A": current, "voltage_V": voltage} | found.columns, found.health
    units = {"time_s": "s", "current_A": "A", "voltage_V": "V"} | {name: unit for name, (_, unit) in COLUMNS.items()}
    if record.off is not None:  # the result is a log too
        columns["off"], units["off"] = record.off, ""

    wait = min(SETTLING_TIME, (time[-1] - time[0]) / 2)
    settled, span = slice(int(time.searchsorted(time[0] + wait)), None), f", after {wait:.3g} s"
    references, scores = {}, {}
    astray: tuple[str, ...] = ()
    if true_soc is not None:
        counted = true_soc - running_integral(time, record.held(current)) / (3600 * finals["capacity"])
        if not -_ASTRAY < counted.min() <= counted.max() < 1 + _ASTRAY:
            ends = f"runs from {counted.min():.2f} to {counted.max():.2f}"
            astray = (f"counting from the true SOC {ends}, so the score against it means little; check the offset",)
        references["counted_soc"], units["counted_soc"] = counted, "SOC"
        scores["soc"] = score(f"SOC against coulomb counting{span}", "SOC", columns["soc"][settled], counted[settled])
    fitted = columns["voltage_estimate_V"][settled]
    scores["voltage"] = score(f"Estimated against measured voltage{span}", "V", fitted, voltage[settled])
    doubts = (*found.notes, *_doubts(model, record, columns, finals["misfit_share"]), *astray)
    for doubt in doubts:
        notice(doubt)
    handed = _next_start(model, finals)
    return Result(
        f"Estimate by {block}: {running}",
        columns,
        {name: units[name] for name in (*columns, *references)} | (dict.fromkeys(handed, "") if health else {}),
        references,
        scores,
        _figures(columns, model),
        doubts,
        *diagram("log", "observer", block, tuple(fed_signals(record))),
        inputs={**running._inputs, "Log": record.source, **assumption(running, record, temperature)},
        options={"observer": observer, "soc": soc, "true_soc": true_soc, "health": health or None}
        | {"parameters": dict(parameters or {}) or None, "temperature": temperature, "current_gain": current_gain},
        tables={"next_start": handed} if health else {},
        _lead=("soc", *(("capacity_Ah", "resistance_scale") if health else ()), "voltage_V", "current_A"),
    )


def _check(
    observer: str, soc: float, true_soc: float | None, design: object, values: Mapping[str, float], health: bool
) -> None:
    require_choice("observer", observer, OBSERVERS)
    require_fraction("soc", soc)
    require_fraction("true_soc", true_soc or 0.0)
    if "initial_soc" in values:
        raise CellfmuError("give the first guess as soc, not as the parameter initial_soc")
    if design is not None and observer != "polytopic":
        raise CellfmuError("a design is a gain for the polytopic observer; choose that observer to use it")
    if health and observer != "kalman":
        raise CellfmuError("health: only the Kalman observer learns the capacity and the resistance")


def _next_start(model: Model, health: Mapping[str, float]) -> dict[str, Array]:
    """Where the electrodes are not known, neither is what each has lost, so the capacity is handed on as a whole."""
    values = {} if model.cell.has_known_electrodes else {"capacity_scale": health["capacity"] / model.cell.capacity}
    values |= {name: health[name] for name in LEARNT if name in health}
    return {"parameter": np.array(list(values)), "value": np.array(list(values.values()))}


def _doubts(model: Model, record: Record, columns: Mapping[str, Array], share: float) -> tuple[str, ...]:
    """Why the estimate may mean less than it seems to. `share` is that of the time which does not fit."""
    time, wrong, health = record.time, columns["misfit"] > 0, "capacity_Ah" in columns
    doubts = []
    if wrong.any():
        rows = np.flatnonzero(wrong)
        breaks = np.flatnonzero((np.diff(rows) > 1) & (np.diff(time[rows]) > _APART))
        stretches = list(zip(time[rows[np.r_[0, breaks + 1]]], time[rows[np.r_[breaks, -1]]], strict=True))
        doubts.append(misfit(record.source, f"the cell '{model.cell.name}'", stretches, share, health))
    if health and columns["capacity_std_Ah"][-1] > USEFUL_STD[0] * columns["capacity_Ah"][-1]:
        doubts.append(
            f"{record.source} does not show the capacity; that takes a wide swing of SOC, and on a slow or one-way log "
            "a current_bias_std that is small against the current"
        )
    if record.off is not None and record.off[1:].all() and np.diff(time).max() < SLEEP:
        doubts.append(
            f"{record.source}: the device is off in every row, so no voltage is read, and the SOC is the guess"
        )
    return tuple(doubts)


def _figures(columns: Mapping[str, Array], model: Model) -> dict[str, Figure]:
    """The last row. A figure whose name ends in _std is shown as the band of the one before it."""
    figures = {}
    for key, label, column, std, factor, unit in (
        ("final_soc", "Final SOC", "soc", "soc_std", 100, "%"),
        ("capacity", "Capacity", "capacity_Ah", "capacity_std_Ah", 1, "Ah"),
        ("state_of_health", "State of health", "capacity_Ah", "capacity_std_Ah", 100 / model.cell.capacity, "%"),
        ("resistance_scale", "Resistance scale", "resistance_scale", "resistance_scale_std", 1, ""),
        ("current_bias", "Bias of the current sensor", "current_bias_A", "", 1, "A"),
    ):
        if column in columns:
            figures[key] = Figure(label, factor * float(columns[column][-1]), unit)
        if std in columns:
            figures[f"{key}_std"] = Figure(f"{label}, standard deviation", factor * float(columns[std][-1]), unit)
    if "parked" in columns and (seconds := float(np.diff(columns["time_s"]) @ columns["parked"][1:])) >= 3600:
        figures["parked"] = Figure("Taken as parked, with no charge counted", round(seconds / 3600, 1), "h")
    return figures

"""Run an observer FMU on a log."""

from typing import TYPE_CHECKING

import numpy as np

from ..model.model import Model, require_model
from ..records.resampling import running_integral
from ..records.result import Result, score
from ..support.errors import CellfmuError, notice, require_choice
from ..systems.catalogue import Order
from ..systems.clock import Clock
from .calibration import with_current_gain
from .single_unit import Table, as_record, diagram, drive, require_fraction, slices, with_temperature

if TYPE_CHECKING:
    from ..observers.design import Design

OBSERVERS = {"kalman": "KalmanObserver", "polytopic": "Observer"}
SETTLING = 300.0  # s left out of the scores, while the observer forgets its first guess
_MISFIT_MV, _MISFIT_SHARE = 150.0, 0.05  # a mean voltage error; the share of rows over 5 points past empty or full

_COLUMNS = {
    "soc": ("soc", "SOC"),
    "voltage_estimate_V": ("voltage_estimate", "V"),
    "soc_std": ("soc_std", "SOC"),
    "current_bias_A": ("current_bias", "A"),
    "c_surf_neg": ("c_surf_neg", "mol/m3"),
    "c_surf_pos": ("c_surf_pos", "mol/m3"),
}


def estimate(
    log: Table,
    model: Model,
    *,
    observer: str = "kalman",
    soc: float = 0.5,
    true_soc: float | None = None,
    design: "Design | None" = None,
    parameters: dict[str, float] | None = None,
    temperature: float | None = None,
    current_gain: float | str = 1.0,
    discharge: str | None = None,
    runtime: str = "native",
) -> Result:
    """Estimate the state of charge along a log, from the first guess `soc`.

    log:        a file, what `read` returned, or arrays (time in s, current in A, voltage in V).
    observer:   "kalman", or "polytopic" for the paper's, which always runs on the basic physics.
    true_soc:   the SOC at the first row, if known. The estimate is then scored against coulomb counting from it.
    design:     the polytopic observer's gain; by default that of `design(model)`.
    parameters: other parameters of the observer's FMU, such as `gain_scale` or `voltage_std`.
    The rest is as in `simulate`; calibrating the current needs `true_soc`.
    """
    require_model(model)
    if "initial_soc" in (parameters or {}):
        raise CellfmuError("give the first guess as soc, not as the parameter initial_soc")
    require_choice("observer", observer, OBSERVERS)
    require_fraction("soc", soc)
    require_fraction("true_soc", true_soc or 0.0)
    block, outputs = OBSERVERS[observer], {column: port for column, (port, _) in _COLUMNS.items()}
    if observer == "polytopic":
        model = model.replace(physics="basic")
        del outputs["soc_std"], outputs["current_bias_A"]
    elif design is not None:
        raise CellfmuError("a design is a gain for the polytopic observer; choose that observer to use it")
    record = with_temperature(as_record(log, "voltage", discharge), model, temperature)
    record = with_current_gain(record, model, current_gain, true_soc)
    time, current, voltage = record.time, record.current, record.voltage
    assert current is not None and voltage is not None

    fed = {"current": current, "voltage": voltage, "temperature": record.temperature}
    held = {name: record.held(signal) for name, signal in fed.items() if signal is not None}
    estimates, notes = drive(
        block,
        "observer",
        Order(model, runtime, design=design),
        tuple(held),
        outputs,
        {"initial_soc": soc, **(parameters or {})},
        Clock.at(time, 1, record.source),
        slices(list(held.values())),
    )

    columns = {"time_s": estimates.pop("time_s"), "current_A": current, "voltage_V": voltage, **estimates}
    units = {"time_s": "s", "current_A": "A", "voltage_V": "V"} | {name: _COLUMNS[name][1] for name in estimates}
    settled = slice(int(time.searchsorted(time[0] + SETTLING)) if time[-1] - time[0] > 2 * SETTLING else 0, None)
    span = f", after {SETTLING:g} s" if settled.start else ""
    references, scores = {}, {}
    if true_soc is not None:
        counted = true_soc - running_integral(time, held["current"]) / (3600 * model.cell.capacity)
        references["counted_soc"], units["counted_soc"] = counted, "SOC"
        scores["soc"] = score(f"SOC against coulomb counting{span}", "SOC", columns["soc"][settled], counted[settled])
    fitted = columns["voltage_estimate_V"][settled]
    scores["voltage"] = score(f"Estimated against measured voltage{span}", "V", fitted, voltage[settled])
    if scores["voltage"].mae > _MISFIT_MV or np.mean(np.abs(columns["soc"][settled] - 0.5) > 0.55) > _MISFIT_SHARE:
        misfit = f"{record.source} does not fit the cell '{model.cell.name}', so the estimate means little"
        notes += (f"{misfit}; check the cell, the temperature, and the current's sign and unit",)
        notice(notes[-1])
    boxes, wires = diagram("log", "observer", block, tuple(held))
    return Result(f"Estimate by {block}: {model}", columns, units, references, scores, {}, notes, boxes, wires)

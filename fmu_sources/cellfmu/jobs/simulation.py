"""Run Cell.fmu on a current."""

import numpy as np

from ..cosim.session import Feeder
from ..model.model import Model, require_model
from ..records.resampling import HeldSignal
from ..records.result import Result, score
from ..support.arrays import Array
from ..systems.catalogue import Order
from ..systems.clock import Clock
from .calibration import with_current_gain
from .single_unit import Table, as_record, diagram, drive, require_fraction, slices, with_temperature

_OUTPUTS = {
    "current_A": "terminal_current",
    "voltage_V": "voltage",
    "soc": "soc",
    "c_surf_neg": "c_surf_neg",
    "c_surf_pos": "c_surf_pos",
}
_UNITS = {
    "time_s": "s",
    "current_A": "A",
    "voltage_V": "V",
    "soc": "SOC",
    "c_surf_neg": "mol/m3",
    "c_surf_pos": "mol/m3",
}


def simulate(
    model: Model,
    profile: Table,
    *,
    soc: float = 1.0,
    step: float | None = None,
    record_every: int = 1,
    temperature: float | None = None,
    series_resistance: float | None = None,
    current_gain: float | str = 1.0,
    discharge: str | None = None,
    runtime: str = "native",
) -> Result:
    """Run the cell from rest at `soc`, under the current of a profile or a log.

    profile:      a file, what `read` returned, or arrays (time in s, current in A). A log's voltage is scored against.
    step:         even steps of this many seconds, each with the mean current; by default one step for each row.
    temperature:  a constant in K, in place of the log's or the cell's reference temperature.
    current_gain: a factor on the current, or "rest" to calibrate it from the rest that ends a log.
    discharge:    "positive" or "negative": how a file signs discharge, where its data cannot tell.
    """
    require_model(model)
    require_fraction("soc", soc)
    record = with_temperature(as_record(profile, "current", discharge), model, temperature)
    record = with_current_gain(record, model, current_gain, soc)
    fed = {"current": record.current, "temperature": record.temperature}
    held = {name: record.held(signal) for name, signal in fed.items() if signal is not None}
    if step is None:
        clock, feeder = Clock.at(record.time, record_every, record.source), slices(list(held.values()))
    else:
        clock = Clock.even(float(record.time[0]), float(record.time[-1]), step, record_every, record.source)
        feeder = _means(clock, record.time, list(held.values()))
    parameters = {"initial_soc": soc} | ({} if series_resistance is None else {"series_resistance": series_resistance})
    columns, notes = drive(
        "Cell",
        "cell",
        Order(model, runtime),
        tuple(held),
        _OUTPUTS,
        parameters,
        clock,
        feeder,
    )

    references: dict[str, Array] = {}
    scores, units = {}, dict(_UNITS)
    for name, unit, signal in (("measured_voltage_V", "V", record.voltage), ("temperature_K", "K", record.temperature)):
        if signal is not None:
            references[name], units[name] = np.interp(columns["time_s"], record.time, signal), unit
    if record.is_log:
        measured = references["measured_voltage_V"]
        scores["voltage"] = score("Voltage against the measured one", "V", columns["voltage_V"], measured)
    boxes, wires = diagram("log" if record.is_log else "profile", "cell", "Cell", tuple(held))
    return Result(f"Simulation: {model}", columns, units, references, scores, {}, notes, boxes, wires)


def _means(clock: Clock, times: Array, held: list[Array]) -> Feeder:
    signals = [HeldSignal(times, values) for values in held]
    return lambda first, last: [signal.means(clock.edges(first, last)) for signal in signals]

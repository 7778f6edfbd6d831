"""Run the cell on a profile, a log or an experiment."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..model.model import Model
from ..reader import Source, as_record
from ..reader.time.gaps import STOP_SECONDS
from ..records import Record, cycles
from ..records.finer import finer_profile
from ..records.outcome import Figure, score
from ..records.result import Result
from ..runs.calibration import with_current_gain
from ..runs.cell import UNITS, Settings
from ..runs.profile import run_profile
from ..runs.single_unit import assumption, diagram, require_fraction, require_temperature, with_temperature
from ..support.arguments import checked_arguments
from ..support.arrays import Array
from ..support.errors import CellfmuError, notice
from ..support.files import PathLike

if TYPE_CHECKING:
    from ..cosim.start import Found

_COARSE = 1000  # rows: a profile with fewer is drawn from a run with more


@checked_arguments
def simulate(
    model: Model,
    profile: Source | None = None,
    *,
    experiment: PathLike | Sequence[PathLike | Sequence[str]] | None = None,
    cycles: int = 1,
    soc: float | str = 1.0,
    step: float | None = None,
    record_every: int = 1,
    stop_at_limits: bool = False,
    temperature: float | None = None,
    self_heating: bool = False,
    series_resistance: float | None = None,
    current_gain: float | str = 1.0,
    discharge: str | None = None,
    runtime: str = "native",
) -> Result:
    """Run the cell from rest at `soc`, under a profile or a log, or through an experiment.

    profile:        current, C-rate, power or voltage over time: a file, a DataFrame, what `read` returned, or arrays
                    (time in s, current in A). A log's voltage is scored against.
    experiment:     steps such as "Discharge at 1C until 2.5 V": one, a list or a file. They are run `cycles` times.
    soc:            from 0 to 1, or "auto" to find it from the log's first five minutes.
    step:           even steps of this many seconds, each with the profile's mean; by default one step for each row.
                    In an experiment it is the time between rows, which by default follow the curves.
    stop_at_limits: end the run where the voltage reaches one of the cell's limits. Otherwise that is a warning.
    temperature:    a constant in K, in place of the log's or the cell's reference temperature.
    self_heating:   let the cell warm itself; the temperature is then that of its surroundings.
    current_gain:   a factor on the current, or "rest" to calibrate it from the rest that ends a log.
    discharge:      "positive" or "negative": how a file signs discharge, where its data cannot tell.
    """
    if (profile is None) == (experiment is None):
        raise CellfmuError(f"give a profile or an experiment{'' if profile is None else ', not both'}")
    if isinstance(soc, str) and soc != "auto":
        raise CellfmuError(f"soc is a fraction from 0 to 1, or 'auto', not {soc!r}")
    parameters = {} if series_resistance is None else {"series_resistance": series_resistance}
    settings = Settings(parameters, step, record_every, bool(stop_at_limits), bool(self_heating), runtime)
    options: dict[str, object] = {
        "soc": soc,
        "cycles": None if experiment is None else cycles,
        "step": step,
        "record_every": record_every,
        "stop_at_limits": stop_at_limits or None,
        "temperature": temperature,
        "self_heating": self_heating or None,
        "series_resistance": series_resistance,
        "current_gain": None if current_gain == 1 else current_gain,
        "runtime": runtime,
    }
    if not isinstance(soc, str):
        require_fraction("soc", soc)
        parameters["initial_soc"] = soc
    if profile is None:
        for name, given in (
            ("soc='auto'", soc == "auto"),
            ("current_gain", current_gain != 1),
            ("discharge", discharge),
        ):
            if given:
                raise CellfmuError(f"{name} is for a profile or a log, and not for an experiment")
        return _stated(_experiment(model, experiment, cycles, temperature, settings, options), model, None, temperature)
    if cycles != 1:
        raise CellfmuError("cycles repeats an experiment, and not a profile")
    record = _driving(as_record(profile, "any", discharge=discharge), model, temperature, settings.self_heating)
    if current_gain != 1 and record.current is None:
        raise CellfmuError(f"{record.source}: it is a profile of {record.quantity}, so it takes no current_gain")
    if current_gain not in (1, "rest"):
        record = with_current_gain(record, model, current_gain, None)
    start = _find_soc(model, record, settings) if soc == "auto" else None
    if current_gain == "rest":
        record = with_current_gain(record, model, current_gain, parameters["initial_soc"])
    result = _stated(_profile(model, record, settings, options), model, record, temperature)
    if start is None:
        return result
    figures = {
        "initial_soc": Figure("SOC at the start", 100 * start.soc, "%"),
        "initial_soc_std": Figure("SOC at the start, standard deviation", 100 * start.std, "%"),
    }
    return replace(result, figures=figures | result.figures, notes=start.doubts + result.notes)


def _stated(result: Result, model: Model, record: Record | None, given: float | None) -> Result:
    """The result, saying which temperature it assumes.

    The reader knows our results by their electrodes' columns. One without them says that its long steps are no stops.
    """
    if not model.cell.has_known_electrodes and np.diff(time := result["time_s"]).max(initial=0) > STOP_SECONDS:
        result = replace(
            result, columns=result.columns | {"off": np.zeros(len(time))}, units=result.units | {"off": ""}
        )
    return replace(result, inputs=result.inputs | assumption(model, record, given))


def _driving(record: Record, model: Model, temperature: float | None, self_heating: bool) -> Record:
    """The record with a current, a power or a voltage as its quantity, and the temperature that the unit is given."""
    quantity = record.quantity
    if quantity == "speed" and record.c_rate is None:
        raise CellfmuError(f"{record.source}: a speed needs a vehicle; see cellfmu example car, and cellfmu run")
    if quantity in ("speed", "c_rate") and record.c_rate is not None:
        record = replace(record, current=record.c_rate * model.cell.one_c, c_rate=None)
    if self_heating and temperature is None and record.temperature is not None and record.is_log:
        temperature = float(record.temperature[0]) if model.physics != "basic" else None  # the rest is the cell's own
    return with_temperature(record, model, temperature)


def _find_soc(model: Model, record: Record, settings: Settings) -> "Found":
    from ..cosim.start import find_start

    if record.voltage is None:
        raise CellfmuError(f"{record.source}: it has no voltage, so the SOC cannot be found from it; give a number")
    try:
        found = find_start(model, record, settings.runtime, settings.parameters.get("series_resistance"))
    except CellfmuError as cause:
        raise CellfmuError(f"{record.source}: {cause}") from None
    settings.parameters["initial_soc"] = found.soc
    _said(*(doubts := tuple(f"{record.source}: {doubt}" for doubt in found.doubts)))
    return found._replace(doubts=doubts)


def _profile(model: Model, record: Record, settings: Settings, options: dict[str, object]) -> Result:
    run = run_profile(model, record, settings)
    columns, is_log, name = run.columns, record.is_log, str(model)
    references: dict[str, Array] = {}
    if record.temperature is not None and not settings.self_heating:
        references["temperature_K"] = np.interp(columns["time_s"], record.time, record.temperature)
    scores, figures = {}, run.figures
    if is_log:
        measured = np.interp(columns["time_s"], record.time, record.voltage)  # type: ignore[arg-type]
        references = {"measured_voltage_V": measured} | references
        rows = slice(None) if settings.step is None else _measured_rows(columns["time_s"], record.time, settings.step)
        scores["voltage"] = score("Voltage against the measured one", "V", columns["voltage_V"][rows], measured[rows])
    else:
        figures = figures | {
            "final_voltage": Figure("Final voltage", float(columns["voltage_V"][-1]), "V"),
            "final_soc": Figure("Final SOC", 100 * float(columns["soc"][-1]), "%"),
        }
    coarse = settings.step is None and settings.record_every == 1 and not is_log and len(record.time) < _COARSE
    return Result(
        f"Simulation: {name}",
        columns,
        {each: UNITS[each] for each in (*columns, *references)},
        references,
        scores,
        figures,
        _said(*run.notes),
        *diagram("log" if is_log else "profile", "cell", run.block, run.inputs),
        inputs={**model._inputs, "Log" if is_log else "Profile": record.source},
        options=options,
        _finer=partial(_finer, model, record, settings) if coarse else None,
    )


def _measured_rows(times: Array, logged: Array, step: float) -> np.ndarray:
    """The last row up to each of the log's. Between its rows, as in a stop, nothing was measured to score against."""
    return np.unique(times.searchsorted(logged + 1e-6 * step, side="right") - 1)


def _finer(model: Model, record: Record, settings: Settings) -> Result:
    """The same run with more rows, to draw."""
    if record.quantity == "voltage":
        finer = finer_profile(replace(record, current=record.voltage, voltage=None))
        return _profile(model, replace(finer, current=None, voltage=finer.current), settings, {})
    return _profile(model, finer_profile(record), settings, {})


def _experiment(
    model: Model,
    sentences: PathLike | Sequence[PathLike | Sequence[str]] | None,
    repeats: int,
    temperature: float | None,
    settings: Settings,
    options: dict[str, object],
) -> Result:
    from ..runs.experiment import run_experiment
    from ..systems.experiments.protocol import read_protocol

    protocol = read_protocol(sentences or (), repeats, settings.stop_at_limits, settings.self_heating)
    if temperature is not None:
        require_temperature(model, temperature)
        settings.parameters["temperature"] = temperature
    run = run_experiment(model, protocol, settings)
    columns, units = run.columns, UNITS | cycles.UNITS
    return Result(
        f"Experiment: {model}",
        columns,
        {each: units[each] for each in (*columns, *cycles.UNITS)},
        figures=run.figures,
        notes=_said(*run.notes),
        inputs={**model._inputs, "Experiment": protocol.listing(), "1C": f"{model.cell.one_c:.4g} A"},
        options=options,
        tables=run.tables,
        _lead=("voltage_V", "current_A", "soc", "anode_potential_V", *columns.keys() & {"temperature_K"}),
    )


def _said(*notes: str) -> tuple[str, ...]:
    """Give these warnings, and return them for the result's notes."""
    for note in notes:
        notice(note)
    return notes

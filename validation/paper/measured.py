"""Tables IV and V by the paper's method, on two measured cells."""

from collections import defaultdict

import numpy as np

import cellfmu
from cellfmu import CellfmuError, Design, Model, Record
from cellfmu.blocks.cell.coverage import SETTLING_TIME as SETTLING
from cellfmu.records.resampling import running_integral
from cellfmu.report.page import Line, Panel
from cellfmu.runs.calibration import calibrated_gain
from cellfmu.runs.single_unit import drive, slices
from cellfmu.support.arrays import Array
from cellfmu.systems.catalogue import Order
from cellfmu.systems.clock import Clock

from ..common import measured_cells
from . import printed
from .gains import verdict
from .models import VARIANTS
from .observers import soc_plot
from .section import Plot, Section, Settings, Table, beside_printed, colour, mae_rmse


def tables_4_and_5(chemistry: str, settings: Settings) -> Section:
    section = Section(f"Tables IV and V: the measured {chemistry} cell")
    files = next(each for each in measured_cells(settings.data) if each.name == chemistry)
    cell_file, log_file = files.file, files.log_file()
    if missing := [file for file in (cell_file, log_file) if not file.is_file()]:
        section.notes.append(f"This part is skipped: there is no {missing[0]}.")
        return section
    cell, log = cellfmu.load_cell(cell_file), cellfmu.read(log_file)
    models = {diffusion: Model(cell, diffusion=diffusion, physics="basic") for diffusion in (*VARIANTS, "exact")}
    try:
        gain = calibrated_gain(log, cell, 1.0)
        calibration = f"The final rest calibrates the current's gain to {gain:.4f}."
    except CellfmuError as refusal:
        gain, calibration = 1.0, f"The current is not calibrated: {str(refusal).rpartition(': ')[2]}."
    section.parts.append(
        "Parameters and drive cycle by About:Energy (CC BY-SA 4.0). The diffusion times are "
        f"{cell.negative.diffusion_time:.0f} s (negative) and {cell.positive.diffusion_time:.0f} s (positive). "
        f"{calibration}"
    )
    section.parts += _table_4(models, log, gain) + _table_5(models, log, gain, settings.initial_socs)
    return section


def _table_4(models: dict[str, Model], log: Record, gain: float) -> list[str | Table | Plot]:
    assert log.current is not None and log.voltage is not None
    voltages = {key: cellfmu.simulate(model, log, current_gain=gain)["voltage_V"] for key, model in models.items()}
    errors = {key: 1e3 * (voltage - log.voltage) for key, voltage in voltages.items()}
    rows = beside_printed("Voltage, mV", {key: mae_rmse(error) for key, error in errors.items()}, printed.TABLE_IV)
    shown = {"measured": log.voltage} | {variant: voltages[variant] for variant in VARIANTS}
    panels = [
        Panel("Current (A)", [Line("measured", log.time, log.current, "steps", colour=colour("measured"))]),
        Panel("Voltage (V)", [Line(key, log.time, voltage, colour=colour(key)) for key, voltage in shown.items()]),
        Panel("Voltage error (mV)", [Line(key, log.time, errors[key], colour=colour(key)) for key in VARIANTS]),
    ]
    return [Table(("Table IV", "Model", "MAE", "RMSE"), rows), Plot(panels, "Time (s)")]


def _table_5(models: dict[str, Model], log: Record, gain: float, guesses: list[float]) -> list[str | Table | Plot]:
    """As in the paper, the observers get the current as logged, and both shell models share one gain."""
    assert log.current is not None and log.voltage is not None
    designs = {variant: cellfmu.design(models[variant]) for variant in ("corrected", "fitted")}
    designs["uncorrected"] = cellfmu.design(models["uncorrected"], gain=designs["corrected"].L)
    counted = 1 - gain * running_integral(log.time, log.held(log.current)) / (3600 * models["exact"].cell.capacity)
    settled = log.time >= log.time[0] + SETTLING

    found: dict[str, dict[str, list[list[float]]]] = {"soc": defaultdict(list), "voltage": defaultdict(list)}
    examples: dict[str, Array] = {}
    for guess in guesses:
        for variant in VARIANTS:
            estimates = _observe(models[variant], designs[variant], log, guess)
            socs = {variant: estimates["soc"]} | (
                {"c_cor": estimates["soc_corrected"]} if variant == "corrected" else {}
            )
            errors = [("soc", row, 100 * (soc - counted)) for row, soc in socs.items()]
            errors.append(("voltage", variant, 1e3 * (estimates["voltage_estimate"] - log.voltage)))
            for quantity, row, error in errors:
                found[quantity][row].append(mae_rmse(error) + mae_rmse(error[settled]))
            if guess == 0:
                examples |= socs

    rows = []
    for quantity, label in (("soc", "SOC, points"), ("voltage", "Voltage, mV")):
        means = {row: np.mean(figures, axis=0).tolist() for row, figures in found[quantity].items()}
        rows += beside_printed(label, means, printed.TABLE_V[quantity])
    verdicts = ", ".join(f"{variant} {verdict(designs[variant])}" for variant in VARIANTS)
    return [
        f"Means over {len(guesses)} initial SOCs, against coulomb counting from full. The gains are our designs, and "
        f"the uncorrected observer borrows the corrected one's: {verdicts}.",
        Table(("Table V", "Observer", "MAE", "RMSE", f"MAE after {SETTLING:g} s", f"RMSE after {SETTLING:g} s"), rows),
        soc_plot(log.time, "counted", counted, examples),
    ]


def _observe(model: Model, design: Design, log: Record, guess: float) -> dict[str, Array]:
    """Observer.fmu along a log, as `cellfmu.estimate` runs it, but with `soc_corrected` among the outputs."""
    assert log.current is not None and log.voltage is not None
    columns, _ = drive(
        "Observer",
        "observer",
        Order(model, design=design),
        ("current", "voltage"),
        {port: port for port in ("soc", "soc_corrected", "voltage_estimate")},
        {"initial_soc": guess},
        Clock.at(log.time, 1, log.source),
        slices([log.held(log.current), log.held(log.voltage)]),
    )
    return columns

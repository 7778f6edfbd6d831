"""The models against the exact solution: the step response, Table II, and the error against the number of states."""

import numpy as np

import cellfmu
from cellfmu import Model, Record, Result
from cellfmu.records.stand_in import stand_in_profile
from cellfmu.report.page import Line, Panel
from cellfmu.support.arrays import Array

from . import printed
from .section import Check, Plot, Row, Section, Settings, Table, beside_printed, colour, cut, mae_rmse

VARIANTS = ("uncorrected", "corrected", "fitted")
_STEP = 0.1  # s; the currents change at whole seconds, and the error just after a change must count
_QUANTITIES = {"voltage": "Voltage, mV", "pos": "Positive surface, %", "neg": "Negative surface, %"}
_PEAK_RATE = 5  # C, for the drive cycles


def paper_model(diffusion: str, states: int = 4) -> Model:
    return Model("paper", diffusion=diffusion, shells=states, physics="basic")


def hybrid_profile() -> Record:
    return stand_in_profile(paper_model("exact").cell.capacity)


def step_response(settings: Settings) -> Section:
    cell = paper_model("exact").cell
    side, current = cell.negative, cell.capacity / 2
    time = side.diffusion_time * np.linspace(0, 0.6, 1201) ** 2
    steady = current / side.charge(cell.area) * side.diffusion_time / 15
    lines, rows = [], []
    for diffusion, states, style in (
        ("exact", 4, "line"),
        ("uncorrected", 5, "line"),
        ("uncorrected", 50, "dashed"),
        ("corrected", 5, "line"),
        ("fitted", 4, "dashed"),
    ):
        result = cellfmu.simulate(paper_model(diffusion, states), (time, np.full_like(time, current)))
        response = (side.stoichiometry(result["soc"]) - result["c_surf_neg"] / side.max_concentration) / steady
        label = diffusion if diffusion == "exact" else f"{states} {diffusion}"
        lines.append(Line(label, time / side.diffusion_time, response, style, colour=colour(diffusion)))
        rows.append((label, f"{response[-1]:.3f}", f"{np.abs(response - np.asarray(lines[0].y)).max():.3f}"))
    return Section(
        "Step response",
        [
            "Mean minus surface concentration under a constant current, as a share of its exact steady value.",
            Plot([Panel("Mean minus surface, normalised", lines)], "Time, in units of R\N{SUPERSCRIPT TWO}/D"),
            Table(("Model", "Final value", "Largest error"), rows),
        ],
    )


def curves(settings: Settings) -> Section:
    cell, panels = paper_model("exact").cell, []
    for label, side in (("Negative", cell.negative), ("Positive", cell.positive)):
        whole, used = np.linspace(side.ocp.low, side.ocp.high, 500), side.stoichiometry(np.linspace(0, 1, 21))
        lines = [Line("curve", whole, side.ocp(whole)), Line("SOC 0, 5, ... 100 %", used, side.ocp(used), "points")]
        panels.append(Panel(f"{label} (V)", lines))
    text = "The paper only plots its curves. The fits of Smith and Wang (2006) for the same cell stand in."
    return Section("Open-circuit curves", [text, Plot(panels, "Stoichiometry")])


def table_2(settings: Settings) -> Section:
    profile = hybrid_profile()
    runs = {diffusion: _simulate(diffusion, profile) for diffusion in ("exact", *VARIANTS)}
    errors = {variant: _errors(runs[variant], runs["exact"]) for variant in VARIANTS}
    time = runs["exact"]["time_s"]
    figures = {
        key: {variant: mae_rmse(error[key]) + mae_rmse(error[key][time <= 3600]) for variant, error in errors.items()}
        for key in _QUANTITIES
    }
    rows = [
        row for key, text in _QUANTITIES.items() for row in beside_printed(text, figures[key], printed.TABLE_II[key])
    ]

    def panel(label: str, signals: dict[str, Array]) -> Panel:
        return Panel(label, [Line(key, time, values, colour=colour(key)) for key, values in signals.items()])

    panels = [
        Panel("Current (A)", [Line("stand-in", time, runs["exact"]["current_A"], "steps", colour=colour("exact"))])
    ]
    for label, column in (
        ("Positive surface (mol/m\N{SUPERSCRIPT THREE})", "c_surf_pos"),
        ("Negative surface (mol/m\N{SUPERSCRIPT THREE})", "c_surf_neg"),
        ("Voltage (V)", "voltage_V"),
    ):
        panels.append(panel(label, {diffusion: run[column] for diffusion, run in runs.items()}))
    panels.append(panel("Voltage error (mV)", {variant: error["voltage"] for variant, error in errors.items()}))
    voltage_cut = cut(figures["voltage"]["uncorrected"], figures["voltage"]["corrected"])[0]
    return Section(
        "Table II: the models",
        [
            f"Cell with 4 states per electrode against ReferenceCell, on the stand-in profile, every {_STEP:g} s.",
            Table(("Error", "Model", "MAE to 4500 s", "RMSE to 4500 s", "MAE to 3600 s", "RMSE to 3600 s"), rows),
            Plot(panels, "Time (s)"),
        ],
        [Check("Cut in voltage MAE by the correction, %", voltage_cut, least=35)],
    )


def states(settings: Settings) -> Section:
    profile = hybrid_profile()
    exact = _simulate("exact", profile)
    counts = (4, 50) if settings.quick else (2, 3, 4, 5, 6, 8, 12, 20, 50, 100, 200)
    found = {
        variant: {
            count: mae_rmse(_errors(_simulate(variant, profile, count), exact)["voltage"])[0]
            for count in counts
            if variant != "fitted" or count <= 8
        }
        for variant in VARIANTS
    }
    lines = [Line(key, list(mae), list(mae.values()), "marked", colour=colour(key)) for key, mae in found.items()]
    rows = [(key, *(_millivolts(mae[count]) if count in mae else "" for count in counts)) for key, mae in found.items()]
    return Section(
        "Error against the number of states",
        [
            "Voltage MAE in mV on the stand-in profile, by states per electrode.",
            Table(("Model", *map(str, counts)), rows),
            Plot([Panel("Voltage MAE (mV)", lines, log=True)], "States per electrode", log_x=True),
        ],
    )


def fitted_model(settings: Settings) -> Section:
    section, profiles = Section("The fitted model on three profiles"), {"stand-in": hybrid_profile()}
    for cycle in ("US06", "UDDS"):
        if (file := settings.data / "profiles" / f"{cycle}.csv").is_file():
            profiles[cycle] = _scaled(cellfmu.read(file))
        else:
            section.notes.append(f"{cycle} is skipped: there is no {file}.")
    rows: list[Row] = []
    for label, profile in profiles.items():
        exact = _simulate("exact", profile)
        errors = [_errors(_simulate(variant, profile), exact) for variant in ("corrected", "fitted")]
        for side, electrode in (("pos", "positive"), ("neg", "negative")):
            corrected, fitted = (np.array(mae_rmse(error[side])) for error in errors)
            ratio = corrected / fitted
            rows.append((label, electrode, f"{corrected[0]:.3f}", f"{fitted[0]:.3f}", *(f"{x:.1f}" for x in ratio)))
            section.checks.append(Check(f"Corrected over fitted surface MAE, {label}, {electrode}", ratio[0], least=6))
    section.parts += [
        f"Surface errors at 4 states per electrode, every {_STEP:g} s. US06 and UDDS are the currents that PyBaMM "
        f"distributes (BSD-3), scaled to a peak of {_PEAK_RATE}C.",
        Table(("Profile", "Electrode", "Corrected MAE, %", "Fitted MAE, %", "Ratio of MAE", "Ratio of RMSE"), rows),
    ]
    return section


def _millivolts(value: float) -> str:
    return "<0.005" if value < 0.005 else f"{value:.2f}"


def _scaled(cycle: Record) -> Record:
    assert cycle.current is not None
    peak = _PEAK_RATE * paper_model("exact").cell.capacity
    return Record(cycle.time, cycle.current * peak / np.abs(cycle.current).max())


def _simulate(diffusion: str, profile: Record, states: int = 4) -> Result:
    return cellfmu.simulate(paper_model(diffusion, states), profile, step=_STEP)


def _errors(result: Result, exact: Result) -> dict[str, Array]:
    surfaces = {side: 100 * (result[f"c_surf_{side}"] / exact[f"c_surf_{side}"] - 1) for side in ("pos", "neg")}
    return {"voltage": 1e3 * (result["voltage_V"] - exact["voltage_V"]), **surfaces}

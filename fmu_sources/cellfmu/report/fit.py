"""The report of a fit."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..fitting.logs.scoring import Comparison
from ..fitting.unknowns.of_cell import SIDES
from ..fitting.verdict.outcome import Fit, footnotes, range_text, score_texts, shown
from ..records.drawing.scales import time_scale, typeset
from ..support.arrays import Array
from ..support.files import PathLike
from .page import Line, Page, Panel

_BINS, _OPEN_LOGS = 40, 3
_UNITS = {"mohm": "mΩ"}
_STATUS = {"fitted": "pinned by the logs", "weak": "weakly pinned", "assumed": "assumed", "given": "given"}


def write_fit_report(fit: Fit, path: PathLike, options: Mapping[str, object]) -> Path:
    page = Page(f"Fit: {fit.cell.name}")
    fitted = [each for each in fit._comparisons if each.score.fitted]
    checks = [each for each in fit._comparisons if not each.score.fitted]
    facts = fit._facts() | {"Range of the logs": range_text(fit.record)}
    page.about({name: text.replace("degC", "°C") for name, text in facts.items()}, options)
    page.notes(fit.notes)
    tiles = [(each.name.capitalize(), *shown(each)[::2]) for each in fit._headline() if each.unit not in ("J/K", "W/K")]
    for label, logs in (("fitted logs", fitted), ("checks", checks)):
        tiles += (
            [(f"Median RMSE, {label}", f"{1e3 * np.median([each.score.rmse for each in logs]):.1f}", "mV")]
            if logs
            else []
        )
    page.tiles((label, value, _UNITS.get(unit, unit)) for label, value, unit in tiles)
    if checks:
        _add_logs(page, "Checks: logs that the fit never saw", checks)
    _add_logs(page, "Fitted logs", fitted)
    if not checks:
        page.paragraph(
            "Errors on fitted logs flatter a model. To see how it does on others, keep a log back for --check."
        )
    for each in fit._comparisons:
        if sum(age.sure for age in each.ages) > 1:
            _add_ageing(page, each)
    _add_curves(page, fit)
    _add_values(page, fit)
    page.heading("Which further test would help most")
    page.paragraph("The less sure the model is of a test's voltage, the more that test would teach it.")
    tests = [(test[0].upper() + test[1:].replace("degC", "°C"), f"{1e3 * doubt:.0f}") for test, doubt in fit.advice]
    page.table(("Test", "Uncertainty of its voltage (mV)"), tests)
    return page.write(path)


def _add_logs(page: Page, title: str, logs: Sequence[Comparison]) -> None:
    page.heading(title)
    header = ("Log", "°C", "Start SOC", "RMSE (mV)", "Above 20 % SOC", "Largest")
    page.table(header, [(each.score.name, *score_texts(each.score)) for each in logs])
    for text in footnotes([each.score for each in logs]):
        page.paragraph(text)
    with page.side_by_side():
        for label, word, signals in (
            ("SOC (%)", "SOC", [100 * each.soc for each in logs]),
            ("Current (A)", "current", [each.trace.current for each in logs]),
        ):
            lines = [_binned(each.score.name, x, _errors(each)) for each, x in zip(logs, signals, strict=True)]
            caption = f"Model minus measured against {word}: the mean and the spread"
            page.lines([Panel("Error (mV)", lines)], label, height=220, caption=caption)
    for each in logs[:_OPEN_LOGS]:
        _add_run(page, each)
    if logs[_OPEN_LOGS:]:
        with page.folded(f"{len(logs) - _OPEN_LOGS} more over time"):
            for each in logs[_OPEN_LOGS:]:
                _add_run(page, each)


def _errors(each: Comparison) -> Array:
    """In mV. The first row is the model at rest, which says nothing where the log starts under load."""
    return 1e3 * np.where(each.trace.scored, each.voltage - each.trace.voltage, np.nan)


def _binned(name: str, x: Array, errors: Array) -> Line:
    scored = np.isfinite(errors[1:])  # one row that is not would blank its whole bin
    x, errors = x[1:][scored], errors[1:][scored]
    _, bins, counts = np.unique(
        np.round((x - x.min()) / (np.ptp(x) + 1e-12) * _BINS), return_inverse=True, return_counts=True
    )
    middle, mean, square = (np.bincount(bins, values) / counts for values in (x, errors, errors**2))
    return Line(name, middle, mean, "marked" if len(middle) < 8 else "line", np.sqrt(np.maximum(square - mean**2, 0)))


def _add_run(page: Page, each: Comparison) -> None:
    trace = each.trace
    scale, label = time_scale(trace.time)
    time = scale(trace.time)
    if each.ages:  # its stretches may lie months apart, so they are drawn end to end
        joints = ~trace.scored & (trace.current == 0)
        scale, label = time_scale(elapsed := np.cumsum(np.where(joints, 0, trace.steps)))
        time, label = scale(elapsed), f"{label}, with the stretches end to end"
    panels = [
        Panel("Voltage (V)", [Line("measured", time, trace.voltage), Line("model", time, each.voltage)]),
        Panel("Error (mV)", [Line("model - measured", time, _errors(each), colour=2)]),
        Panel("Current (A)", [Line("current", time, trace.current, "steps", colour=6)]),
    ]
    page.lines(panels, label, height=120, caption=trace.name)


def _add_ageing(page: Page, each: Comparison) -> None:
    ages = [age for age in each.ages if age.sure]
    page.heading(f"Along {each.score.name}")
    page.paragraph(
        f"{len(ages)} stretches of this long log are compared with its first. The errors above are those of the "
        "stretches that were fitted, and of the others up to where the cell had aged."
    )
    cycles = np.array([np.mean(age.cycles) for age in ages])
    fitted = np.array([age.fitted for age in ages])
    with page.side_by_side():
        for name, scales in (
            ("Capacity", 100 * np.array([age.capacity_scale for age in ages])),
            ("Resistance", 100 * np.array([age.resistance_scale for age in ages])),
        ):
            lines = [Line("compared", cycles, scales, "marked")]
            lines += [Line("fitted", cycles[fitted], scales[fitted], "points")] * bool(fitted.any())
            page.lines([Panel(f"{name} (%)", lines)], "Full cycles", height=220, caption=name)


def _add_curves(page: Page, fit: Fit) -> None:
    cell, soc = fit.cell, np.linspace(0, 1, 501)
    places = [side.stoichiometry(soc) for side in cell.electrodes]
    middle = cell.open_circuit_voltage(soc)
    voltage = [Line("fitted", 100 * soc, middle)]
    if gaps := [
        side.hysteresis.half_gap(x) for side, x in zip(cell.electrodes, places, strict=True) if side.hysteresis
    ]:
        voltage = [Line("with hysteresis", 100 * soc, middle, spread=np.sum(gaps, axis=0))]
    page.heading("Curves")
    with page.side_by_side():
        page.lines([Panel("Voltage (V)", voltage)], "SOC (%)", height=220, caption="Open-circuit voltage")
        if not cell.has_known_electrodes:
            return
        for name, side, start, x in zip(SIDES, cell.electrodes, fit._start.electrodes, places, strict=True):
            lines = [Line("fitted", 100 * soc, side.ocp(x)), Line("at the start", 100 * soc, start.ocp(x), "dashed")]
            page.lines([Panel("Against lithium (V)", lines)], "SOC (%)", height=220, caption=f"The {name} electrode")
        factors = [
            Line(f"{name} {term}", 100 * soc, curve(x.clip(curve.low, curve.high)))
            for name, side, x in zip(SIDES, cell.electrodes, places, strict=True)
            for term, curve in (("diffusion", side.diffusivity_factor), ("reaction", side.reaction_factor))
            if curve
        ]
        if factors:
            page.lines([Panel("Factor", factors, log=True)], "SOC (%)", height=220, caption="How the rates vary")
    if fit._rivals:
        rivals = "; ".join(f"{name}, at {ratio:.2f} times the cost" for name, ratio in fit._rivals)
        page.paragraph(f"Also tried: {rivals}. Where the costs are close, the logs do not tell the materials apart.")


def _add_values(page: Page, fit: Fit) -> None:
    page.heading("Values")
    leaning = "The logs see only the sum of the two electrodes, so what is said of each leans on the library's curves. "
    page.paragraph(
        f"At {fit.cell.temperature - 273.15:.0f} °C. {leaning * fit.cell.has_known_electrodes}The cell file's radii "
        "and thicknesses are not measured."
    )
    rows = []
    for estimate in fit.record.values:
        value, std, unit = shown(estimate)
        name = estimate.name[0].upper() + estimate.name[1:]
        rows.append((name, value, std, typeset(_UNITS.get(unit, unit)), _STATUS[estimate.status]))
    page.table(("Value", "Estimate", "Standard uncertainty", "Unit", "Source"), rows)

"""Table III: the paper's bench, swept over the gain and the observers' first guess."""

import json
import re
from itertools import product
from pathlib import Path

import numpy as np

import cellfmu
from cellfmu import CellfmuError, Result
from cellfmu.records.drawing.panels import settled_limits
from cellfmu.report.page import Line, Panel
from cellfmu.support.arrays import Array
from cellfmu.support.files import write_file

from . import printed
from .models import VARIANTS, paper_model
from .section import Check, Plot, Section, Settings, Table, beside_printed, colour, cut, mae_rmse, name

BENCH = Path(__file__).parents[2] / "build" / "paper_bench.toml"

_GAINS = {"L": 1.0, "10L": 10.0, "L/10": 0.1}
_STRIDE = 201  # steps, about 50 ms: fine enough for the first transient, and coprime with the biases' 4 and 40
_SIDES = ("pos", "neg")
_QUANTITIES = {"soc": "SOC, points", "pos": "Positive concentrations, %", "neg": "Negative concentrations, %"}
# For each row of the table, the port of its SOC and the ports of its concentrations.
_ROWS = {
    "uncorrected": ("uncorrected.soc", "uncorrected.c_{}_{}"),
    "corrected": ("corrected.soc", "corrected.c_{}_{}"),
    "c_cor": ("corrected.soc_corrected", "corrected.c_{}_cor_{}"),
    "fitted": ("fitted.soc", "fitted.c_{}_{}"),
}
_PLANT = "cell.c_{}_{}"


def table_3(settings: Settings) -> Section:
    gains = {"L": 1.0} if settings.quick else _GAINS
    scale, guess = ("+".join(f"{unit}.{parameter}" for unit in VARIANTS) for parameter in ("gain_scale", "initial_soc"))
    runs = cellfmu.sweep(
        _recording_bench(settings.out),
        vary={scale: list(gains.values()), guess: settings.initial_socs},
        metrics=concentration_errors,
    )
    if failed := [cause for cause in runs["cause"] if cause]:
        raise CellfmuError(f"{len(failed)} runs of Table III failed, the first with: {failed[0]}")

    def averages(row: str, quantity: str) -> list[float]:
        suffix = "points" if quantity == "soc" else quantity
        columns = (runs[f"{row}.mae_{suffix}"], runs[f"{row}.rmse_{suffix}"])
        return [float(column[runs[scale] == gain].mean()) for gain in gains.values() for column in columns]

    figures = {quantity: {row: averages(row, quantity) for row in _ROWS} for quantity in _QUANTITIES}
    rows = [
        row
        for key, text in _QUANTITIES.items()
        for row in beside_printed(text, figures[key], printed.TABLE_III[key], "corrected" if key == "soc" else "c_cor")
    ]
    example = cellfmu.run(BENCH)
    socs = {row: example[port] for row, (port, _) in _ROWS.items()}
    soc_cut = cut(figures["soc"]["uncorrected"], figures["soc"]["corrected"])[0]
    return Section(
        "Table III: the observers",
        [
            f"ReferenceCell behind both biased sensors, in steps of 0.25 ms, recorded every {_STRIDE} steps. Each "
            f"figure is the mean over {len(settings.initial_socs)} initial SOCs. The fitted row scales a gain of our "
            "own design; the others scale the printed L.",
            Table(("Error", "Observer", *(f"{kind}, {gain}" for gain in gains for kind in ("MAE", "RMSE"))), rows),
            "The SOC of the row corrected + c_cor is the negative electrode's. The positive one's has an MAE of "
            "{:.2f} and an RMSE of {:.2f} points with the gain L.".format(*averages("c_cor", "by_pos")),
            soc_plot(example["time_s"], "exact", example["cell.soc"], socs),
        ],
        [
            Check("Cut in SOC MAE by the correction, gain L, %", soc_cut, least=35),
            _bias_check("current", example["current_sensor.y"] - example["current_A"], 3.0),
            _bias_check("voltage", example["voltage_sensor.y"] - example["voltage_V"], 0.05),
        ],
        sorted({str(notice) for notice in runs["notices"] if notice}),
    )


def concentration_errors(result: Result) -> dict[str, float]:
    """The paper's e_c = |c - estimate| / |c| over the four shells of an electrode, in percent."""
    metrics = {}
    for (row, (_, pattern)), side in product(_ROWS.items(), _SIDES):
        truth, estimate = (np.array([result[port] for port in _shells(each, side)]) for each in (_PLANT, pattern))
        error = 100 * np.linalg.norm(estimate - truth, axis=0) / np.linalg.norm(truth, axis=0)
        metrics[f"{row}.mae_{side}"], metrics[f"{row}.rmse_{side}"] = mae_rmse(error)
    # The paper does not say which electrode gives its third row's SOC. Equal volumes make the mean a plain one.
    positive = paper_model("corrected").cell.positive
    mean = np.mean([result[port] for port in _shells(_ROWS["c_cor"][1], "pos")], axis=0) / positive.max_concentration
    soc = (mean - positive.stoichiometry_empty) / positive.window
    metrics["c_cor.mae_by_pos"], metrics["c_cor.rmse_by_pos"] = mae_rmse(100 * (soc - result["cell.soc"]))
    return metrics


def soc_plot(time: Array, truth_name: str, truth: Array, estimates: dict[str, Array]) -> Plot:
    """The SOCs from a first guess of 0, and the size of their errors."""
    socs = [
        Line(name(key), time, 100 * soc, colour=colour(key)) for key, soc in ({truth_name: truth} | estimates).items()
    ]
    errors = [Line(name(key), time, 100 * np.abs(soc - truth), colour=colour(key)) for key, soc in estimates.items()]
    limits = settled_limits(errors)
    panels = [
        Panel("SOC from a guess of 0 (%)", socs),
        Panel("Absolute error (points)", errors, False, limits and (0, limits[1])),
    ]
    return Plot(panels, "Time (s)")


def _shells(pattern: str, side: str) -> list[str]:
    return [pattern.format(side, shell) for shell in range(1, 5)]


def _recording_bench(folder: Path) -> Path:
    """The bench as shipped, but recording every concentration, and more often."""
    patterns = [_PLANT, *(pattern for _, pattern in _ROWS.values())]
    ports = [port for pattern, side in product(patterns, _SIDES) for port in _shells(pattern, side)]
    text = BENCH.read_text(encoding="utf-8")
    for key, value in (("record", ports), ("record_every", _STRIDE)):
        text, found = re.subn(rf"(?m)^{key} = .*$", f"{key} = {json.dumps(value)}", text)
        if found != 1:
            raise CellfmuError(f"{BENCH}: expected one line that sets {key}")
    return write_file(folder / "table_3.toml", text)


def _bias_check(sensor: str, bias: Array, amplitude: float) -> Check:
    """A step or a stride that aliased the sinusoid would not give its RMS."""
    share = 100 * mae_rmse(bias)[1] / (amplitude / np.sqrt(2))
    return Check(f"Recorded RMS of the {sensor} bias, % of the sinusoid's", share, least=99, most=101)

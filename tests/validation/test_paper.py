"""The quick form of the paper's study, judged by the tables that it prints."""

import io
from contextlib import redirect_stdout

import numpy as np
import pytest

import cellfmu
from cellfmu.systems.system_file import load_system
from needs import need_module
from validation.common import measured_cells
from validation.paper import calibration, measured, models, observers, study
from validation.paper.__main__ import main
from validation.paper.section import Check, Section, Settings, Table, beside_printed


def test_the_quick_study_meets_its_bounds(tmp_path):
    with redirect_stdout(io.StringIO()) as printed:
        status = main(["--quick", "--out", str(tmp_path), "--data", str(tmp_path / "absent")])
    text = printed.getvalue()
    rows = [line.strip("| ").split(" | ") for line in text.splitlines() if line.endswith(("holds |", "FAILS |"))]
    figures = {label: float(value) for label, value, *_ in rows}
    assert figures["Cut in voltage MAE by the correction, %"] >= 35
    assert figures["Cut in SOC MAE by the correction, gain L, %"] >= 35
    for electrode in ("positive", "negative"):
        assert figures[f"Corrected over fitted surface MAE, stand-in, {electrode}"] >= 6
    for sensor in ("current", "voltage"):
        assert figures[f"Recorded RMS of the {sensor} bias, % of the sinusoid's"] == pytest.approx(100, abs=1)
    assert status == 0
    assert text.count("is skipped: there is no") == 4 and "is not certified" not in text
    assert "[12.07]" in text and "[12.07]" in (tmp_path / "report.html").read_text(encoding="utf-8")
    need_module("pybamm")
    assert figures["ReferenceCell against PyBaMM, RMSE in mV"] <= 0.5


def test_the_fitted_model_has_a_sixth_of_the_error_on_drive_cycles(data, tmp_path):
    ratios = [check.value for check in models.fitted_model(Settings(True, tmp_path, data)).checks]
    assert len(ratios) == 6 and min(ratios) >= 6


@pytest.mark.parametrize("chemistry", ["NMC", "LFP"])
def test_the_measured_tables_agree_with_the_public_jobs(data, tmp_path, chemistry):
    section = measured.tables_4_and_5(chemistry, Settings(True, tmp_path, data))
    assert "not calibrated: the log must end in a rest" in section.parts[0]
    table_4, table_5 = (part.rows for part in section.parts if isinstance(part, Table))
    cell, log = next((each.file, each.log_file()) for each in measured_cells(data) if each.name == chemistry)
    model = cellfmu.Model(cell, physics="basic")
    assert table_4[1][3] == f"{cellfmu.simulate(model, log).scores['voltage'].rmse:.2f} [11.23]"
    runs = [cellfmu.estimate(log, model, observer="polytopic", soc=guess, true_soc=1) for guess in (0, 1)]
    assert float(table_5[1][5]) == pytest.approx(np.mean([run.scores["soc"].rmse for run in runs]), abs=0.006)


def test_a_final_rest_gives_back_the_sensors_gain():
    with pytest.warns(cellfmu.CellfmuWarning, match="calibrates"):
        short, long = calibration.current_gain(None).parts[1].rows
    assert float(short[1]) == pytest.approx(1.035, abs=2e-3)
    assert float(long[1]) == pytest.approx(1.035, abs=2e-4)


def test_the_concentration_error_is_a_ratio_of_norms(tmp_path):
    bench = load_system(observers._recording_bench(tmp_path))
    assert np.gcd(bench.record_every, 40) == 1
    columns = {column: np.full(2, 100.0) for column in bench.record}
    columns["corrected.c_neg_cor_1"], columns["corrected.c_neg_cor_4"] = np.array([103, 100]), np.array([96, 100])
    metrics = observers.concentration_errors(cellfmu.Result("", columns, {}))
    assert (metrics["c_cor.mae_neg"], metrics["c_cor.rmse_neg"]) == pytest.approx((2.5 / 2, 2.5 / np.sqrt(2)))
    assert metrics["corrected.mae_neg"] == metrics["c_cor.mae_pos"] == 0


def test_printed_figures_stand_beside_ours():
    ours, printed = {"uncorrected": [4], "corrected": [1], "fitted": [0.5]}, {"uncorrected": [2], "corrected": [1]}
    assert [row[2] for row in beside_printed("e", ours, printed)] == [
        "4.00 [2.00]",
        "1.00 [1.00]",
        "0.50",
        "75.0 [50.0]",
    ]


@pytest.mark.parametrize("value", [34.9, np.nan])
def test_a_missed_bound_fails_the_command(tmp_path, monkeypatch, capsys, value):
    monkeypatch.setattr(study, "PARTS", [lambda settings: Section("Part", checks=[Check("Cut", value, least=35)])])
    assert main(["--out", str(tmp_path)]) == 1
    assert "| at least 35 | FAILS |" in capsys.readouterr().out

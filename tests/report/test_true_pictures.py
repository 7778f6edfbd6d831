"""What a plot or a table shows is what the numbers say."""

import numpy as np
import pytest

import cellfmu
from cellfmu.records.drawing.panels import RESIDUAL, SOC_ERROR, Drawing
from cellfmu.records.drawing.summary import number
from cellfmu.records.result import Result, record_result
from cellfmu.report.fit import _binned
from observers.test_cases import CASES
from report.test_sweep_report import report, values


def drawn_area(result):
    """Under the first line of a result's plot, as plotly draws its shape."""
    trace = result.plot("current_A").to_dict()["data"][0]
    x, y = values(trace["x"]), values(trace["y"])
    return float(np.diff(x) @ {"vh": y[1:], "hv": y[:-1]}[trace["line"]["shape"]])


def test_a_thinned_log_is_drawn_at_rest_while_it_is_parked():
    trip, rng = np.arange(20_000.0), np.random.default_rng(0)
    time = np.concatenate([trip + day * 86400 for day in (0, 3, 6)])
    current = np.concatenate([np.r_[0, rng.uniform(-9, 9, len(trip) - 1)] for _ in range(3)])
    result = Result("", {"time_s": time, "current_A": current}, {"time_s": "s", "current_A": "A"})
    trace = result.plot("current_A").to_dict()["data"][0]
    x, y = values(trace["x"]), values(trace["y"])
    assert len(x) < 4001 and y[x.searchsorted([24, 60, 96, 130])].tolist() == [0, 0, 0, 0]


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
def test_a_long_stop_does_not_cut_the_drive_off_an_errors_axis():
    found = cellfmu.estimate(CASES / "parked_lfp.csv.gz", cellfmu.Model("a123_26650"))
    low, high = Drawing(found).groups[RESIDUAL].panel.limits
    assert found.scores["voltage"].largest < high == -low < 10


def test_a_profile_and_the_run_on_it_are_drawn_with_the_same_charge():
    profile = cellfmu.read({"time_s": [0, 600, 1800], "current_A": [3, 1, 0]})
    assert drawn_area(record_result(profile)) == 3 * 600 + 1200
    assert drawn_area(cellfmu.simulate(cellfmu.Model(), profile)) == pytest.approx(3 * 600 + 1200, rel=1e-5)


def test_an_observer_is_compared_with_the_experiment_whichever_comes_first(tmp_path):
    (path := tmp_path / "system.toml").write_text(
        """version = 1
        connections = ["cycler.terminal_current -> observer.current", "cycler.voltage -> observer.voltage"]
        record = ["observer.soc", "observer.soc_std", "cycler.soc"]
        simulation.step = 1
        units.observer.block = "KalmanObserver"
        units.cycler = {block = "Experiment", experiment = ["Discharge at 1C for 1 minute"]}"""
    )
    (line,) = Drawing(cellfmu.run(path)).groups[SOC_ERROR].panel.lines
    assert line.name.startswith("observer.soc") and line.y[0] == pytest.approx(50 - 100) and line.spread is not None


def test_rows_that_a_fit_did_not_score_leave_no_hole_in_its_errors():
    errors = np.where(np.arange(1000) % 10, 5.0, np.nan)
    assert _binned("", np.arange(1000.0), errors).y == pytest.approx([5] * 41)


def test_close_points_of_a_grid_stay_apart(tmp_path):
    volts, draws = np.tile([4.20001, 4.20002], 10), np.repeat(np.linspace(0, 1, 10), 2)
    swept = {"limit": ("grid", "V", volts), "idle": ("draw", "", draws)}
    boxes = report(tmp_path, swept, (volts > 4.200015) * 100.0 + draws)[1][0]
    assert [box["median"][0] for box in boxes["data"]] == pytest.approx([0.5, 100.5])


def test_a_figure_that_some_runs_lack_says_so(tmp_path):
    page, _ = report(tmp_path, {"mass": ("grid", "kg", np.arange(3.0))}, np.array([300, 310, np.nan]))
    assert "Range: only 2 of the 3 finished runs have it" in page


def test_a_number_that_rounds_up_keeps_its_form():
    assert number(9999.7) == "10000"

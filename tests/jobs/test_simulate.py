from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cellfmu
from cellfmu.records import from_arrays
from cellfmu.runs.calibration import calibrated_gain
from conftest import ROOT

M50 = ROOT / "build" / "cells" / "lg_m50.toml"
TIME, CURRENT = [5.0, 6.0, 8.5, 20.0], [1.0, 4.0, -2.0, 9.0]


def test_a_profile_holds_each_row_and_a_log_looks_back():
    model = cellfmu.Model()
    assert cellfmu.simulate(model, (TIME, CURRENT), soc=0.5)["current_A"].tolist() == [0, 1, 4, -2]
    result = cellfmu.simulate(model, (TIME, CURRENT, [3.7] * 4), soc=0.5)
    assert (result["time_s"].tolist(), result["current_A"].tolist()) == (TIME, [0, 4, -2, 9])
    assert result.scores["voltage"].mae == pytest.approx(1e3 * np.abs(result["voltage_V"] - 3.7).mean())


@pytest.mark.parametrize("step", [1e-4, 0.7, 4.0, 100.0])
def test_any_step_keeps_the_charge_and_ends_at_the_last_row(step):
    model = cellfmu.Model()
    result = cellfmu.simulate(model, (TIME, CURRENT), soc=0.5, step=step, record_every=3)
    assert result["time_s"][-1] == 20
    assert (0.5 - result["soc"][-1]) * 3600 * model.cell.capacity == pytest.approx(1 + 10 - 23, rel=1e-6)


@pytest.mark.parametrize("rows", [50, 120_000])
def test_our_own_result_is_a_log_that_gives_itself_again(tmp_path, rows):
    model = cellfmu.Model()
    first = cellfmu.simulate(model, (np.arange(rows) / 7, np.random.default_rng(0).normal(0, 5, rows)), soc=0.5)
    path = first.save(tmp_path / "result.csv")
    assert (
        path.read_text().partition("\n")[0] == "time_s,current_A,voltage_V,soc,c_surf_neg,c_surf_pos,anode_potential_V"
    )
    assert np.array_equal(np.loadtxt(path, delimiter=",", skiprows=1).T, list(first.columns.values()))
    assert cellfmu.simulate(model, path, soc=0.5).scores["voltage"].largest < 1e-9


def test_numbers_that_are_not_finite_are_written_as_they_are(tmp_path):
    result = cellfmu.Result("", {"time_s": np.arange(3.0), "y": np.array([np.nan, -np.inf, 1e-7])}, {})
    assert result.save(tmp_path / "y.csv").read_text() == "time_s,y\n0.0,nan\n1.0,-inf\n2.0,1e-07\n"


def test_a_logs_temperature_is_used_unless_one_is_given():
    model, time = cellfmu.Model(M50), np.arange(600.0)
    plain = from_arrays(time, 5.0 * (time > 20))
    cold = from_arrays(time, plain.current, temperature=0 * time + 263.15)
    voltage = cellfmu.simulate(model, cold)["voltage_V"]
    assert np.array_equal(voltage, cellfmu.simulate(model, plain, temperature=263.15)["voltage_V"])
    assert cellfmu.simulate(model, cold, temperature=298.15)["voltage_V"][-1] > voltage[-1] + 0.05
    log = from_arrays(time, cellfmu.simulate(model, cold)["current_A"], voltage, cold.temperature)
    told, misled = (cellfmu.estimate(log, model, temperature=given)["voltage_estimate_V"] for given in (None, 298.15))
    assert abs(told - voltage)[30:].max() < 0.01 < 0.05 < abs(misled - voltage)[30:].max()


def test_a_record_made_by_hand_is_checked():
    assert len(cellfmu.simulate(cellfmu.Model(), cellfmu.Record(TIME, CURRENT))["soc"]) == 4
    with pytest.raises(cellfmu.CellfmuError, match="times must increase"):
        cellfmu.simulate(cellfmu.Model(), cellfmu.Record(TIME[::-1], CURRENT))
    with pytest.warns(cellfmu.CellfmuWarning, match="about 273 K, but the basic physics"):
        cellfmu.simulate(cellfmu.Model(), cellfmu.Record(TIME, CURRENT, temperature=[273.0] * 4), soc=0.5)


def test_an_input_that_the_log_feeds_cannot_be_set():
    with pytest.raises(cellfmu.CellfmuError, match="current: it comes from the log"):
        cellfmu.estimate((TIME, CURRENT, [3.8] * 4), cellfmu.Model(), parameters={"current": 50})


def test_a_result_is_a_log_and_a_name_is_not_a_model():
    result = cellfmu.simulate(cellfmu.Model(M50), (TIME, CURRENT), soc=0.5, temperature=280.0)
    assert cellfmu.simulate(cellfmu.Model(M50), result, soc=0.5).scores["voltage"].largest < 1e-9
    with pytest.raises(cellfmu.CellfmuError, match="model must be a Model"):
        cellfmu.simulate("paper", result)


def test_threads_do_not_share_a_unit():
    model, time = cellfmu.Model(), np.arange(20_000) / 20

    def final(current):
        return cellfmu.simulate(model, (time, 0 * time + current))["voltage_V"][-1]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(final, range(12))) == list(map(final, range(12)))


def test_going_past_empty_is_mentioned_with_its_time():
    model = cellfmu.Model()
    with pytest.warns(cellfmu.CellfmuWarning, match="out of range in the step to t = 36"):
        cellfmu.simulate(model, ([0, 900], [model.cell.capacity, 0]), soc=0.1, step=1, record_every=1000)


def rested_log(rest, gain):
    result = cellfmu.simulate(cellfmu.Model(), ([0, 1800, 1800 + rest], [6, 0, 0]), soc=0.9, step=10)
    return from_arrays(result["time_s"], result["current_A"] / gain, result["voltage_V"])


def test_a_final_rest_calibrates_the_current():
    log = rested_log(3000, 1.035)
    assert calibrated_gain(log, cellfmu.load_cell(), 0.9) == pytest.approx(
        1.035, abs=2e-4
    )  # Table I's two windows differ by 1e-4
    with pytest.warns(cellfmu.CellfmuWarning, match="1.035"):
        assert cellfmu.simulate(cellfmu.Model(), log, soc=0.9, current_gain="rest").scores["voltage"].largest < 0.1
    with pytest.raises(cellfmu.CellfmuError, match="must end in a rest"):
        cellfmu.simulate(cellfmu.Model(), rested_log(100, 1.0), soc=0.9, current_gain="rest")


def test_a_rest_on_a_plateau_calibrates_nothing(lfp_file):
    model = cellfmu.Model(lfp_file)
    result = cellfmu.simulate(model, ([0, 2000, 6000], [2, 0, 0]), step=10)
    with pytest.raises(cellfmu.CellfmuError, match="too flat"):
        calibrated_gain(from_arrays(result["time_s"], result["current_A"], result["voltage_V"]), model.cell, 1.0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"soc": 80}, "fraction"),
        ({"soc": float("nan")}, "soc must be a number"),
        ({"step": -1}, "positive"),
        ({"step": 1e-11}, "limit"),
        ({"temperature": 25}, "kelvin"),
        ({"series_resistance": -1}, "series_resistance: must be between"),
        ({"current_gain": "auto"}, "'rest'"),
        ({"runtime": "c"}, "unknown runtime"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(cellfmu.CellfmuError, match=cause):
        cellfmu.simulate(cellfmu.Model(M50), (TIME, CURRENT), **options)


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
@pytest.mark.parametrize("step", [0.5, 10, 30])
def test_even_steps_are_scored_only_where_the_log_has_rows(step):
    model = cellfmu.Model("lg_m50")
    run = cellfmu.simulate(model, ([0, 600, 7800, 8400], [5, 0, 5, 0]), soc=0.9, step=10)
    awake = (run["time_s"] <= 600) | (run["time_s"] >= 7800)
    log = tuple(run[name][awake] for name in ("time_s", "current_A", "voltage_V"))
    assert cellfmu.simulate(model, log, soc=0.9, step=step).scores["voltage"].rmse < 0.1

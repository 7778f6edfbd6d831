"""Good, rough or unusable, and the most likely cause first."""

from dataclasses import replace

import numpy as np
import pytest

import cellfmu
from cellfmu import CellfmuError, CellfmuWarning, Model
from validation.fitting import cases

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
CELL = Model("panasonic_18650pf")


def drive(name, celsius=25, seed=0, seconds=5600, **options):
    """From rest at full to near empty, with no temperature in the log."""
    time = np.arange(0, seconds, 10.0)
    current = np.r_[0, np.random.default_rng(seed).uniform(0, 3.4, len(time) - 1)]
    run = cellfmu.simulate(CELL, (time, current), temperature=273.15 + celsius, step=5, **options)
    return cellfmu.Record(run["time_s"], run["current_A"], run["voltage_V"], source=name)


@pytest.fixture(scope="module")
def logs():
    slow = cellfmu.simulate(CELL, experiment=["Rest for 10 minutes", "Discharge at C/20 until 2.5 V"], step=300)
    return [cellfmu.Record(slow["time_s"], slow["current_A"], slow["voltage_V"], source="slow"), drive("warm")]


def test_a_good_fit_says_so_and_states_the_temperature_that_it_assumed(example_fit, logs):
    fit = cellfmu.fit(logs)
    assert fit.verdict == Model(example_fit[1]).cell.fit.verdict == "good" and not fit.notes
    assert str(fit).split()[:2] == ["Verdict", "good:"] and "25 degC is assumed for all logs" in str(fit)


def test_a_cold_log_with_no_temperature_is_the_first_cause(logs, tmp_path):
    cold = drive("cold", -10, 1, 3600)
    with pytest.raises(
        CellfmuError, match=r"unusable: [^.]*\. Most likely cold has no temperature.*--temperature cold="
    ):
        cellfmu.fit([*logs, cold], out=tmp_path / "cell.toml", report=tmp_path / "fit.html")
    assert not list(tmp_path.iterdir())
    assert cellfmu.fit([*logs, cold], temperature={"cold": 263.15}).verdict == "good"


def test_cold_logs_alone_are_pointed_out():
    with pytest.warns(CellfmuWarning, match="25 degC is assumed, but the cell loses"):
        cellfmu.fit(drive("cold", -20, 1, 3000), capacity=2.9)


def test_a_check_within_the_range_can_lower_the_verdict(logs):
    worn = drive("worn", seed=2, seconds=4000, series_resistance=CELL.cell.series_resistance + 0.03)
    fit = cellfmu.fit(logs, check=worn)
    assert fit.verdict == "rough" and "worn" in fit.notes[-1] and "only a check" in fit.notes[-1]


def test_a_current_that_its_rows_cannot_follow(logs):
    time, current = logs[1].time, logs[1].current
    noisy = replace(logs[1], current=current + np.r_[0, np.random.default_rng(0).normal(0, 2, len(time) - 1)])
    with pytest.raises(CellfmuError, match="Most likely its current changes faster than its rows follow"):
        cellfmu.fit(noisy)


def test_a_miscounted_slow_test_is_excused_only_beside_a_good_log(logs):
    steps = ["Rest for 10 minutes", "Discharge at C/20 until 2.5 V", "Charge at C/20 until 4.2 V"]
    run = cellfmu.simulate(CELL, experiment=steps, step=300)
    slow = cellfmu.Record(
        run["time_s"], run["current_A"] + 0.006 * (run["current_A"] != 0), run["voltage_V"], source="slow"
    )
    fit = cellfmu.fit([slow, logs[1]])
    assert fit.verdict == "good" and "slow: its charge disagrees" in fit.notes[0] and fit.logs[0].rmse > 0.03
    alone = cellfmu.fit(slow)
    assert alone.verdict == "rough" and "its charge does not add up" in alone.notes[0]


def test_a_temperature_that_no_log_needs_is_not_ignored_in_silence(logs):
    measured = replace(logs[1], temperature=np.full(len(logs[1].time), 298.15))
    with pytest.warns(CellfmuWarning, match="warm: the temperature that is given is not used"):
        cellfmu.fit(measured, temperature=280, from_=CELL, free="resistance")


def test_the_advice_for_a_cold_log_names_it_as_the_option_must(logs):
    cold = drive("b/log.csv", -10, 1, 3600)
    with pytest.raises(CellfmuError, match=r"--temperature b/log\.csv=T"):
        cellfmu.fit([replace(logs[1], source="a/log.csv"), cold])


@pytest.mark.parametrize("log", ["m25C_c30_charge", "m15C_c30_discharge"])
def test_a_cold_test_alone_does_not_pin_the_capacity(data, log):
    file = data / "measured" / "a123_26650_lfp" / f"{log}.csv.gz"
    fit = cellfmu.fit(file, temperature=273.15 - float(log[1:3]))
    found = fit.values["capacity"]
    assert (
        fit.verdict == "rough" and "all the logs are cold" in fit.notes[0] and abs(found.value - 2.58) < 2 * found.std
    )


def test_a_first_row_whose_voltage_has_not_yet_dropped_starts_full(data):
    score = cellfmu.fit(data / "measured" / "panasonic_18650pf" / "0C_mixed1.csv.gz").logs[0]
    assert score.initial_soc == 1 and score.rmse_above_20 < 0.015


def test_a_first_voltage_that_lags_a_step_in_mid_drive_does_not(data):
    whole = cellfmu.read(data / "measured" / "panasonic_18650pf" / "25C_us06.csv.gz")
    counted = 1 - whole.current[1:952] @ np.diff(whole.time[:952]) / 3600 / 2.9
    fit = cellfmu.fit((whole.time[951:], whole.current[951:], whole.voltage[951:]), capacity=2.9)
    assert fit.logs[0].initial_soc == pytest.approx(counted, abs=0.04)


def test_sound_logs_of_lfp_with_no_temperature_are_not_called_cold(data):
    assert "colder" not in " ".join(cellfmu.fit(cases.A123_GENTLE).notes)


def test_a_fast_discharge_with_no_temperature_is_rough_and_a_drifting_room_is_no_heat(data):
    fit = cellfmu.fit([cases.samsung("C10"), replace(cases.samsung("3C"), temperature=None)])
    assert fit.verdict == "rough" and "cannot allow for its warming" in fit.notes[-1]
    assert fit.cell.heat_capacity is None


def test_slow_check_ups_of_an_ageing_cell_are_not_called_cold(data):
    folder = data / "measured" / "molicel_p45b_ageing"
    notes = " ".join(cellfmu.fit([folder / f"25C_c30_charge_efc{n}.csv.gz" for n in ("000", "200")]).notes)
    assert "less capacity" in notes and "cold" not in notes

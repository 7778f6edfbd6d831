"""The warning for a log that does not fit its cell, and what `estimate` reports."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import cellfmu
from validation.common import measured_cells

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")


def warns(log, model, **options):
    found = cellfmu.estimate(log, model, **options)
    said = any("does not fit" in note for note in found.notes)
    assert said == found["misfit"].any()
    return said


@pytest.fixture(scope="module")
def trip():
    model = cellfmu.Model("lg_m50")
    time = np.arange(0.0, 5401, 30)
    run = cellfmu.simulate(model, (time, np.random.default_rng(0).choice([-2.0, 0, 3, 6], len(time))), soc=0.9, step=5)
    return model, cellfmu.Record(run["time_s"], run["current_A"], run["voltage_V"])


@pytest.mark.parametrize("observer", ["kalman", "polytopic"])
def test_a_forgotten_cell(data, observer):
    log = cellfmu.read(data / "logs" / "Cell785_0p5C_25degC.csv")
    assert warns(log, cellfmu.Model(), observer=observer)
    assert not warns(log, cellfmu.Model("lg_m50"), observer=observer)


@pytest.mark.parametrize("test", ["DriveCycle", "1C", "Co20"])
def test_measured_logs_with_their_own_cell_and_with_others(data, test):
    cells = measured_cells(data)
    for cell, other in (cells, cells[::-1]):
        log, own = cell.log(test), cellfmu.Model(cell.file)
        assert not warns(log, own)
        assert warns(log, cellfmu.Model(other.file)) and warns(log, cellfmu.Model("lg_m50"))
        assert warns(replace(log, current=-log.current), own)


def test_a_biased_sensor_is_no_misfit_and_a_wrong_unit_is(trip):
    model, log = trip
    assert not warns(replace(log, current=log.current + 0.1), model)
    assert warns(replace(log, current=log.current / 1000), model)
    assert warns(replace(log, current=log.current * 2), model)


def test_a_few_minutes_of_a_pack_are_enough(trip):
    model, log = trip
    assert warns((log.time[:36], log.current[:36], 4 * log.voltage[:36]), model)


def test_one_wild_reading_is_not(trip):
    model, log = trip
    assert not warns(replace(log, voltage=np.where(log.time == 2000, 60.0, log.voltage)), model)


def test_the_first_guess_is_never_the_largest_error(trip):
    model, log = trip
    found = cellfmu.estimate((log.time[:30], log.current[:30], log.voltage[:30]), model, soc=0.1, true_soc=0.9)
    assert found.scores["soc"].largest < 3 and found.scores["voltage"].largest < 30


def test_a_dataframe_and_wrong_arguments(trip):
    model, log = trip
    found = cellfmu.estimate(log, model)
    assert cellfmu.estimate(found.to_pandas().iloc[:, :3], model)["soc"] == pytest.approx(found["soc"])
    for wrong, named in (
        ({"health": "yes"}, "health"),
        ({"health": True, "observer": "polytopic"}, "health"),
        ({"soc": "full"}, "soc"),
        ({"parameters": {"ocv_std": "small"}}, "ocv_std"),
    ):
        with pytest.raises(cellfmu.CellfmuError, match=named):
            cellfmu.estimate(log, model, **wrong)


def test_the_command_leads_with_the_soc_and_prints_settings_that_it_takes_back(trip, tmp_path):
    model, log = trip
    cellfmu.estimate(log, model).save(tmp_path / "log.csv")

    def run(*more):
        words = [sys.executable, "-m", "cellfmu", "estimate", "log.csv", "--cell", "lg_m50", *more]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.splitlines()

    lines = run("--health", "--out", "out.csv")
    assert next(line for line in lines if "%" in line).startswith("Final SOC (+/- 2 std)")
    assert ",capacity_Ah,capacity_std_Ah,resistance_scale" in (tmp_path / "out.csv").read_text().partition("\n")[0]
    assert any(line.startswith("State of health") for line in run(*lines[-1].partition(": ")[2].split()))

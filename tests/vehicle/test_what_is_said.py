"""A run and a sweep say what they read, what they assume, and what of a file they leave aside."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cellfmu
from cellfmu.systems.loading import load
from validation.vehicle import CAR, PACK

CASES = Path(__file__).with_name("cases")
COLD = CASES / "power_and_temperature.csv"


def command(folder, *words):
    done = subprocess.run([sys.executable, "-m", "cellfmu", *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    "words", [("run", "--profile", "given.csv"), ("run",), ("sweep", "--vary", "pack.parallel=20,30", "--workers", "1")]
)
def test_the_command_says_what_it_read_and_assumed(tmp_path, words):
    text = PACK.read_text().replace('{ generate = "mixed_power" }', '"named.csv"')
    (tmp_path / "pack.toml").write_text(text)
    for name in ("given.csv", "named.csv"):
        shutil.copy(COLD, tmp_path / name)
    done = command(tmp_path, words[0], "pack.toml", "--out", "out", *words[1:])
    assert done.stdout.startswith(f"Read {'given' if 'given.csv' in words else 'named'}.csv\n")
    assert "its temperature, -10 degC, is not used" in done.stderr
    for said in (done.stdout, (tmp_path / "out" / "report.html").read_text()):
        assert "power: column 2" in said and "25 degC is assumed for thermal.initial_temperature" in said


def test_the_advice_on_a_temperature_column_can_be_followed(recwarn):
    cellfmu.run(PACK, profile=COLD)
    advised = str(recwarn.pop().message).rpartition("--temperature ")[2]
    cold = cellfmu.run(PACK, profile=COLD, temperature=float(advised))
    assert cold["thermal.temperature"][0] == pytest.approx(263.15) and "Temperature" not in cold.inputs
    assert not any("not used" in str(each.message) for each in recwarn)


def test_a_temperature_is_stated_only_where_it_is_assumed(tmp_path):
    assert "Temperature" not in cellfmu.run(CAR, drive_out=False).inputs
    home = CAR.with_name("home.toml")
    (file := tmp_path / "home.toml").write_text(home.read_text().replace("temperature = ", "# "))
    assert "Temperature" not in cellfmu.run(home, stop=900).inputs
    assert cellfmu.run(file, stop=900).inputs["Temperature"].startswith("25 degC is assumed for pack.temperature")


@pytest.mark.parametrize(
    ("recipe", "old", "new", "options", "words"),
    [
        (CAR, '"route.grade -> car.grade",', "", {"profile": CASES / "elevation.csv"}, "its slopes are not used"),
        (CAR, "step = 1.0", "step = 1.0\nstop = 60", {"profile": CASES / "elevation.csv"}, "60 s of the profile's 600"),
        (CAR, 'block = "Vehicle"', 'block = "Vehicle"\nmodel = { cell = "paper" }', {}, "a Vehicle holds no cell"),
        (PACK, "heat_capacity = 2e5,", "", {"values": {"pack.series": 1}}, "suits a car's pack and not 30 x 5.15 Ah"),
        (PACK, "cooling_conductance = 100.0", "ambient_temperature = 263.15", {}, "starts at 25 degC in surroundings"),
    ],
)
def test_a_likely_oversight_is_mentioned(tmp_path, recipe, old, new, options, words):
    (file := tmp_path / recipe.name).write_text(recipe.read_text().replace(old, new))
    with pytest.warns(cellfmu.CellfmuWarning, match=words):
        load(file, **options)


def test_one_cells_share_of_a_profile_is_not_taken_for_the_packs():
    share = cellfmu.read({"time (s)": [0, 60], "power (kW)": [20, 0]}, need="power", series=96, parallel=30)
    with pytest.warns(cellfmu.CellfmuWarning, match="that of one cell, and source asks that of a whole pack"):
        load(PACK, share)


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
def test_a_frame_is_read_for_what_the_system_plays():
    frame = {"time (s)": [0, 60], "power (kW)": [20, 20], "speed (m/s)": [10, 10]}
    assert np.ptp(cellfmu.run(CAR, profile=frame, drive_out=False)["route.speed"]) == 0


@pytest.mark.parametrize("names", [("initial",), ("initial", "ambient", "coolant")])
def test_temperatures_that_are_set_one_by_one_end_the_advice(recwarn, names):
    load(PACK, COLD, values={f"thermal.{name}_temperature": 263.15 for name in names})
    assert any("--temperature 263" in str(each.message) for each in recwarn) == (len(names) == 1)


@pytest.mark.parametrize("archive", [False, True])
def test_a_profile_with_reader_options_is_read_for_what_the_system_plays(tmp_path, archive):
    header = "time (s),speed (km/h),power (kW),grade (%),elevation (m)"
    (tmp_path / "route.csv").write_text(f"{header}\n0,60,10,0,0\n600,60,10,0,300\n")
    system = cellfmu.export_system(CAR, tmp_path / "car.ssp") if archive else CAR
    done = command(tmp_path, "run", system, "--out", "out", "--profile", "route.csv", "--column", "grade=none")
    assert "speed: column 2" in done.stdout and "it climbs 300 m" in done.stdout


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
def test_a_coolant_that_nobody_gave_is_stated_where_it_cools():
    hot = {f"thermal.{name}_temperature": 318.15 for name in ("initial", "ambient")}
    cooled, still = (cellfmu.run(PACK, parameters=hot | {"thermal.cooling_conductance": g}) for g in (100, 0))
    assert cooled["thermal.temperature"][-1] < 310 and still["thermal.temperature"][-1] > 318.15
    assert cooled.inputs["Temperature"].startswith("25 degC is assumed for thermal.coolant_temperature;")
    assert "Temperature" not in still.inputs


def test_the_air_round_a_cabin_is_stated_where_no_thermal_gives_it(tmp_path):
    (file := tmp_path / "car.toml").write_text(
        'version = 1\nsimulation = { step = 1, stop = 10 }\n[units.car]\nblock = "Vehicle"\nparameters.speed = 10\n'
    )
    cooled = cellfmu.run(file, parameters={"car.cabin_conductance": 100})
    assert cooled["car.cabin_power"][-1] == pytest.approx(100 * (25 - 21) / 2.5)
    assert cooled.inputs["Temperature"].startswith("25 degC is assumed for car.ambient_temperature")
    assert "Temperature" not in cellfmu.run(file).inputs


def test_a_generated_profile_is_named_as_that():
    inputs = cellfmu.run(CAR.with_name("home.toml"), stop=900).inputs
    assert inputs["Profile"] == "the generated year of a house" and "Read as" not in inputs

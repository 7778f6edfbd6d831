"""The range is how far the car gets, and the distance counts only what the pack could power."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import cellfmu
from cellfmu import Record
from cellfmu.cosim.results import run_system
from cellfmu.systems.loading import load
from validation.vehicle import CAR
from validation.vehicle_range import by_hand, car_with

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
DRIVEN_OUT = {"route.repeat": True, "pack.initial_soc": 1.0}


def value(result, figure):
    return result.figures[figure].value


def first_shortfall(result):
    return result["car.distance"][np.argmax(result["pack.unmet_energy"] > 0) - 1] / 1e3


def said(result, words):
    return any(words in note for note in result.notes)


def test_a_cold_car_with_its_heater_on_against_plain_fmpy():
    values = {"car.cabin_conductance": 100.0, "pack.parallel": 12}
    found = cellfmu.run(CAR, temperature=263.15, parameters=values)
    assert value(found, "range") == approx(by_hand(load(CAR, values=values), 263.15), rel=1e-4)


@pytest.mark.parametrize("kelvin", [298.15, 263.15])
@pytest.mark.parametrize("cell", ["nmc_file", "lfp_file"])
def test_the_range_is_where_a_repeated_route_first_falls_short(request, tmp_path, data, cell, kelvin):
    car, wltc = car_with(request.getfixturevalue(cell), tmp_path), data / "speed" / "wltc_3b.csv"
    once = cellfmu.run(car, profile=wltc, temperature=kelvin)
    out = cellfmu.run(car, profile=wltc, temperature=kelvin, parameters=DRIVEN_OUT, stop=36000)
    assert value(once, "range") == approx(first_shortfall(out), rel=1e-4)
    assert value(out, "distance") == approx(first_shortfall(out)) and out["car.distance"][-1] > 4.6e5
    assert said(once, "for lack of power") == ((cell, kelvin) == ("lfp_file", 263.15))


def test_a_slow_steady_drive_gets_nearly_all_of_the_stored_energy(m50):
    steady = Record(np.array([0.0, 100.0]), speed=np.full(2, 10.0))
    newtons = (1800 * 9.80665 * 0.009 + 0.5 * 1.2 * 0.28 * 2.3 * 10**2) / 0.88 + 400 / 10
    joules = 2880 * 3600 * m50.cell.capacity * m50.cell.open_circuit_voltage(np.linspace(0.0005, 0.9995, 1000)).mean()
    assert 0.99 < 1e3 * value(cellfmu.run(CAR, profile=steady, step=10), "range") * newtons / joules < 1


def test_a_route_that_starts_at_speed_and_ends_at_rest_is_joined_gently():
    """Played again as it is, it would ask for 30 m/s within one step."""
    braking = Record(np.array([0.0, 1000, 1030]), speed=np.array([30.0, 30, 0]))
    whole = Record(np.array([0.0, 1000, 1030, 1090]), speed=np.array([30.0, 30, 0, 30]))
    expected = first_shortfall(cellfmu.run(CAR, profile=whole, parameters=DRIVEN_OUT, stop=12000))
    assert value(cellfmu.run(CAR, profile=braking), "range") == approx(expected, rel=1e-4)


def test_a_car_whose_speed_is_a_parameter(tmp_path):
    text = CAR.read_text().replace('"route.speed -> car.speed",', "").replace('"route.grade -> car.grade",', "")
    (tmp_path / "car.toml").write_text(text)
    expected = cellfmu.run(CAR, profile=Record(np.array([0.0, 600]), speed=np.full(2, 30.0)))
    found = cellfmu.run(tmp_path / "car.toml", parameters={"car.speed": 30})
    assert value(found, "range") == approx(value(expected, "range"), rel=1e-9)


def test_the_rows_recorded_a_fine_step_and_an_ssp_change_nothing(tmp_path):
    values = {"pack.parallel": 6, "pack.initial_soc": 0.3}
    every = cellfmu.run(CAR, tmp_path, parameters=values)
    assert value(every, "distance") == approx(first_shortfall(every)) and said(every, "The distance ends where")
    assert run_system(replace(load(CAR, values=values), record_every=701)).figures == every.figures
    assert cellfmu.run(tmp_path / "system.ssp").figures == every.figures
    fine = run_system(replace(load(CAR, values=values, step=0.02), record_every=1000))
    assert value(fine, "range") == approx(value(every, "range"), rel=0.01)


def test_a_range_cut_short_by_the_current_limit_says_so():
    found = cellfmu.run(CAR, parameters={"pack.current_limit": 100})
    assert value(found, "range") < 33 and value(found, "range_soc") > 90 and said(found, "for lack of power")


def test_a_range_that_is_not_asked_for_or_out_of_reach_is_left_out():
    assert "range" not in cellfmu.run(CAR, drive_out=False).figures
    endless = cellfmu.run(CAR, parameters={"pack.parallel": 1_000_000})
    assert "range" not in endless.figures and said(endless, "there is no range")


@pytest.mark.parametrize(("step", "words"), [(60, "31.7 km in place of 32.8"), (5000, "0 km in place of 32.8")])
def test_a_step_too_coarse_for_the_route_is_mentioned(step, words):
    with pytest.warns(cellfmu.CellfmuWarning, match=f"too coarse for the route: the distance is {words}"):
        cellfmu.run(CAR, step=step)


def test_a_long_step_that_resolves_the_route_is_not():
    assert not cellfmu.run(CAR, profile=Record(np.array([0.0, 600]), speed=np.full(2, 25.0)), step=20).notes


def test_the_range_recipe_loses_range_in_the_cold_to_the_cabin_and_to_the_cell():
    vary = {"temperature": [253.15, 293.15], "car.cabin_conductance": [0, 100]}
    table = cellfmu.sweep(CAR.with_name("range.toml"), vary=vary, parameters={"car.cabin_heat_gain": 0})
    cold, heated, mild, _ = table["range_km"]
    assert heated < 0.85 * cold and cold < 0.95 * mild
    assert not any("extrapolating" in text for text in table["notices"])


def test_the_range_starts_from_what_the_limits_call_full(m50):
    found = cellfmu.run(CAR, parameters={"pack.cell_voltage_max": 4.0, "pack.initial_soc": 0.7})
    socs = np.linspace(0, 1, 100001)
    full = float(np.interp(4.0, m50.cell.open_circuit_voltage(socs), socs))
    values = DRIVEN_OUT | {"pack.cell_voltage_max": 4.0, "pack.initial_soc": full}
    assert value(found, "range") == approx(first_shortfall(cellfmu.run(CAR, parameters=values, stop=18000)), rel=1e-4)
    assert (full, value(found, "range")) == approx((0.756, 258.8), rel=1e-3) and not found.notes
    assert said(cellfmu.run(CAR, parameters={"pack.cell_voltage_max": 4.0}), "it is full at 0.756")


def test_a_reserve_that_the_limits_keep_is_no_lack_of_power():
    steady = Record(np.array([0.0, 600]), speed=np.full(2, 15.0))
    found = cellfmu.run(CAR, profile=steady, parameters={"pack.cell_voltage_min": 3.5})
    assert value(found, "range_soc") > 20 and not found.notes


def test_an_elevation_is_climbed():
    found = cellfmu.run(CAR, profile=Path(__file__).with_name("cases") / "elevation.csv")
    speed, sine = 60 / 3.6, 300 / 10000
    newtons = 1800 * 9.80665 * (0.009 * np.sqrt(1 - sine**2) + sine) + 0.5 * 1.2 * 0.28 * 2.3 * speed**2
    assert value(found, "consumption") == approx((newtons / 0.88 + 400 / speed) / 36, rel=1e-8)
    assert value(found, "range") == approx(208, abs=1)


def test_a_route_that_ends_at_speed_brakes_gently_between_laps():
    """Stopped within one step, the car would lose its kinetic energy to the brakes in every lap."""
    cut = Record(np.array([0.0, 30, 60]), speed=np.array([0.0, 30, 30]))
    whole = Record(np.array([0.0, 30, 60, 120]), speed=np.array([0.0, 30, 30, 0]))
    expected = first_shortfall(cellfmu.run(CAR, profile=whole, parameters=DRIVEN_OUT, stop=24000))
    assert value(cellfmu.run(CAR, profile=cut), "range") == approx(expected, rel=1e-4)


def test_a_long_step_does_not_round_the_distance_or_the_range():
    steady, low = Record(np.array([0.0, 3600]), speed=np.full(2, 30.0)), {"pack.initial_soc": 0.3}
    coarse, fine = (cellfmu.run(CAR, profile=steady, parameters=low, step=step) for step in (1200, 1))
    assert value(fine, "distance") < 100
    assert [value(coarse, each) for each in ("distance", "range")] == [
        value(fine, each) for each in ("distance", "range")
    ]


def test_a_pack_that_the_car_does_not_draw_on_gives_no_range(tmp_path):
    spare = '[units.spare]\nblock = "Pack"\nparameters = { series = 96, parallel = 30, power = 1e3 }\n\n[units.pack]'
    (file := tmp_path / "car.toml").write_text(CAR.read_text().replace("[units.pack]", spare))
    found = cellfmu.run(file)
    assert not {"consumption", "range"} & found.figures.keys() and said(found, "draws no power from spare")
    file.write_text(CAR.read_text() + spare.removesuffix("[units.pack]"))
    assert said(cellfmu.run(file), "those of pack alone, the first of 2 packs")


@pytest.mark.parametrize(("last", "metres", "words"), [(20, 4000, "keeps its last speed"), (0, 1000, "stands with")])
def test_a_run_that_outlasts_its_route_says_what_the_car_does_then(last, metres, words):
    options = {"profile": Record(np.array([0.0, 100]), speed=np.array([20.0, last])), "drive_out": False}
    with pytest.warns(cellfmu.CellfmuWarning, match=f"ends after 100 s of the run's 200 s. The vehicle then {words}"):
        assert cellfmu.run(CAR, stop=200, **options)["car.distance"][-1] == approx(metres)
    with warnings.catch_warnings(action="error", category=cellfmu.CellfmuWarning):
        load(CAR, options["profile"], stop=200, values={"route.repeat": True})
        load(CAR, options["profile"], stop=100)

"""The car and the pack as shipped, on the WLTC, and against PyBaMM."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import cellfmu
from cellfmu.cosim.results import run_system
from cellfmu.records import Record
from cellfmu.support.errors import CellfmuWarning
from cellfmu.systems.system import Port
from cellfmu.systems.system_file import load_system
from fmu_driver import built, started
from needs import need_module
from validation.vehicle import CAR, PACK, chemical_imbalance, demand_error, integral, pybamm_errors, road_energy


@pytest.fixture(scope="module")
def car():
    return load_system(CAR)


def figures(result):
    return {name: figure.value for name, figure in result.figures.items()}


def changed(system, **values):
    return system.with_values({Port(*name.split("__")): value for name, value in values.items()})


@pytest.mark.filterwarnings("error")
def test_both_recipes_run_as_shipped_and_agree(car):
    driven, pack = run_system(car), cellfmu.run(PACK)
    assert driven["voltage_V"] == approx(pack["voltage_V"], rel=1e-9)
    assert figures(driven)["time_limited"] == 0 and not driven.notes
    assert figures(driven)["peak_temperature"] == approx(driven["thermal.temperature"].max() - 273.15)
    assert figures(driven)["final_temperature"] == approx(driven["thermal.temperature"][-1] - 273.15)
    assert np.abs(driven["observer.soc"] - driven["pack.soc"])[60:].max() < 0.02
    assert not {"distance", "consumption", "range"} & pack.figures.keys()


def test_the_car_on_the_wltc(data, m50):
    file = data / "speed" / "wltc_3b.csv"
    result = cellfmu.run(CAR, profile=file)
    assert figures(result)["distance"] == approx(23.266, abs=1e-3)  # the cycle's published length
    assert figures(result)["time_limited"] == 0 and demand_error(result, "car.power") < 1e-6
    assert abs(chemical_imbalance(result, m50)) < 0.005
    battery = integral(result, result["voltage_V"] * result["current_A"])
    assert battery == approx(road_energy(cellfmu.read(file, need="speed")), rel=0.005)
    assert figures(result)["consumption"] == approx(battery / 3.6e6 / 0.23266, rel=1e-4)


def test_the_pack_on_the_wltc(data, m50):
    file = data / "profiles" / "WLTC.csv"
    result = cellfmu.run(PACK, profile=file)
    assert figures(result)["time_limited"] == 0 and demand_error(result, "source.power") < 1e-6
    assert abs(chemical_imbalance(result, m50)) < 0.005
    kilowatts = np.loadtxt(file, delimiter=",")[:-1, 1]
    assert figures(result)["delivered_energy"] == approx(kilowatts.sum() / 36000, rel=1e-6)


def test_constant_speed_up_a_hill_by_hand():
    hill = Record(np.array([0.0, 400.0]), speed=np.full(2, 25.0), grade=np.full(2, 0.02))
    newtons = 1800 * 9.80665 * (0.009 + 0.02) / np.hypot(1, 0.02) + 0.5 * 1.2 * 0.28 * 2.3 * 25**2
    found = figures(cellfmu.run(CAR, profile=hill))
    assert (found["distance"], found["consumption"]) == approx((10, (newtons / 0.88 + 400 / 25) / 36), rel=1e-8)


def test_figures_do_not_depend_on_the_rows_recorded(car):
    car = changed(car, car__regeneration_limit=15e3)  # so that the current limit binds in discharge alone
    weak = changed(car, pack__current_limit=60.0)
    with pytest.warns(CellfmuWarning, match="did not deliver|lack of power"):
        every, few = (figures(run_system(replace(weak, record_every=n))) for n in (1, 701))
    assert every == few and every["time_limited"] > 10
    assert every["consumption"] == approx(figures(run_system(car))["consumption"], rel=1e-8)


def test_a_car_that_stands_or_rolls_downhill_has_no_range(car):
    assert not {"consumption", "range"} & run_system(changed(car, route__scale=0.0)).figures.keys()
    descent = figures(
        cellfmu.run(CAR, profile=Record(np.array([0.0, 60]), speed=np.full(2, 15.0), grade=np.full(2, -0.06)))
    )
    assert descent["consumption"] < 0 and "range" not in descent


def test_the_thermal_loop_hardly_minds_a_master_that_delays_every_wire(m50):
    def temperatures(delayed):
        with (
            started(built("Pack", m50), temperature=263.0) as pack,
            started(
                built("Thermal", m50), heat_capacity=70.0, ambient_conductance=0.0, initial_temperature=263.0
            ) as mass,
        ):
            for _ in range(600):
                stale = pack["heat"]
                pack.step(1.0, power=25.0, temperature=mass["temperature"])
                mass.step(1.0, heat=stale if delayed else pack["heat"])
                yield mass["temperature"]

    in_order, at_once = list(temperatures(False)), list(temperatures(True))
    assert in_order[-1] > 278 and at_once == approx(in_order, abs=0.05)


def test_pybamm_agrees_under_the_same_power(data, m50):
    """On the WLTC's fastest five minutes, with half the recipe's cells; validation/vehicle.py runs all of it."""
    need_module("pybamm")
    wltc = cellfmu.read(data / "profiles" / "WLTC.csv", need="power")
    (error,) = pybamm_errors(Record(wltc.time[15000::10], power=wltc.power[15000::10]), [m50], 15)
    assert np.sqrt(np.mean(error**2)) < 0.01

"""A sweep over a cell's data gives what a system file with those values gives."""

import random
import re
import subprocess

import pytest
from pytest import approx

import cellfmu
from cellfmu import CellfmuError, sweep
from cellfmu.systems.system import Unit
from validation.vehicle import CAR

SYSTEM = """
connections = ["plant.terminal_current -> observer.current", "plant.voltage -> observer.voltage"]
record = ["observer.soc", "plant.soc"]
simulation = { step = 1.0, stop = 700 }
model = { cell = "lg_m50" }
units.plant = { block = "Cell", parameters = { current = 5.0 } }
units.observer = { block = "KalmanObserver" }
"""


@pytest.fixture
def system(tmp_path):
    (tmp_path / "s.toml").write_text(SYSTEM)
    return tmp_path / "s.toml"


def ends(system, old, new):
    edited = system.with_name("edited.toml")
    edited.write_text(SYSTEM.replace(old, new))
    result = cellfmu.run(edited)
    return approx([result["voltage_V"][-1], result["observer.soc"][-1]], rel=1e-12)


def row(table, run):
    return [table["voltage_V.final"][run], table["observer.soc.final"][run]]


@pytest.mark.parametrize("prefix", ["", "cell.", "model."])
def test_a_key_reaches_every_unit_that_holds_the_cell(system, prefix):
    table = sweep(system, vary={f"{prefix}negative.diffusivity": [2e-15], "positive.thickness": [7e-5, 8e-5]})
    keys = "negative.diffusivity = 2e-15, positive.thickness = 8e-5"
    assert row(table, 1) == ends(system, '"lg_m50"', f'"lg_m50", parameters = {{ {keys} }}') != row(table, 0)


def test_a_unit_s_name_keeps_a_key_to_that_unit(system):
    table = sweep(system, vary={"plant.negative.diffusivity": [2e-15]})
    assert row(table, 0) == ends(system, '"Cell",', '"Cell", model.parameters.negative.diffusivity = 2e-15,')
    both = sweep(system, vary={"negative.diffusivity": [2e-15]}, parameters={"observer.negative.diffusivity": 3.3e-14})
    assert row(both, 0) == approx(row(table, 0), rel=1e-12)


def test_new_values_build_nothing(system, monkeypatch):
    cellfmu.run(system)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a compiler was started"))
    monkeypatch.setattr(Unit, "fmu", lambda *_: pytest.fail("an FMU was written"))
    assert cellfmu.run(system, parameters={"area": random.uniform(0.09, 0.11)})["plant.soc"][-1] < 1


def test_a_value_that_the_file_would_refuse_costs_its_row(system):
    table = sweep(system, vary={"negative.porosity": [0.25, 1.5]})
    assert table["status"].tolist() == ["ok", "failed"] and "negative.porosity" in table["cause"][1]


def test_words_and_curves_are_values_too(system, tmp_path):
    table = sweep(system, vary={"model.physics": "basic,extended"})
    assert row(table, 0) == ends(system, '"lg_m50"', '"lg_m50", physics = "basic"') != row(table, 1)
    curve = tmp_path / "straight.csv"
    curve.write_text("x,U\n0,4.6\n0.5,4.0\n1,3.4\n")
    vary = {"positive.ocp": [str(curve), "4.6 - 1.2 * x"]}
    table = sweep(system, tmp_path / "out", vary=vary)
    assert row(table, 0) == approx(row(table, 1), abs=1e-6)
    curve.write_text("x,U\n0,4.6\n0.5,4.1\n1,3.4\n")
    with pytest.raises(CellfmuError, match="holds a different sweep"):
        sweep(system, tmp_path / "out", vary=vary)


def test_the_temperature_is_swept_as_run_sets_it():
    cabin = {"car.cabin_conductance": 100, "thermal.initial_temperature": 290}
    table = sweep(CAR, vary={"temperature": [263.15, 298.15]}, parameters=cabin)
    cold = cellfmu.run(CAR, temperature=263.15, parameters=cabin)
    assert table["range_km"][0] == cold.figures["range"].value < 0.8 * table["range_km"][1]
    assert table["thermal.temperature.max"][0] == approx(290, abs=0.01)


def test_a_swept_route_is_driven_out_anew():
    table = sweep(CAR, vary={"route.scale": [1.0, 0.8]}, workers=1)
    assert table["range_km"][1] == cellfmu.run(CAR, parameters={"route.scale": 0.8}).figures["range"].value


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vary": {"negative.difusivity": [1]}}, "Did you mean 'diffusivity'?"),
        ({"vary": {"plant.negative.difusivity": [1]}}, "Did you mean 'diffusivity'?"),
        ({"vary": {"diffusivity": [1]}}, "negative.diffusivity"),
        ({"vary": {"negative.thickness": "thin"}}, "negative.thickness"),
        ({"vary": {"negative.thickness": "2:1:1"}}, "do not lead from 2 to 1"),
        ({"vary": {"temperature": "-10:40:10"}}, "in kelvin"),
        ({"vary": {"temperature": [270]}, "temperature": 280}, "set to one value as well"),
        ({"vary": {"area": [1], "cell.area": [1]}}, "varied twice"),
    ],
)
def test_mistakes_are_refused(system, options, cause):
    with pytest.raises(CellfmuError, match=re.escape(cause)):
        sweep(system, **options)


def test_a_key_needs_one_cell_that_is_not_built_in_yet(system, tmp_path):
    with pytest.raises(CellfmuError, match="a built FMU, whose cell is fixed"):
        sweep(cellfmu.export_system(system, tmp_path / "s.ssp"), vary={"area": [0.1]})
    system.write_text(SYSTEM.replace('"Cell",', '"Cell", model.cell = "paper",'))
    with pytest.raises(CellfmuError, match=r"different cells, so name one, as in plant\.area"):
        sweep(system, vary={"area": [0.1]})


def test_a_key_that_no_unit_holds_still_tells_two_sweeps_apart(system, tmp_path):
    sweep(system, tmp_path, vary={"area": [0.1]})
    with pytest.raises(CellfmuError, match="holds a different sweep"):
        sweep(system, tmp_path, vary={"area": [0.1]}, parameters={"heat_capacity": 99.0})

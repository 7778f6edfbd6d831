"""A cell whose fit matched no known materials gives no figure for one electrode, and works at a titanate's voltages."""

import json
import re
import subprocess
import sys
import zipfile
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import cellfmu
from cellfmu import CellfmuError, CellfmuWarning, Model
from fmu_driver import RUNTIMES, built, started
from sample_cells import TITANATE, with_known_electrodes
from validation.common import ROOT
from validation.exchange import under_fmpy, unit

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
UNKNOWN = Model(TITANATE)
KNOWN = Model(with_known_electrodes(UNKNOWN.cell))  # the same numbers
SODIUM = UNKNOWN.replace(
    parameters={"voltage_max": 4.2, "positive.ocp": {"expression": "4.5 - 2.2 * x - 0.85 * exp(25 * (x - 0.92))"}}
)
WHY = "matched no known materials"
OF_ONE = re.compile(r"anode|(^|\.)c_|lithium|material", re.IGNORECASE)
STEPS = ["Discharge at 1C for 20 minutes", "Charge at 1C until 2.7 V"]
PROFILE = np.arange(0.0, 601, 10), np.full(61, 2.9)
SYSTEM = f"""version = 1
[simulation]
step = 10
stop = 3000
[units.cycler]
block = "Experiment"
experiment = {json.dumps(STEPS)}
[model]
cell = {json.dumps(str(TITANATE))}
"""


def of_one(names):
    return [name for name in names if OF_ONE.search(name)]


def named(result):
    return [*result.columns, *result.figures, *(name for table in result.tables.values() for name in table)]


def recipe(name, folder, model):
    model.save(folder / "cell.toml")
    text = (ROOT / "build" / f"{name}.toml").read_text().replace('"lg_m50"', '"cell.toml"')
    (file := folder / f"{name}.toml").write_text(text)
    return file


def cycled(model, rows, **parameters):
    """A log of a rough load that swings between full and empty, and the true SOC."""
    cell, draw = cellfmu.Stepper(model, soc=0.85, parameters=parameters), np.random.default_rng(0).normal
    log, direction = [(0.0, 0.0, cell["voltage"], 0.85)], 1
    for row in range(1, rows):
        direction = -1 if cell["soc"] < 0.1 else 1 if cell["soc"] > 0.9 else direction
        current = 2 * direction + draw(scale=2) if row % 6 == 1 else log[-1][1]
        log.append((5.0 * row, current, cell.step(5, current) + draw(scale=0.002), cell["soc"]))
    *signals, soc = np.array(log).T
    return tuple(signals), soc


@pytest.mark.parametrize(
    "job",
    [
        lambda model: cellfmu.simulate(model, PROFILE),
        lambda model: cellfmu.simulate(model, PROFILE, stop_at_limits=True),
        lambda model: cellfmu.simulate(model, experiment=STEPS),
        lambda model: cellfmu.simulate(model, experiment=STEPS, step=60),
        lambda model: cellfmu.estimate(cycled(model, 50)[0], model),
        lambda model: cellfmu.estimate(cycled(model, 50)[0], model, observer="polytopic"),
    ],
    ids=["profile", "to a limit", "experiment", "even rows", "kalman", "polytopic"],
)
def test_a_result_loses_the_electrodes_and_nothing_else(job, tmp_path):
    known, unknown = job(KNOWN), job(UNKNOWN)
    assert of_one(named(known)) and named(unknown) == [name for name in named(known) if not OF_ONE.search(name)]
    for column in unknown.columns:
        assert np.array_equal(unknown[column], known[column])
    for result, shown in ((known, True), (unknown, False)):
        page = cellfmu.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
        assert ("Anode potential" in page) == ("c_surf" in page) == (WHY not in page) == shown
    with pytest.raises(KeyError, match=WHY):
        unknown["anode_potential_V"]


@pytest.mark.parametrize(
    "step", ["Charge at 1C with anode above 20 mV until 2.7 V", "Charge at 1C until anode below 0 V"]
)
def test_a_step_that_watches_the_anode_is_refused(step, tmp_path):
    with pytest.raises(CellfmuError, match=f"the step '{step}' needs the anode's potential, but .*{WHY}"):
        cellfmu.simulate(UNKNOWN, experiment=step, soc=0.5)
    with pytest.raises(CellfmuError, match=WHY):
        cellfmu.build(UNKNOWN, tmp_path, experiment=step)


def test_a_system_records_no_electrode_and_refuses_to(tmp_path):
    (file := tmp_path / "system.toml").write_text(SYSTEM)
    result = cellfmu.run(file, tmp_path / "out")
    assert not of_one(named(result)) and WHY in result.inputs["Electrodes"]
    assert result.tables["cycles"]["discharge_Ah"] == pytest.approx([2.9 / 3], rel=0.01)
    assert not of_one(cellfmu.sweep(file, vary={"cycler.resistance_scale": [1, 2]}, workers=1))
    single = fmpy.read_model_description(cellfmu.export_system(file, tmp_path / "single.fmu"))
    assert not of_one(variable.name for variable in single.modelVariables)
    for system in (file, tmp_path / "out" / "system.ssp"):
        with pytest.raises(CellfmuError, match=f"cycler has no lithium_loss: .*{WHY}"):
            cellfmu.run(system, parameters={"cycler.lithium_loss": 0.1})
    file.write_text('record = ["cycler.lowest_anode_potential"]\n' + SYSTEM)
    with pytest.raises(CellfmuError, match=f"cycler has no lowest_anode_potential: .*{WHY}"):
        cellfmu.run(file)


def test_a_pack_takes_no_margin_against_plating(tmp_path):
    file = recipe("pack", tmp_path, UNKNOWN)
    with pytest.raises(CellfmuError, match=WHY):
        cellfmu.sweep(file, vary={"pack.anode_potential_min": [0.0, 0.02]}, workers=1)
    file.write_text(file.read_text().replace("series = 96", "anode_potential_min = 0.02, series = 96"))
    with pytest.raises(CellfmuError, match=f"anode_potential_min: .*{WHY}"):
        cellfmu.run(file)


def test_a_stepper_neither_gives_nor_takes_them():
    stepper = cellfmu.Stepper(UNKNOWN, observer="kalman")
    assert not of_one(stepper) and "health_capacity" in list(stepper)
    for name in ("anode_potential", "c_surf_neg", "health_lithium_loss"):
        with pytest.raises(CellfmuError, match=f"has no {name}: .*{WHY}"):
            stepper[name]
    with pytest.raises(CellfmuError, match=f"active_material_loss_pos: .*{WHY}"):
        cellfmu.Stepper(UNKNOWN, parameters={"active_material_loss_pos": 0.1})


@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
def test_every_unit_builds_is_valid_and_declares_none(interface, tmp_path):
    files = cellfmu.build(UNKNOWN, tmp_path, interface=interface)
    holders = files.keys() & {"Cell", "ReferenceCell", "Observer", "KalmanObserver", "Pack", "Experiment"}
    assert len(holders) == (6 if interface == "co-simulation" else 3)
    for file in map(files.get, holders):
        described = fmpy.read_model_description(file)
        assert not validate_fmu(str(file)) and WHY in described.description
        assert not of_one(variable.name for variable in described.modelVariables)
        for state in (each.variable.derivative for each in described.derivatives):
            assert ("not physical" in state.description) == (state.name != "lag_1")
        with zipfile.ZipFile(file) as archive:
            page = archive.read("documentation/index.html").decode()
        assert "<td>Rough" in page and "<td>Not physical" in page and "<td>anode" not in page


def test_the_page_of_a_good_fit_has_no_caveat():
    with zipfile.ZipFile(built("Cell", KNOWN)) as archive:
        page = archive.read("documentation/index.html").decode()
    assert "Rough" not in page and WHY not in page and "<td>anode_potential" in page


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize(
    ("block", "inputs"),
    [("Pack", {"power": -5.0}), ("Experiment", {}), ("KalmanObserver", {"current": 1.0, "voltage": 2.3})],
)
def test_the_variables_that_remain_are_those_of_any_cell(runtime, block, inputs):
    with (
        started(built(block, UNKNOWN, runtime), initial_soc=0.5, capacity_scale=0.9) as ours,
        started(built(block, KNOWN), initial_soc=0.5, capacity_scale=0.9) as usual,
    ):
        for each in (ours, usual):
            each.step(10.0, 5, **inputs)
        assert ours.outputs == [name for name in usual.outputs if not OF_ONE.search(name)] != usual.outputs
        assert ours.all_outputs() == pytest.approx([usual[name] for name in ours.outputs], rel=1e-8, abs=1e-12)


def test_a_solver_finds_the_states_of_the_model_exchange_cell():
    time, current = np.arange(121.0), np.full(121, 5.0)
    voltage = under_fmpy(unit("Cell", UNKNOWN), time, {"current": current}, "voltage")
    assert voltage == pytest.approx(cellfmu.simulate(UNKNOWN, (time, current))["voltage_V"][1:], abs=1e-4)


def test_no_linear_state_is_named_after_an_electrode():
    known, unknown = KNOWN.linearize(0.5), UNKNOWN.linearize(0.5)
    assert "_neg" in repr(known) and not re.search("_neg|_pos", repr(unknown))
    assert len(set(unknown.states)) == len(unknown.A) and unknown.impedance(0.01) == known.impedance(0.01)


def test_cells_shows_the_verdict_in_place_of_the_electrodes(tmp_path):
    command = sys.executable, "-m", "cellfmu", "cells", "--cell"
    shown = subprocess.check_output([*command, TITANATE], text=True)
    assert re.search(r"^fit +rough$", shown, re.MULTILINE) and WHY in shown and "stoichiometry" not in shown
    shown = subprocess.check_output([*command, KNOWN.save(tmp_path / "known.toml")], text=True)
    assert re.search(r"^fit +good$", shown, re.MULTILINE) and "stoichiometry" in shown


def test_bpx_says_so_and_is_still_such_a_cell_when_read_back(tmp_path):
    with pytest.warns(CellfmuWarning, match=f"{WHY}.* other tools will still give figures"):
        file = UNKNOWN.save(tmp_path / "cell.json")
    header = json.loads(file.read_text())["Header"]
    assert "not physical" in header["Description"] and WHY in header["References"]
    read = Model(file)
    assert not of_one(cellfmu.simulate(read, PROFILE).columns) and read.diffusion == "fitted"
    assert json.loads(read.save(tmp_path / "again.json").read_text())["Header"] == header
    assert Model(KNOWN.save(tmp_path / "known.json")).cell.fit is None
    file.write_text(file.read_text().replace(": false}", ": no}"))
    with pytest.raises(CellfmuError, match=r"References: .* not valid JSON"):
        Model(file)


@pytest.mark.parametrize("model", [UNKNOWN, SODIUM], ids=["titanate", "sodium"])
def test_the_observers_find_the_soc_at_other_voltages(model):
    log, soc = cycled(model, 1000, resistance_scale=1.05)
    for observer, most in (("kalman", 0.005), ("polytopic", 0.02)):
        assert np.abs(cellfmu.estimate(log, model, observer=observer, soc=0.3)["soc"] - soc)[120:].max() < most
    assert cellfmu.simulate(model, log, soc="auto")["soc"][0] == pytest.approx(0.85, abs=0.01)


def test_health_is_learnt_and_handed_on_for_the_whole_cell():
    log, _ = cycled(UNKNOWN, 6000, capacity_scale=0.85, resistance_scale=1.3)
    handed = dict(zip(*cellfmu.estimate(log, UNKNOWN, health=True).tables["next_start"].values(), strict=True))
    assert not of_one(handed)
    assert handed["capacity_scale"] == pytest.approx(0.85, abs=0.01)
    assert handed["resistance_scale"] == pytest.approx(1.3, abs=0.07)
    later = cellfmu.estimate(log, UNKNOWN, health=True, parameters=handed)
    assert later["capacity_Ah"][[0, -1]] == pytest.approx(0.85 * 2.901, rel=0.012)
    assert later.tables["next_start"]["value"][0] == pytest.approx(0.85, abs=0.01)


def test_a_car_of_titanate_cells_goes_as_far_as_their_energy_takes_it(tmp_path):
    result = cellfmu.run(recipe("car", tmp_path, UNKNOWN))
    figures = {figure.label: figure.value for figure in result.figures.values()}
    kilowatt_hours = 96 * 30 * 2.901 * UNKNOWN.cell.open_circuit_voltage(np.linspace(0, 1, 999)).mean() / 1e3
    assert 0.9 < figures["Range from full"] * figures["Consumption"] / 100 / kilowatt_hours < 1
    assert result.scores["observer_soc"].largest < 0.5 and not result.notes


def test_a_home_says_when_its_limits_leave_the_cell_unused(tmp_path):
    file, week = recipe("home", tmp_path, UNKNOWN), 7 * 86400
    with pytest.warns(CellfmuWarning, match=r"3.2 to 4.1 V, leave most of its cell unused.* from 1.5 to 2.8 V"):
        cellfmu.run(file, stop=week)
    suited = {"pack.cell_voltage_min": 2.0, "pack.cell_voltage_max": 2.6}
    result = cellfmu.run(file, stop=week, parameters=suited)
    assert not any("voltage" in note for note in result.notes)
    assert 2.0 - 1e-3 < result["voltage_V"].min() / 14 < 2.1 and result["voltage_V"].max() / 14 < 2.6 + 1e-3


def test_a_cell_that_is_only_rough_keeps_its_electrodes():
    rough = Model(replace(KNOWN.cell, fit=replace(KNOWN.cell.fit, verdict="rough")))
    with zipfile.ZipFile(built("Cell", rough)) as archive:
        page = archive.read("documentation/index.html").decode()
    assert "<td>Rough" in page and "<td>anode_potential" in page


@pytest.mark.parametrize("amperes", [0.02, 0.2])
def test_a_result_with_a_long_step_keeps_its_charge_when_read_back(tmp_path, amperes):
    time, current = np.r_[0.0:200, 3800:4000], np.where(np.arange(400) // 20 % 2, 0, 3.0)
    current[199] = amperes
    cellfmu.simulate(UNKNOWN, (time, current), soc=0.7).save(tmp_path / "result.csv")
    assert cellfmu.read(tmp_path / "result.csv").current[1:] == pytest.approx(current[:-1])

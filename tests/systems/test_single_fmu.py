"""A whole system as one FMU."""

import shutil
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import cellfmu
from fmu_driver import built, started
from systems.samples import LABEL, TITLE, command, contents, foreign_system

CAR = Path(__file__).parents[2] / "build" / "car.toml"
OUTPUTS = {"current_A": "current_A", "voltage_V": "voltage_V", "truth": "truth", "soc": "soc <é>", "flag": "flag"}


def exported(system, folder, *expose):
    path = cellfmu.export_system(system, folder / "one.fmu", expose=expose)
    assert validate_fmu(str(path)) == []
    return path


def names(path, causality):
    return [v.name for v in fmpy.read_model_description(str(path)).modelVariables if v.causality == causality]


@pytest.fixture(scope="module")
def single(bench, tmp_path_factory):
    return exported(bench, tmp_path_factory.mktemp("single"))


def test_by_default_it_shows_what_the_system_records_and_sets(single):
    description = fmpy.read_model_description(str(single))
    assert description.description == TITLE
    assert (names(single, "input"), names(single, "output")) == ([], list(OUTPUTS))
    starts = {v.name: v.start for v in description.modelVariables if v.causality == "parameter"}
    assert starts.items() >= {"max_step": "0.5", "cell_initial_soc": "0.9", "source_repeat": "true"}.items()
    assert b"&lt;" in contents(single)["documentation/index.html"]


@pytest.mark.parametrize("multiple", [1, 7])
def test_it_equals_our_run_at_any_multiple_of_the_step(bench, single, multiple):
    ours = cellfmu.run(bench)
    with started(single, start=2.0) as unit:
        for row in range(0, len(ours["time_s"]), multiple):
            assert [unit[name] for name in OUTPUTS] == [ours[column][row] for column in OUTPUTS.values()]
            unit.step(0.5 * multiple)


def test_the_car_equals_our_run_with_its_feedback(tmp_path):
    ours = cellfmu.run(CAR)
    theirs = fmpy.simulate_fmu(str(exported(CAR, tmp_path)), output_interval=1.0)
    for column in ours.columns.keys() - {"time_s"}:
        np.testing.assert_array_equal(theirs[column.replace(".", "_")], ours[column], err_msg=column)


@pytest.mark.parametrize(("max_step", "h", "inner"), [(0.5, 0.125, 0.125), (0.5, 0.75, 0.375), (0.0, 4.0, 4.0)])
def test_other_steps_are_split_evenly(bench, single, max_step, h, inner):
    ours = cellfmu.run(bench, step=inner, stop=2 + 60.0)
    with started(single, start=2.0, max_step=max_step) as unit:
        unit.step(h, round(60 / h))
        assert unit["soc"] == ours["soc <é>"][-1]


def test_an_exposed_input_loses_its_wire(bench, tmp_path):
    with pytest.warns(
        cellfmu.CellfmuWarning, match=r"cell\.current is exposed, so its wire from source\.current is cut"
    ):
        path = exported(
            bench, tmp_path, "load=cell.current", "cell.voltage", "soc0=cell.initial_soc", "voltage_sensor.y"
        )
    assert (names(path, "input"), names(path, "parameter")) == (["load"], ["max_step", "soc0"])
    with started(path, soc0=0.4) as unit, started(built("Cell", cellfmu.Model()), initial_soc=0.4) as cell:
        assert unit["voltage_sensor_y"] == cell["voltage"]
        unit.step(0.5, 10, load=9.0)
        cell.step(0.5, 10, current=9.0)
        assert unit["cell_voltage"] == unit["voltage_sensor_y"] == cell["voltage"]


def test_one_name_sets_several_parameters(bench, tmp_path):
    with pytest.warns(cellfmu.CellfmuWarning, match=r"observer\.initial_soc starts at 0\.9"):
        path = exported(bench, tmp_path, "soc0=cell.initial_soc", "soc0=observer.initial_soc")
    for given, expected in (({}, 0.9), ({"soc0": 0.3}, 0.3)):
        with started(path, **given) as unit:
            assert [unit["truth"], unit["soc"]] == pytest.approx([expected] * 2)


def test_a_foreign_unit_gets_its_text_and_passes_on_its_limits(foreign, tmp_path):
    path = exported(foreign_system(foreign, tmp_path), tmp_path)
    description = fmpy.read_model_description(str(path))
    assert not description.coSimulation.canGetAndSetFMUstate
    assert not description.coSimulation.canHandleVariableCommunicationStepSize
    assert [[known.name for known in each.dependencies] for each in description.outputs] == [["other_bus_u"], []]
    with started(path) as unit:
        assert unit["other_label"] == LABEL.encode()
        unit.step(1.0, other_bus_u=5.0)
        assert unit["sensor_y"] == 10 * (5 * 2 * 3 + len(LABEL.encode()))
        for refused in (unit.fmu.getFMUstate, lambda: unit.fmu.doStep(2000, 1), lambda: unit.step(1.0)):
            with pytest.raises(FMICallException):
                refused()


def test_state_rolls_back_and_reset_restores_the_values(single):
    with started(single, cell_initial_soc=0.5) as unit:
        unit.step(0.5, 5)
        state = unit.fmu.getFMUstate()
        raw = unit.fmu.serializeFMUstate(state)
        unit.step(0.5, 5)
        later = unit.all_outputs()
        for saved in (state, unit.fmu.deSerializeFMUstate(raw)):
            unit.fmu.setFMUstate(saved)
            unit.time = 2.5
            unit.step(0.5, 5)
            assert unit.all_outputs() == later
            unit.fmu.freeFMUstate(saved)
        for damaged in (raw[:-1], raw[:20], raw[:200] + bytes([raw[200] ^ 1]) + raw[201:]):
            with pytest.raises(FMICallException):
                unit.fmu.deSerializeFMUstate(damaged)
        unit.fmu.reset()
        assert unit["cell_initial_soc"] == 0.9


FAULTS = {
    "step size must be positive": lambda unit: unit.step(0.0),
    "no Real variable with the value reference 999": lambda unit: unit.fmu.getReal([999]),
    "no Integer variable with the value reference 0": lambda unit: unit.fmu.getInteger([0]),
    "truth is an output": lambda unit: unit.set(truth=1.0),
    "setting a parameter is not allowed after": lambda unit: unit.set(cell_initial_soc=0.5),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_wrong_call_is_refused_with_its_cause(single, cause, capsys):
    with started(single) as unit:
        with pytest.raises(FMICallException):
            FAULTS[cause](unit)
        unit.step(1.0)
    assert cause in capsys.readouterr().out


def test_a_member_refuses_a_value_out_of_range(single, capsys):
    with pytest.raises(FMICallException), started(single, cell_initial_soc=2.0):
        pass
    assert "initial_soc must be between 0 and 1" in capsys.readouterr().out


def test_it_loads_from_a_folder_with_spaces_and_accents(single, tmp_path):
    folder = fmpy.extract(str(single), str(tmp_path / "mon modèle 100%"))
    assert fmpy.simulate_fmu(folder, stop_time=3)["truth"][0] == pytest.approx(0.9)


@pytest.mark.parametrize("runtime", ["native", "python"])
def test_it_is_a_unit_of_another_system(bench, tmp_path, runtime):
    inner = shutil.copytree(bench.parent, tmp_path / "inner") / bench.name
    inner.write_text(bench.read_text("utf-8").replace("step = 0.5", f'step = 0.5, runtime = "{runtime}"'), "utf-8")
    exported(inner, tmp_path)
    outer = tmp_path / "outer.toml"
    outer.write_text('simulation = { step = 2.0, start = 2.0, stop = 100.0 }\nunits.all.fmu = "one.fmu"')
    done = command("run", outer, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    result = np.genfromtxt(tmp_path / "result.csv", delimiter=",", names=True)
    np.testing.assert_allclose(result["allsoc"], cellfmu.run(bench)["soc <é>"][::4], rtol=1e-9)


def test_the_same_system_gives_the_same_bytes(bench_ssp, single, tmp_path):
    assert exported(bench_ssp, tmp_path).read_bytes() == single.read_bytes()


def test_the_guid_follows_the_content(bench, single, tmp_path):
    other = exported(bench, tmp_path, "cell.soc")
    assert fmpy.read_model_description(str(other)).guid != fmpy.read_model_description(str(single)).guid


@pytest.mark.parametrize(
    ("expose", "message"),
    [
        (["cell.voltag"], "Did you mean 'voltage'"),
        (["cell"], r"write a port as unit\.variable"),
        (["a b=cell.soc"], "cannot name a variable"),
        (["max_step=cell.soc"], "cannot name a variable"),
        (["x=cell.soc", "x=observer.soc"], r"x already stands for cell\.soc"),
        (["x=cell.current", "x=cell.initial_soc"], "already stands for"),
        (["x=cell.current", "x=observer.voltage"], "unit mismatch"),
        (["x=current_sensor.offset", "x=cell.temperature"], "already stands for"),
        (["a=cell.current", "b=cell.current"], "exposed twice"),
    ],
)
def test_a_wrong_exposure_is_refused(bench, tmp_path, expose, message):
    with pytest.raises(cellfmu.CellfmuError, match=rf"bench\.toml: expose .*{message}"):
        exported(bench, tmp_path, *expose)
    assert not list(tmp_path.iterdir())


def test_a_platform_that_a_unit_lacks_is_refused(foreign, tmp_path):
    with pytest.raises(cellfmu.CellfmuError, match="the unit other has no binary for darwin64"):
        cellfmu.export_system(foreign_system(foreign, tmp_path), tmp_path / "one.fmu", platform="darwin64")


def test_tunable_parameters_stay_tunable_and_so_are_constant_inputs(bench, tmp_path):
    names = ["current_sensor.offset", "observer.valid", "cell.initial_soc", "x=voltage_sensor.gain", "voltage_sensor.y"]
    with pytest.warns(cellfmu.CellfmuWarning, match="starts at"):
        path = exported(
            bench, tmp_path, *names, "x=observer.initial_soc", "current_sensor.y", "current_sensor.noise_std"
        )
    found = {v.name: v.variability for v in fmpy.read_model_description(str(path)).modelVariables}
    assert [found[name] for name in ("current_sensor_offset", "cell_initial_soc", "x")] == ["tunable", "fixed", "fixed"]
    with started(path, current_sensor_noise_std=0.0) as unit:
        unit.step(0.5, current_sensor_offset=1.5)
        assert unit["current_sensor_y"] == 6 + 1.5


def test_an_input_that_the_system_holds_constant_is_a_tunable_parameter(single):
    with started(single) as unit:
        assert unit.variables["observer_valid"].variability == "tunable"
        unit.step(0.5, observer_valid=False)
        assert not unit["observer_valid"]


def test_a_temperature_left_at_0_k_means_the_start_value_and_is_logged_once(tmp_path, capsys):
    system = tmp_path / "cold.toml"
    system.write_text("""
        simulation = { step = 1.0, stop = 5.0 }
        model.cell = "lg_m50"
        units.cell = { block = "Cell", parameters = { current = 5.0, temperature = 278.0 } }
    """)
    path = exported(system, tmp_path, "T=cell.temperature", "cell.current")
    with started(path) as unit:
        assert float(unit.variables["T"].min) == 0
        for _ in range(5):
            unit.step(1.0, T=0.0)
        assert unit["voltage_V"] == cellfmu.run(system)["voltage_V"][-1]
        with pytest.raises(FMICallException):
            unit.set(T=25.0)
    said = capsys.readouterr().out
    assert (said.count("is 0 K"), "278 K is used" in said) == (1, True)

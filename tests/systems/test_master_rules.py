"""What the standard asks of a master, in `cellfmu run` with either loop and in the single FMU."""

import itertools
import json
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard, fmi2Error, fmi2Fatal, fmi2Warning

import cellfmu
from cellfmu.cosim.results import run_system
from cellfmu.cosim.session import Session
from cellfmu.systems.clock import Clock
from cellfmu.systems.loading import load
from cellfmu.systems.system import Port
from fmu_driver import started
from systems.samples import foreign_system

MASTERS = pytest.mark.parametrize("master", ["compiled", "plain", "single FMU"])
pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")


@pytest.fixture
def write(strict, tmp_path):
    """A system file. A unit is a dictionary of parameters, for the strict FMU unless it names a block."""

    def system(units, wires, record, simulation="step = 1.0, stop = 5.0"):
        lines = [
            f"connections = {json.dumps(wires)}",
            f"record = {json.dumps(record)}",
            f"simulation = {{{simulation}}}",
        ]
        for name, values in units.items():
            origin = f'block = "{values["block"]}"' if "block" in values else f"fmu = {json.dumps(str(strict))}"
            lines += [f"[units.{name}]", origin]
            lines += [f"parameters.{key} = {json.dumps(value)}" for key, value in values.items() if key != "block"]
        (tmp_path / "system.toml").write_text("\n".join(lines))
        return tmp_path / "system.toml"

    return system


def single(path):
    return cellfmu.export_system(path, path.with_suffix(".fmu"))


def run(master, path):
    """The single FMU runs under FMPy, which sets no parameter here."""
    system = load(path)
    if master != "single FMU":
        return run_system(system, fast=master == "compiled")
    exposed = [str(port) for port in system.record.values()] + [f"{system.units[0].name}.{_a_parameter(system)}"]
    fmu = cellfmu.export_system(path, path.with_suffix(".fmu"), expose=exposed)
    rows = fmpy.simulate_fmu(str(fmu), output_interval=system.step * system.record_every)
    return {"time_s": rows["time"]} | {name: rows[str(port).replace(".", "_")] for name, port in system.record.items()}


def _a_parameter(system):
    return next(name for name, signal in system.units[0].interface.signals.items() if signal.causality == "parameter")


HEATED = {"pack": {"block": "Pack", "current": 100.0}, "adder": {"gain": 0.01}, "ambient": {"constant": 275.0}}
HEATING = ["pack.heat -> adder.a", "adder.y -> pack.temperature", "ambient.y -> adder.b"]


def test_a_loop_through_an_adder_runs_alike_in_any_order(write):
    """The ambient is in two parts, so that an adder read too early gives a temperature which the pack refuses."""
    units, found = HEATED | {"adder": {"gain": 0.01, "constant": 5.0}}, set()
    for names, wires in itertools.product(itertools.permutations(units), (HEATING, HEATING[::-1])):
        result = cellfmu.run(write({name: units[name] for name in names}, wires, ["pack.heat", "pack.temperature"]))
        found.add((result["pack.temperature"][0], result["voltage_V"][0]))
        assert result["pack.heat"][-1] > 0 and result["pack.temperature"][-1] > 280
    assert [temperature for temperature, _ in found] == [280.0]


@pytest.mark.parametrize("names", [("pack", "adder", "ambient"), ("ambient", "adder", "pack")], ids=" ".join)
def test_so_does_the_single_fmu(write, names):
    path = write({name: HEATED[name] for name in names}, HEATING, ["pack.heat", "adder.y"])
    ours, theirs = cellfmu.run(path), run("single FMU", path)
    assert theirs["adder.y"][0] == 275
    for column in ours.columns:
        np.testing.assert_array_equal(theirs[column], ours[column], err_msg=column)


@MASTERS
def test_initial_values_follow_the_ports_where_the_units_form_a_loop(write, master):
    """`clock` depends on no input, so there is one right order, and it is not that of the units."""
    units = {"second": {"gain": 2.0}, "third": {"gain": 3.0, "b": 1.0}, "first": {"constant": 5.0}}
    wires = ["second.y -> third.a", "first.y -> second.a", "third.clock -> first.a"]
    path = write(units, wires, ["third.y"], "start = 2.0, step = 1.0, stop = 3.0")
    assert run(master, path)["third.y"][0] == 3 * 2 * (2 + 5) + 1


@MASTERS
def test_an_algebraic_loop_starts_at_its_solution(write, master):
    path = write({"p": {"gain": 0.5, "constant": 3.0}, "q": {"gain": -1.5}}, ["p.y -> q.a", "q.y -> p.a"], ["p.y"])
    assert run(master, path)["p.y"][0] == pytest.approx(3 / 1.75, rel=1e-12)


def test_a_loop_without_a_solution_is_mentioned_and_runs(write, capsys):
    path = write({"count": {"constant": 1.0}}, ["count.y -> count.a"], ["count.y"])
    ours = cellfmu.run(path)
    assert "do not settle" in ours.notes[0]
    assert np.diff(ours["count.y"]).tolist() == [1] * 5
    assert run("single FMU", path)["count.y"].tolist() == ours["count.y"].tolist()
    assert capsys.readouterr().out.count("do not settle") == 1


@MASTERS
def test_units_are_told_the_stop_time(write, master):
    assert run(master, write({"unit": {}}, [], ["unit.stop"]))["unit.stop"][0] == 5


def test_rounding_never_takes_a_step_beyond_the_stop_time(write):
    assert 0.2 + 0.1 > 0.3
    result = cellfmu.run(write({"unit": {}}, [], ["unit.stop"], "step = 0.1, stop = 0.3"))
    assert (result["time_s"][-1], result["unit.stop"][0]) == (0.3, pytest.approx(0.3, rel=1e-15))


def test_the_single_fmu_declares_what_its_initial_outputs_depend_on(write):
    units = {"cell": {"block": "Cell"}, "sum": {}, "other": {"block": "SensorBias"}}
    path = write(units, ["cell.voltage -> sum.a"], ["sum.y"])
    names = ["cell.initial_soc", "sum.constant", "other.offset", "cell.current", "cell.temperature", "sum.b"]
    fmu = cellfmu.export_system(path, path.with_suffix(".fmu"), expose=[*names, "sum.y", "sum.clock", "other.y"])
    unknowns = fmpy.read_model_description(str(fmu)).initialUnknowns
    assert {each.variable.name: [known.name for known in each.dependencies] for each in unknowns} == {
        "sum_y": ["cell_initial_soc", "sum_constant", "cell_temperature", "sum_b"],
        "sum_clock": [],
        "other_y": ["other_offset"],
    }


def chain(write, until, every=1, status=fmi2Discard, last_until=1e9):
    units = {"last": {"until": last_until}, "middle": {"until": until, "status": status}, "first": {}}
    wires = ["first.clock -> middle.a", "middle.clock -> last.a"]
    return write(units, wires, ["middle.clock", "last.clock", "last.y"], f"step = 1, stop = 8, record_every = {every}")


@MASTERS
@pytest.mark.parametrize(
    ("until", "every", "times"), [(2.5, 1, [0, 1, 2, 2.5]), (5.25, 4, [0, 4, 5.25]), (3.0, 2, [0, 2, 3])]
)
def test_a_unit_that_ends_the_run_leaves_a_last_row_where_it_got_to(write, master, until, every, times):
    result = run(master, chain(write, until, every))
    for column in ("time_s", "middle.clock", "last.clock", "last.y"):
        assert result[column].tolist() == times


@MASTERS
def test_a_second_unit_may_end_the_same_step_sooner(write, master):
    result = run(master, chain(write, 2.5, last_until=2.25))
    assert (result["time_s"][-1], result["last.clock"][-1]) == (2.25, 2.25)


@pytest.mark.parametrize("runtime", ["native", "python"])
@pytest.mark.parametrize("master", ["plain", "single FMU"])
def test_our_own_block_ends_a_run_inside_a_step(tmp_path, master, runtime):
    (path := tmp_path / "cycler.toml").write_text(f"""
        connections = ["cycler.elapsed -> after.u"]
        record = ["after.y"]
        simulation = {{ step = 1.0, runtime = "{runtime}" }}
        units.after.block = "SensorBias"
        units.cycler = {{ block = "Experiment", experiment = ["Discharge at 1C for 2.5 seconds"] }}
    """)
    result = run(master, path)
    assert result["time_s"].tolist() == result["after.y"].tolist() == [0, 1, 2, 2.5]


def test_a_discarded_step_that_does_not_end_the_run_is_a_failure(foreign, tmp_path):
    with started(single(foreign_system(foreign, tmp_path))) as unit, pytest.raises(FMICallException) as caught:
        unit.fmu.doStep(2000, 1)
    assert caught.value.status == fmi2Error


def test_no_row_is_recorded_twice_and_the_end_is_mentioned(write):
    result = cellfmu.run(chain(write, 3.0))
    assert (result["time_s"].tolist(), result.notes) == ([0, 1, 2, 3], ("middle ended the run at t = 3 s",))


def test_a_unit_that_had_already_taken_the_whole_step_is_mentioned(write):
    result = cellfmu.run(write({"a": {}, "b": {"until": 1.5}}, ["a.clock -> b.a"], ["a.clock", "b.clock"]))
    assert (result["a.clock"][-1], result["b.clock"][-1]) == (2, 1.5)
    assert result.notes[-1] == "the last row has later values of a, which had already taken that step"


def test_a_single_fmu_that_has_ended_terminates_and_takes_no_step(write, tmp_path):
    fmu = single(chain(write, 2.5))
    with started(fmu) as unit:
        for status in (fmi2Discard, fmi2Error):
            with pytest.raises(FMICallException) as caught:
                unit.step(4.0)
            assert caught.value.status == status
        unit.fmu.terminate()
    outer = tmp_path / "outer.toml"
    outer.write_text('simulation = { step = 2.0, stop = 8.0 }\nunits.all.fmu = "system.fmu"')
    assert cellfmu.run(outer)["all.last_y"].tolist() == [0, 2, 2.5]


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("every", [1, 3])
def test_an_open_ended_run_grows_its_rows(write, fast, every, monkeypatch):
    monkeypatch.setattr("cellfmu.cosim.session._FIRST_ROWS", 4)
    system = load(write({"unit": {"until": 100.5}}, [], ["unit.clock"]))
    clock = replace(Clock.even(0, 1e9, 1, every, ""), open_ended=True)
    with Session(system, fast=fast) as session:
        recording = session.run(clock, finals=[Port("unit", "stop")])
        assert recording.columns["unit.clock"].tolist() == [*range(0, 101, every), 100.5]
        assert (recording.ended_by, recording.finals) == ("unit", {Port("unit", "stop"): 1e99})
        monkeypatch.setattr("cellfmu.support.limits.RECORDED_VALUES", 40)
        with pytest.raises(cellfmu.CellfmuError, match=f"has not ended at t = {19 * every} s"):
            session.run(clock)


@pytest.mark.parametrize("fast", [True, False])
def test_after_a_fatal_status_no_instance_of_that_fmu_is_called(write, fast, capfd):
    system = load(chain(write, 2.5, status=fmi2Fatal))
    with Session(system, fast=fast) as session:
        with pytest.raises(cellfmu.CellfmuError, match="middle failed at t = 2 s: it broke"):
            session.run(Clock.even(0, 8, 1, 1, ""))
        assert session.run(Clock.even(0, 2, 1, 1, "")).columns["last.y"][-1] == 2  # as the next run of a sweep
    assert "after fmi2Fatal" not in capfd.readouterr().err


def test_nor_in_the_single_fmu(write, capfd):
    with started(single(chain(write, 2.5, status=fmi2Fatal))) as unit:
        calls = [lambda: unit.step(4.0), lambda: unit.step(1.0), lambda: unit["last_y"], unit.fmu.reset]
        for call in (*calls, lambda: unit.fmu.setDebugLogging(True, [])):
            with pytest.raises(FMICallException) as caught:
                call()
            assert caught.value.status == fmi2Fatal
    out, err = capfd.readouterr()
    assert "fmi2DoStep failed in the unit middle" in out
    assert "after fmi2Fatal" not in err


def test_an_observer_that_is_never_valid_says_so_once_in_every_host(write, tmp_path, capfd):
    units = {"watch": {"block": "Observer", "valid": False, "current": 1.0, "voltage": 3.7}}
    path = write(units, [], ["watch.soc"])
    assert ["never been true" in note for note in cellfmu.run(path).notes] == [True]
    fmpy.simulate_fmu(str(single(path)))
    assert capfd.readouterr().out.count("never been true") == 1
    outer = tmp_path / "outer.toml"
    outer.write_text('simulation = { step = 1.0, stop = 3.0 }\nunits.all.fmu = "system.fmu"')
    # The name before "logged" is the instance's own, as the FMI Compliance Checker demands.
    assert [note.split(": ")[:2] for note in cellfmu.run(outer).notes] == [["all logged", "watch"]]


def test_the_warning_of_a_member_reaches_the_host(write, capfd):
    with started(single(chain(write, 1.5, status=fmi2Warning))) as unit:
        steps = [unit.fmu.fmi2DoStep(unit.fmu.component, time, 1.0, True) for time in (0.0, 1.0)]
    assert steps == [0, fmi2Warning]
    assert "it is late" in capfd.readouterr().out

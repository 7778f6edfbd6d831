"""What run, demo, build and export leave on disk."""

import shutil
from importlib import import_module

import numpy as np
import pytest

import cellfmu
from cellfmu.systems.loading import load
from systems.samples import assert_same, command, contents

WRITTEN = {"result.csv", "report.html", "system.ssp"}


def listing(folder):
    return {path.name for path in folder.iterdir()}


def test_run_writes_an_ssp_that_repeats_it(bench, tmp_path):
    done = command("run", bench, "--out", tmp_path, "--step", 2, "--stop", 50)
    assert done.returncode == 0, done.stderr
    assert listing(tmp_path) == WRITTEN
    assert_same(cellfmu.run(tmp_path / "system.ssp"), cellfmu.run(bench, step=2, stop=50))


def test_an_ssp_run_in_its_own_folder_is_left_alone(bench_ssp, tmp_path):
    ssp = shutil.copy(bench_ssp, tmp_path / "system.ssp")
    with pytest.warns(cellfmu.CellfmuWarning, match="is the input, so it is left as it is"):
        cellfmu.run(ssp, tmp_path, stop=40)
    assert listing(tmp_path) == WRITTEN
    assert ssp.read_bytes() == bench_ssp.read_bytes()


def test_a_file_that_the_system_names_is_not_overwritten(bench, tmp_path):
    profile = shutil.copy(bench.parent / "pulses.csv", tmp_path / "result.csv")
    system = tmp_path / "again.toml"
    system.write_text(bench.read_text("utf-8").replace("pulses.csv", "result.csv"), "utf-8")
    for arguments in ({"system": system}, {"system": bench, "profile": cellfmu.read(profile, discharge="positive")}):
        with pytest.raises(cellfmu.CellfmuError, match=r"result\.csv: this file is also an input"):
            cellfmu.run(out=tmp_path, **arguments)
    assert listing(tmp_path) == {"result.csv", "again.toml"}


def test_a_failed_run_writes_nothing(tmp_path):
    system = tmp_path / "cold.toml"
    system.write_text("""
        connections = ["sensor.y -> cell.temperature"]
        simulation = { step = 1.0, stop = 5.0 }
        units.sensor = { block = "SensorBias", parameters = { u = 25.0 } }
        units.cell = { block = "Cell", parameters = { current = 1.0 } }
    """)
    done = command("run", system, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("error: the unit cell failed")
    assert listing(tmp_path) == {"cold.toml"}


def test_a_failed_report_leaves_the_earlier_files(bench, tmp_path, monkeypatch):
    def full(result, path):
        raise OSError(28, "No space left on device")

    (tmp_path / "result.csv").write_text("earlier")
    monkeypatch.setattr("cellfmu.report.write_report", full)
    with pytest.raises(cellfmu.CellfmuError, match=r"report\.html: cannot be written: No space"):
        cellfmu.run(bench, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"result.csv": "earlier"}


def test_an_ssp_plays_another_profile(bench, bench_ssp, tmp_path):
    (tmp_path / "steady.csv").write_text("time_s,current_A\n0,4\n40,4\n")
    profile = cellfmu.read(tmp_path / "steady.csv", discharge="positive")
    result = cellfmu.run(bench_ssp, profile=profile)
    assert_same(result, cellfmu.run(bench, profile=profile, stop=40))
    assert result["current_A"][-1] == pytest.approx(4)


@pytest.fixture
def short_demo(tmp_path, monkeypatch):
    module = import_module("cellfmu.jobs.demo")
    shipped = tmp_path / "shipped.toml"
    shipped.write_text(module._SYSTEM.read_text().replace("[simulation]", "[simulation]\nstop = 70"))
    monkeypatch.setattr(module, "_SYSTEM", shipped)
    return tmp_path / "demo"


def test_the_demo_leaves_its_fmus_and_keeps_an_edited_system(short_demo):
    cellfmu.demo(short_demo)
    fmus = {"CurrentProfile.fmu", "ReferenceCell.fmu", "SensorBias.fmu", "Observer.fmu"}
    assert listing(short_demo) == {"demo.toml", *WRITTEN, *fmus}
    file = short_demo / "demo.toml"
    file.write_text(mine := file.read_text().replace("initial_soc = 0.0", "initial_soc = 0.25"))
    with pytest.warns(cellfmu.CellfmuWarning, match="has been edited, and runs as it is"):
        assert cellfmu.demo(short_demo)["observer.soc"][0] == pytest.approx(0.25)
    assert file.read_text() == mine


@pytest.mark.parametrize(("column", "runtime"), [("current_A", "native"), ("power_W", "python")])
def test_build_writes_a_bench_that_plays_the_profile(tmp_path, column, runtime):
    (tmp_path / "load.csv").write_text(f"time_s,{column}\n0,5\n20,8\n40,8\n")
    files = cellfmu.build(
        cellfmu.Model(), tmp_path, profile=tmp_path / "load.csv", runtime=runtime, discharge="positive"
    )
    assert contents(files["system"])["resources/Observer.fmu"] == files["Observer"].read_bytes()
    assert {unit.interface.python for unit in load(files["system"]).units} == {runtime == "python"}
    result = cellfmu.run(files["system"])
    drawn = result["current_A"] * (result["voltage_V"] if column == "power_W" else 1)
    np.testing.assert_allclose(drawn, [0] + [5] * 20 + [8] * 20)


@pytest.mark.parametrize(
    ("name", "expose", "message"),
    [("x.zip", [], r"must end in \.ssp"), ("x.ssp", ["cell.soc"], "only a single FMU takes")],
)
def test_export_refuses_a_wrong_target(bench, tmp_path, name, expose, message):
    with pytest.raises(cellfmu.CellfmuError, match=message):
        cellfmu.export_system(bench, tmp_path / name, expose=expose)


def test_export_does_not_overwrite_its_input(tmp_path, bench_ssp, foreign):
    system = tmp_path / "s.toml"
    system.write_text(f"simulation = {{ step = 1.0, stop = 2.0 }}\nunits.a.fmu = '{foreign}'")
    for source, target in ((bench_ssp, bench_ssp), (system, foreign)):
        with pytest.raises(cellfmu.CellfmuError, match="also an input"):
            cellfmu.export_system(source, target)

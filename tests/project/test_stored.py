"""Files of every format version go on opening, and give the results that they gave."""

import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import cellfmu
from project.surface import PULSES, RELEASES, STEPS, SWEPT

STORED = Path(__file__).with_name("stored")
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def assert_as_stored(result, path):
    stored = np.genfromtxt(path, delimiter=",", names=True, deletechars="")
    assert list(result.columns)[: len(stored.dtype)] == list(stored.dtype.names)
    for name in stored.dtype.names:
        assert np.abs(result[name] - stored[name]).max() <= 1e-9 * np.abs(stored[name]).max(), name


def test_a_cell_of_version_1():
    cell = cellfmu.load_cell(STORED / "1" / "cell.toml")
    assert cell.capacity == pytest.approx(96485 * 0.5 * 0.8 * 50e-6 * 20000 * 0.6 / 3600)
    assert cell.open_circuit_voltage([0, 1]) == pytest.approx([3.7 - 0.37, 4.3 - 0.19])
    assert (cell.name, cell.series_resistance) == ("Straight curves", 0.001)


def test_a_cell_of_version_3():
    cell = cellfmu.load_cell(STORED / "3" / "cell.toml")
    assert cell.capacity == pytest.approx(96485 * 0.5 * 0.1 * 80e-6 * 33000 * 0.82 / 3600)
    assert cell.open_circuit_voltage([0, 1]) == pytest.approx([1.636 - 0.109, 2.855 - 0.0926], abs=1e-4)
    assert (cell.fit.verdict, cell.fit.electrodes) == ("rough", False) and np.isnan(cell.fit.anode_potential_std)


def test_a_system_and_its_design_of_version_1():
    result = cellfmu.run(STORED / "1" / "system.toml")
    assert list(result.columns)[:4] == ["time_s", "current_A", "voltage_V", "estimate"]
    assert len(result["time_s"]) == 301 and result.scores["soc"].largest < 0.01
    assert cellfmu.load_design(STORED / "1" / "design.json").certified


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
@each_release
def test_cells_without_new_terms_give_the_released_results(release):
    assert_as_stored(cellfmu.run(STORED / "1" / "units.toml"), release / "units.csv")


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
def test_a_fitted_cell_of_version_2_gives_the_released_results():
    model = cellfmu.Model(STORED / "2" / "fitted.toml")
    assert len(model.cell.fit.logs) > 3
    assert_as_stored(cellfmu.simulate(model, experiment=STEPS, soc=0.5, step=20), STORED / "2" / "fitted.csv")


@each_release
def test_a_result_of_version_1_is_given_again_and_reads_as_a_log(release):
    model, file = cellfmu.Model(STORED / "1" / "lg_m50.toml"), release / "result.csv"
    assert_as_stored(cellfmu.simulate(model, PULSES, soc=0.5), file)
    assert cellfmu.simulate(model, file, soc=0.5).scores["voltage"].largest < 1e-5


@each_release
def test_an_ssp_of_version_1(tmp_path, release):
    """Its XML is the release's. Its units are built now, as no binary is stored."""
    system, stored = STORED / "1" / "system.toml", release / "ssp" / "SystemStructure.ssd"
    with (
        zipfile.ZipFile(cellfmu.export_system(system, tmp_path / "new.ssp")) as new,
        zipfile.ZipFile(tmp_path / "old.ssp", "w") as old,
    ):
        old.write(stored, stored.name)
        for name in ("CurrentProfile", "Cell", "Observer"):
            old.writestr(f"resources/{name}.fmu", new.read(f"resources/{name}.fmu"))
    found, expected = cellfmu.run(tmp_path / "old.ssp"), cellfmu.run(system)
    assert list(found.columns) == ["time_s", "current_A", "voltage_V", "estimate", "cell.soc"]
    for name in found.columns:
        assert found[name] == pytest.approx(expected[name], rel=1e-12)
    assert found.scores["soc"].label.endswith("300 to 600 s")


@pytest.mark.parametrize("held", [6, 4])
@each_release
def test_the_runs_in_a_journal_of_version_1_are_written_out(tmp_path, held, release):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as journal:
        journal.executescript((release / "journal.sql").read_text() + f"DELETE FROM runs WHERE run >= {held};")
    with pytest.warns(cellfmu.CellfmuWarning) as heard:
        cellfmu.sweep(STORED / "1" / "system.toml", tmp_path, vary=SWEPT, runs=2)
    assert f"holds {held} of 6 runs, made by another release" in str(heard[0].message)
    expected = (release / "runs.csv").read_text().splitlines()
    assert (tmp_path / "runs.csv").read_text().splitlines() == expected[: 1 + held]
    assert (tmp_path / "report.html").exists()
    with pytest.raises(cellfmu.CellfmuError, match="other names, values, runs or seed"):
        cellfmu.sweep(STORED / "1" / "system.toml", tmp_path, vary=SWEPT, runs=3)

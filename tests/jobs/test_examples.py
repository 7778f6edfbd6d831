import subprocess
import sys

import numpy as np
import pytest

import cellfmu
from cellfmu.systems.loading import load
from conftest import ROOT

RECIPES = sorted(file.stem for file in (ROOT / "build").glob("*.toml"))


def test_every_recipe_is_listed_with_its_title():
    listed = cellfmu.example()
    assert set(RECIPES) < set(listed) and all(listed.values())


@pytest.mark.parametrize("name", [name for name in RECIPES if name != "paper_bench"])  # whose designs take long
def test_a_copy_loads_from_another_folder(name, tmp_path):
    assert load(cellfmu.example(name, tmp_path / "new")[0]).title == cellfmu.example()[name]


def test_the_controller_charges_within_its_margins(tmp_path):
    system, script = cellfmu.example("controller", tmp_path)
    subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", script, "-d", tmp_path], check=True)
    result = cellfmu.run(system)
    assert result["cell.soc"][-1] > 0.9 and result["current_A"].min() == -7.5
    assert result["cell.anode_potential"].min() == pytest.approx(0.02, abs=0.003)
    assert result["voltage_V"].max() == pytest.approx(4.2, abs=0.003)


def test_an_edited_copy_is_not_replaced(tmp_path):
    file = cellfmu.example("car", tmp_path)[0]
    assert cellfmu.example("car", tmp_path)[0] == file
    file.write_text("mine")
    with pytest.raises(cellfmu.CellfmuError, match=r"car\.toml: another file"):
        cellfmu.example("car", tmp_path)
    assert file.read_text() == "mine"


@pytest.mark.filterwarnings("error")
def test_the_logs_are_read_without_a_notice_and_stay_within_the_cells_limits(tmp_path):
    for file in cellfmu.example("logs", tmp_path):
        log = cellfmu.read(file)
        assert log.voltage.min() > 2.49 and log.voltage.max() < 4.21
        assert np.corrcoef(np.diff(log.current), np.diff(log.voltage))[0, 1] < -0.3  # discharge is positive

"""Files of every format version go on opening."""

from pathlib import Path

import pytest

import cellfmu

STORED = Path(__file__).with_name("stored")


def test_a_cell_of_version_1():
    cell = cellfmu.load_cell(STORED / "1" / "cell.toml")
    assert cell.capacity == pytest.approx(96485 * 0.5 * 0.8 * 50e-6 * 20000 * 0.6 / 3600)
    assert cell.open_circuit_voltage([0, 1]) == pytest.approx([3.7 - 0.37, 4.3 - 0.19])
    assert (cell.name, cell.series_resistance) == ("Straight curves", 0.001)


def test_a_system_and_its_design_of_version_1():
    result = cellfmu.run(STORED / "1" / "system.toml")
    assert list(result.columns)[:4] == ["time_s", "current_A", "voltage_V", "estimate"]
    assert len(result["time_s"]) == 301 and result.scores["soc"].largest < 0.01
    assert cellfmu.load_design(STORED / "1" / "design.json").certified

"""Figures from a separate numerical check of the paper, for Table I with 4 shells."""

import numpy as np
import pytest

import cellfmu
from fmu_driver import built, started

EIGENVALUES = [0, -0.00574238, -0.0106234, -0.0213012, -0.0394071, -0.0542487, -0.100360]


@pytest.mark.parametrize(
    ("mesh", "expected"),
    [("volume", [0.706785, -0.369297, 2.228084, 1.496128]), ("radius", [0.962238, 0.807207, 0.204255, 2.089796])],
)
def test_correction(mesh, expected):
    for K in cellfmu.Model(mesh=mesh).correction:
        assert pytest.approx(expected, abs=1e-6) == K


def test_eigenvalues():
    found = np.linalg.eigvals(cellfmu.Model().state_space().A)
    assert sorted(found.real, reverse=True) == pytest.approx(EIGENVALUES, rel=5e-6, abs=1e-14)


def test_load_voltage():
    assert cellfmu.Model().state_space().g([6, 60]) == pytest.approx([-0.01305421, -0.11848392], abs=1e-8)


@pytest.mark.parametrize(("soc", "voltage", "lithium"), [(1, 4.076850, 11.39633), (0, 3.426331, 11.39580)])
def test_rested_cell(soc, voltage, lithium):
    cell = cellfmu.load_cell("paper")
    assert cell.open_circuit_voltage(soc) == pytest.approx(voltage, abs=1e-6)
    assert cell.lithium(soc) == pytest.approx(lithium, abs=1e-5)
    with started(built("Cell", cellfmu.Model()), initial_soc=soc) as unit:
        assert unit["voltage"] == pytest.approx(voltage, abs=1e-6)
        assert unit["terminal_current"] == 0


@pytest.mark.parametrize(("current", "drop"), [(6, -0.01305421), (60, -0.11848392), (-6, 0.01305421)])
def test_the_fmu_drops_by_g_at_once(current, drop):
    with started(built("Cell", cellfmu.Model())) as unit:
        rested = unit["voltage"]
        unit.step(1e-9, current=current)
        assert unit["voltage"] - rested == pytest.approx(drop, abs=1e-8)


@pytest.mark.parametrize(("shells", "size"), [(3, "16.9"), (5, "7.67")])
def test_a_huge_inner_correction_is_mentioned(shells, size):
    with pytest.warns(cellfmu.CellfmuWarning, match=size):
        cellfmu.Model(shells=shells)

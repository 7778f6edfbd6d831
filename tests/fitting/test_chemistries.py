"""Cells that the library lacks get their own curve, and no chemistry is named that the logs do not support."""

import math

import numpy as np
import pytest

import cellfmu
from needs import need_module
from validation.fitting import cases
from validation.fitting.field import CASES

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")


@pytest.fixture(scope="module")
def titanate(tmp_path_factory):
    need_module("pybamm")
    from validation.fitting.porous_logs import TITANATE, capacity_of, drive, steady

    folder = tmp_path_factory.mktemp("titanate")
    logs, cycle = [steady(TITANATE, 0.05), drive(TITANATE, 1)], drive(TITANATE, 3)
    fit = cellfmu.fit(logs, check=cycle, out=folder / "cell.toml", report=folder / "fit.html")
    return fit, folder, cycle, capacity_of(TITANATE)


def test_a_titanate_cell_predicts_and_observes_another_cycle(titanate):
    from validation.fitting.porous import soc_error

    fit, folder, cycle, capacity = titanate
    assert fit.verdict == "good" and fit.logs[-1].rmse < 0.015
    assert fit.cell.capacity == pytest.approx(capacity, rel=0.01)
    assert (fit.cell.voltage_min, fit.cell.voltage_max) == (1.5, 2.7)
    assert soc_error(cellfmu.Model(folder / "cell.toml"), cycle, capacity) < 1.5


def test_nothing_is_said_of_its_electrodes(titanate):
    fit, folder, *_ = titanate
    assert not cellfmu.Model(folder / "cell.toml").cell.has_known_electrodes
    assert fit.record.chemistry == "" and math.isnan(fit.record.anode_potential_std)
    assert "no known pair of materials fits" in str(fit)
    assert not [
        name for name in fit.values if any(word in name for word in ("negative", "positive", "lithium", "anode"))
    ]
    report = (folder / "fit.html").read_text()
    assert "no known pair" in report and "The negative electrode" not in report and "graphite" not in report


def test_every_unit_builds_for_it(titanate):
    _, folder, *_ = titanate
    model = cellfmu.Model(folder / "cell.toml")
    assert cellfmu.design(model).certified
    assert {"Cell", "Observer", "KalmanObserver", "Pack"} <= set(cellfmu.build(model, folder / "fmus"))


def test_half_a_discharge_of_it_does_not_pass_for_the_whole(titanate):
    _, _, cycle, capacity = titanate
    half = tuple(signal[: len(cycle.time) // 2] for signal in (cycle.time, cycle.current, cycle.voltage))
    for options in ({}, {"voltage_min": 1.5}):
        fit = cellfmu.fit(half, **options)
        assert fit.verdict == "rough" and "seem to end before the cell is empty" in fit.notes[-1]
    sized, whole = cellfmu.fit(half, capacity=capacity).cell, titanate[0].cell
    assert sized.capacity == pytest.approx(capacity, rel=0.01)
    assert sized.open_circuit_voltage([0.6, 0.8]) == pytest.approx(whole.open_circuit_voltage([0.6, 0.8]), abs=0.02)
    assert cellfmu.fit(half, from_=fit.model, free="resistance").verdict == "rough", "it is no surer than it was"


def test_the_second_half_of_it_with_its_soc(titanate):
    whole, _, cycle, capacity = titanate
    first = len(cycle.time) * 2 // 3
    soc = 1 - cycle.current[1 : first + 1] @ np.diff(cycle.time[: first + 1]) / 3600 / capacity
    fit = cellfmu.fit((cycle.time[first:], cycle.current[first:], cycle.voltage[first:]), soc=soc, capacity=capacity)
    assert soc < 0.5 and fit.logs[0].rmse < 0.015
    assert fit.cell.open_circuit_voltage(0.2) == pytest.approx(whole.cell.open_circuit_voltage(0.2), abs=0.03)


def test_a_check_up_of_it_tells_only_the_lost_capacity(titanate):
    fit, _, cycle, _ = titanate
    values = cellfmu.fit((cycle.time, 0.9 * cycle.current, cycle.voltage), from_=fit.model).values
    assert [name for name in values if name.endswith("lost")] == ["capacity lost"]
    assert values["capacity lost"].value == pytest.approx(0.1, abs=0.015)


def test_a_sodium_cell_is_not_taken_for_a_lithium_one():
    need_module("pybamm")
    from validation.fitting.porous_logs import SODIUM, capacity_of, steady

    fit = cellfmu.fit([steady(SODIUM, 0.05), steady(SODIUM, 1)])
    assert (fit.record.chemistry, fit.record.electrodes) == ("", False)
    assert fit.cell.capacity == pytest.approx(capacity_of(SODIUM), rel=0.03)
    assert max(log.rmse for log in fit.logs) < 0.015
    # A rate between the two is some 45 mV off, so following them must not make the fit good.
    assert fit.verdict == "rough" and "under another load" in fit.notes[-1]


def test_a_sodium_cell_predicts_and_observes_another_cycle(tmp_path):
    """The logs are `steady(SODIUM, 0.05)` and `drive(SODIUM, 1 and 2)` of validation/fitting/porous_logs.py, at 1C =
    2.831 mA. PyBaMM takes minutes to make them."""
    need_module("pybamm")
    from validation.fitting.porous import soc_error

    slow, drive, other = (cellfmu.read(CASES / f"sodium_{name}.csv.gz") for name in ("slow", "drive1", "drive2"))
    fit = cellfmu.fit([slow, drive], check=other)
    assert not fit.record.electrodes and fit.logs[-1].rmse_above_20 < 0.015
    assert soc_error(fit.model, other, 2.868e-3) < 1.5
    assert {"Cell", "Observer", "KalmanObserver", "Pack"} <= set(cellfmu.build(fit.model, tmp_path))


@pytest.mark.parametrize("kelvin", [283.15, 273.15])
def test_a_sodium_drive_alone_names_nothing_and_doubts_its_capacity(kelvin):
    fit = cellfmu.fit(CASES / "sodium_drive1.csv.gz", temperature=kelvin)
    found = fit.values["capacity"]
    assert (fit.record.chemistry, fit.record.electrodes, fit.verdict) == ("", False, "rough")
    assert abs(found.value - 2.868e-3) < 3 * found.std


def test_fitting_the_same_steady_log_again_makes_it_no_surer():
    rough = cellfmu.fit(CASES / "sodium_slow.csv.gz")
    assert rough.verdict == cellfmu.fit(CASES / "sodium_slow.csv.gz", from_=rough.model, free="all").verdict == "rough"


def test_a_chemistry_that_is_named_gets_its_own_curve(example_logs):
    fit = cellfmu.fit(example_logs["drive"], check=example_logs["trip"], chemistry="sodium")
    assert (fit.record.chemistry, fit.record.electrodes) == ("sodium", False) and fit.logs[-1].rmse < 0.015


def test_the_leaf_is_not_called_lco(data):
    fit = cellfmu.fit(cases.files(cases.LEAF, "cell-low-current-hppc-25c-2", "cell-discharge-bitrode-1c"))
    assert fit.record.chemistry in ("", "lmo") and "LCO" not in str(fit) + fit.cell.description
    assert max(log.rmse_above_20 for log in fit.logs) < 0.01


def test_measured_nickel_oxides_are_not_told_apart(data):
    """The P45B is NCA, yet the library's NMC fits it far better."""
    logs = cases.files(cases.P45B, "25C_c30_charge_efc000")
    assert cellfmu.fit(logs, chemistry=cellfmu.fit(logs).record.chemistry).record.chemistry == "nmc or nca"

"""Capacity and resistance, learnt from logs whose truth is known."""

import numpy as np
import pytest

import cellfmu
from cellfmu.jobs.stepping import Stepper
from fmu_driver import RUNTIMES, built, started
from needs import need_module

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
DAY = 86400.0


@pytest.fixture(scope="module")
def model():
    return cellfmu.Model("lg_m50")


def cycles(count, amperes, seconds, rest=1200.0):
    """Rests, a discharge at two currents, and the same charge back, as (seconds, A) for each stretch."""
    return [
        (rest, 0),
        *[(seconds / 20, 0.4 * amperes), (seconds / 20, 1.6 * amperes)] * 10,
        (rest, 0),
        (seconds, -amperes),
    ] * count


def logged(model, stretches, soc=0.92, bias=0.1, step=20.0, **ageing):
    """The log of a cell with exact diffusion, through a biased and noisy sensor, and its true SOC."""
    current = np.r_[0.0, np.concatenate([np.full(round(seconds / step), amperes) for seconds, amperes in stretches])]
    cell = Stepper(model.replace(diffusion="exact"), soc=soc, parameters=ageing)
    rows = [(cell["voltage"], soc), *((cell.step(step, amperes), cell["soc"]) for amperes in current[1:])]
    voltage, truth = np.transpose(rows)
    noise = np.random.default_rng(0).normal(0, 1e-3, len(voltage))
    return (step * np.arange(len(current)), current + bias, voltage + noise), truth


def true_capacity(log, truth, bias=0.1):
    return -(log[1] - bias)[1:100] @ np.diff(log[0])[:99] / 3600 / (truth[99] - truth[0])


def next_start(result):
    return dict(zip(*result.tables["next_start"].values(), strict=True))


@pytest.mark.parametrize(
    "ageing",
    [
        {"lithium_loss": 0.15, "resistance_scale": 1.5},
        {"capacity_scale": 0.85},
        {"lithium_loss": 0.08, "active_material_loss_pos": 0.1, "resistance_scale": 2.0},
    ],
    ids=["lithium", "uniform", "positive"],
)
def test_it_finds_each_kind_of_ageing(model, ageing):
    log, truth = logged(model, cycles(4, 2.0, 5600), **ageing)
    found, capacity = cellfmu.estimate(log, model, soc=0.2, health=True), true_capacity(log, truth)
    assert capacity < 0.95 * model.cell.capacity
    assert found["capacity_Ah"][-1] == pytest.approx(capacity, rel=0.02)
    assert abs(found["capacity_Ah"][-1] - capacity) < 3 * found["capacity_std_Ah"][-1] < 0.15 * capacity
    assert found["resistance_scale"][-1] == pytest.approx(ageing.get("resistance_scale", 1), rel=0.1)
    assert np.abs(found["soc"] - truth)[-600:].mean() < 0.01
    assert not found.notes


def test_on_a_porous_electrode_cell(model):
    need_module("pybamm")
    from validation.measured.aged import cycling
    from validation.pybamm_cell import load_pybamm

    aged = cycling(load_pybamm().ParameterValues("Chen2020"), model, lost=0.1, added=0.0145)
    log, soc = aged.log(5, bias=-0.1)
    found = cellfmu.estimate(log, model, soc=0.2, health=True)
    assert found["capacity_Ah"][-1] == pytest.approx(aged.capacity, rel=0.02)
    assert found["resistance_scale"][-1] == pytest.approx(aged.resistance / (aged.resistance - 0.0145), rel=0.1)
    assert found["soc"][-1] == pytest.approx(soc[-1], abs=0.01)


@pytest.mark.parametrize("bias", [0.1, -0.1])
def test_a_bias_is_not_taken_for_fade(model, bias):
    found = cellfmu.estimate(logged(model, cycles(6, 2.5, 5600), bias=bias)[0], model, health=True)
    assert found["capacity_Ah"] == pytest.approx(model.cell.capacity, rel=0.01)
    assert found["capacity_std_Ah"][-1] < 0.02 * model.cell.capacity
    assert found["current_bias_A"][-1] == pytest.approx(bias, rel=0.1)


@pytest.mark.parametrize("idling", [[(21 * DAY, 0)], [(1800, 1.0), (1800, -1.0)] * 500], ids=["rest", "shallow"])
def test_weeks_that_show_nothing_only_widen_the_doubt(model, idling):
    stretches = cycles(3, 2.0, 6000)
    log, _ = logged(model, stretches + idling, step=150.0, lithium_loss=0.1, resistance_scale=1.3)
    found = cellfmu.estimate(log, model, health=True)
    idle = log[0] > sum(seconds for seconds, _ in stretches) + 2 * DAY
    capacity, std = found["capacity_Ah"][idle], found["capacity_std_Ah"][idle]
    assert np.ptp(capacity) == 0 and capacity[0] < 0.9 * model.cell.capacity
    assert std[-1] > 1.1 * std[0]
    assert found["resistance_scale"][idle] == pytest.approx(1.3, rel=0.1)
    assert not found["misfit"][idle].any()


@pytest.mark.parametrize("unseen", [0.0, 0.1], ids=["parked", "used"])
def test_a_logger_that_sleeps_between_trips(model, unseen):
    """No trip shows the capacity alone. Where the gaps hide a drain, the trips must not be joined."""
    trip = [(600, 1.0), (600, 3.0), (600, 0.0), (28200, unseen), (600, 0.0)]
    week = trip * (4 if not unseen else 2) + [(27000, -(4 * 2400 if not unseen else 2 * 5220) / 27000), (1800, 0.0)]
    log, truth = logged(model, week * 3, step=60.0, lithium_loss=0.1)
    asleep = np.concatenate([[False], *(np.full(seconds // 60, seconds == 28200) for seconds, _ in week * 3)])
    found = cellfmu.estimate(tuple(signal[~asleep] for signal in log), model, health=True)
    error, std = abs(found["capacity_Ah"][-1] - true_capacity(log, truth)), found["capacity_std_Ah"][-1]
    assert error < 3 * std and (unseen or std < 0.03 * model.cell.capacity)


def test_what_it_learnt_goes_back_in_at_the_next_start(model):
    ageing = {"lithium_loss": 0.15, "resistance_scale": 1.5}
    first = cellfmu.estimate(logged(model, cycles(3, 2.0, 5600), **ageing)[0], model, health=True)
    log, truth = logged(model, cycles(1, 2.0, 1200), soc=0.4, **ageing)
    again = cellfmu.estimate(log, model, health=True, parameters=next_start(first))
    for name in ("capacity_Ah", "capacity_std_Ah", "resistance_scale", "resistance_scale_std"):
        assert again[name][0] == pytest.approx(first[name][-1], rel=1e-9)
    unaware = cellfmu.estimate(log, model, health=True)
    assert abs(again["soc"][-1] - truth[-1]) < 0.015 < 0.05 < abs(unaware["soc"][-1] - truth[-1])
    assert "does not show the capacity" in unaware.notes[0]


def test_a_stored_health_gives_way_to_logs_that_contradict_it(model):
    log, truth = logged(model, cycles(3, 2.0, 5600), lithium_loss=0.1)
    found = cellfmu.estimate(log, model, health=True, parameters={"capacity_std": 0.01})
    assert found["capacity_Ah"][-1] == pytest.approx(true_capacity(log, truth), rel=0.02)


def test_the_runtimes_agree_and_roll_back_across_a_fit(model):
    (_, current, voltage), _ = logged(model, cycles(1, 2.0, 6000), step=60.0, lithium_loss=0.15)
    ends = []
    for runtime in RUNTIMES:
        with started(built("KalmanObserver", model, runtime), health=True) as unit:
            unit.step(60.0, current=current[1], voltage=voltage[1])
            saved = unit.fmu.getFMUstate()
            for _ in range(2):
                unit.fmu.setFMUstate(saved)
                unit.time = 60.0
                for amperes, volts in zip(current[2:150], voltage[2:150], strict=True):
                    unit.step(60.0, current=amperes, voltage=volts)
                ends.append([unit[name] for name in ("soc", "health_capacity", "health_capacity_std")])
    assert ends[0][1] < 0.9 * model.cell.capacity
    assert np.ptp(ends, axis=0).max() < 1e-9

"""Both observers, as FMUs beside a cell."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cellfmu
from cellfmu.records.stand_in import stand_in_profile
from conftest import ROOT
from fmu_driver import RUNTIMES, built, started

M50 = ROOT / "build" / "cells" / "lg_m50.toml"
BLOCKS = ("Observer", "KalmanObserver")


def simulated(model, duration, step, current, soc=0.9):
    result = cellfmu.simulate(model, ([0, duration], [current, 0]), soc=soc, step=step)
    return (result["time_s"], result["current_A"], result["voltage_V"]), result["soc"]


@pytest.mark.parametrize("step", [1e-4, 1e-3, 1e-2, 1.0, 10.0, 60.0])
def test_the_papers_observer_converges_from_any_soc_at_any_step(step):
    model = cellfmu.Model()
    log, truth = simulated(model, 120.0 if step < 1 else 1200.0, step, 6.0)
    for guess in (0.0, 0.35, 1.0):
        assert cellfmu.estimate(log, model, observer="polytopic", soc=guess)["soc"][-1] == pytest.approx(
            truth[-1], abs=5e-4
        )


@pytest.mark.parametrize("cell", ["nmc_file", "lfp_file"])
@pytest.mark.parametrize("step", [0.01, 60.0])
def test_it_converges_on_real_curves_too(cell, step, request):
    model = cellfmu.Model(request.getfixturevalue(cell), physics="basic")
    log, truth = simulated(model, 3000.0, step, model.cell.capacity / 2)
    for guess in (0.0, 1.0):
        assert cellfmu.estimate(log, model, observer="polytopic", soc=guess)["soc"][-1] == pytest.approx(
            truth[-1], abs=1e-4
        )


@pytest.mark.parametrize(("gain", "scale"), [(None, 1.0), ("printed", 0.1)])
def test_small_steps_follow_the_continuous_observer(gain, scale):
    model = cellfmu.Model()
    space, design = model.state_space(), cellfmu.design(model, gain=gain)

    def slope(t, x):
        return space.A @ x + space.B * 6 + space.K + scale * design.L * (3.8 - space.h(x) - space.g(6))

    x = solve_ivp(slope, (0, 5), space.rest(0.1), method="LSODA", rtol=1e-10, atol=1e-7).y[:, -1]
    with started(built("Observer", model, design=design), initial_soc=0.1, gain_scale=scale) as unit:
        unit.step(1e-4, 50_000, current=6.0, voltage=3.8)
        names = [f"c_{side}_{j}" for side in ("neg", "pos") for j in range(1, 5)][1:]
        assert [unit[name] for name in names] == pytest.approx(x, abs=0.1)
        assert unit["voltage_estimate"] == pytest.approx(space.h(x) + space.g(6), abs=1e-5)
        assert unit["soc"] > 0.4


@pytest.mark.parametrize("options", [{}, {"mesh": "radius", "shells": 6}, {"diffusion": "fitted"}], ids=str)
def test_theorem_4(options):
    """Under a constant current the corrected estimates tend to the exact concentrations. The raw shells do not."""
    model = cellfmu.Model(**options)
    with started(built("ReferenceCell", model)) as cell, started(built("Observer", model), initial_soc=0.0) as observer:
        for _ in range(1200):
            cell.step(5.0, current=3.0)
            observer.step(5.0, current=3.0, voltage=cell["voltage"])
        places = [(side, j + 1) for side in ("neg", "pos") for j in range(model.shells[0])]
        exact = np.array([cell[f"c_{side}_{j}"] for side, j in places])
        assert [observer[f"c_{side}_cor_{j}"] for side, j in places] == pytest.approx(exact, abs=1e-3)
        raw = np.abs([observer[f"c_{side}_{j}"] for side, j in places] - exact).max()
        assert raw > 100 or model.diffusion == "fitted"


def test_the_corrected_soc_is_that_of_the_corrected_concentrations():
    with started(built("Observer", cellfmu.Model())) as unit:
        unit.step(1.0, 200, current=12.0, voltage=3.7)
        mean = np.mean([unit[f"c_neg_cor_{j}"] for j in range(1, 5)])
        assert unit["soc_corrected"] == pytest.approx((mean - 2199) / (11849 - 2199), abs=1e-12)
        assert abs(unit["soc_corrected"] - unit["soc"]) > 0.01


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("dropout", [{"valid": False, "voltage": 3.0}, {"voltage": 0.0}], ids=["invalid", "zero"])
def test_without_a_voltage_they_count_charge(block, runtime, dropout):
    model = cellfmu.Model()
    with started(built(block, model, runtime), initial_soc=0.8) as unit:
        assert (unit["valid"], unit["soc"]) == (True, pytest.approx(0.8))
        unit.step(10.0, 36, current=model.cell.capacity, **dropout)
        assert unit["soc"] == pytest.approx(0.7, abs=1e-12)
        unit.step(10.0, 300, current=0.0, valid=True, voltage=float(model.cell.open_circuit_voltage(0.4)))
        assert unit["soc"] == pytest.approx(0.4, abs=0.03)


def test_certified_is_true_only_inside_the_verified_scales():
    model = cellfmu.Model()
    most = cellfmu.design(model).gain_scales[1]
    for scale, expected in [(1.0, True), (most, True), (1.01 * most, False), (0.0, False)]:
        with started(built("Observer", model), gain_scale=scale) as unit:
            assert unit["certified"] == expected


@pytest.fixture(scope="module")
def drive():
    """A cell with exact diffusion, which the observer's four shells only approximate."""
    model = cellfmu.Model(M50)
    profile = stand_in_profile(model.cell.capacity / 2, seed=3)

    def at(step):
        result = cellfmu.simulate(
            model.replace(diffusion="exact"), (2 * profile.time, profile.current), soc=0.95, step=step
        )
        return result["time_s"], result["current_A"], result["voltage_V"], result["soc"]

    return model, at


@pytest.mark.parametrize("guess", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("bias", [0.15, -0.15])
def test_kalman_finds_the_soc_and_the_bias(drive, guess, bias):
    model, at = drive
    time, current, voltage, truth = at(1.0)
    result = cellfmu.estimate((time, current + bias, voltage), model, soc=guess)
    error = np.abs(result["soc"] - truth)[300:]
    assert error.mean() < 0.015 and error[-1] < 0.01  # counting alone drifts by 0.07
    assert (error < 3 * result["soc_std"][300:]).all()
    assert result["current_bias_A"][-1] == pytest.approx(bias, rel=1 / 3)


def test_kalman_does_not_depend_on_the_sample_rate(drive):
    model, at = drive
    found = []
    for step in (0.01, 0.1, 2.0):
        time, current, voltage, _ = at(step)
        result = cellfmu.estimate((time, current + 0.1, voltage), model, soc=0.2)
        found.append([np.interp(np.arange(300, 9000, 50), time, result[name]) for name in ("soc", "soc_std")])
    for soc, std in found[1:]:
        assert soc == pytest.approx(found[0][0], abs=2e-3)
        assert std == pytest.approx(found[0][1], rel=0.1)


def test_kalman_trusts_the_voltage_less_under_load():
    model = cellfmu.Model(M50)
    doubts = [cellfmu.estimate(simulated(model, 60, 1.0, current, 0.6)[0], model)["soc_std"][-1] for current in (0, 10)]
    assert doubts[1] > 2 * doubts[0]


def test_kalman_ignores_a_spike_and_recovers_when_it_was_sure_and_wrong(drive):
    model, at = drive
    time, current, voltage, truth = at(1.0)
    voltage[[1, 2000]] = 0.4, 60.0
    result = cellfmu.estimate((time, current, voltage), model)
    assert np.abs(result["soc"] - truth)[600:].max() < 0.02
    rested = simulated(model, 900, 1.0, 0.0, soc=0.8)[0]
    result = cellfmu.estimate(rested, model, soc=0.1, parameters={"initial_soc_std": 1e-3})
    assert result["soc"][10] < 0.11 and result["soc"][-1] == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("fault", ["gap", "first reading high", "first reading low"])
def test_kalman_stays_honest_on_a_plateau(lfp_file, fault):
    model = cellfmu.Model(lfp_file)
    capacity = model.cell.capacity
    edges, rates = [0, 60, 3000, 39000, 41000], [0, 0.5, 0, 0.3, 0]
    result = cellfmu.simulate(model, (edges, capacity * np.array(rates)), soc=0.9, step=1)
    time, current, voltage = result["time_s"], result["current_A"] + 0.02 * capacity, result["voltage_V"].copy()
    kept = (time < 3600) | (time > 38900) if fault == "gap" else time < 3600
    voltage[1] += {"gap": 0, "first reading high": 0.1, "first reading low": -0.5}[fault]
    found = cellfmu.estimate((time[kept], current[kept], voltage[kept]), model)
    assert (np.abs(found["soc"] - result["soc"][kept]) < 3 * found["soc_std"])[300:].all()

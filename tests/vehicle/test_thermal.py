"""The lumped temperature against its closed form."""

import math

import pytest
from pytest import approx

from fmu_driver import RUNTIMES, built, started


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("steps", [[600.0], [0.5] * 1200, [1e-9, 100.0, 499.999999999], [1e9]])
def test_any_steps_follow_the_closed_form(paper, runtime, steps):
    values = {"heat_capacity": 5e3, "initial_temperature": 280.0, "ambient_conductance": 2.0}
    inputs = {"heat": 300.0, "ambient_temperature": 310.0, "cooling_conductance": 8.0, "coolant_temperature": 290.0}
    settled = (300 + 2 * 310 + 8 * 290) / 10
    with started(built("Thermal", paper, runtime), start=50.0, **values) as thermal:
        assert thermal["temperature"] == 280
        removed = 0.0
        for h in steps:
            thermal.step(h, **inputs)
            removed += h * thermal["removed_heat"]
        assert thermal["temperature"] == approx(settled + (280 - settled) * math.exp(-sum(steps) / 500), rel=1e-12)
        assert removed + 5e3 * (thermal["temperature"] - 280) == approx(300 * sum(steps), rel=1e-9)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_an_insulated_mass_keeps_all_heat_and_its_peak_is_remembered(paper, runtime):
    values = {"heat_capacity": 100.0, "initial_temperature": 300.0, "ambient_conductance": 0.0}
    with started(built("Thermal", paper, runtime), **values) as thermal:
        thermal.step(10.0, 3, heat=50.0)
        assert (thermal["temperature"], thermal["removed_heat"]) == approx((315, 0))
        thermal.step(1e4, heat=0.0, cooling_conductance=10.0, coolant_temperature=285.0)
        assert (thermal["temperature"], thermal["peak_temperature"]) == approx((285, 315))

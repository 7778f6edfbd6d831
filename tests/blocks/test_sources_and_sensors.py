import numpy as np
import pytest

import cellfmu
from cellfmu.records import from_arrays
from fmu_driver import RUNTIMES, built, started

pytestmark = pytest.mark.parametrize("runtime", RUNTIMES)
TIMES, VALUES = [100.0, 102.0, 102.5, 110.0], [3.0, -8.0, 1.0, 99.0]


def profile(runtime, **more):
    return built("CurrentProfile", cellfmu.Model(), runtime, profile=from_arrays(TIMES, VALUES, **more))


def outputs(unit, name, steps, **inputs):
    found = []
    for h in steps:
        unit.step(h, **inputs)
        found.append(unit[name])
    return np.array(found)


def test_a_profile_gives_the_mean_of_the_step_just_finished(runtime):
    with started(profile(runtime), scale=2.0) as unit:
        assert unit["current"] == 0
        assert outputs(unit, "current", [1, 1, 1, 6, 2, 5]) == pytest.approx([6, 6, -7, 2, 1, 0])


def test_a_log_plays_each_row_before_its_time(runtime):
    with started(profile(runtime, voltage=[4.0] * 4)) as unit:
        assert outputs(unit, "current", [2, 0.5, 7.5]) == pytest.approx([-8, 1, 99])


@pytest.mark.parametrize("start", [0.0, -23.0, 1234.5])
def test_a_repeating_profile_keeps_the_charge_at_any_steps(runtime, start):
    steps = 10 ** np.random.default_rng(0).uniform(-3, 1.7, 400)
    steps *= 2000 / steps.sum()
    with started(profile(runtime), start, repeat=True) as unit:
        assert outputs(unit, "current", steps) @ steps == pytest.approx(200 * (6 - 4 + 7.5), rel=1e-11)


def sensor(runtime):
    return built("SensorBias", cellfmu.Model(), runtime)


def test_a_sensor_follows_its_formula(runtime):
    settings = {"gain": 1.02, "offset": -0.3, "amplitude": 3.0, "frequency": 1000.0, "phase": 0.4}
    time = 7.0 + 1e-4 * np.arange(1, 41)
    with started(sensor(runtime), 7.0, **settings) as unit:
        expected = 1.02 * 5 - 0.3 + 3 * np.sin(2000 * np.pi * time + 0.4)
        assert outputs(unit, "y", [1e-4] * 40, u=5.0) == pytest.approx(expected, abs=1e-8)


def test_a_sensor_rounds_to_its_resolution_and_reads_at_the_start(runtime):
    with started(sensor(runtime), resolution=0.25, u=3.6) as unit:
        assert unit["y"] == 3.5
        assert outputs(unit, "y", [1.0], u=-1.13) == [-1.25]


def test_the_noise_is_gaussian_white_and_set_by_the_seed(runtime):
    def noise(seed):
        with started(sensor(runtime), noise_std=0.5, seed=seed) as unit:
            return outputs(unit, "y", [1.0] * 10_000)

    first = noise(1)
    assert (first.mean(), first.std()) == pytest.approx((0, 0.5), abs=0.015)
    assert np.mean(np.abs(first) < 0.5) == pytest.approx(0.6827, abs=0.015)
    assert np.abs(np.corrcoef([first[1:], first[:-1], noise(2)[1:]])[0, 1:]).max() < 0.04
    assert np.array_equal(first, noise(1))

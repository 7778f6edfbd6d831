import copy
import pickle

import numpy as np
import pytest

import cellfmu
from cellfmu import Stepper

MODEL = cellfmu.Model("lg_m50")


@pytest.fixture(scope="module")
def log():
    """Uneven steps, and a temperature that moves."""
    rng = np.random.default_rng(0)
    time, current, kelvin = rng.uniform(0.1, 5, 200).cumsum(), rng.uniform(-3, 8, 200), np.linspace(290, 305, 200)
    run = cellfmu.simulate(MODEL, cellfmu.Record(time, current, np.full(200, 4.0), kelvin), soc=0.8)
    return cellfmu.Record(time, current, run["voltage_V"], kelvin)


def samples(log):
    return zip(np.diff(log.time), log.current[1:], log.voltage[1:], log.temperature[1:], strict=True)


def test_a_cell_gives_the_voltages_of_simulate(log):
    cell = Stepper(MODEL, soc=0.8)
    found = [cell.step(h, current, temperature=kelvin) for h, current, _, kelvin in samples(log)]
    assert found == pytest.approx(log.voltage[1:], abs=1e-10)
    assert cell.time == pytest.approx(log.time[-1] - log.time[0])


@pytest.mark.parametrize(("kind", "parameters"), [("kalman", {"voltage_std": 0.02})])
def test_an_observer_gives_the_socs_of_estimate(log, kind, parameters):
    observer = Stepper(MODEL, observer=kind, soc=0.3, temperature=log.temperature[1], parameters=parameters)
    found = [observer.step(h, current, volts, temperature=kelvin) for h, current, volts, kelvin in samples(log)]
    expected = cellfmu.estimate(log, MODEL, observer=kind, soc=0.3, parameters=parameters)
    assert found == pytest.approx(expected["soc"][1:], abs=1e-9)
    assert observer["voltage_estimate"] == pytest.approx(expected["voltage_estimate_V"][-1])


def test_the_papers_observer_steps_on_the_basic_physics_and_takes_no_temperature(log):
    model = MODEL.replace(physics="basic")
    observer = Stepper(model, observer="polytopic", soc=0.3)
    found = [observer.step(h, current, volts) for h, current, volts, _ in samples(log)]
    assert found == pytest.approx(cellfmu.estimate(log, model, observer="polytopic", soc=0.3)["soc"][1:], abs=1e-9)
    with pytest.raises(cellfmu.CellfmuError, match="isothermal"):
        observer.step(1, 1, 3.7, temperature=300)


def test_without_a_reading_an_observer_counts_charge():
    observer = Stepper(MODEL, observer="kalman", soc=0.6)
    assert observer.step(360, MODEL.cell.capacity, np.nan) == pytest.approx(0.5, abs=1e-4)


def test_a_restored_or_copied_stepper_goes_on_as_the_first_did():
    cell = Stepper(MODEL, temperature=280, parameters={"capacity_scale": 0.9})
    cell.step(100, 5)
    state, twins = cell.save(), [copy.copy(cell), pickle.loads(pickle.dumps(cell)), Stepper(MODEL), cell]
    expected = cell.step(50, 2)
    cell.step(9, 9, temperature=300)
    for twin in twins[2:]:
        twin.restore(state)
    assert [(twin.step(50, 2), twin.time) for twin in twins] == [(expected, 150)] * 4


def test_a_restart_keeps_the_temperature_that_it_is_given_and_names_the_parameters_that_it_loses():
    warm = Stepper(MODEL, temperature=300)
    warm.step(100, 5)
    cold, other = Stepper(MODEL, soc=0.2, temperature=290), Stepper(MODEL, parameters={"resistance_scale": 1.5})
    cold.restore(warm.save())
    with pytest.warns(cellfmu.CellfmuWarning, match="resistance_scale is 1, not 1.5"):
        other.restore(warm.save())
    assert cold.step(50, 5) == warm.step(50, 5, temperature=290) < other.step(50, 5)


def test_a_state_of_another_cell_or_a_damaged_one_is_refused():
    cell = Stepper(MODEL)
    with pytest.raises(cellfmu.CellfmuError, match="another cell"):
        cell.restore(Stepper(MODEL.replace(parameters={"negative.diffusivity": 4e-14})).save())
    with pytest.raises(cellfmu.CellfmuError, match="damaged"):
        cell.restore(cell.save()[:-1])


def test_a_tunable_parameter_can_be_set_and_a_fixed_one_cannot():
    cell = Stepper(MODEL)
    plain = copy.copy(cell).step(1, 2)
    cell["series_resistance"] = 0.01
    assert cell.step(1, 2) == pytest.approx(plain - 0.02)
    with pytest.raises(cellfmu.CellfmuError, match=r"initial_soc: .*not allowed"):
        cell["initial_soc"] = 0.5


@pytest.mark.parametrize(
    ("observer", "arguments", "keywords", "said"),
    [
        (None, (0, 1), {}, "seconds must be positive"),
        (None, (1, "5"), {}, "current must be a number, not '5'"),
        (None, (1, np.nan), {}, "current must be finite"),
        (None, (1, 1, 3.7), {}, "a cell gives its voltage"),
        (None, (1, 1), {"temperature": 25}, "temperature must be between 200 and 400"),
        ("kalman", (1, 1), {}, "needs the measured voltage"),
        ("kalman", (1, 1, np.ones(2)), {}, "voltage must be a number"),
    ],
)
def test_a_wrong_sample_is_named_and_changes_nothing(observer, arguments, keywords, said):
    stepper, untouched = (Stepper(MODEL, observer=observer) for _ in range(2))
    with pytest.raises(cellfmu.CellfmuError, match=said):
        stepper.step(*arguments, **keywords)
    sample = (1, 1, 3.7) if observer else (1, 1)
    assert (stepper.step(*sample), stepper.time) == (untouched.step(*sample), 1)


def test_a_cell_says_once_that_it_left_its_range():
    cell = Stepper(MODEL, soc=0.01)
    with pytest.warns(cellfmu.CellfmuWarning, match="out of range") as heard:
        for _ in range(5):
            cell.step(60, 5)
    assert len([each for each in heard if "out of range" in str(each.message)]) == 1
    assert heard[0].filename == __file__

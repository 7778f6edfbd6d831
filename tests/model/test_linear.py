"""The linearisation against small signals through the FMU, and against closed forms."""

import numpy as np
import pytest

import cellfmu
from needs import need_module
from sample_cells import every_term

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")

CASES = {
    "basic": (lambda: cellfmu.Model(shells=(3, 4)), None),
    "extended": (lambda: cellfmu.Model("lg_m50", diffusion="fitted"), None),
    "every term, cold": (lambda: cellfmu.Model(every_term()), 278.15),
}
EACH_CASE = pytest.mark.parametrize(("make", "kelvin"), CASES.values(), ids=CASES)


@EACH_CASE
def test_python_control_gives_the_fmus_response_to_a_small_step(make, kelvin):
    need_module("control")
    import control

    model, time, amperes = make(), np.arange(0, 600, 0.25), 1e-5
    linear = model.linearize(0.37, temperature=kelvin)
    run = cellfmu.simulate(model, (time, np.full(len(time), amperes)), soc=0.37, temperature=kelvin)
    assert linear.voltage == pytest.approx(run["voltage_V"][0], abs=1e-9)
    response = control.step_response(control.ss(*linear), time)
    assert response.outputs[1:] == pytest.approx((run["voltage_V"][1:] - linear.voltage) / amperes, rel=2e-3)
    assert amperes * response.states[linear.states.index("soc"), -1] == pytest.approx(run["soc"][-1] - 0.37, rel=1e-5)


@EACH_CASE
@pytest.mark.parametrize("hertz", [1e-4, 1e-2, 1.0])
def test_the_impedance_is_what_an_analyser_finds_in_the_fmu(make, kelvin, hertz):
    model, steps = make(), 4000  # in a period
    time = np.arange(8 * steps + 1) / (steps * hertz)
    middles = time + time[1] / 2
    run = cellfmu.simulate(model, (time, 1e-6 * np.cos(2 * np.pi * hertz * middles)), soc=0.37, temperature=kelvin)
    time, voltage = time[-2 * steps :], run["voltage_V"][-2 * steps :]
    phase = 2 * np.pi * hertz * time
    terms = np.c_[np.cos(phase), -np.sin(phase), np.vander(phase - phase.mean(), 3)]  # with a drift
    real, imaginary, *_ = np.linalg.lstsq(terms, -1e6 * (voltage - voltage[0]), rcond=None)[0]
    assert model.linearize(0.37, temperature=kelvin).impedance(hertz) == pytest.approx(real + 1j * imaginary, rel=3e-3)


def test_exact_diffusion_gives_the_spherical_warburg_impedance():
    """Z = -U' tau / (3 Q) tanh(r) / (r - tanh(r)) for each electrode, with r^2 = j omega tau."""
    model, hertz = cellfmu.Model(diffusion="exact"), np.geomspace(1e-6, 0.1, 11)
    expected = 0
    for side in model.cell.electrodes:
        x, r = side.stoichiometry(0.37), np.sqrt(2j * np.pi * hertz * side.diffusion_time)
        slope = (side.ocp(x + 1e-7) - side.ocp(x - 1e-7)) / 2e-7
        expected -= slope * side.diffusion_time / (3 * side.charge(model.cell.area)) * np.tanh(r) / (r - np.tanh(r))
    linear = model.linearize(0.37)
    assert linear.impedance(hertz) + linear.D[0, 0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("frequency", [0, [1, -1], "1 kHz", None])
def test_a_wrong_frequency_is_named(frequency):
    with pytest.raises(cellfmu.CellfmuError, match="frequency"):
        cellfmu.Model().linearize(0.5).impedance(frequency)

"""The terms that a cell may add to the kernel, each against a closed form or another solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cellfmu import Model, load_cell, simulate
from cellfmu.cells.parameters import GAS_CONSTANT, Hysteresis, Lag
from fmu_driver import built, started
from sample_cells import changed, curve, every_term, varying

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
M50 = load_cell("lg_m50")
TIME = np.array([0, 1200, 1800, 2400, 3000, 5400, 6000.0])
PULSES = TIME, 5.0 * np.array([1, 0, -1, 0, 1, 0, 0])


def added_voltage(cell, time, current, **options):
    """What this cell's voltage has that the plain LG M50's has not."""
    first, second = (simulate(Model(each), (time, current), soc=0.8, **options)["voltage_V"] for each in (cell, M50))
    return first - second


def test_a_varying_diffusivity_follows_a_fine_mesh():
    cell, edges = varying(M50), np.linspace(0, 1, 61)
    side, volumes = cell.positive, np.diff(edges**3)
    filling = 5.0 / side.charge(cell.area)

    def rates(_, x):
        flows = 3 * edges[1:-1] ** 2 * side.diffusivity_factor((x[1:] + x[:-1]) / 2) * np.diff(x) * 60
        return np.diff(np.r_[0, flows / side.diffusion_time, filling]) / volumes

    time, band = np.arange(0.0, 3001, 100), sum(np.eye(60, k=k) for k in (-1, 0, 1))
    start = np.full(60, side.stoichiometry_full)
    fine = solve_ivp(rates, time[[0, -1]], start, "BDF", time, rtol=1e-7, jac_sparsity=band).y
    expected = 1.5 * fine[-1] - 0.5 * fine[-2]
    errors = [
        simulate(Model(each, diffusion="fitted", shells=6), (time, 5 + 0 * time))["c_surf_pos"] / side.max_concentration
        - expected
        for each in (cell, M50)
    ]
    assert np.abs(errors[0]).max() < 0.01 and np.abs(errors[1]).max() > 0.05


@pytest.mark.parametrize("diffusion", ["corrected", "fitted"])
def test_long_and_short_steps_agree(diffusion):
    model = Model(every_term(), diffusion=diffusion)
    long, short = (simulate(model, PULSES, step=step, record_every=round(60 / step)) for step in (60, 0.1))
    assert np.abs(long["voltage_V"] - short["voltage_V"]).max() < 2e-3


@pytest.mark.parametrize("losses", [{}, {"lithium_loss": 0.1, "active_material_loss_neg": 0.05}])
def test_lithium_is_conserved(losses):
    cell = every_term()
    kept = 1 - losses.get("active_material_loss_neg", 0), 1

    def lithium(unit):
        sides = zip(("neg", "pos"), cell.electrodes, kept, strict=True)
        return sum(unit[f"c_mean_{s}"] / side.max_concentration * side.charge(cell.area) * k for s, side, k in sides)

    with started(built("Cell", Model(cell)), **losses) as unit:
        assert lithium(unit) / 3600 == pytest.approx((1 - losses.get("lithium_loss", 0)) * cell.lithium(), rel=1e-12)
        before = lithium(unit)
        for h, current in ((900, 9.0), (0.01, -30.0), (333, -4.0), (5000, 0.0)):
            unit.step(h, current=current)
            assert lithium(unit) == pytest.approx(before, rel=1e-12)


def test_hysteresis_moves_with_charge_and_stays_at_rest():
    cell = changed(M50, positive={"hysteresis": Hysteresis(curve(lambda x: 0.02 + 0 * x), 40.0, 1.0)})
    moved = 40 * 5 * 100 / cell.positive.charge(cell.area)
    down = -1 + 2 * np.exp(-moved)
    found = added_voltage(cell, np.array([0, 100, 9100, 9200.0]), np.array([5, 0, -5, 0.0]))
    assert found == pytest.approx(0.02 * np.array([1, down, down, 1 - (1 - down) * np.exp(-moved)]), abs=1e-12)


@pytest.mark.parametrize("kelvin", [298.15, 273.15])
def test_a_slow_lag_is_a_resistor_and_a_capacitor_and_resistances_follow_arrhenius(kelvin):
    cell = changed(M50, lags=(Lag(0.004, 50.0, 2e4),), series_resistance=0.01, series_activation=1e4)
    time = np.arange(0.0, 200, 20)
    slow, series = np.exp(np.array([2e4, 1e4]) / GAS_CONSTANT * (1 / kelvin - 1 / 298.15))
    expected = -2 * (0.004 * slow * (1 - np.exp(-time / (50 * slow))) + 0.01 * series * (time > 0))
    assert added_voltage(cell, time, 2 + 0 * time, temperature=kelvin) == pytest.approx(expected, abs=1e-12)


def test_the_double_layer_delays_the_overpotential_and_a_factor_scales_the_reaction():
    """At a small current the overpotential is linear, so doubling both rates takes away half of it."""
    time = np.arange(0.0, 2, 0.25)
    double = {"reaction_factor": curve(lambda x: 2 + 0 * x)}
    half = added_voltage(changed(M50, double, double), time, 0.01 + 0 * time)
    delayed = added_voltage(changed(M50, double_layer_time=0.5), time, 0.01 + 0 * time)
    assert half[-1] > 1e-4
    assert delayed == pytest.approx(2 * half * np.exp(-time / 0.5), rel=1e-3)


def test_the_anode_potential_is_the_negative_curve_at_rest_and_falls_in_a_charge():
    with started(built("Cell", Model(M50)), initial_soc=0.4) as unit:
        assert unit["anode_potential"] == pytest.approx(M50.negative.ocp(M50.negative.stoichiometry(0.4)), abs=1e-12)
        unit.step(300, current=-10.0)
        assert unit["anode_potential"] < 0

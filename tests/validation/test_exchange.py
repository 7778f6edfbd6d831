"""The Model Exchange units under FMPy's CVode and CasADi."""

import shutil

import numpy as np
import pytest
from fmpy import simulate_fmu
from scipy.optimize import brentq

import cellfmu
from conftest import ROOT
from needs import need_module
from sample_cells import every_term
from validation.exchange import casadi_functions, largest_gaps, under_fmpy, unit


@pytest.mark.parametrize(
    ("block", "cell"), [("Cell", "paper"), ("Cell", "lg_m50"), ("Cell", "every_term"), ("ReferenceCell", "lg_m50")]
)
def test_the_cell_agrees_with_co_simulation(block, cell):
    need_module("casadi")
    model = cellfmu.Model(every_term() if cell == "every_term" else cell)
    assert max(largest_gaps(model, 20 if block == "ReferenceCell" else 120, block).values()) < 0.1


def test_cells_in_series_and_parallel():
    file, time = unit("Cell", cellfmu.Model("lg_m50")), np.arange(60.0)
    for output, factor in (("voltage", 3), ("heat", 6), ("soc", 1)):
        one = under_fmpy(file, time, {"current": 5 + 0 * time}, output)
        six = under_fmpy(file, time, {"current": 10 + 0 * time}, output, series=3, parallel=2)
        assert six == pytest.approx(factor * one, rel=1e-6)


def test_a_cell_across_a_resistor_solves_as_an_algebraic_loop(tmp_path):
    casadi, model, ohms = need_module("casadi"), cellfmu.Model("lg_m50"), 0.8
    dae, function, state, _ = casadi_functions(unit("Cell", model), tmp_path)
    x, current = casadi.MX.sym("x", len(state)), casadi.MX.sym("current")
    rates, outputs = function(x, casadi.vertcat(current, 298.15))
    loop = {"x": x, "z": current, "ode": rates, "alg": outputs[dae.y().index("voltage")] - ohms * current}
    found = float(casadi.integrator("loop", "idas", loop, 0.0, 600.0, {"reltol": 1e-8})(x0=state, z0=0.0)["zf"])

    cell = cellfmu.Stepper(model, soc=1.0)  # the same circuit by bisection, on co-simulation's steps

    def excess(amperes, saved):
        cell.restore(saved)
        return cell.step(1.0, amperes) - ohms * amperes

    for _ in range(600):
        expected = brentq(excess, 4, 6, (cell.save(),), xtol=1e-7)
    assert found == pytest.approx(expected, rel=1e-4)


def test_the_manuals_example_for_casadi_needs_nothing_but_the_parameter(tmp_path, monkeypatch, capsys):
    need_module("casadi")
    model = cellfmu.Model("lg_m50")
    (tmp_path / "exchange").mkdir()
    shutil.copy(unit("Cell", model), tmp_path / "exchange" / "Cell.fmu")
    monkeypatch.chdir(tmp_path)
    exec((ROOT / "docs" / "modelica.md").read_text().partition("```py\n")[2].partition("```")[0], {})
    expected = cellfmu.simulate(model, ([0.0, 600.0], [5.0, 5.0]), soc=0.8)
    printed = list(map(float, capsys.readouterr().out.split()))
    assert printed == pytest.approx([expected["voltage_V"][-1], expected["soc"][-1]], abs=1e-4)


def test_the_temperature_follows_its_closed_form():
    values = {"heat": 3.0, "heat_capacity": 50.0, "ambient_conductance": 0.2, "initial_temperature": 290.0}
    rows = simulate_fmu(
        str(unit("Thermal", cellfmu.Model())), stop_time=600, relative_tolerance=1e-9, start_values=values
    )
    assert rows["temperature"] == pytest.approx(313.15 - 23.15 * np.exp(-rows["time"] / 250), abs=1e-4)


@pytest.mark.parametrize(("guess", "soc"), [(0.0, 1.0), (1.0, 0.05), (0.2, 0.55), (0.9, 0.3)])
def test_the_observer_converges_no_slower_than_its_certified_rate(guess, soc):
    """At rest the true state is known, so the error's Lyapunov function can be followed."""
    model = cellfmu.Model()
    space, design = model.state_space(), cellfmu.design(model)
    values = {"initial_soc": guess, "voltage": float(model.cell.open_circuit_voltage(soc))}
    names = [f"c_{side}_{shell}" for side in ("neg", "pos") for shell in range(1, 5)][1:]
    settings = {"stop_time": 60, "output_interval": 1.0, "relative_tolerance": 1e-10, "output": [*names, "certified"]}
    rows = simulate_fmu(str(unit("Observer", model)), start_values=values, **settings)
    errors = np.transpose([rows[name] for name in names]) - space.rest(soc)
    size = np.sqrt(np.einsum("ti,ij,tj->t", errors, design.P, errors))
    assert rows["certified"].all() and size[-1] < 0.1 * size[0]
    assert (size[1:] <= size[:-1] * np.exp(-design.decay_rate * np.diff(rows["time"])) + 1e-7 * size[0]).all()


@pytest.mark.parametrize("cell", ["paper", "every_term"])
def test_the_sampled_observer_tends_to_the_continuous_one(cell):
    model = cellfmu.Model(every_term(), physics="extended") if cell == "every_term" else cellfmu.Model()
    time = np.arange(31.0)
    inputs = {"current": 4 + 0 * time, "voltage": 3.7 + 0 * time}
    expected, gaps = under_fmpy(unit("Observer", model), time, inputs, "soc", initial_soc=0.1), []
    for count in (10, 100, 1000):
        fine = np.linspace(0, 30, 30 * count + 1)
        sampled = cellfmu.estimate((fine, 4 + 0 * fine, 3.7 + 0 * fine), model, observer="polytopic", soc=0.1)
        gaps.append(float(np.abs(sampled["soc"][count::count] - expected).max()))
    assert gaps[1] < gaps[0] / 8 and gaps[2] < gaps[1] / 8, gaps

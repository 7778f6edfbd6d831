"""The fit's steps, each against something independent."""

from dataclasses import replace

import numpy as np
import pytest

import cellfmu
from cellfmu.fitting.logs.kernel_runs import Conditions, Runner
from cellfmu.fitting.logs.thinning import sparser, thinned_together
from cellfmu.fitting.logs.traces import made_trace, whole_trace
from cellfmu.fitting.logs.weights import row_weights
from cellfmu.fitting.search.candidate import Request
from cellfmu.fitting.search.guess import guesses
from cellfmu.fitting.search.problem import Problem, derivatives
from cellfmu.fitting.search.setup import fresh
from cellfmu.fitting.search.template import template, with_hysteresis
from cellfmu.fitting.unknowns import limits, materials
from cellfmu.fitting.unknowns.of_cell import GROUPS, Shown, cell_unknowns
from cellfmu.fitting.verdict.heating import thermal_estimates
from needs import need_module


@pytest.mark.parametrize(
    ("material", "name", "side", "stretch"),
    [
        (materials.GRAPHITE, "Ecker2015", "Negative", 1.2),
        (materials.GRAPHITE_SILICON, "Chen2020", "Negative", 1),
        (materials.NMC811, "Chen2020", "Positive", 1),
        (materials.NMC, "Mohtat2020", "Positive", 1),
        (materials.NCA, "NCA_Kim2011", "Positive", 1),
        (materials.LCO, "Ramadass2004", "Positive", 1 / 1.13),
        (materials.LFP, "Prada2013", "Positive", 1),
    ],
)
def test_a_library_curve_falls_and_follows_its_source(material, name, side, stretch):
    pybamm = need_module("pybamm")
    x = np.linspace(max(material.holds[0], 0.02), 0.7 if side == "Negative" else 0.9, 60)
    published = pybamm.ParameterValues(name)[f"{side} electrode OCP [V]"](pybamm.Vector(stretch * x)).evaluate().ravel()
    assert material.curve(x) == pytest.approx(published, abs=0.004)
    assert material.curve.slope_bounds[1] < -0.01


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
@pytest.mark.parametrize("name", ["a123_26650", "panasonic_18650pf", "paper"])
def test_a_run_for_the_fit_is_the_units_own(name):
    model, random = cellfmu.Model(name), np.random.default_rng(2)
    time = np.r_[0, np.cumsum(random.choice([0.1, 1, 60], 300))]
    trace = made_trace("log", time, np.r_[0, random.normal(0.3, 0.5, 300) * model.cell.capacity], 0)
    trace = replace(trace, temperature=model.cell.temperature - (name != "paper") * time / 500)
    scales = {"capacity_scale": 0.9, "resistance_scale": 1.3}
    unit = cellfmu.Stepper(model, soc=0.9, parameters=scales)
    kelvin = trace.temperature[1:] if name != "paper" else [None] * 300
    expected = [
        unit.step(h, i, temperature=t) for h, i, t in zip(trace.steps[1:], trace.current[1:], kelvin, strict=True)
    ]
    with Runner() as runner:
        kernel, log = (
            runner.load(model.cell),
            Conditions(trace, trace.current, 0.9, model._data.cell_hysteresis, **scales),
        )
        run = kernel.run(log)
        assert run.voltage[1:] == pytest.approx(expected, abs=1e-9)
        assert kernel.run(log, run.surface).voltage == pytest.approx(run.voltage, abs=1e-12)


def test_the_slopes_of_the_demands_match_differences(example_logs):
    traces = thinned_together([replace(whole_trace(cellfmu.read(example_logs["trip"]), 298.15), start=0.8)], 500)
    request = Request("nmc", GROUPS, capacity=5.0)
    with Runner() as runner:
        problem = fresh(runner, traces, traces, guesses(traces, materials.PAIRINGS[1:2], 4.2, None)[0], request).problem
        u = 0.2 * np.sin(np.arange(len(problem.u)))
        found = derivatives(problem.demands, u)
        assert problem.demands.slopes(u) == pytest.approx(found, rel=0.05, abs=0.003 * np.abs(found).max())


def test_the_derivatives_that_need_no_run_match_differences(example_logs):
    traces = thinned_together([whole_trace(cellfmu.read(example_logs["trip"]), 298.15)], 500)
    traces = [replace(traces[0], temperature=traces[0].temperature + 10, age=4.0)]
    guess = guesses(traces, materials.PAIRINGS[1:2], 4.2, None)[0]
    cell = with_hysteresis(template(guess, 298.15, GROUPS), silicon=True)
    with Runner() as runner:
        problem = Problem(runner, cell, cell_unknowns(cell, GROUPS, Shown(30, True, True)), traces, guess.starts)
        problem.reweigh(1.0)
        u = 0.2 * np.sin(np.arange(len(problem.u)))
        found = [(problem.cost(u + step) - problem.cost(u - step)) / 4e-5 for step in 1e-5 * np.eye(len(u))]
        assert problem.quadratic(u)[1] == pytest.approx(found, rel=0.05, abs=0.002 * np.abs(found).max())


@pytest.mark.parametrize("most", [300_000, 70_000])
def test_a_thinned_log_keeps_its_charge_and_its_voltages(most):
    cell, random = cellfmu.Model("lg_m50").cell, np.random.default_rng(1)
    whole = made_trace("long", np.arange(200_001) * 0.1, np.r_[0, np.repeat(random.normal(0.7, 4, 20_000), 10)], 298.15)
    with Runner() as runner:
        whole = replace(whole, voltage=runner.load(cell).run(Conditions(whole, whole.current, 0.9, 0)).voltage)
        (thin,) = thinned_together([sparser(whole, most)], 4000)
        again = runner.load(cell).run(Conditions(thin, thin.current, 0.9, 0)).voltage
    assert len(thin.time) <= 4000 and thin.scored.sum() > 2000
    assert thin.charge == pytest.approx(np.interp(thin.time, whole.time, whole.charge), abs=1e-9)
    assert np.sqrt(np.mean((again - thin.voltage)[thin.scored] ** 2)) < 1e-3


def test_a_long_rest_adds_next_to_no_weight():
    def weight(hours):
        time = np.arange(0, 3600 * (1 + hours), 10.0)
        trace = made_trace("rest", time, 1.0 * ((time > 0) & (time <= 3600)), 298.15)
        weights = row_weights(trace, 1.0)
        return weights[time > 3600].sum() / weights.sum()

    assert weight(100) == pytest.approx(weight(1), rel=0.01) and weight(1) < 0.25


def test_the_limits_overlook_the_peaks_of_pulses():
    trace = made_trace("log", np.arange(1000.0), np.ones(1000), 298.15)
    trace.voltage[:] = np.linspace(4.19, 2.74, 1000)
    trace.voltage[100:105] = 4.31
    assert (limits.lower_limit([trace], "nmc"), limits.highest_held([trace])) == (2.75, 4.2)
    assert limits.lower_limit([replace(trace, voltage=trace.voltage + 0.6)], "nmc") is None


def test_heat_capacity_and_cooling_follow_from_a_closed_form():
    time = np.arange(0, 6000.0, 2)
    rise = 1.5 / 0.12 * -np.expm1(-np.minimum(time, 2500) * 0.12 / 48) * np.exp(-np.maximum(time - 2500, 0) * 0.12 / 48)
    trace = replace(made_trace("log", time, 0 * time, 0), temperature=(295 + rise).round(1), has_temperature=True)
    heat = 1.5 * (time <= 2500)
    assert [each.value for each in thermal_estimates([(trace, heat)])] == pytest.approx([48, 0.12], rel=0.04)
    assert thermal_estimates([(replace(trace, temperature=295 + time / 500), heat)]) == [], "a drifting chamber"

"""Both observers on a cell with every term, and on one that carries the errors of a fit."""

from dataclasses import replace

import numpy as np
import pytest

import cellfmu
from cellfmu.cells.fit_record import FitRecord, Range, VoltageErrors
from cellfmu.jobs.stepping import Stepper
from fmu_driver import RUNTIMES, built, started
from sample_cells import changed, every_term

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
COLD = 278.15


def fitted(cell, rest=(0.003, 0.003), load=(0.04, 0.04)):
    seen = Range((-10.0, 10.0), (-5.0, 5.0), (270.0, 300.0), (0.05, 1.0))
    return cellfmu.Model(replace(cell, fit=FitRecord("nmc", seen, VoltageErrors((0.0, 1.0), rest, load), 0.01)))


def drive(model, soc=0.95, seconds=6000):
    time = np.arange(0.0, seconds + 1, 30)
    current = np.random.default_rng(2).choice([-1.0, 0.0, 2.0, 4.0, 5.0], len(time))
    run = cellfmu.simulate(model, (time, current), soc=soc, step=2.0, temperature=COLD)
    return cellfmu.Record(run["time_s"], run["current_A"], run["voltage_V"], np.full(len(run["soc"]), COLD)), run


def cut(log, row):
    return cellfmu.Record(*(signal[row:] for signal in (log.time, log.current, log.voltage, log.temperature)))


@pytest.mark.parametrize("guess", [0.0, 0.5])
def test_the_papers_observer_converges_on_the_extended_physics_where_the_basic_cannot(guess):
    model = fitted(every_term())
    log, truth = drive(model)
    found = cellfmu.estimate(log, model, observer="polytopic", soc=guess)
    assert np.abs(found["soc"] - truth["soc"])[1000:].max() < 1e-3
    assert found["anode_potential_V"][1000:] == pytest.approx(truth["anode_potential_V"][1000:], abs=1e-3)
    basic = cellfmu.estimate(log, model.replace(physics="basic"), observer="polytopic", soc=guess)
    assert np.abs(basic["soc"] - truth["soc"])[1000:].max() > 0.05


def test_the_error_obeys_the_certified_equation_whatever_the_temperature():
    """At rest no term of g(u) is left. So two temperatures, with diffusion ten times apart, must err alike."""
    cell = cellfmu.load_cell("lg_m50")
    model = cellfmu.Model(changed(cell, *[{"diffusivity_activation": 4e4, "entropic": None}] * 2), physics="extended")
    paths = []
    for physics, kelvin in (("basic", None), ("extended", 270.0), ("extended", 315.0)):
        unit = Stepper(model.replace(physics=physics), observer="polytopic", soc=0.1, temperature=kelvin)
        paths.append([(unit.step(2.0, 0.0, 3.9), unit["c_surf_pos"] / 1e4, unit["certified"]) for _ in range(200)])
    assert np.ptp(paths, axis=0).max() < 1e-9 and paths[1][-1][2]


def test_only_a_fitted_cell_or_a_name_changes_the_papers_physics():
    models = cellfmu.Model("lg_m50"), cellfmu.Model("lg_m50", physics="extended"), fitted(cellfmu.load_cell("lg_m50"))
    assert ["temperature" in Stepper(model, observer="polytopic") for model in models] == [False, True, True]


def test_a_start_in_the_middle_of_a_drive():
    model = fitted(every_term())
    log, truth = drive(model)
    errors = []
    for parameters in ({}, {"past_current": 0, "initial_hysteresis_std": 0}):
        found = cellfmu.estimate(cut(log, 1200), model, soc=0.0, parameters=parameters)
        errors.append(np.abs(found["soc"] - truth["soc"][1200:])[150:])
        assert parameters or (errors[0] < 3 * found["soc_std"][150:]).all()
    assert errors[0].mean() < errors[1].mean() / 2


def test_the_doubt_follows_the_errors_that_the_fit_measured():
    model = fitted(cellfmu.load_cell("lg_m50"), rest=(0.05, 0.002))
    doubts = []
    for chosen in (model, fitted(model.cell, rest=(0.002, 0.05))):
        for soc in (0.3, 0.8):
            rested = ([0, 600, 1200], [0, 0, 0], np.full(3, model.cell.open_circuit_voltage(soc)))
            doubts.append(cellfmu.estimate(rested, chosen)["soc_std"][-1])
    assert doubts[0] > 1.3 * doubts[2] and doubts[3] > 1.3 * doubts[1]


def test_a_first_row_at_rest_is_read(lfp_file):
    model = fitted(cellfmu.load_cell(lfp_file))
    run = cellfmu.simulate(model, ([0, 600], [model.cell.capacity, 0]), step=5.0)
    assert cellfmu.estimate(run, model, soc=0.2)["soc"] == pytest.approx(run["soc"], abs=0.01)


def test_it_says_when_it_leaves_the_fits_range():
    model = fitted(every_term())
    log, _ = drive(model, seconds=900)
    assert not cellfmu.estimate(log, model).notes
    narrow = replace(model.cell.fit, range=replace(model.cell.fit.range, temperature=(295.0, 300.0)))
    assert "extrapolating" in cellfmu.estimate(log, cellfmu.Model(replace(model.cell, fit=narrow))).notes[0]


@pytest.mark.parametrize("observer", ["kalman", "polytopic"])
def test_the_runtimes_agree(observer):
    model = fitted(every_term())
    log = cut(drive(model, seconds=900)[0], 300)
    native, python = (cellfmu.estimate(log, model, observer=observer, runtime=runtime) for runtime in RUNTIMES)
    for name in native:
        assert native[name] == pytest.approx(python[name], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("block", ["Observer", "KalmanObserver"])
def test_a_valid_that_was_never_true_is_said_once(block, runtime, capsys):
    for history, times in (([False] * 3, 1), ([True, False, False], 0)):
        with started(built(block, cellfmu.Model(), runtime)) as unit:
            unit.fmu.setDebugLogging(True, [])
            for valid in history:
                unit.step(1.0, voltage=3.7, valid=valid)
        assert capsys.readouterr().out.count("valid has never been true") == times


def test_the_noise_levels_can_change_during_a_run():
    model, ends = cellfmu.Model("lg_m50"), []
    for level in (0.002, 5.0):
        unit = Stepper(model, observer="kalman")
        unit.step(60.0, 0.0, 3.7)
        unit["voltage_std"], first = level, unit["soc"]
        ends.append([unit.step(60.0, 0.0, 3.71) for _ in range(10)][-1] - first)
    assert ends[0] > 0.005 > 1e-4 > abs(ends[1])

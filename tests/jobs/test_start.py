"""`--soc auto` on a log that does not begin at a settled rest."""

from dataclasses import replace

import numpy as np
import pytest

import cellfmu
from cellfmu.model.starting_soc import starting_soc
from validation.measured.logs import PANASONIC
from validation.measured.start import starts

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
MODEL = cellfmu.Model("lg_m50")


@pytest.fixture(scope="module")
def run():
    time = np.arange(0.0, 6000, 20)
    current = np.where((time >= 1500) & (time < 4800), 0, np.random.default_rng(0).uniform(-1, 7, len(time)))
    return cellfmu.simulate(MODEL.replace(diffusion="exact"), (time, current), soc=0.95, step=2)


def cut(run, start):
    rows = run["time_s"] >= start
    return cellfmu.Record(*(run[name][rows] for name in ("time_s", "current_A", "voltage_V"))), run["soc"][rows][0]


@pytest.mark.parametrize("start", [700, 1502, 5600], ids=["under load", "just after it", "later"])
def test_the_stated_doubt_covers_the_truth(run, start):
    log, truth = cut(run, start)
    figures = cellfmu.simulate(MODEL, log, soc="auto").figures
    error = abs(figures["initial_soc"].value - 100 * truth)
    by_first_row = 100 * abs(starting_soc(MODEL, log.voltage[0], log.current[0]).soc - truth)
    assert error < min(2 * figures["initial_soc_std"].value, by_first_row / 2)


@pytest.mark.parametrize("step", [90, 240, 600])
@pytest.mark.parametrize(("start", "settled"), [(1810, False), (1900, False), (9000, True)])
def test_a_sparse_log_shows_whether_its_rest_has_settled(start, settled, step):
    run = cellfmu.simulate(MODEL, ([0, 1800, 12000], [5, 0, 0]), soc=0.95, step=10)
    rows = slice(start // 10, None, step // 10)
    found = cellfmu.simulate(MODEL, tuple(run[name][rows] for name in ("time_s", "current_A", "voltage_V")), soc="auto")
    error, std = abs(found["soc"][0] - run["soc"][-1]), found.figures["initial_soc_std"].value / 100
    assert error < 2 * std < 0.1 and (not found.notes) == settled


def test_a_settled_rest_is_sure_and_silent(run):
    log, truth = cut(run, 4500)
    found = cellfmu.simulate(MODEL, log, soc="auto")
    assert found["soc"][0] == pytest.approx(truth, abs=2e-3)
    assert found.figures["initial_soc_std"].value < 1 and not found.notes


def test_only_the_first_minutes_count(run):
    log, _ = cut(run, 700)
    spoilt = replace(log, voltage=log.voltage - 0.2 * (log.time > 1000))
    assert len({cellfmu.simulate(MODEL, each, soc="auto")["soc"][0] for each in (log, spoilt)}) == 1


def test_a_log_of_power_starts_where_that_of_its_current_does(run):
    log, _ = cut(run, 700)
    powered = replace(log, current=None, power=log.current * log.voltage)
    by_current, by_power = (cellfmu.simulate(MODEL, each, soc="auto")["soc"][0] for each in (log, powered))
    assert by_power == pytest.approx(by_current, abs=1e-9)


def test_on_the_panasonics_cycles_cut_at_random(data):
    error, std = starts(data, PANASONIC, [name for name in PANASONIC.blind(data) if name.startswith("25C_")])
    assert len(error) >= 80 and np.median(error) <= 1.5 and np.mean(error <= 2 * std) >= 0.9


def test_an_lfp_cell_just_after_a_fast_charge_is_not_surely_full():
    model = cellfmu.Model("a123_26650")
    run = cellfmu.simulate(model, experiment=["Charge at 2C until 3.6 V", "Rest for 20 minutes"], soc=0.3, step=1)
    log, truth = cut(run, run["time_s"][np.flatnonzero(run["current_A"] < 0)[-1] + 1])
    found = cellfmu.simulate(model, log, soc="auto")
    assert abs(found["soc"][0] - truth) < 0.02 * found.figures["initial_soc_std"].value and found.notes


@pytest.mark.parametrize(("resistance", "gain"), [(1.5, 1.0), (1.0, 0.5)])
def test_a_brief_flat_rest_is_not_overruled_by_the_load_after_it(resistance, gain):
    cell, current = cellfmu.Stepper(MODEL, soc=0.6, parameters={"resistance_scale": resistance}), [0] * 11 + [5] * 400
    voltage = [cell["voltage"], *(cell.step(1, amperes) for amperes in current[1:])]
    log = np.arange(411.0), np.divide(current, gain), voltage
    assert cellfmu.simulate(MODEL, log, soc="auto", current_gain=gain)["soc"][0] == pytest.approx(0.6, abs=1e-6)


@pytest.mark.parametrize(("kelvin", "rate", "seconds"), [(278.15, 1, 5), (288.15, 2, 5), (298.15, 3, 2)])
def test_one_row_at_rest_just_after_a_charge_does_not_make_an_lfp_cell_full(kelvin, rate, seconds):
    model = cellfmu.Model("a123_26650")
    steps = [f"Charge at {rate}C until 60% SOC", f"Rest for {seconds} seconds", "Discharge at C/2 for 6 minutes"]
    run = cellfmu.simulate(model, experiment=steps, soc=0.1, step=1, temperature=kelvin)
    log, truth = cut(run, run["time_s"][run["step"] == 2][-1])
    found = cellfmu.simulate(model, log, soc="auto", temperature=kelvin)
    assert abs(found["soc"][0] - truth) < 0.03 * found.figures["initial_soc_std"].value
    assert any("give the SOC" in note for note in found.notes)


@pytest.mark.parametrize("cell", ["a123_26650", "lg_m50", "panasonic_18650pf"])
def test_but_it_is_enough_for_a_cell_that_is_full(cell):
    run = cellfmu.simulate(model := cellfmu.Model(cell), experiment="Discharge at 1C for 6 minutes", step=1)
    found = cellfmu.simulate(model, cut(run, 0)[0], soc="auto")
    assert found["soc"][0] == pytest.approx(1, abs=1e-3) and not found.notes


@pytest.mark.parametrize("cell", ["lg_m50", "panasonic_18650pf"])
@pytest.mark.parametrize("after", [10, 120])
def test_hours_until_the_second_row_do_not_make_the_first_one_settled(cell, after):
    time = 1800 + after + 28800.0 * np.arange(4)
    run = cellfmu.simulate(model := cellfmu.Model(cell), ([0, 1800, *time], [model.cell.capacity] + [0] * 5))
    log, truth = cut(run, time[0])
    found = cellfmu.simulate(model, log, soc="auto")
    assert abs(found["soc"][0] - truth) < 0.02 * found.figures["initial_soc_std"].value < 0.06

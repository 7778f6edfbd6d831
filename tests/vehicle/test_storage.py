"""A battery that stays where it is: its energies, each on its own, and long steps."""

import re
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import cellfmu
from cellfmu import Record
from cellfmu.cosim.results import Runner, run_system
from cellfmu.cosim.sessions import Sessions
from cellfmu.records.drawing.panels import Drawing
from cellfmu.support import progress
from cellfmu.systems.loading import load
from cellfmu.systems.system import Port
from cellfmu.systems.vehicle.generated_home import home_year
from fmu_driver import built, started
from validation.vehicle import CAR, PACK

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
HOME, DAY, KWH = CAR.with_name("home.toml"), 86400.0, 3.6e6
ENERGIES = ("discharged_energy", "charged_energy", "refused_energy", "unmet_energy")


def figures(result):
    return {name: figure.value for name, figure in result.figures.items()}


def test_a_year_runs_at_the_step_of_its_rows_with_progress_and_balances():
    done = []

    @contextmanager
    def listener(label, total):
        yield lambda amount: done.append(amount / total) if total == 365 * 96 else None

    with progress.listening(listener):
        result = cellfmu.run(HOME)
    found, power = figures(result), home_year().power[:-1]
    assert np.array_equal(result["time_s"], home_year().time) and len(done) > 1 and done[-1] == 1
    assert found["discharged_energy"] + found["unmet_energy"] == approx(power[power > 0].sum() * 900 / KWH)
    assert found["charged_energy"] + found["refused_energy"] == approx(-power[power < 0].sum() * 900 / KWH)
    assert found["discharged_energy"] - found["charged_energy"] == approx(found["delivered_energy"])
    assert min(found[name] for name in ENERGIES) > 500
    charge = result["current_A"][1:].sum() * 900 / 3600 / 38
    assert charge == approx((0.3 - result["pack.soc"][-1]) * cellfmu.load_cell("lg_m50").capacity, abs=1e-6)


def test_the_energies_are_those_of_a_fine_step():
    """In a week of March the pack fills and empties, each time in the middle of a row."""
    year = home_year()
    week = Record(year.time[: 7 * 96 + 1], power=year.power[70 * 96 : 77 * 96 + 1])
    coarse = figures(cellfmu.run(HOME, profile=week, step=900))
    fine = figures(run_system(replace(load(HOME, week, step=1), record_every=900)))
    assert min(fine[name] for name in ENERGIES) > 1
    for name in ENERGIES:
        assert coarse[name] == approx(fine[name], abs=2e-4 * fine["charged_energy"])
    assert coarse["time_limited"] == approx(fine["time_limited"], rel=2e-3)


@pytest.mark.parametrize("power", [12.0, -12.0])
def test_a_limit_within_one_long_step(m50, power):
    """The pack reaches it after about a third of the hour."""
    values = {"initial_soc": 0.5, "cell_voltage_min": 3.45, "cell_voltage_max": 4.05}
    with started(built("Pack", m50), **values) as once, started(built("Pack", m50), **values) as fine:
        once.step(3600.0, power=power)
        heat = 0.0
        for _ in range(3600):
            fine.step(1.0, power=power)
            heat += fine["heat"] / 3600
        for name in (*ENERGIES, "soc", "voltage", "limited_duration"):
            assert once[name] == approx(fine[name], rel=3e-3), name
        assert once["limited"] and 1000 < once["limited_duration"] < 3000
        assert once["heat"] == approx(heat, rel=0.01)
        assert once["delivered_power"] == approx(once["delivered_energy"] / 3600)
        assert once["terminal_current"] == approx((0.5 - once["soc"]) * m50.cell.capacity)


def test_the_energy_of_a_pack_and_what_a_slow_cycle_gets_of_it(model):
    low, high = model.cell.open_circuit_voltage([0.1, 0.97]).tolist()
    with started(
        built("Pack", model), parallel=3, cell_voltage_min=low, cell_voltage_max=high, initial_soc=0.5
    ) as pack:
        middles = 0.1 + 0.87 * (np.arange(20000) + 0.5) / 20000
        area = 3 * 3600 * model.cell.capacity * 0.87 * model.cell.open_circuit_voltage(middles).mean()
        assert (pack["empty_soc"], pack["full_soc"], pack["usable_energy"]) == approx((0.1, 0.97, area), rel=1e-3)
        pack.step(1e5, 10, current=-0.03 * model.cell.capacity)
        assert pack["soc"] == approx(pack["full_soc"], abs=1e-3)
        pack.step(1e5, 10, current=0.03 * model.cell.capacity)
        assert pack["discharged_energy"] == approx(area, rel=0.005)


def test_full_is_where_a_charge_ends_with_hysteresis_and_age():
    values = {"cell_voltage_max": 3.34, "lithium_loss": 0.1, "initial_soc": 0.1}
    with started(built("Pack", cellfmu.Model("a123_26650")), **values) as pack:
        pack.step(1e4, 60, current=-0.1)
        assert pack["soc"] == approx(pack["full_soc"], abs=0.01) and 0.2 < pack["soc"] < 0.9


@pytest.mark.parametrize(
    ("spacing", "days", "step"),
    [
        (1, 0.1, 1),
        (900, 1, 1),
        (900, 30, 30),
        (900, 365, 900),
        (3600, 365, 600),
        (60, 365, 60),
        (7, 5, 1),
        (701, 365, 60),
    ],
)
def test_the_step_that_is_left_out_follows_the_rows(spacing, days, step):
    time = np.arange(0.0, days * DAY + 1, spacing)
    record = Record(time, power=np.ones(len(time)))
    assert load(HOME, record).step == step
    heated = load(PACK, record)
    assert (heated.step, heated.record_every) == (1, step)


def test_rows_with_a_jittery_clock_are_still_followed():
    time = np.arange(0, 365 * DAY, 900) + np.random.default_rng(0).uniform(-2, 2, 365 * 96)
    assert load(HOME, Record(time, power=np.ones(len(time)))).step == 900


def test_a_step_that_does_not_suit_the_profile_is_mentioned():
    with pytest.warns(cellfmu.CellfmuWarning, match="makes 32 million rows, and 900 s suits the profile"):
        load(HOME, step=1)
    seesaw = Record(np.arange(9) * 900.0, power=np.resize([2e3, -1e3], 9))
    with pytest.warns(cellfmu.CellfmuWarning, match="the energy in and out is 1 kWh in place of 3"):
        cellfmu.run(HOME, profile=seesaw, step=1800)


def test_other_units_need_a_chosen_step(tmp_path):
    (file := tmp_path / "car.toml").write_text(CAR.read_text().replace("step = 1.0", ""))
    with pytest.raises(cellfmu.CellfmuError, match=r"simulation\.step: missing"):
        load(file)
    assert load(file, step=0.5).step == 0.5


def test_limits_that_cross_are_refused():
    with pytest.raises(cellfmu.CellfmuError, match=r"cell_voltage_min, 4\.15 V, must be below cell_voltage_max, 4\.1"):
        load(HOME, values={"pack.cell_voltage_min": 4.15})


def hard_days(days):
    """Every six hours, a quarter of an hour at 1.6C, and later one of charge."""
    time = np.arange(0, days * DAY + 1, 900)
    return Record(time, power=90e3 * (time % 21600 == 0) - 100e3 * (time % 21600 == 7200))


def test_a_pack_that_heats_itself_is_right_at_the_step_of_a_year():
    year, days = load(PACK, hard_days(365)), {"stop": 2 * DAY}
    usual, fine = run_system(replace(year, **days)), run_system(replace(year, **days, step=0.5, record_every=1800))
    assert np.array_equal(usual["time_s"], hard_days(2).time) and figures(fine)["unmet_energy"] > 1
    assert figures(usual) == approx(figures(fine), rel=0.02)
    assert not any("too coarse" in note for note in usual.notes)


@pytest.mark.parametrize("step", [30, 900])
def test_a_step_in_which_the_temperature_leaps_is_mentioned(step):
    with pytest.warns(cellfmu.CellfmuWarning, match="too coarse for thermal.temperature: it moves by up to"):
        cellfmu.run(PACK, profile=hard_days(1), step=step)


@pytest.mark.parametrize("step", [60, 900])
def test_an_observer_on_a_pack_that_takes_its_step_in_parts_is_mentioned(tmp_path, step):
    wires = '"pack.cell_current -> o.current", "pack.cell_voltage -> sensor.u", "sensor.y -> o.voltage", '
    text = HOME.read_text().replace("connections = [", f"connections = [{wires}")
    (file := tmp_path / "home.toml").write_text(
        f'{text}\n[units.o]\nblock = "KalmanObserver"\n[units.sensor]\nblock = "SensorBias"\n'
    )
    notes = cellfmu.run(file, step=step, stop=DAY).notes
    assert any("too coarse for o: pack gives it" in note for note in notes) == (step > 60)


@pytest.mark.parametrize(("step", "replays"), [(900, 0), (60, 0), (1800, 2)])
def test_a_profile_is_replayed_only_once_and_where_steps_mix_its_rows(monkeypatch, step, replays):
    runs, run = [], Sessions.run
    monkeypatch.setattr(Sessions, "run", lambda *given: runs.append(given) or run(*given))
    system = load(HOME, Record(np.arange(9) * 900.0, power=np.resize([2e3, -1e3], 9)), step=step)
    with closing(Runner(system)) as runner:
        first, second = runner.result(system), runner.result(system.with_values({Port("pack", "parallel"): 30}))
        assert len(runs) == replays and first.notes == second.notes
        scaled = runner.result(system.with_values({Port("house", "scale"): 0.5}))
        assert (scaled.notes != first.notes) == bool(replays)


def test_limits_that_were_set_for_another_cell_are_named(tmp_path):
    (file := tmp_path / "home.toml").write_text(HOME.read_text().replace("lg_m50", "a123_26650"))
    with pytest.warns(cellfmu.CellfmuWarning, match=r"pack.cell_voltage_max is 4.1 V, above the 3.6 V .* SOC 0.\d+ to"):
        cellfmu.run(file, stop=DAY)
    low = cellfmu.run(HOME, stop=DAY, parameters={"pack.cell_voltage_min": 2.0})
    assert any("cell_voltage_min is 2 V, below the 2.5 V" in note for note in low.notes)
    assert not any("cell_voltage" in note for note in cellfmu.run(HOME, stop=DAY).notes)


def test_the_report_of_a_home_leads_with_its_energies_and_its_soc(tmp_path):
    result = cellfmu.run(HOME, stop=60 * DAY)
    page = cellfmu.write_report(result, tmp_path / "report.html").read_text()
    tiles = re.findall("<span>([^<]*)</span><strong>", page)
    assert tiles == ["Energy out", "Energy in", "Energy not delivered", "Charge refused", "Usable pack energy"]
    assert re.search(r"Time limited</td><td[^>]*>[\d.]+</td><td>days", page)
    assert Drawing(result).leading() == ["SOC", "Power"]


def test_the_report_of_a_sweep_of_homes_leads_with_their_energies_and_counts_days(tmp_path):
    vary = {"pack.parallel": [19, 38]}
    table = cellfmu.sweep(HOME, tmp_path, vary=vary, stop=90 * DAY, step=900, workers=1)
    opened, _, folded = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<details")
    energies = ["Energy out", "Energy in", "Energy not delivered", "Charge refused"]
    assert re.findall("<h2>([^<]*)</h2>", opened) == [*energies, "The runs"]
    assert all(f">{label} (kWh)</th>" in opened for label in (*energies, "Usable pack energy"))
    mean = re.search(r"time_limited_s</td><td>days</td><td[^>]*>([\d.]+)<", folded)
    assert float(mean[1]) == approx(table["time_limited_s"].mean() / DAY, rel=1e-3)


@pytest.mark.parametrize(
    ("words", "first"),
    [(["run"], "Energy out"), (["sweep", "--vary", "pack.parallel=19", "--workers", "1"], "discharged_energy_kWh")],
)
def test_the_commands_print_a_homes_energy_out_before_its_net_energy(tmp_path, words, first):
    command = [sys.executable, "-m", "cellfmu", *words, HOME, "--stop", "1h", "--out", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert re.search(r"(?im)^\S*.?energy.*", printed)[0].startswith(first)


def test_rows_that_cancel_within_the_usual_second_are_mentioned():
    """For six minutes, 30 kW out and 10 kW in take turns: 2 kWh pass the terminals, and the mean is 1 kWh."""
    seesaw = Record(np.arange(1441) / 4, power=np.resize([30e3, -10e3], 1441))
    with pytest.warns(cellfmu.CellfmuWarning, match="the energy in and out is 1 kWh in place of 2, the peak power"):
        cellfmu.run(PACK, profile=seesaw)
    advised = cellfmu.run(PACK, profile=seesaw, step=0.25)
    assert not advised.notes and [figures(advised)[name] for name in ENERGIES] == approx([1.5, 0.5, 0, 0])


def test_rows_of_about_a_second_are_not():
    assert not cellfmu.run(PACK, profile=Record(np.arange(600) * 0.99, power=np.resize([30e3, -10e3], 600))).notes


def test_running_empty_is_a_warning_only_for_a_pack_that_is_not_refilled():
    year, drained = cellfmu.run(HOME), cellfmu.run(HOME, profile={"time_s": [0, DAY], "power_W": [1000, 0]})
    assert figures(year)["unmet_energy"] > 0 and not year.notes
    assert any("reached its limits" in note for note in drained.notes)

"""The observers through parking, sleep and restarts, and through small loads that are none of those."""

import numpy as np
import pytest

import cellfmu
from cellfmu import Stepper
from fmu_driver import RUNTIMES, built, started
from validation.measured.month import PARKING, month

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
HOUR = 3600.0
LFP = cellfmu.Model("a123_26650")
STORED = {"soc": 0.7, "parameters": {"initial_soc_std": 0.025}}


def logged(model, seconds, rates, step, offset=0.0, scatter=0.002, soc=0.7):
    """A log from SOC 0.7 through noisy sensors, and the true SOC."""
    capacity, noise = model.cell.capacity, np.random.default_rng(0).normal
    run = cellfmu.simulate(model, (np.cumsum([0, *seconds]), capacity * np.array([*rates, 0])), soc=soc, step=step)
    rows = len(run["soc"])
    current, voltage = (
        run["current_A"] + capacity * noise(offset, scatter, rows),
        run["voltage_V"] + noise(0, 1e-3, rows),
    )
    return (run["time_s"], current, voltage), run["soc"]


@pytest.mark.parametrize("parking", PARKING)
@pytest.mark.parametrize("cell", ["a123_26650", "panasonic_18650pf"])
def test_a_month_of_trips_stops_and_restarts(cell, parking):
    for seed in (200, 201):
        found = month(cellfmu.Model(cell), PARKING[parking], seed)
        assert found.rise <= 1 and found.inside >= 0.95 and found.rmse < 1.5


@pytest.mark.parametrize("period", [12 * HOUR, HOUR])
@pytest.mark.parametrize(("seconds", "rate"), [(10, 0.03), (25, 0.015), (25, -0.03), (120, 0.01), (240, 0.02)])
def test_a_stop_is_not_judged_by_the_small_load_that_ended_the_trip(seconds, rate, period):
    """The stop comes in long steps, so that load has more samples than the stop."""
    noise, capacity = np.random.default_rng(0).normal, LFP.cell.capacity
    cell, watcher = Stepper(LFP), Stepper(LFP, observer="kalman")

    def error_after(seconds, step, rate):
        for _ in range(round(seconds / step)):
            watcher.step(step, capacity * (rate + noise(0.01, 0.002)), cell.step(step, capacity * rate))
        return abs(watcher["soc"] - cell["soc"])

    *_, before = (error_after(*part) for part in ((120, 5, 0), (900, 5, 0.5), (HOUR, 60, 0), (1800, 5, 0.5)))
    error_after(seconds, 5, rate)
    assert error_after(12 * HOUR, period, 0) < before + 0.01 and watcher["parked"]


def idling(rate, offset, parked_rate):
    """The rows of a trip on to the plateau, minutes of a small load, and one of 12 hours that ends under that load."""
    parts = (24, 5, 0), (360, 5, 0.9), (80, 5, rate), (1, 12 * HOUR, parked_rate), (4, 5, rate)
    steps, rates = np.repeat([part[1:] for part in parts], [part[0] for part in parts], axis=0).T
    cell, capacity = Stepper(LFP), LFP.cell.capacity
    voltage = [cell["voltage"], *map(cell.step, steps, capacity * rates)]
    read = np.r_[0, np.where(steps > HOUR, rate, rates)] + np.random.default_rng(1).normal(offset, 0.002, len(voltage))
    return (np.r_[0, steps.cumsum()], capacity * read, voltage), cell["soc"]


@pytest.mark.parametrize("offset", [-0.01, 0, 0.01])
@pytest.mark.parametrize("rate", [0.01, 0.02, -0.02])
def test_a_car_that_idles_before_and_after_one_long_step_was_parked_in_it(rate, offset):
    log, truth = idling(rate, offset, 0)
    found = cellfmu.estimate(log, LFP)
    assert found["parked"][-5] and abs(found["soc"][-1] - truth) < 0.025


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("rate", [0.01, 0.02, -0.02])
def test_if_that_load_flowed_after_all_the_voltage_shows_it_or_a_warning_does(rate, runtime):
    log, truth = idling(rate, 0, rate)
    found = cellfmu.estimate(log, LFP, runtime=runtime)
    assert abs(found["soc"][-1] - truth) < 3 * found["soc_std"][-1]
    assert abs(found["soc"][-1] - truth) < 0.025 or any("did not count" in note for note in found.notes)
    assert found["soc"] == pytest.approx(cellfmu.estimate(log, LFP)["soc"], abs=1e-8)


def test_sleep_does_not_thin_out_the_share_of_a_misfit():
    cell, watcher = Stepper(cellfmu.Model("lg_m50"), soc=0.9), Stepper(LFP, observer="kalman", temperature=298.15)
    rows = [(0, 0, cell["voltage"], 0), (240 * HOUR, 0, cell["voltage"], 1)]
    rows += [(240 * HOUR + 5 * n, 2, cell.step(5, 2), 0) for n in range(1, 241)]
    with pytest.warns(cellfmu.CellfmuWarning, match="does not fit"):
        watcher.sleep(240 * HOUR)
        for _, current, voltage, _ in rows[2:]:
            watcher.step(5, current, voltage)
    assert watcher["misfit_share"] == pytest.approx(watcher["misfit_duration"] / 1200) and watcher["misfit_share"] > 0.5
    *log, off = np.transpose(rows)
    for runtime in RUNTIMES:
        notes = cellfmu.estimate(cellfmu.Record(*log, off=off), LFP, runtime=runtime).notes
        assert any(f"for {watcher['misfit_share']:.0%} of its time" in note for note in notes)


@pytest.mark.parametrize("observer", ["kalman", "polytopic"])
def test_sleep_moves_no_charge_and_lets_the_cell_relax(observer):
    model = cellfmu.Model()
    cell, watcher = Stepper(model, soc=0.8), Stepper(model, observer=observer, soc=0.8)
    for _ in range(300):
        watcher.step(1, 12.0, cell.step(1, 12.0))
    before, rested = watcher["soc"], cell.sleep(14 * 24 * HOUR)
    assert watcher.sleep(14 * 24 * HOUR) == pytest.approx(before, abs=1e-9)
    assert watcher["voltage_estimate"] == pytest.approx(rested, abs=2e-3) and watcher.time == cell.time
    assert watcher.step(1, 0.0, rested - 0.1) < before, "it reads again"


@pytest.mark.parametrize("block", ["KalmanObserver", "Observer"])
def test_while_off_an_fmu_ignores_what_its_inputs_hold(block):
    with started(built(block, cellfmu.Model()), initial_soc=0.8) as unit:
        unit.step(60.0, 100, current=5.0, voltage=3.3, off=True)
        assert unit["soc"] == pytest.approx(0.8, abs=1e-12)


@pytest.mark.parametrize("cell", ["a123_26650", "panasonic_18650pf"])
def test_a_cell_that_was_charged_while_the_device_slept_is_found_again(cell):
    model = cellfmu.Model(cell)
    plant, watcher = (
        Stepper(model, soc=0.25),
        Stepper(model, observer="kalman", soc=0.25, parameters=STORED["parameters"]),
    )
    watcher.step(1, 0.0, plant.step(1, 0.0))
    plant.step(6 * HOUR, -0.1 * model.cell.capacity)
    watcher.sleep(8 * HOUR)
    plant.sleep(2 * HOUR)
    for _ in range(300):
        watcher.step(1, 0.0, plant.step(1, 0.0))
    assert abs(watcher["soc"] - 0.85) < min(3 * watcher["soc_std"], 0.2)


@pytest.mark.parametrize("step", [10, 900])
@pytest.mark.parametrize("rate", [0.02, 0.04])
def test_a_small_steady_load_is_counted(rate, step):
    log, truth = logged(LFP, [900, 900, 0.45 / rate * HOUR], [0, 0.3, rate], step)
    found = cellfmu.estimate(log, LFP, **STORED)
    assert np.abs(found["soc"] - truth).max() < 0.08 and "parked" not in found.figures


@pytest.mark.parametrize(("rate", "soc"), [(0.05, 0.9), (0.03, 0.9), (0.02, 0.9), (0.01, 0.9), (-0.03, 0.3)])
@pytest.mark.parametrize("rest", [0, 60])
def test_so_is_a_slow_test_with_hardly_a_rest_before_it(rate, soc, rest):
    """With no rest at all, only a current too large for a likely offset can be told from one."""
    log, truth = logged(LFP, [rest or 1, 0.5 / abs(rate) * HOUR], [0 if rest else rate, rate], 30, soc=soc)
    found = cellfmu.estimate(log, LFP, **STORED | {"soc": soc})
    error = np.abs(found["soc"] - truth)
    assert np.mean(error < 3 * found["soc_std"]) > 0.95
    if rest or abs(rate) > 0.025:
        assert not found["parked"].any()
        assert error.max() < 0.08 or rate == 0.01, "in 50 hours the unknown bias alone costs 8 points"


@pytest.mark.parametrize(("scatter", "step"), [(0.01, 10), (0.015, 10), (0.015, 60)])
def test_a_noisy_sensor_does_not_hide_a_rest(scatter, step):
    log, truth = logged(LFP, [600, 1200, 72 * HOUR], [0, 0.3, 0], step, offset=0.01, scatter=scatter)
    found = cellfmu.estimate(log, LFP, **STORED)
    assert found["soc"][-1] == pytest.approx(truth[-1], abs=0.01) and found["parked"].mean() > 0.9


@pytest.mark.parametrize("rate", [-0.1, 0.05])
def test_a_nickel_cell_that_was_used_while_off_and_is_driven_at_once(rate):
    model = cellfmu.Model("panasonic_18650pf")
    (time, current, voltage), truth = logged(model, [600, 600, HOUR, 6 * HOUR, 600], [0, 0.5, rate, 0, 0.4], 5)
    seen = (time <= 1200) | (time >= 1200 + 7 * HOUR - 20)
    off = 1.0 * (np.diff(time[seen], prepend=0) > HOUR)
    found = cellfmu.estimate(cellfmu.Record(time[seen], current[seen], voltage[seen], off=off), model)
    assert found["soc"][-1] == pytest.approx(truth[-1], abs=0.015)


def test_a_saved_estimate_is_a_log_that_still_says_when_the_device_was_off(tmp_path):
    (time, current, voltage), _ = logged(LFP, [60, 600, 600], [0, 0.5, 0.5], 10)
    log = cellfmu.Record(time + 24 * HOUR * (time > 660), current, voltage, off=1.0 * (time == 670))
    (found := cellfmu.estimate(log, LFP, **STORED)).save(tmp_path / "soc.csv")
    assert cellfmu.estimate(tmp_path / "soc.csv", LFP, **STORED)["soc"] == pytest.approx(found["soc"], abs=1e-6)


def test_a_logger_that_wakes_for_single_rows_is_read():
    model, time = cellfmu.Model("lg_m50"), HOUR * np.arange(12)
    log = cellfmu.Record(time, np.full(12, 0.05), np.full(12, model.cell.open_circuit_voltage(0.8)), off=np.ones(12))
    found = cellfmu.estimate(log, model)
    assert found["soc"][-1] == pytest.approx(0.8, abs=0.01) and found["time_s"].tolist() == time.tolist()
    dense = cellfmu.Record(**vars(log) | {"time": time / HOUR})
    assert "no voltage is read" in cellfmu.estimate(dense, model).notes[0]


@pytest.mark.parametrize("cell", ["a123_26650", "lg_m50"])
def test_a_dropout_under_load_widens_the_doubt(cell):
    model = cellfmu.Model(cell)
    (time, current, voltage), truth = logged(model, [60, 600, 540, 300], [0, 1, 0, 1], 2)
    seen = (time <= 660) | (time > 1200)
    found = cellfmu.estimate((time[seen], current[seen], voltage[seen]), model, **STORED)
    assert abs(found["soc"][-1] - truth[-1]) < 2 * found["soc_std"][-1]


def test_a_stored_soc_that_was_wrong_does_not_blame_the_cell():
    log, _ = logged(LFP, [300, 3400], [0, 0.5], 2, soc=1.0)
    found = cellfmu.estimate(log, LFP, soc=0.9, parameters={"initial_soc_std": 0.05})
    assert found["soc"][150] > 0.98 and not any("means little" in note for note in found.notes)


def test_a_count_that_drifts_through_parking_is_no_reference():
    log, _ = logged(LFP, [600, 600, 100 * HOUR], [0, 0.3, 0], 600, offset=0.01)
    found = cellfmu.estimate(log, LFP, true_soc=0.7, **STORED)
    assert "the score against it means little" in found.notes[-1]
    assert all(score.label.endswith(", after 300 s") for score in found.scores.values())


def test_a_nights_parking_gets_no_warning():
    log, _ = logged(LFP, [600, 600, 14 * HOUR, 600], [0, 0.3, 0, 0.3], 30, offset=0.01)
    found = cellfmu.estimate(log, LFP, **STORED)
    assert found.figures["parked"].value > 13 and not found.notes


def test_a_load_that_no_sensor_of_this_bias_could_tell_from_a_rest_stays_in_the_doubt():
    log, truth = logged(LFP, [600, 600, 100 * HOUR], [0, 0.3, 0.005], 30)
    found = cellfmu.estimate(log, LFP, **STORED)
    assert np.mean(np.abs(found["soc"] - truth) < 3 * found["soc_std"]) > 0.95
    good = STORED["parameters"] | {"current_bias_std": 0.001 * LFP.cell.capacity}
    assert np.abs(cellfmu.estimate(log, LFP, soc=0.7, parameters=good)["soc"] - truth).max() < 0.02


def test_weeks_of_one_wrong_voltage_do_not_add_up():
    """The cell rests 8 mV above its curve, which on this plateau is 20 points."""
    (time, current, voltage), truth = logged(LFP, [900, 2400, 336 * HOUR], [0, 0.3, 0], 60, offset=0.01)
    found = cellfmu.estimate((time, current, voltage + 0.008 * (time > 3300)), LFP, **STORED)
    assert abs(found["soc"][-1] - truth[-1]) < 0.02 < found["soc_std"][-1]


def test_one_wild_reading_of_a_sleeping_logger_changes_nothing():
    (time, current, voltage), truth = logged(LFP, [HOUR, HOUR, 48 * HOUR], [0, 0.2, 0], HOUR, offset=0.01)
    voltage[30] -= 0.3
    assert np.abs(cellfmu.estimate((time, current, voltage), LFP, **STORED)["soc"] - truth)[31:].max() < 0.02


@pytest.mark.parametrize("soc", [0.3, 0.5, 0.8, 0.9])
def test_a_stored_soc_survives_a_sleep_though_the_branch_is_forgotten(soc):
    cell = Stepper(LFP, soc=soc, parameters={"initial_hysteresis": -1.0})
    watcher = Stepper(LFP, observer="kalman", soc=soc, parameters={"initial_soc_std": 0.04})
    watcher.sleep(HOUR)
    assert [watcher.step(1, 0.025, cell["voltage"]) for _ in range(600)] == pytest.approx([soc] * 600, abs=0.01)


def test_a_stored_doubt_does_not_grow_with_restarts():
    soc, std, volts = 0.5, 0.025, float(LFP.cell.open_circuit_voltage(0.5))
    for _ in range(20):
        watcher = Stepper(LFP, observer="kalman", soc=soc, parameters={"initial_soc_std": std})
        soc, std = watcher.step(1, 0.0, volts), watcher["soc_std"]
    assert (soc, std) == pytest.approx((0.5, 0.025), abs=0.003)


@pytest.mark.parametrize("observer", [None, "kalman", "polytopic"])
def test_a_saved_state_survives_renaming_the_cell(observer, tmp_path):
    model, sample = cellfmu.Model("lg_m50"), (10, 2.0, 3.7) if observer else (10, 2.0)
    renamed = model.replace(parameters={"name": "Mine", "description": "The same cell"}).save(tmp_path / "mine.toml")
    first, second = Stepper(model, observer=observer), Stepper(cellfmu.Model(renamed), observer=observer)
    first.step(*sample)
    second.restore(first.save())
    assert "Mine" in repr(second) and second.step(*sample) == first.step(*sample)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_so_does_an_fmus(runtime):
    models = cellfmu.Model(), cellfmu.Model(parameters={"name": "Mine"})
    with started(built("Cell", models[0], runtime)) as first, started(built("Cell", models[1], runtime)) as second:
        first.step(100.0, current=6.0)
        raw = first.fmu.serializeFMUstate(first.fmu.getFMUstate())
        second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(raw))
        assert second["soc"] == first["soc"] < 0.99


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_state_that_is_saved_while_parked_carries_on_in_a_fresh_unit(runtime):
    (_, current, voltage), _ = logged(LFP, [600, 1200, 8 * HOUR, 1200], [0, 0.3, 0.005, 0.3], 300)
    names = "soc", "soc_std", "current_bias", "parked", "parked_load_soc", "parked_load_charge", "parked_load_first"

    def along(unit, rows):
        for amperes, volts in zip(current[rows], voltage[rows], strict=True):
            unit.step(300.0, current=amperes, voltage=volts)
            yield [unit[name] for name in names]

    made = built("KalmanObserver", LFP, runtime)
    with started(made, initial_soc=0.7, initial_soc_std=0.025) as first, started(made) as second:
        assert all(list(along(first, slice(1, 60)))[-1])
        raw = first.fmu.serializeFMUstate(first.fmu.getFMUstate())
        second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(raw))
        second.time = first.time
        assert list(along(second, slice(60, None))) == list(along(first, slice(60, None)))


@pytest.mark.parametrize("model", [LFP, cellfmu.Model("lg_m50")], ids=["LFP", "nickel"])
@pytest.mark.parametrize("std", [1.0, 0.025])
def test_the_runtimes_agree_through_every_kind_of_lull(std, model):
    rates = [0, 0.3, 0, 0.03, 0, -0.3, 0, 0.2, 0]
    (time, current, voltage), _ = logged(
        model, [2400, 600, 1200, 900, 600, 600, 14 * HOUR, 600, HOUR], rates, 150, 0.01
    )
    log = cellfmu.Record(time, current, voltage, off=1.0 * ((time > 5 * HOUR) & (time < 6 * HOUR)))
    options = {"soc": 0.7, "parameters": {"initial_soc_std": std}}
    native, python = (cellfmu.estimate(log, model, runtime=runtime, **options) for runtime in RUNTIMES)
    assert 0.3 < native["parked"].mean() < 0.9
    for name in ("soc", "soc_std", "current_bias_A", "parked"):
        assert python[name] == pytest.approx(native[name], abs=1e-8), name


def test_and_through_uneven_steps():
    random = np.random.default_rng(0)
    steps = np.concatenate([[5.0] * 20, *([5.0] * 30 + [*10 ** random.uniform(0, 4.7, 6)] for _ in range(8))])
    rates = np.concatenate([[0] * 20, *([0.5] * 25 + [random.uniform(0, 0.03)] * 5 + [0] * 6 for _ in range(8))])
    cell, current = Stepper(LFP, soc=0.7), LFP.cell.capacity * np.r_[0, rates]
    voltage = [cell["voltage"], *map(cell.step, steps, current[1:])]
    log = np.r_[0, steps.cumsum()], current + random.normal(0.025, 0.005, len(current)), voltage
    native, python = (cellfmu.estimate(log, LFP, runtime=runtime, **STORED) for runtime in RUNTIMES)
    assert native["parked"].any()
    for name in ("soc", "soc_std", "current_bias_A", "parked"):
        assert python[name] == pytest.approx(native[name], abs=1e-8), name


def test_a_run_records_parked_by_default_but_not_its_details(tmp_path):
    (system := tmp_path / "alone.toml").write_text(
        'simulation = { step = 1, stop = 2 }\nunits.observer = { block = "KalmanObserver" }\n'
    )
    assert [name for name in dict(cellfmu.run(system)) if "parked" in name] == ["observer.parked"]

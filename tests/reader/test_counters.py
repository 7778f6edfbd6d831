"""A file's own count of ampere-hours against its sign, its units and its gaps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from cellfmu import CellfmuError, read

CURRENT = np.repeat([0.0, 2, 0, 3, 0, -1, 0, 2, 0], 30)
TIME = np.arange(len(CURRENT)) * 60.0
STEP = np.arange(len(CURRENT)) // 30
GAINS = CURRENT / 60
VOLTAGE = 4.1 - 0.03 * CURRENT - 0.2 * np.cumsum(GAINS)


def each_step(gains):
    return np.concatenate([np.cumsum(gains[k == STEP]) for k in range(9)])


COUNTERS = {
    "net": {"Ah": -np.cumsum(GAINS)},
    "net from full": {"AhAccu [Ah]": 5 - np.cumsum(GAINS)},
    "net discharge": {"Discharge capacity [A.h]": np.cumsum(GAINS)},
    "coulombs": {"(Q-Qo)/C": -3600 * np.cumsum(GAINS)},
    "throughput": {"Throughput (mAh)": 1000 * np.cumsum(abs(GAINS))},
    "pair": {
        "Charge_Capacity": np.cumsum(np.maximum(-GAINS, 0)),
        "Discharge_Capacity": np.cumsum(np.maximum(GAINS, 0)),
    },
    "pair by step": {
        "Chg. Cap.(Ah)": each_step(np.maximum(-GAINS, 0)),
        "DChg. Cap.(Ah)": each_step(np.maximum(GAINS, 0)),
    },
    "by step": {"Amp-hr": each_step(abs(GAINS))},
    "coarse": {"Ah": np.round(-np.cumsum(GAINS), 2)},
}
RUNNING = [name for name in COUNTERS if "step" not in name]


def log(counter, rows=slice(None), **changed):
    columns = {"Time (s)": TIME, "Current (A)": -CURRENT, "Voltage (V)": VOLTAGE, **COUNTERS.get(counter, {})} | changed
    return {name: values[rows] for name, values in columns.items() if values is not None}


def amp_hours(record):
    return record.held(record.current) @ np.diff(record.time) / 3600


@pytest.mark.parametrize("counter", COUNTERS)
def test_sound_log_is_untouched_and_quiet(notices, counter):
    assert_allclose(read(log(counter)).current, CURRENT)
    assert_allclose(read(log(counter, np.r_[:65, 85:270])).current, CURRENT[np.r_[:65, 85:270]])  # a true rest
    assert notices == []


@pytest.mark.parametrize("hidden", [3, 5], ids=["discharge", "charge"])
@pytest.mark.parametrize("counter", RUNNING)
def test_step_that_was_not_logged_is_filled(notices, counter, hidden):
    rows = np.r_[: 30 * hidden - 5, 30 * hidden + 35 : 270]
    assert amp_hours(read(log(counter, rows))) == approx(GAINS.sum(), abs=0.01)
    assert f"Ah of {'discharge' if hidden == 3 else 'charge'} is not logged" in notices[0]
    assert amp_hours(read(log(counter, rows), columns={"counter": "none"})) == approx(GAINS[rows].sum())


@pytest.mark.parametrize("counter", ["none", "by step"])
def test_rest_voltage_betrays_what_no_counter_shows(notices, counter):
    read(log(counter, np.r_[:85, 125:270]))
    assert "so charge may have flowed that is not logged" in notices[0]


@pytest.mark.parametrize("counter", COUNTERS)
def test_pause_under_load_draws_no_charge(notices, counter):
    record = read(log(counter, **{"Time (s)": TIME + 7200 * (TIME[100] < TIME)}))
    assert amp_hours(record) == approx(GAINS.sum(), abs=0.01)
    assert "a pause" in notices[0]


@pytest.mark.parametrize(("seconds", "unit"), [(60, "min"), (3600, "h"), (1e-3, "ms")])
def test_counter_gives_the_unit_of_time(notices, seconds, unit):
    assert_allclose(read(log("net", time=TIME / seconds, **{"Time (s)": None})).time, TIME)
    assert f"{unit} is inferred from the counter" in notices[0]


def test_counter_gives_the_unit_of_current(notices):
    assert_allclose(read(log("throughput", current=-1000 * CURRENT, **{"Current (A)": None})).current, CURRENT)


def test_counter_contradicts_a_stated_unit(notices):
    read(log("net", **{"Time (s)": TIME / 60}))
    assert "60 times as much charge" in notices[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("counter", ["pair", "pair by step", "net discharge"])
def test_counter_gives_the_sign_with_no_voltage(notices, counter, sign):
    assert_allclose(read(log(counter, **{"Current (A)": sign * CURRENT, "Voltage (V)": None})).current, CURRENT)


@pytest.mark.parametrize("counter", ["pair", "pair by step"])
def test_counters_sign_an_unsigned_current(notices, counter):
    assert_allclose(read(log(counter, **{"Current (A)": abs(CURRENT)})).current, CURRENT)


def test_counters_and_voltage_that_disagree(notices):
    with pytest.raises(CellfmuError, match="and the voltage disagree"):
        read(log("pair", **{"Voltage (V)": 7.6 - VOLTAGE}))


@pytest.mark.parametrize("values", [np.full(270, 2.5), 2.5 - 0.01 * STEP, np.random.default_rng(0).random(270) ** 9])
def test_capacity_that_counts_nothing_is_ignored(notices, values):
    rows = np.r_[:65, 85:270]
    assert_allclose(read(log("none", rows, **{"Discharge capacity (Ah)": values})).current, CURRENT[rows])


def test_measured_pulse_test_without_its_steps_between_levels(data, notices):
    """Its source logs only the pulses, which hold 1.3 of its 2.77 A h."""
    time, current, voltage, _ = np.loadtxt(
        data / "measured/panasonic_18650pf/25C_hppc.csv.gz", delimiter=",", skiprows=1
    ).T
    steps = np.diff(time, prepend=0)
    counter = np.round(-np.cumsum(current * steps) / 3600, 5)
    between = (current > 0) & (current < 1.2) & (steps > 5)
    rows = np.convolve(between, np.ones(5), "same") == 0
    columns = {"time_s": time[rows], "Current (A)": -current[rows], "Voltage (V)": voltage[rows], "Ah": counter[rows]}
    assert amp_hours(read(columns, columns={"counter": "none"})) < 1.5
    assert amp_hours(read(columns)) == approx(-counter[-1], rel=0.005)

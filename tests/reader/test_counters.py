"""A file's own count of ampere-hours against its sign, its units and its gaps."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from cellfmu import CellfmuError, read
from cellfmu.records.result import record_result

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


def test_holds_with_few_rows_get_the_counters_charge(notices):
    path = Path(__file__).parents[1] / "fitting" / "cases" / "sparse_holds.csv.gz"
    _, current, voltage, charged, discharged = np.loadtxt(path, delimiter=",", skiprows=1).T
    record = read(path)
    assert amp_hours(record) == approx(discharged[-1] - charged[-1], abs=0.002)
    assert (record.current == -current)[voltage < 4.2].all()
    assert "2.85 Ah of charge is not logged" in notices[0]


def counters(gains, steps, kind, late=0, digits=9, every=1):
    """A counter of these A h that is `late` by some rows, rounded, and renewed only in `every` so many rows."""
    gains = np.r_[np.zeros(late), gains][: len(gains)]
    parts = {"Ah": -gains} if kind == "net" else {"Throughput (Ah)": abs(gains)}
    if "pair" in kind:
        parts = {"Chg. Cap.(Ah)": np.maximum(-gains, 0), "DChg. Cap.(Ah)": np.maximum(gains, 0)}
    steps = steps if "step" in kind else 0 * steps
    sums = {
        name: np.concatenate([np.cumsum(each[steps == k]) for k in np.unique(steps)]) for name, each in parts.items()
    }
    return {name: each.round(digits)[np.arange(len(gains)) // every * every] for name, each in sums.items()}


KINDS = ["net", "throughput", "pair", "by step", "pair by step"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "fault", [{"late": 1}, {"late": 3}, {"digits": 2}, {"every": 7}, {"late": 1, "digits": 3}], ids=str
)
def test_faults_of_a_counter_do_not_reach_a_well_logged_current(notices, kind, fault):
    current = np.repeat(CURRENT, 10) * np.random.default_rng(0).normal(1, 0.003, 2700)
    columns = {"Time (s)": 6.0 * np.arange(2700), "I (A)": -current, "U (V)": np.repeat(VOLTAGE, 10)}
    assert_allclose(read(columns | counters(current / 600, np.repeat(STEP, 10), kind, **fault)).current, current)


@pytest.mark.parametrize("fault", [{"late": 1}, {"digits": 2}, {"every": 5}], ids=str)
def test_nor_do_they_reach_a_drive(notices, fault):
    draw = np.random.default_rng(0)
    current = np.r_[np.zeros(20), np.repeat(draw.normal(1, 3, 400), 8), np.zeros(20)]
    columns = {"Time (s)": np.arange(3240.0), "I (A)": current, "U (V)": 3.8 - 0.03 * current}
    assert_allclose(read(columns | counters(current / 3600, 0 * current, "net", **fault)).current, current)


def test_counter_that_stalls_is_not_followed(notices):
    assert_allclose(read(log("none", Ah=-np.cumsum(GAINS * (TIME[225] > TIME)))).current, CURRENT)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("digits", [9, 3])
def test_hold_in_evenly_spaced_rows_gets_its_exact_charge(notices, kind, digits):
    ends = 2.5 * np.exp(-np.arange(21) / 8)
    current = np.tile(np.r_[np.zeros(5), np.full(40, -2.5), -ends[1:], np.zeros(5), np.full(24, 5.0)], 5)
    gains = current / 60
    gains[np.arange(470) % 94 - 45 == np.clip(np.arange(470) % 94 - 45, 0, 19)] = np.tile(8 * np.diff(ends) / 60, 5)
    steps = np.cumsum(np.diff(np.sign(current), prepend=0) != 0)
    columns = {
        "Time (s)": 60.0 * np.arange(470),
        "I (A)": current,
        "U (V)": 3.5 - 0.03 * current - 0.3 * gains.cumsum(),
    }
    assert abs(current.sum() / 60 - gains.sum()) > 0.09
    assert amp_hours(read(columns | counters(gains, steps, kind, digits=digits))) == approx(gains.sum(), abs=0.01)


def test_filled_gap_keeps_its_charge_once_saved(notices, tmp_path):
    record = read(log("net", np.r_[:85, 150:270], **{"Voltage (V)": 3.3 - 0.03 * CURRENT}))
    record_result(record).save(tmp_path / "clean.csv")
    assert amp_hours(read(tmp_path / "clean.csv")) == approx(GAINS.sum())


def test_gap_in_which_the_counter_stands_still_counts_as_off(notices):
    record = read(log("net", **{"Time (s)": TIME + 2e5 * (TIME[100] < TIME)}))
    assert np.flatnonzero(record.off).tolist() == [101] and record.current[101] == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seconds", [0.1, 1, 10])
@pytest.mark.parametrize("fault", [{"late": 1}, {"late": 3}, {"digits": 3}, {"late": 1, "digits": 3}], ids=str)
@pytest.mark.parametrize("smooth", [1, 4])
def test_nor_a_drive_with_stops_whose_counter_starts_again_or_has_no_sign(notices, kind, seconds, fault, smooth):
    draw = np.random.default_rng(smooth)
    trips = (np.convolve(np.repeat(draw.normal(1, 3, 30), 8 // smooth), np.ones(smooth) / smooth) for _ in range(12))
    current = np.concatenate([np.r_[np.zeros(20), trip, 0] for trip in trips])
    steps = np.cumsum(np.diff(np.sign(current), prepend=0) != 0)
    columns = {"Time (s)": seconds * np.arange(len(current)), "I (A)": current, "U (V)": 3.8 - 0.03 * current}
    assert_allclose(read(columns | counters(current * seconds / 3600, steps, kind, **fault)).current, current)

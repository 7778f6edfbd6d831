"""Habits of real exports, on invented numbers."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from cellfmu import CellfmuError, read

TIME = np.arange(200.0)
CURRENT = 2 + 3 * np.sin(TIME / 3)
VOLTAGE = 3.9 - 0.03 * CURRENT - 1e-4 * np.cumsum(CURRENT)


def log(time=TIME, current=CURRENT, voltage=VOLTAGE, **more):
    columns = {"Time (s)": time, "Current (A)": -current, "Voltage (V)": voltage} | more
    return {name: values for name, values in columns.items() if values is not None}


def steps(*parts):
    """The time within each step, the current and the voltage, for (amperes, rows, seconds between rows)."""
    time = np.concatenate([interval * np.arange(1.0, rows + 1) for _, rows, interval in parts])
    current = np.concatenate([np.full(rows, float(amperes)) for amperes, rows, _ in parts])
    return time, current, 3.9 - 0.03 * current


def test_steps_of_any_length_and_pace_are_added_up(notices):
    parts = (0, 10, 60), (3, 100, 0.1), (0, 10, 60), (1, 10, 300), (0, 1, 5), (-1, 20, 30), (0, 9, 1)
    record = read(log(*steps(*parts)))
    assert_allclose(record.time, np.cumsum([interval for _, rows, interval in parts for _ in range(rows)]))
    assert len(notices) == 1


def test_date_stamps_show_a_wait_between_steps(notices):
    time, current, voltage = steps((0, 10, 1), (2, 10, 1), (0, 10, 1))
    true = np.arange(1.0, 31) + 300 * (np.arange(30) >= 20)
    dates = [str(datetime(2024, 5, 6) + timedelta(seconds=each)) for each in true]
    assert_allclose(read(log(time, current, voltage, Step=np.arange(30) // 10, Date=dates)).time, true)
    assert "300 s more passed" in notices[1]


@pytest.mark.parametrize(("name", "dates"), [("Unix Time / s", 1.7e9 + TIME), ("date_stamp", 43374.4 + TIME / 86400)])
def test_dates_in_numbers_check_the_unit_of_time(notices, name, dates):
    read(log(TIME * 1000, **{name: dates}))
    assert "by the date stamps, column 1 'Time (s)' is in ms" in notices[0]
    assert_allclose(read(log(None, test_time=TIME / 60, **{name: dates})).time, TIME)
    assert np.ptp(read(log(TIME * 1e9, **{name: dates})).time) == approx(199)


def test_parked_vehicle_draws_nothing(notices):
    night = TIME + 40000 * (TIME >= 100)
    assert_allclose(read(log(night)).current, np.where(TIME == 100, 0, CURRENT))
    assert "taken to have rested" in notices[0]
    ours = {"time_s": night, "current_A": CURRENT, "voltage_V": VOLTAGE}
    assert_allclose(read(ours).current, np.where(TIME == 100, 0, CURRENT))
    assert_allclose(read(ours | {"c_surf_neg": 2e4 + TIME}).current, CURRENT)


def test_step_that_is_logged_only_at_its_end_keeps_its_charge(notices):
    time, current, voltage = steps((0, 40, 1), (2, 1, 1800), (0, 40, 1))
    time = np.cumsum(np.where(current, time, 1))
    assert_allclose(read(log(time, current, voltage)).current, current)
    assert "flowed throughout, 1 Ah" in notices[0]


@pytest.mark.parametrize("grams", [0.0167, 0.93])
def test_counter_for_each_gram_fills_a_gap(notices, grams):
    current = np.repeat([0.0, 2, 0, 1, 0, 2, 0], 30)
    charge, rows = np.cumsum(current) / 60, np.r_[:85, 125:210]
    columns = {"time": 60.0 * np.arange(210), "I/mA": -current, "U/V": 4 - 0.03 * current - 0.1 * charge}
    record = read({name: each[rows] for name, each in (columns | {"Capacity (mAh/g)": charge / grams}).items()})
    assert record.current[1:] @ np.diff(record.time) / 3.6 == approx(charge[-1])


@pytest.mark.parametrize("pair", [True, False])
def test_counters_sign_a_fading_current_at_a_set_voltage(notices, pair):
    current, charge = np.exp(-TIME[:8]), 1 - np.exp(-TIME[:8])
    counters = {"Q charge/mA.h": charge, "Q discharge/mA.h": 0 * charge} if pair else {"(Q-Qo)/mA.h": charge}
    record = read({"time/s": 3600 * TIME[:8], "I/mA": current, "Ewe/V": np.full(8, 3.9)} | counters)
    assert_allclose(record.current, -current / 1000)


def test_noise_of_a_large_channel_needs_no_sign(notices):
    noise = np.random.default_rng(0).normal(size=(2, 200))
    assert "not needed" in " ".join(read(log(current=0.002 * noise[0], voltage=3.7 + 1e-4 * noise[1])).notes)


@pytest.mark.parametrize("name", ["Motor Temperature [°C]", "CPU Temp (C)", "temperature_mosfet", "Cabin Temp (C)"])
def test_other_parts_give_no_temperature(notices, name):
    assert read(log(**{name: 40 + TIME / 100})).temperature is None


@pytest.mark.parametrize("reading", [np.full(200, -40.0), 0.003 * np.sin(TIME)])
def test_more_dead_sensors(notices, reading):
    assert read(log(T_degC=reading)).temperature is None
    assert "dead sensor" in notices[0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (log(MAX_TEMP=25 + TIME // 100), "pass --column temperature=4"),
        (log(voltage=None, **{"Ewe/V": VOLTAGE, "Ece/V": 0.1 + 0 * TIME}), "one electrode's potential"),
    ],
)
def test_unread_column_that_matters_is_pointed_out(notices, columns, words):
    read(columns)
    assert words in notices[0]


def test_swapped_leads_under_an_odd_name():
    with pytest.raises(CellfmuError, match="which no cell gives"):
        read(log(voltage=None, vol=-VOLTAGE))


@pytest.mark.parametrize("form", ["{};;", '"{}"\t\t'])
def test_rows_saved_as_one_cell_with_empty_cells_after_it(reads, form):
    rows = [
        "Time (s),Current (A),Voltage (V)",
        *(f"{t},{-i},{v}" for t, i, v in zip(TIME, CURRENT, VOLTAGE, strict=True)),
    ]
    assert_allclose(reads("".join(form.format(row) + "\n" for row in rows)).voltage, VOLTAGE)


@pytest.mark.parametrize(("amperes", "volts"), [(300, 0), (-1e9, 0), (0, 1.5), (0, -0.4)])
def test_spike_in_one_signal_is_left_out(notices, amperes, volts):
    _, current, voltage = steps((0, 50, 1), (2, 100, 1), (0, 50, 1))
    record = read(log(TIME, current + amperes * (TIME == 90), voltage + volts * (TIME == 90)))
    assert_allclose([record.current, record.voltage], np.delete([current, voltage], 90, axis=1))
    assert "spike" in notices[0]


def test_pulse_of_one_row_is_kept(notices):
    _, current, voltage = steps((0, 50, 1), (1, 50, 1), (0, 50, 1), (20, 1, 1), (0, 49, 1))
    assert_allclose(read(log(TIME, current, voltage)).current, current)
    assert notices == []

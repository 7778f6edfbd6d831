"""Readings that cannot be, columns told by their values, clocks that fall back, and packs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellfmu import CellfmuError, read

pytestmark = pytest.mark.usefixtures("notices")

CURRENT = np.repeat([0.0, 2, 0, -1, 0, 3], 10)
TIME = np.arange(60.0)
VOLTAGE = 3.9 - 0.04 * CURRENT - 0.001 * np.cumsum(CURRENT)
WARM = 25 + TIME / 60


def log(time=TIME, current=-CURRENT, voltage=VOLTAGE, **more):
    columns = {"Time (s)": time, "Current (A)": current, "Voltage (V)": voltage} | more
    return {name: values for name, values in columns.items() if values is not None}


def refusal(columns, **options):
    with pytest.raises(CellfmuError) as caught:
        read(columns, **options)
    return str(caught.value)


def test_swapped_leads():
    assert "which no cell gives" in refusal(log(voltage=-VOLTAGE))
    record = read(log(voltage=-VOLTAGE), units={"voltage": "-V"})
    assert_allclose([record.current, record.voltage], [CURRENT, VOLTAGE])


@pytest.mark.parametrize("code", [0, 65.535, -1])
def test_code_for_no_reading_is_left_out(notices, code):
    assert_allclose(read(log(voltage=np.where(TIME == 5, code, VOLTAGE))).voltage, np.delete(VOLTAGE, 5))
    assert "a voltage that no cell gives" in notices[0]


def test_decades():
    unix = 1.33e9 + TIME
    assert_allclose(read(log(np.where(TIME == 0, 0, unix))).time, unix[1:])
    assert "row 30: column 1 'Time (s)' leaps by 42.1 years" in refusal(log(np.where(TIME < 30, TIME, unix)))
    assert "runs for 42 years" in refusal(log(TIME * 2.25e7))
    assert "starts at 1.33e+12 s" in refusal(log(unix * 1000))
    assert read(log(TIME * 2.25e7), units={"time": "s"}).time[-1] == 59 * 2.25e7


def test_more_charge_than_a_cell_holds(notices):
    read(log(TIME * 1e6))
    assert "which no cell holds" in notices[0]


def test_dates_in_digits():
    stamps = np.where(TIME < 30, 20240131235930 + TIME, 20240201000000 + TIME - 30)
    assert_allclose(read(log(None, record_time=stamps)).time, TIME)


def test_dead_sensor_gives_way_to_a_live_one(notices):
    assert_allclose(read(log(**{"T1 (C)": 0 * WARM, "T2 (C)": WARM})).temperature, WARM + 273.15)
    assert "like a dead sensor" in notices[0]


def test_open_thermistor_is_no_temperature(notices):
    assert read(log(**{"Temp 1 (C)": 0 * WARM, "Temp 2 (C)": -67 - TIME % 2})).temperature is None
    assert read(log(T_degC=-67 - TIME % 2)).temperature is None
    assert "as a dead sensor does" in notices[-1]


def test_zero_degrees_is_kept_where_it_is_named_or_passed_through():
    assert_allclose(read(log(T_degC=0 * WARM), columns={"temperature": "T_degC"}).temperature, 273.15)
    assert_allclose(read(log(T_degC=np.round(TIME / 10 - 3))).temperature, np.round(TIME / 10 - 3) + 273.15)
    assert_allclose(read(log(T_degC=np.where(TIME % 7 == 1, 0, WARM))).temperature, WARM + 273.15)


@pytest.mark.parametrize(
    "heading", ["Aux 1 (C)", "Surface (C)", "Chamber [C]", "Neg tab (C)", "Pos. lug (°C)", "Cell (K)"]
)
def test_sensor_is_known_by_its_place_or_its_degrees(heading):
    assert_allclose(read(log(**{heading: WARM + 273.15 * ("K" in heading)})).temperature, WARM + 273.15)


@pytest.mark.parametrize("values", [np.full(60, 4.2), 2 + TIME // 20, 2000 + TIME, 3 + TIME % 7 / 10])
def test_profile_with_a_column_in_a_voltages_range_stays_one(values):
    record = read(log(current=CURRENT, voltage=None, x=values))
    assert not record.is_log
    assert_allclose(record.current, CURRENT)


def test_half_cell_is_known_by_a_hint_in_its_name():
    assert_allclose(read(log(voltage=None, vol=VOLTAGE - 3.5)).current, CURRENT)


def test_two_columns_that_behave_like_a_voltage_are_asked_about():
    assert "voltage could be column 3 'Vmin' or" in refusal(log(voltage=None, Vmin=VOLTAGE, Vmax=VOLTAGE + 0.02))


def test_size_of_a_sine_wave_is_not_the_signal():
    more = {"|Ewe|/V": 0.01 + 0 * TIME, "|I|/A": 1 + 0 * TIME, "Ewe/V": VOLTAGE, "<Ewe>/V": VOLTAGE + 1e-4}
    record = read(log(current=None, voltage=None, **more, **{"<I>/mA": -1000 * CURRENT}))
    assert_allclose([record.current, record.voltage], [CURRENT, VOLTAGE])


@pytest.mark.parametrize("fall", [4.0, 3600.0])
def test_clock_that_is_set_back(fall):
    assert_allclose(read(log(5000 + TIME - fall * (TIME > 35))).time, 5000 + TIME)


def test_rows_that_were_exported_twice():
    rows = np.r_[:25, 18:60]
    assert_allclose(read(log(TIME[rows], -CURRENT[rows], VOLTAGE[rows])).current, CURRENT)


@pytest.mark.parametrize(
    ("time", "voltage"),
    [
        (np.r_[:15, 30:45, 15:30, 45:60], VOLTAGE),
        (np.r_[1000:1030, 0, 1, 1032:1060], VOLTAGE),
        (TIME % 25, 4.2 - 0.05 * (TIME % 25)),
    ],
    ids=["blocks out of order", "two stray zeros", "tests pasted together"],
)
def test_time_that_falls_back_for_another_reason(time, voltage):
    assert "runs backwards" in refusal(log(time, voltage=voltage))


def test_sound_dates_come_before_adding_up_steps():
    dates = np.datetime64("2024-01-01T10:00:00") + (TIME + 100 * (TIME // 10)).astype("timedelta64[s]")
    assert read(log(TIME % 10 + 1, Date=dates)).time[-1] == 559


@pytest.mark.parametrize("heading", ["Pack voltage (V)", "Voltage", "Vpack", "HV_Batt_Voltage_mV"])
def test_pack_is_read_as_one_cell(heading):
    volts = 96 * VOLTAGE * (1000 if "mV" in heading else 1)
    columns = log(current=-40 * CURRENT, voltage=None, **{heading: volts, "Max cell voltage (V)": VOLTAGE + 0.02})
    record = read(columns, series=96, parallel=40)
    assert_allclose([record.current, record.voltage], [CURRENT, VOLTAGE])


def test_pack_with_the_voltage_of_one_cell_only(notices):
    record = read(log(current=-3 * CURRENT), series=96, parallel=3)
    assert_allclose([record.current, record.voltage], [CURRENT, VOLTAGE])
    assert "already one cell's voltage" in notices[0]


def test_pack_power_is_shared_among_all_cells():
    assert_allclose(read({"time_s": [0, 1], "power_kW": [6, 3]}, need="power", series=100, parallel=3).power, [20, 10])


def test_pack_without_its_counts_is_told_of_them(notices):
    read(log(voltage=96 * VOLTAGE))
    assert "--series and --parallel" in notices[0]
    assert "--series" in refusal(log(voltage=None, Vpack=96 * VOLTAGE))
    assert "from 1 to" in refusal(log(), series=0)


def test_half_cell_that_sinks_towards_zero_keeps_its_rows(notices):
    assert len(read(log(voltage=np.minimum(VOLTAGE - 1, 0.05 + 0.6 * TIME[::-1]))).time) == 60


def test_a_rival_temperature_in_another_unit_is_weighed_and_named(notices):
    time = 10.0 * np.arange(100)
    columns = {"Time (s)": time, "I (A)": 2.0 * (time > 100), "U (V)": 4 - 0.05 * (time > 100) - 1e-4 * time}
    warm = 298 + time / 100
    record = read(columns | {"Temp 1 (degC)": 25 + 0 * time, "Temp 2 (K)": warm})
    assert np.array_equal(record.temperature, warm) and "not column 4 'Temp 1 (degC)'" in notices[0]

"""Small invented files of each kind that real exports get misread or refused for, with their right values."""

import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cellfmu import CellfmuError, read

CASES = Path(__file__).parent / "cases"
PULSES = (24, 1380, 0.066667, 3.95, 3.9333)  # rows, seconds, A h discharged, first and last voltage
SHORT = (14, 390, 0.0041667, 3.9, 3.87)


def summary(record):
    amp_hours = record.held(record.current) @ np.diff(record.time) / 3600
    return len(record.time), np.ptp(record.time), amp_hours, record.voltage[0], record.voltage[-1]


@pytest.mark.parametrize(
    ("name", "values", "said"),
    [
        ("voltage_not_recognised.csv", PULSES, "'Vout' behaves like a voltage"),
        ("coulombs_as_temperature.mpt", SHORT, None),
        ("capacitance_as_temperature.mpt", SHORT, None),
        ("potential_steps_sign.mpt", (24, 515, -(0.383333 - 0.0138889) / 1000, 3.5, 3.52003), "follows the counter"),
        ("dead_thermocouple.csv", PULSES, "reads 0 throughout"),
        ("gap_hides_discharge.csv", (40, 2419, 0.61667, 4.1, 3.9458), "0.6 Ah of discharge is not logged"),
        ("cold_discharge_only.csv", (31, 60, 0.058889, 4.1, 3.7), None),
        ("each_row_in_quotes.csv", PULSES, None),
        ("averaged_potential_heading.mpt", SHORT, None),
        ("harmonics_rival_voltage.mpt", SHORT, None),
        ("rest_with_noise.csv", (12, 110, -2.7778e-9, 3.70001, 3.7), None),
        ("time_restarts_each_step.csv", PULSES, "the steps are added up"),
        ("clock_steps_back.csv", (24, 2.3, 0.00011111, 3.95, 3.9333), "is set back"),
    ],
)
def test_case_gives_its_right_values(notices, name, values, said):
    record = read(CASES / name, need="any")
    assert summary(record) == approx(values, rel=5e-5)
    assert (record.temperature is not None) == name.startswith("cold")
    assert said in notices[0] if said else notices == []


def test_nanoseconds_called_seconds(notices):
    with pytest.raises(CellfmuError, match="runs for 43,730 years"):
        read(CASES / "nanoseconds_called_seconds.csv")
    assert summary(read(CASES / "nanoseconds_called_seconds.csv", units={"time": "ns"})) == approx(PULSES, rel=5e-5)


@pytest.mark.parametrize(("name", "hours"), [("c_rate", 0.25), ("power", 2.5)])
def test_profile_of_another_load(name, hours):
    record = read(CASES / f"{name}_profile.csv", need="any")
    assert record.held(getattr(record, name)) @ np.diff(record.time) / 3600 == approx(hours)


@pytest.mark.parametrize(
    "heading", ["vol", "volVec", "V1", "Vpack", "Uist", "Vsense", "Min Cell Voltage (V)", "ch2", "OCV"]
)
def test_voltage_under_any_heading(reads, notices, heading):
    record = reads((CASES / "voltage_not_recognised.csv").read_text().replace("Vout", heading))
    assert summary(record) == approx(PULSES, rel=5e-5)
    assert "behaves like a voltage" in notices[0]


@pytest.mark.parametrize("heading", ["Charge (C)", "Load (C)", "Capacitance (F)", "Cell charge (C)", "Temp rise (K/s)"])
def test_other_quantities_are_no_temperature(reads, heading):
    record = reads((CASES / "coulombs_as_temperature.mpt").read_text().replace("(Q-Qo)/C", heading))
    assert record.temperature is None
    assert summary(record) == approx(SHORT, rel=5e-5)


def test_cold_discharge_with_its_sign_given_has_no_warning(notices):
    read(CASES / "cold_discharge_only.csv", discharge="negative")
    assert notices == []


def test_written_log_keeps_its_temperature(tmp_path):
    command = [sys.executable, "-m", "cellfmu", "read", CASES / "cold_discharge_only.csv", "--out", "clean.csv"]
    subprocess.run(command, cwd=tmp_path, check=True)
    again = read(tmp_path / "clean.csv")
    assert summary(again) == summary(read(CASES / "cold_discharge_only.csv"))
    assert again.temperature == approx(258.15)


def test_titles_above_a_repeated_header_leave_the_dates_sound(notices):
    record = read(CASES / "restart_and_stray_row.csv")
    assert record.time.tolist() == list(range(0, 10800, 60))
    assert (record.current.min(), record.current.max()) == (-1, 2)


def test_seconds_that_no_cell_would_last_are_asked_about(notices):
    with pytest.raises(CellfmuError, match="may be s or ms"):
        read(CASES / "milliseconds_no_unit.csv")
    record = read(CASES / "milliseconds_no_unit.csv", units={"time": "ms"})
    assert (record.time[0], *summary(record)[1:3]) == approx((0.15, 3600, 0.6))


def test_stamps_packed_into_one_number(notices):
    record = read(CASES / "packed_stamps.csv", series=96, parallel=30)
    assert summary(record)[:2] == (400, 78090)


@pytest.mark.parametrize("form", ["%H%M%S", "%d%H%M%S", "%m%d%H%M%S", "%y%m%d%H%M%S", "%Y%m%d%H%M%S"])
@pytest.mark.parametrize("step", [1, 7, 60])
def test_packed_stamps_of_any_length(notices, form, step):
    stamps = [int(f"{datetime(2024, 5, 6, 9, 58) + timedelta(seconds=step * k):{form}}") for k in range(300)]
    assert read({"time": stamps, "I (A)": np.ones(300)}).time.tolist() == list(range(0, 300 * step, step))


@pytest.mark.parametrize("step", [1, 20, 50, 100])
def test_plain_seconds_are_no_packed_stamps(notices, step):
    time = 120000 + step * np.arange(50.0)
    assert (read({"time": time, "I (A)": np.ones(50)}).time == time).all()


def test_first_row_before_the_cell_was_connected(notices):
    assert read(CASES / "first_row_zero_volts.csv").current.tolist() == [1.5] * 600
    assert "line 2" in notices[0]


def test_temperature_that_follows_the_load(notices):
    path = CASES / "chamber_first_cell_second.csv"
    time, current, voltage, chamber, cell = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert read(path).temperature == approx(cell + 273.15)
    columns = {"t (s)": time, "I (A)": current, "U (V)": voltage}
    for first, second in ((cell, chamber), (chamber, cell[::-1]), (cell, cell * 1.1)):
        assert read(columns | {"T1 (degC)": first, "T2 (degC)": second}).temperature == approx(first + 273.15)


def test_time_under_any_heading_if_the_counter_confirms_it(reads, refusal, notices):
    record = read(CASES / "time_named_sn.csv")
    assert (*summary(record)[:2], record.current.min(), record.current.max()) == (400, 199.5, 0, 0.9)
    assert not [line for line in notices if "times as much" in line]
    header, *rows = (CASES / "time_named_sn.csv").read_text().splitlines()
    stretched = [f"{3 * float(row.partition(',')[0])},{row.partition(',')[2]}" for row in rows]
    assert "no column of time" in refusal("\n".join([header, *stretched]))


def test_json_is_named():
    with pytest.raises(CellfmuError, match="this is JSON"):
        read(CASES / "json_lines.txt")

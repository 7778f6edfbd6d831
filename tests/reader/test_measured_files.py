"""Real exports, against their raw rows as the standard library splits them."""

import csv
import gzip
from itertools import groupby

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cellfmu.reader import read
from cellfmu.support.errors import CellfmuError
from needs import need_module

pytestmark = pytest.mark.usefixtures("notices")

# header line, first line of data, separator, time, its seconds, current, its amperes, voltage, temperature
LOGS = {
    "sample_data_arbin.csv": (1, 2, ",", "Test Time (s)", 1, "Current (A)", 1, "Voltage (V)", "Aux_Temperature_1 (C)"),
    "sample_data_basytec.txt": (13, 14, "\t", "~Time[s]", 1, "I[A]", 1, "U[V]", "T1[\ufffdC]"),
    "Sample_data_biologic_CA1.txt": (103, 104, "\t", "time/s", 1, "I/mA", 1e-3, "Ecell/V", "Temperature/\ufffdC"),
    "xTESLADIAG_000019_CH70.070": (2, 3, "\t", "Test (Sec)", 1, "Amps", 1, "Volts", None),
    "maccor_two.txt": (14, 16, "\t", "TestTime", 60, "Current [A]", 1, "Voltage [V]", None),
    "neware_uio.csv": (1, 2, ",", "Cumulative Time", 1, "Current(A)", 1, "Voltage(V)", None),
    "SINTEF__SLPBA842124HV__2024-10-23__Rate_25degC__Neware__Time_Bug.bdf.csv": (
        *(1, 2, ",", "test_time_second", 1),
        *("current_ampere", 1, "voltage_volt", "temperature_t1_celsius"),
    ),
    "Cell785_0p5C_25degC.csv": (16, 18, ",", "Prog Time", 1, "Current", 1, "Voltage", "LogTempPositive"),
}
WORKBOOK = "bs542_004_gr_li_50ua_50mv_1v_191020_Channel_11.xlsx"


def number(cell):
    return sum(float(part) * 60**power for power, part in enumerate(reversed(cell.replace(",", ".").split(":"))))


def test_every_log_is_covered(data):
    assert {path.name for path in (data / "logs").iterdir()} == {*LOGS, WORKBOOK}


@pytest.mark.parametrize("name", LOGS)
def test_text_log_matches_its_raw_rows(data, name):
    header, first, separator, time, seconds, current, amperes, voltage, temperature = LOGS[name]
    lines = (data / "logs" / name).read_text(encoding="utf-8-sig").split("\n")
    expected = []
    for row in csv.DictReader([lines[header - 1], *lines[first - 1 :]], delimiter=separator):
        if row[voltage] and (not expected or number(row[time]) * seconds > expected[-1][0]):
            celsius = number(row[temperature]) if temperature else np.nan
            expected.append(
                (number(row[time]) * seconds, -number(row[current]) * amperes, number(row[voltage]), celsius)
            )
    record = read(data / "logs" / name, need="voltage", columns={"counter": "none"})
    expected = np.array(expected).T
    assert_allclose([record.time, record.current, record.voltage], expected[:3], rtol=1e-14)
    if temperature:
        assert_allclose(record.temperature, expected[3] + 273.15)
    else:
        assert record.temperature is None


@pytest.mark.parametrize("name", [name for name in LOGS if not name.startswith(("xTESLA", "Cell785"))])
def test_counter_leaves_a_log_with_no_sparse_hold_alone(data, name):
    path = data / "logs" / name
    assert_array_equal(read(path).current, read(path, columns={"counter": "none"}).current)


def test_maccor_has_the_charge_of_its_steps(data):
    path = next((data / "field" / "maccor").iterdir())
    with gzip.open(path, "rt") as file:
        rows = list(csv.DictReader(list(file)[1:], delimiter="\t"))
    steps = [list(step)[-1] for _, step in groupby(rows, lambda row: (row["Step"], row["State"]))]
    net = sum(float(row["Amp-hr"]) * (1 if row["State"] == "D" else -1) for row in steps)
    record = read(path)
    assert record.current[1:] @ np.diff(record.time) / 3600 == pytest.approx(net, abs=0.02)


def test_workbook_matches_its_raw_rows(data):
    book = need_module("openpyxl").load_workbook(data / "logs" / WORKBOOK)
    rows = np.array([(row[1], -row[6], row[5]) for row in list(book.worksheets[1].values)[1:]])
    record = read(data / "logs" / WORKBOOK)
    assert_array_equal([record.time, record.current, record.voltage], rows.T)


def test_time_with_no_unit_keeps_pace_with_the_date_stamps(data, notices):
    assert read(data / "logs" / "maccor_two.txt").time[1] == 60
    assert any("min is inferred from the date stamps" in line for line in notices)


def test_rows_that_run_backwards_are_named(data, notices):
    read(next((data / "logs").glob("SINTEF*")))
    assert any("5 rows" in line and "lines 724, 1467, 1649, 5662, 5845" in line for line in notices)


@pytest.mark.parametrize("test", ["DriveCycle", "1C", "Co20"])
@pytest.mark.parametrize("cell", ["nmc_pouch/NMC", "lfp_18650/LFP"])
def test_measured_cell_reads_with_no_option_and_no_notice(data, notices, cell, test):
    path = data / "cells" / f"{cell}_25degC_{test}.csv"
    time, current, voltage = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    record = read(path, need="voltage")
    assert_array_equal([record.time, record.current, record.voltage], [time, -current, voltage])
    assert notices == []


@pytest.mark.parametrize("cell", ["nmc_pouch/NMC", "lfp_18650/LFP"])
@pytest.mark.parametrize("test", ["DriveCycle", "1C", "Co20"])
def test_no_excerpt_of_a_measured_log_gets_the_wrong_sign(data, reads, cell, test):
    header, *lines = (data / "cells" / f"{cell}_25degC_{test}.csv").read_text().splitlines()
    draw, decided = np.random.default_rng(0), 0
    for _ in range(40):
        start, rows, stride = draw.integers(len(lines) - 600), draw.choice([20, 100, 1000]), draw.choice([1, 1, 5, 30])
        excerpt = lines[start::stride][:rows]
        try:
            record = reads("\n".join([header, *excerpt, ""]))
        except CellfmuError as error:
            assert "--discharge" in str(error)
            continue
        decided += 1
        assert_array_equal(record.current, [-float(line.split(",")[1]) for line in excerpt])
    assert decided >= 10


@pytest.mark.parametrize("pattern", ["SINTEF*", "Cell785*", "xTESLA*", "*.xlsx"])
def test_real_cycling_stripped_of_its_sign_is_refused(data, refusal, pattern):
    record = read(next((data / "logs").glob(pattern)))
    rows = "".join(f"{t},{abs(i)},{v}\n" for t, i, v in zip(record.time, record.current, record.voltage, strict=True))
    assert "the current has one sign" in refusal("t (s),I (A),U (V)\n" + rows)


@pytest.mark.parametrize("name", ["US06", "UDDS"])
def test_current_profile(data, name):
    path = data / "profiles" / f"{name}.csv"
    record = read(path)
    assert_array_equal([record.time, record.current], np.loadtxt(path, delimiter=",").T)
    assert not record.is_log


def test_power_profile_is_power_and_never_current(data):
    path = data / "profiles" / "WLTC.csv"
    record = read(path, need="any")
    assert_array_equal([record.time, record.power], (np.loadtxt(path, delimiter=",") * [1, 1000]).T)
    assert record.current is None
    for options in ({}, {"columns": {"current": 2}, "units": {"current": "A"}}):
        with pytest.raises(CellfmuError, match="is power, which is never taken for current"):
            read(path, **options)


@pytest.mark.parametrize("name", ["udds", "us06", "wltc_3b"])
def test_speed_schedule(data, name):
    path = data / "speed" / f"{name}.csv"
    record = read(path, need="speed")
    raw = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert_array_equal([record.time, record.speed, record.grade], raw.T[:3])


def test_headerless_files_ask_for_their_columns_and_then_read(data):
    paths = sorted((data / "field" / "samsung_30q_rates").iterdir())
    for path in paths:
        with pytest.raises(CellfmuError, match="--column time=NUMBER --column current=NUMBER --column voltage=NUMBER"):
            read(path, need="voltage")
        raw = np.loadtxt(path, delimiter=",", encoding="utf-8-sig")
        record = read(path, columns={"time": 1, "current": 2, "voltage": 3})
        assert_array_equal([record.time, -record.current, record.voltage], raw[abs(raw[:, 1]) < 100, :3].T)
    assert len(paths) == 6

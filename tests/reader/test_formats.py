"""Workbooks, Parquet and MATLAB files."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from needs import need_module

TIME, CURRENT, VOLTAGE = [0.0, 1.5, 90000.0], [0.0, -1.234, -1.234], [4.1, 4.0, 3.5]
HEADER = ["Test_Time(s)", "Current(A)", "Voltage(V)"]
ROWS = [HEADER, *map(list, zip(TIME, CURRENT, VOLTAGE, strict=True))]
DATES = [datetime(2024, 1, 2) + timedelta(seconds=seconds) for seconds in TIME]
DURATIONS = [timedelta(seconds=seconds) for seconds in TIME]


def check(record):
    assert_allclose([record.time, -record.current, record.voltage], [TIME, CURRENT, VOLTAGE])


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(**sheets):
    book = need_module("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def parquet(**columns):
    return saved(lambda file: pq.write_table(pa.table(columns), file))


def matlab(**variables):
    return saved(lambda file: savemat(file, variables))


@pytest.mark.parametrize("times", [TIME, DATES, DURATIONS, ["0", "1,5", "90000"]])
def test_workbook_cells(reads, times):
    rows = [[None, *row] for row in zip(times, CURRENT, VOLTAGE, strict=True)]
    check(reads(workbook(Info=[["Cell", 7]], Data=[["Title"], [], [None, *HEADER], *rows], Statistics=ROWS[:3])))


def test_row_of_totals_is_left_out(reads, notices):
    check(reads(workbook(Data=[["No", *HEADER], *([1, *row] for row in ROWS[1:]), ["Total", 90001.5, -2.468, 11.6]])))
    assert "1 row of totals or summaries: row 5" in notices[0]


def test_sheets_are_chosen_not_guessed(reads, refusal):
    content = workbook(Cell1=ROWS[:3], Cell2=ROWS)
    assert "sheets 'Cell1', 'Cell2' each hold a table; choose with --sheet" in refusal(content)
    check(reads(content, sheet="cell2"))
    assert "Did you mean 'Cell2'?" in refusal(content, sheet="Cel2")


def test_sheets_that_run_on_are_joined(reads, refusal):
    check(reads(workbook(Channel_1_1=ROWS[:3], Channel_1_2=[HEADER, ROWS[3]])))
    damaged = workbook(Channel_1_1=ROWS[:3], Channel_1_2=[HEADER, ROWS[3], [1e5, "x", 3], [2e5, 0, 3]])
    assert "row 3 of 'Channel_1_2': column 2 'Current(A)': 'x' is not a number" in refusal(damaged)


@pytest.mark.parametrize("times", [TIME, DATES, DURATIONS, pa.array(DATES, pa.timestamp("ns", "Europe/Oslo"))])
def test_parquet_types(reads, times):
    check(reads(parquet(time=times, current_A=CURRENT, voltage_V=VOLTAGE, tags=[[1], [], [2]])))


def test_parquet_state_and_null(reads, refusal):
    states = pa.array(["charge", "discharge", "rest"]).dictionary_encode()
    assert_array_equal(reads(parquet(time_s=[0, 1, 2], current_A=[1, 2, 0], state=states)).current, [-1, 2, 0])
    assert "row 2: column 2 'current_A' has no value" in refusal(parquet(time_s=[0, 1, 2], current_A=[1, None, 0]))


def test_matlab_vectors_structs_and_matrices(reads):
    check(reads(matlab(t=TIME, I=CURRENT, V=VOLTAGE, capacity=2.0)))
    stamps = np.array([f"{date:%m/%d/%Y %I:%M:%S %p}" for date in DATES], dtype=object)
    meas = {"TimeStamp": stamps, "Voltage": VOLTAGE, "Current": CURRENT, "Battery_Temp_degC": [25] * 3, "Time": TIME}
    record = reads(matlab(meas=meas))
    check(record)
    assert_allclose(record.temperature, 298.15)
    check(reads(matlab(log=np.array(ROWS[1:])), columns={"time": 1, "current": 2, "voltage": 3}))


def test_matlab_struct_array_is_chosen_from(reads, refusal):
    data = {"Voltage_measured": VOLTAGE, "Current_measured": CURRENT, "Current_load": [2, 2, 2], "Time": TIME}
    cycles = np.array([("charge", data), ("discharge", data)], dtype=[("type", object), ("data", object)])
    content = matlab(B0005={"cycle": cycles})
    assert "2 tables; choose with --sheet: 'B0005.cycle(1).data', 'B0005.cycle(2).data'" in refusal(content)
    check(reads(content, sheet="B0005.cycle(2)"))


def test_damaged_and_foreign_files(refusal):
    assert "cannot be read as a workbook" in refusal(workbook(Data=ROWS)[:2000])
    assert "cannot be read as Parquet" in refusal(parquet(time=TIME, current=CURRENT)[:-20])
    assert "cannot be read as a MATLAB file" in refusal(matlab(t=TIME, I=CURRENT)[:-10])
    assert "-v7" in refusal(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    assert "binary BioLogic file; export it as text" in refusal(b"BIO-LOGIC MODULAR FILE\x1a\0\0", name="test.mpr")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", "0,1\n")
    assert "a zip archive, not a workbook" in refusal(buffer.getvalue())

"""Profiles of each quantity, tables in memory, and the one way from an argument to a record."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cellfmu import CellfmuError, Record, Result, read
from cellfmu.reader import as_record
from needs import need_module

pytestmark = pytest.mark.usefixtures("notices")

LOG = {"Time (min)": [0, 1, 2, 3], "Current (mA)": [0, -2000, -2000, 0], "Voltage (V)": [4.0, 3.9, 3.89, 3.98]}


@pytest.fixture
def pandas():
    return need_module("pandas")


@pytest.mark.parametrize(
    ("heading", "quantity"),
    [
        *[(name, "c_rate") for name in ("C-rate", "Current [C]", "c_rate", "Crate", "I/C", "C rate (1/h)", "Rate (C)")],
        ("power_W", "power"),
        ("Voltage (V)", "voltage"),
        ("Current (A)", "current"),
    ],
)
def test_profile_says_what_it_holds(reads, heading, quantity):
    record = reads(f"Time [s],{heading}\n0,4\n600,3.5\n1200,3\n", need="any")
    assert (record.quantity, record.is_log, record.temperature) == (quantity, False, None)
    assert_array_equal(record.held(getattr(record, quantity)), [4, 3.5])
    assert as_record(record, "any").quantity == quantity


def test_unit_option_makes_a_c_rate_a_current(reads):
    assert reads("t (s),Current [C]\n0,1\n1,2\n", need="any", units={"current": "A"}).quantity == "current"


def test_c_rate_beside_a_voltage_is_a_log_and_gets_its_sign(reads):
    record = reads("t (s),C-rate,U (V)\n0,0,4\n1,-1,3.9\n2,-1,3.89\n3,0,3.98\n", need="any")
    assert record.is_log
    assert_array_equal(record.c_rate, [0, 1, 1, 0])


def test_log_with_an_unknown_current_is_no_voltage_profile(reads, refusal):
    content = "t (s),x7,U (V)\n0,0,4\n1,-1,3.9\n"
    assert "no column of current" in refusal(content, need="any")
    assert reads(content, need="any", columns={"current": "none"}).quantity == "voltage"


def test_dict_is_read_like_a_file_and_left_as_it_was():
    columns = {name: np.array(values, float) for name, values in LOG.items()}
    record = read(columns)
    assert_array_equal([record.time, record.current], [[0, 60, 120, 180], [0, 2, 2, 0]])
    assert_array_equal(list(columns.values()), list(LOG.values()))


@pytest.mark.parametrize("index", ["rows", "filtered", "named", "dates", "zoned", "durations", "nullable", "text"])
def test_dataframe(pandas, index):
    frame = pandas.DataFrame(LOG)
    bare = frame.drop(columns="Time (min)")
    frame = {
        "rows": lambda: frame,
        "filtered": lambda: frame.set_axis([3, 8, 9, 20]),
        "named": lambda: frame.set_index("Time (min)"),
        "dates": lambda: bare.set_axis(pandas.date_range("2024-01-01 23:59", periods=4, freq="min")),
        "zoned": lambda: bare.set_axis(pandas.date_range("2024-01-01", periods=4, freq="min", tz="+01:00")),
        "durations": lambda: bare.set_axis(pandas.to_timedelta([0, 1, 2, 3], "min")),
        "nullable": frame.convert_dtypes,
        "text": lambda: frame.astype(str),
    }[index]()
    record = as_record(frame, "voltage")
    assert_allclose(
        [record.time, record.current, record.voltage], [[0, 60, 120, 180], [0, 2, 2, 0], LOG["Voltage (V)"]]
    )


def test_series_and_two_rows_of_headings(pandas):
    assert_array_equal(read(pandas.Series([1.0, 2], index=[0.0, 5], name="current_A")).time, [0, 5])
    frame = pandas.DataFrame({("Time", "h"): [0, 1], ("Current", "mA"): [500, 0]})
    assert_array_equal([read(frame).time, read(frame).current], [[0, 3600], [0.5, 0]])


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ({"time_s": [0, 1], "current_A": [1]}, {}, "'current_A' has 1 rows, but 'time_s' has 2"),
        ({"time_s": [0, 1], "current_A": 1}, {}, "one value for each row"),
        ({"time_s": [0, 1, 2], "current_A": [1, None, 1]}, {}, "the dict: row 1: column 2 'current_A' has no value"),
        ({}, {}, "no columns"),
        (3.5, {"name": "log"}, "log: give a file"),
        (([0, 1], [1, 1]), {"series": 2}, "series tells how to read a file"),
        (([0, 1], [1, 1]), {"need": "voltage"}, "it has no voltage"),
        (LOG, {"columns": "Current"}, "columns must be a dict"),
    ],
)
def test_refusal(source, options, cause):
    with pytest.raises(CellfmuError) as caught:
        as_record(source, **options)
    assert cause in str(caught.value)


def test_record_result_and_arrays_agree():
    time, current = np.arange(3.0), np.array([0.0, -1, 2])
    result = Result("a run", {"time_s": time, "current_A": current}, {})
    for source in (Record(time, current), result, (time, current), {"time_s": time, "current_A": current}):
        assert_array_equal(as_record(source, discharge=None).current, current)

"""Curves of voltage against capacity or time, made into logs by a constant current."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellfmu import read
from cellfmu.reader import as_record

POINTS = "500,4.0\n1000,3.8\n2000,3.0\n"
CURVE = "Capacity (mAh),Voltage (V)\n" + POINTS


def signals(record):
    return [record.time, record.current, record.voltage]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CURVE, {}),
        ("Rated 2 Ah, 1C\n\nU [mV];Discharge capacity [Ah]\n4000;0,5\n3800;1\n3000;2\n", {}),
        ("Time (min),Voltage (V)\n15,4.0\n30,3.8\n60,3.0\n", {}),
        ("time, voltage\n900, 4.0\n1800, 3.8\n3600, 3.0\n", {}),
        ("Time,Voltage\n0:15:00,4.0\n0:30:00,3.8\n1:00:00,3.0\n", {}),
        ("Capacity m Ah,Voltage V\n" + POINTS, {}),
        ("mAh,1C\n" + POINTS, {}),
        ("mAh,2 A\n" + POINTS, {}),
        ("Ah,V\n-0.5,4.0\n-1,3.8\n-2,3.0\n", {}),
        ("mAh,V\n2000,3.0\n500,4.01\n1000,3.8\n500,3.99\n", {}),
        ("mAh,fast,slow\n500,4.0,4.1\n1000,3.8,3.9\n2000,3.0,3.4\n2100,,3.2\n2200,,3\n", {"columns": {"voltage": 2}}),
        ("mAh,V,Power (W)\n500,4.0,8\n1000,3.8,7.6\n2000,3.0,6\n", {"columns": {"power": "none"}}),
        (POINTS, {"columns": {"capacity": 1}, "units": {"capacity": "mAh"}}),
        ("X,Y\n" + POINTS, {"columns": {"capacity": "X"}, "units": {"capacity": "mAh"}}),
    ],
)
def test_curve_becomes_a_log_from_time_0(reads, content, options):
    record = reads(content, current=2, need="voltage", **options)
    assert_allclose(signals(record), [[0, 900, 1800, 3600], [2] * 4, [4, 4, 3.8, 3]])


def test_point_just_before_0_is_the_start(reads):
    assert_allclose(
        signals(reads("Ah,V\n-0.01,4.1\n1,3.7\n2,3\n", current=1)), [[0, 3600, 7200], [1] * 3, [4.1, 3.7, 3]]
    )


def test_charge_curve_of_a_pack(reads):
    record = reads("Ah,V\n0,6\n4,8\n", current=-2, series=2, parallel=4)
    assert_allclose(signals(record), [[0, 7200], [-0.5, -0.5], [3, 4]])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (CURVE, {}, "with --current"),
        (CURVE, {"need": "any"}, "with --current"),
        (POINTS, {"need": "voltage"}, "with --current"),
        ("Time (s),Voltage (V)\n" + POINTS, {"need": "voltage"}, "with --current"),
        ("Time (s),Voltage (V),I (A)\n0,4,1\n1,3,1\n", {"current": 1}, "column 3 'I (A)' is its current"),
        (POINTS, {"current": 1}, "--column capacity=1 --unit capacity=mAh"),
        (POINTS, {"current": 1, "columns": {"capacity": 1}}, "--unit capacity=mAh"),
        ("Capacity,Voltage\n" + POINTS, {"current": 1}, "--unit capacity=mAh"),
        ("Capacity (mAh/g),Voltage\n" + POINTS, {"current": 1}, "--unit capacity=mAh"),
        ("Time,Voltage\n0,4\n60,3\n", {"current": 1}, "--unit time="),
        ("mAh,slow,fast\n0,4,4\n60,3,3.1\n", {"current": 1}, "--column voltage=NAME"),
        (CURVE, {"current": -1}, "negative in charge"),
        (CURVE, {"current": 0}, "not 0"),
        (CURVE + "2100,3.4\n", {"current": 1}, "turns back"),
        (CURVE + "400,3.4\n900,3.2\n1900,2.5\n", {"current": 1}, "turns back"),
        ("Ah,V\n" + "".join(f"{k},{top - k / 20}\n" for top in (4.1, 3.9) for k in range(20)), {"current": 1}, "back"),
        ("Time (s),Voltage (V),Power (W)\n0,4,5\n3600,3,5\n", {"current": 1}, "'Power (W)' is its current or power"),
        (CURVE + "-400,4.1\n", {"current": 1}, "line 5: column 1 'Capacity (mAh)' must count from 0"),
        (CURVE.replace("3.8", "3.8x"), {"current": 1}, "line 3"),
    ],
)
def test_refusal_names_the_fix(refusal, content, options, cause):
    assert cause in refusal(content, **options)


def test_datasheet_through_as_record(notices):
    path = Path(__file__).parents[1] / "fitting" / "cases" / "datasheet_0.58A_25C.csv"
    capacity, voltage = np.loadtxt(path, delimiter=",", skiprows=1).T
    record = as_record(path, "voltage", current=0.58)
    assert_allclose([record.time[1:] * 0.58 / 3.6, record.voltage[1:]], [capacity, voltage])
    assert notices == []


def test_digitised_curves(data, notices):
    paths = sorted((data / "field" / "digitised").iterdir())
    for path in paths:
        by_time = path.name.startswith("Xu")
        x, voltage = np.loadtxt(path, delimiter=",", skiprows=int(by_time)).T
        options = {} if by_time else {"columns": {"capacity": 1}, "units": {"capacity": "mAh"}}
        record = read(path, current=0.001, **options)
        assert_allclose(
            [record.time[-1], record.voltage[-1]], [x.max() * (1 if by_time else 3600), voltage[x.argmax()]]
        )
    assert len(paths) == 6

"""Neware's binary files."""

import sys
import warnings

import numpy as np
import pytest

from cellfmu import read
from needs import need_module


@pytest.mark.parametrize("name", ["TestFile.nda", "Example_Data_File.ndax"])
def test_file_has_the_time_voltage_and_charge_of_its_steps(data, notices, name):
    with warnings.catch_warnings(action="ignore"):
        frame = need_module("NewareNDA").read(str(path := data / "field" / "neware" / name))
    ends = frame.groupby("Step").last()
    net = (ends["Discharge_Capacity(mAh)"] - ends["Charge_Capacity(mAh)"]).sum()
    record = read(path, need="voltage")
    assert len(record.time) == frame["Time"].nunique()
    assert (record.time[-1], record.voltage[-1]) == (frame["Time"].iloc[-1], frame["Voltage"].iloc[-1])
    assert record.temperature[0] == pytest.approx(float(frame["T1"].iloc[0]) + 273.15)
    assert record.current[1:] @ np.diff(record.time) / 3.6 == pytest.approx(net, abs=5)


@pytest.mark.parametrize(("name", "start"), [("a.nda", b"NEWARE"), ("a.nda", b"other"), ("a.ndax", b"PK\x03\x04")])
def test_damaged_file(refusal, capsys, name, start):
    need_module("NewareNDA")
    assert "cannot be read as a Neware file" in refusal(start + bytes(3000), name=name)
    assert capsys.readouterr().err == ""


def test_without_the_extra(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "NewareNDA.NewareNDA", None)
    assert "pip install 'cellfmu[neware]'" in refusal(b"NEWARE" + bytes(100), name="a.nda")

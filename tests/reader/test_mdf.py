"""A vehicle's log in ASAM MDF, with each channel on its own times."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellfmu import read
from needs import need_module

FAST, SLOW = np.arange(600) / 10, np.arange(60) + 0.52


def current(time):
    return np.array([0.0, 2, 0, -1, 0, 3])[(time // 10).astype(int)]


def written(path, version, voltage_times=FAST + 0.01, invalid=None):
    asammdf = need_module("asammdf")
    with asammdf.MDF(version=version) as file:
        file.append(
            [asammdf.Signal(20 + SLOW / 10, SLOW, "°C", "BMS_CellTemp"), asammdf.Signal(SLOW, SLOW, "s", "Time")]
        )
        raw = (-30 * current(FAST) + 1000).astype(np.uint16)
        file.append(
            [
                asammdf.Signal(
                    raw, FAST, "A", "BMS_PackCurrent", conversion={"a": 0.1, "b": -100}, invalidation_bits=invalid
                )
            ]
        )
        volts = 96 * (3.9 - 0.04 * current(voltage_times))
        file.append([asammdf.Signal(volts, voltage_times, "V", "BMS_PackVoltage")])
        file.append(
            [asammdf.Signal(12 + 0 * SLOW, SLOW, "V", "LV_Voltage"), asammdf.Signal(SLOW, SLOW, "A", "MotorCurrent")]
        )
        return file.save(path)


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_channels_meet_on_the_times_of_the_current(tmp_path, version):
    record = read(written(tmp_path / "trip", version), series=96, parallel=3)
    assert_allclose(
        [record.time, record.current, record.voltage], [FAST, current(FAST), 3.9 - 0.04 * current(FAST)], atol=1e-9
    )
    assert_allclose(record.temperature, 293.15 + FAST / 10, atol=0.06)


def test_invalid_samples_and_rows_with_no_voltage_are_left_out(tmp_path):
    path = written(tmp_path / "trip", "4.10", FAST[50:] + 0.01, invalid=FAST == 30)
    with pytest.warns(UserWarning, match="46 rows with no voltage near them"):
        record = read(path, series=96, parallel=3)
    assert_allclose(record.time, np.delete(FAST, 300)[46:])


def test_damaged_file(tmp_path, refusal):
    assert "cannot be read as an MDF file" in refusal(written(tmp_path / "trip", "4.10").read_bytes()[:60])


def test_without_the_extra(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    assert "pip install 'cellfmu[mdf]'" in refusal(b"MDF     4.10    ")

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cellfmu.records import from_arrays
from cellfmu.support.errors import CellfmuError


def test_lists_become_floats_and_arrays_are_not_copied():
    voltage = np.array([4.0, 3.9])
    record = from_arrays([0, 1], [1, 2], voltage)
    assert record.time.dtype == np.float64
    assert record.voltage is voltage
    assert_array_equal(record.held(record.current), [2])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"time": [0], "current": [1]}, "needs from 2 to"),
        ({"time": [0, 2, 2], "current": [1, 1, 1]}, "time[2] is 2, after 2"),
        ({"time": [0, 1], "current": [1, 2, 3]}, "current has 3 rows, but time has 2"),
        ({"time": [0, 1], "current": [1, None]}, "current[1] is nan"),
        ({"time": [0, 1], "current": np.ma.array([1, 2], mask=[True, False])}, "current[0] is nan"),
        ({"time": [0, 1], "current": 1.0}, "one value for each row"),
        ({"time": [0, 1], "current": ["a", "b"]}, "expected numbers"),
        ({"time": np.array([0, 1], "timedelta64[ms]"), "current": [1, 1]}, "real numbers in SI units"),
        ({"time": [0, 1], "grade": [0, 0]}, "a record needs a current"),
        ({"time": [0, 1], "current": [1, 1], "temperature": [25, 25]}, "in kelvin"),
    ],
)
def test_refusal(arguments, cause):
    with pytest.raises(CellfmuError) as caught:
        from_arrays(**arguments)
    assert cause in str(caught.value)

"""Where a log is cut, and which of its stretches are fitted. The cell is a straight curve and a resistance."""

from dataclasses import replace

import numpy as np
import pytest

from cellfmu import CellfmuWarning, Record
from cellfmu.fitting.logs.stretches import in_stretches
from cellfmu.fitting.logs.traces import whole_trace

CYCLE = [(600, 0), (3000, 1), (600, 0), (3000, -1)]


def trace(steps, jumps=(), offset=0.0):
    """Each step is (seconds, amperes), in rows of 20 s. One of over 5 h is a single row: a gap. The cell has 1 A h.

    `jumps` are the charges in A h that flow unlogged in the gaps.
    """
    seconds, amperes, jumps = [0.0], [0.0], list(jumps)
    hidden = [0.0]
    for length, current in steps:
        rows = 1 if length > 18000 else length // 20
        seconds += [length / rows] * rows
        amperes += [current] * rows
        hidden += [jumps.pop(0) if length > 18000 and jumps else 0.0] + [0.0] * (rows - 1)
    seconds, amperes = np.array(seconds), np.array(amperes)
    voltage = 4.1 - np.cumsum(seconds * amperes / 3600 + hidden) - 0.05 * amperes
    return whole_trace(Record(np.cumsum(seconds), amperes + offset, voltage, source="log"), 298.15)


def spans(traces):
    return [(each.time[0], each.time[-1]) for each in traces]


def test_a_few_cycles_stay_whole():
    whole = trace(CYCLE * 3)
    assert spans(in_stretches(whole).surveyed) == spans([whole])


@pytest.mark.parametrize("offset", [0, 0.02])
def test_of_many_equal_cycles_only_the_first_are_fitted_however_the_count_drifts(offset):
    log = in_stretches(trace(CYCLE * 200, offset=offset))
    ((first, last),) = spans(log.fitted)
    assert first == 0 and 1.4 * 7200 < last < 2.6 * 7200
    assert len(log.surveyed) == 12 and log.surveyed[-1].time[-1] == 200 * 7200
    assert all(abs(each.current[0] - offset) < 1e-9 for each in log.surveyed), "each is cut in a rest"


def test_a_later_test_of_another_kind_is_fitted_too():
    pulses = [(60, 3), (240, 0)] * 16 + [(3000, -0.96)]
    log = in_stretches(trace(CYCLE * 9 + pulses + CYCLE * 9))
    assert len(log.fitted) == 2 and log.fitted[1].current.max() == 3 and log.fitted[1].age > 5


@pytest.mark.parametrize(("jump", "offset", "count"), [(0.0, 0, 1), (-0.3, 0, 2), (0.2, 0, 2), (-0.3, -0.02, 2)])
def test_a_gap_is_cut_only_if_charge_moved_in_it(jump, offset, count):
    drive = [(40, 0), *[(100, 1), (100, 0.2)] * 10, (40, 0)]
    assert len(in_stretches(trace([*drive, (40000, 0), *drive], [jump], offset)).surveyed) == count


def test_a_rest_beyond_an_unlogged_charge_is_left_out():
    drive = [(100, 1), (100, 0.2)] * 10
    assert spans(in_stretches(trace([*drive, (40000, 0), (1800, 0)], [-0.3])).fitted) == [(0, 2000)]
    with pytest.warns(CellfmuWarning, match="its SOC is not used"):
        log = in_stretches(replace(trace([(600, 0), (40000, 0), *drive], [0.3]), start=1.0))
    assert spans(log.fitted) == [(40600, 42600)] and log.fitted[0].start is None


def test_a_short_trip_after_a_counted_charge_is_scored():
    drive = [(100, 1), (100, 0.2)] * 5
    log = in_stretches(trace([*drive * 4, (40000, -0.05), *drive]))
    assert [each.scored[1:].all() for each in log.surveyed] == [True, True]


def test_the_sparse_plateau_of_a_curve_is_no_gap():
    charge = np.r_[np.linspace(0, 0.05, 21), np.linspace(0.2, 0.8, 4), np.linspace(0.95, 1, 21)]
    whole = whole_trace(Record(charge * 72000, np.full(46, 0.05), 4.1 - charge, source="curve"), 298.15)
    assert whole.scored[1:].all() and spans(in_stretches(whole).surveyed) == spans([whole])

"""Stamps of each form, and times that repeat, start again or run backwards."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal


def profile(*times, name="time (s)"):
    return f"{name};current (A)\n" + "".join(f"{time};{k + 1}\n" for k, time in enumerate(times))


def log(*times, name="time (s)"):
    rows = (f"{time};{k + 1};{4 - k / 100}\n" for k, time in enumerate(times))
    return f"{name};current (A);voltage (V)\n" + "".join(rows)


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (("0:00:01.5", "123:00:00"), [1.5, 442800]),
        (("0d 00:00:01,25", "2d 01:00:00"), [1.25, 176400]),
        (("0 days 00:00:01", "1 day, 0:00:00"), [1, 86400]),
        (("23:59:59", "1.00:00:01"), [86399, 86401]),
        (("0:00:00:01", "1:02:00:00"), [1, 93600]),
        (("0:00:01:500", "1:02:00:000"), [1.5, 3720]),
        (("00:01.5", "59:00.0"), [1.5, 3540]),
        (("11:59:59 AM", "12:00:01 PM"), [43199, 43201]),
        (("2024-02-28T23:00:00", "2024-03-01T00:00:00.25"), [0, 90000.25]),
        (("2024-03-31 01:59:00+01:00", "2024-03-31 03:01:00+02:00"), [0, 120]),
        (("13/01/2024 10:00", "02/02/2024 10:00"), [0, 20 * 86400]),
        (("01/13/2024 11:00:00 PM", "01/14/2024 12:00:00 AM"), [0, 3600]),
        (("01/02/2024 10:00:00", "01/02/2024 10:00:05"), [0, 5]),
        (("01/02/24 23:59:59", "02/02/24 00:00:01"), [0, 2]),
        (("02/01/2024 23:59:59", "02/02/2024 00:00:01"), [0, 2]),
        (("31-Jan-2024 23:59:59", "1-Feb-2024 00:00:00"), [0, 1]),
        (("Jan 31, 2024 23:59:59", "Feb 1, 2024 00:00:00"), [0, 1]),
        (("2024-01-31 23:59:59", "2024-02-01"), [0, 1]),
    ],
)
def test_stamps(reads, stamps, seconds):
    assert_array_equal(reads(profile(*stamps, name="time")).time, seconds)


def test_day_or_month_first_is_asked_when_it_matters(reads, refusal):
    content = profile("01/02/2024 10:00:00", "01/02/2024 10:00:01", "03/07/2024 10:00:00", name="time")
    assert "line 4: '03/07/2024 10:00:00' may have the day or the month first" in refusal(content)
    assert reads(content, units={"time": "day-first"}).time[-1] == 153 * 86400
    assert reads(content, units={"time": "month-first"}).time[-1] == 65 * 86400


def test_two_field_clock_is_asked(reads, refusal):
    assert "--unit time=h:mm or --unit time=mm:ss" in refusal(profile("0:00", "1:30", name="time"))
    assert reads(profile("0:00", "1:30", name="time"), units={"time": "h:mm"}).time[1] == 5400
    assert reads(profile("0:00", "1:30", name="time (mm:ss)")).time[1] == 90


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (("0:00:01", "0:61:00", "2:00:00"), "line 3: column 1 'time': '0:61:00' is not a time"),
        (("2024-02-28 10:00:00", "2024-02-30 10:00:00"), "line 3: '2024-02-30 10:00:00' is not a real date"),
    ],
)
def test_impossible_stamp(refusal, stamps, cause):
    assert cause in refusal(profile(*stamps, name="time"))


@pytest.mark.parametrize(
    ("name", "origin", "step"),
    [("time", 1.7e9, 2), ("time", 1.7e12, 2000), ("t", 739000, 2 / 86400), ("Date", 45000, 2 / 86400)],
)
def test_numeric_dates(reads, name, origin, step):
    time = reads(profile(origin, origin + step, origin + 2 * step, name=name)).time
    assert_allclose(time - time[0], [0, 2, 4], atol=1e-4)


def test_numeric_origin_is_kept(reads):
    assert_array_equal(reads(profile(-5, 1000.5)).time, [-5, 1000.5])


def test_repeated_time_keeps_the_charge(reads, notices):
    record = reads(profile(0, 10, 10, 20))
    assert_array_equal(record.held(record.current), [1, 3])
    record = reads(log(0, 10, 10, 20), discharge="positive")
    assert_array_equal(record.held(record.current), [2, 4])
    assert [line.rpartition(": ")[2] for line in notices] == ["line 3", "line 4"]


@pytest.mark.parametrize(
    ("times", "line"),
    [
        ((5, 6, 0, 7, 8), 4),
        ((5, 6, 9999, 7, 8), 4),
        ((5, 6, 7, 8, 0), 6),
        ((9999, 5, 6, 7, 8), 2),
        ((5, 6, 7, 9999, 8), 5),
    ],
)
def test_one_stray_stamp_in_a_log(reads, notices, times, line):
    assert_array_equal(reads(log(*times)).time, [5, 6, 7, 8])
    assert notices[0].endswith(f"line {line}")


@pytest.mark.parametrize("content", [log(10, 11, 12, 13, 10, 11, 12, 13, 14), profile(0, 1, 2, 30, 4, 5, 6)])
def test_time_with_no_one_right_order_names_the_row(refusal, content):
    assert "line 6: column 1 'time (s)' runs backwards" in refusal(content)


def test_newest_first(reads):
    assert_array_equal(reads(profile(2, 1, 0)).current, [3, 2, 1])


def test_step_time_is_added_up(reads, notices):
    assert_array_equal(reads(log(1, 2, 3, 1, 2, 1, name="Step time (s)")).time, [1, 2, 3, 4, 5, 6])
    assert "the steps are added up: lines 5, 7" in notices[0]


def test_step_column_shows_a_restart_that_the_times_hide(reads):
    content = "Step,Time (s),I (A)\n1,0,1\n1,10,1\n2,1,2\n2,2,2\n3,10,3\n3,20,3\n4,5,0\n4,6,0\n"
    assert_array_equal(reads(content).time, [0, 10, 11, 12, 22, 32, 37, 38])


def test_clock_slower_than_the_rows(reads, refusal):
    assert_allclose(reads(log(*[0] * 4, *[1] * 4, *[2] * 4)).time, [k / 4 for k in range(12)])
    assert "moves in steps of 60 s" in refusal(log(*[0] * 4, *[60] * 4, *[120] * 4))
    assert "the same time in every row" in refusal(log(5, 5, 5))


def test_gap_under_load_is_a_notice(reads, notices):
    assert reads(log(0, 1, 2, 3602, 3603), discharge="positive").time[3] == 3602
    assert "1 gap of up to 3600 s, before line 5" in notices[0]
    assert "4 Ah" in notices[0]


def test_stated_unit_that_the_dates_contradict(reads, notices):
    rows = "".join(f"{k},2024-01-01 10:0{k}:00,1\n" for k in range(5))
    assert reads("Test time (s),Date,I (A)\n" + rows).time[1] == 1
    assert "see --unit time=min" in notices[0]

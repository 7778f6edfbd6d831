"""A route's elevation as a grade, the holes and the clock of a measured profile, and what is left unread."""

import numpy as np
import pytest
from pytest import approx

from cellfmu import read
from cellfmu.records.result import record_result


def route(time, speed, **columns):
    headings = {"height": "Altitude (m)", "grade": "Grade (%)"}
    table = {"Time (s)": time, "Speed (m/s)": speed} | {headings[name]: each for name, each in columns.items()}
    return {name: np.broadcast_to(each, len(time)).astype(float) for name, each in table.items()}


def sines(record):
    return record.grade[:-1] / np.hypot(1, record.grade[:-1])


def hills(seconds=1800):
    """Stop and go over hills of 3 km. Returns the time, the speed and the true elevation."""
    time = np.arange(seconds + 1.0)
    speed = np.maximum(25 * np.sin(2 * np.pi * time / 300) + 15, 0)
    road = np.r_[0, np.cumsum((speed[1:] + speed[:-1]) / 2)]
    return time, speed, 400 + 20 * np.sin(2 * np.pi * road / 3000) + 0.005 * road


def climbs(record):
    return sines(record) * (record.speed[1:] + record.speed[:-1]) / 2 * np.diff(record.time)


@pytest.mark.parametrize(
    ("heading", "rise"), [("elevation (m)", 300), ("Altitude [ft]", 984.252), ("alt_m", 300), ("Höhe/m", 300)]
)
def test_an_elevation_in_any_unit(reads, notices, heading, rise):
    record = reads(f"time (s),speed (km/h),{heading}\n0,60,0\n600,60,{rise}\n", need="speed")
    assert sines(record) == approx([0.03]) and not notices


def test_an_elevation_with_no_unit(reads, refusal, notices):
    assert sines(reads("time (s),speed (km/h),ele\n0,60,0\n600,60,300\n", need="speed")) == approx([0.03])
    assert "m is assumed" in notices[0]
    assert "m or ft" in refusal("time (s),speed (mph),altitude\n0,60,0\n600,60,300\n", need="speed")


@pytest.mark.parametrize("heading", ["Distance (m)", "Elevation gain (m)", "Altitude accuracy (m)"])
def test_other_lengths_are_no_elevation(reads, heading):
    record = reads(f"time (s),speed (km/h),{heading}\n0,60,0\n600,60,300\n", need="speed")
    assert record.grade is None and f"not read: column 3 '{heading}'" in record.notes


def test_a_clean_elevation_is_followed_exactly_and_in_reverse(notices):
    time, speed, height = hills()
    assert climbs(read(route(time, speed, height=height), need="speed")) == approx(np.diff(height), abs=1e-6)
    assert climbs(read(route(time, -speed, height=height), need="speed")) == approx(np.diff(height), abs=1e-6)
    assert not notices


@pytest.mark.parametrize("kind", ["white", "whole metres", "wandering"])
def test_the_noise_of_a_receiver_is_not_climbed(notices, kind):
    time, speed, height = hills()
    noise = np.random.default_rng(0).normal(0, 3, len(time))
    slow = np.convolve(noise, np.exp(-np.arange(150) / 30), "same") / np.sqrt(15)
    measured = {"white": height + noise, "whole metres": height.round(), "wandering": height + slow}[kind]
    rises, true = climbs(read(route(time, speed, height=measured), need="speed")), np.diff(height)
    assert np.std(rises - true) < 0.25 * np.std(np.diff(measured) - true)
    assert np.abs(rises).sum() == approx(np.abs(true).sum(), rel=0.06)
    assert rises.sum() == approx(true.sum(), abs=5) and not notices


def test_a_drift_while_parked_and_a_lost_fix_are_no_slopes(notices):
    time = np.arange(600.0)
    speed, height = np.where((time > 200) & (time < 400), 0, 10), np.interp(time, [205, 395], [500, 560])
    height[:3], height[450:460] = 0, np.nan
    assert np.abs(read(route(time, speed, height=height), need="speed").grade).max() < 1e-9
    assert "interpolated in 13 rows" in notices[0] and "60 m while the vehicle stands" in notices[1]


def test_a_slope_that_no_road_has_is_refused(refusal):
    message = refusal("time (s),speed (m/s),elevation (m)\n0,1,0\n600,1,1\n1200,1,500\n", need="speed")
    assert "line 3" in message and "499 m in 600 m of road" in message


def test_a_grade_wins_over_an_elevation_and_a_quarrel_is_mentioned(notices):
    time = np.arange(0.0, 601, 10)
    assert read(route(time, 10, height=0.3 * time, grade=3), need="speed").grade[0] == 0.03 and not notices
    both = route(time, 10, height=0.3 * time, grade=0)
    assert not read(both, need="speed").grade.any() and "disagree by about 180 m" in notices.pop()
    for columns in ({"grade": "none"}, {"elevation": 3}):
        assert sines(read(both, need="speed", columns=columns)) == approx(0.03) and not notices


def test_a_signal_of_a_profile_that_is_left_aside_is_a_warning(reads, notices):
    table = "time (s),Power (kW),PV power (kW),Current (A),Price\n0,1,2,3,4\n60,2,3,4,5\n"
    assert "not read: column 5 'Price'" in reads(table, need="power").notes
    assert "column 3 'PV power (kW)' (power) and column 4 'Current (A)' (current) are not used" in notices.pop()
    reads(table, need="power", columns={"power": 2, "current": "none"})
    assert not notices


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"discharge": "negative"}, "--discharge"),
        ({"series": 96}, "--series"),
        ({"parallel": 3}, "--parallel"),
        ({"units": {"grade": "%"}}, "--unit grade"),
        ({"columns": {"voltage": 3}}, "--column voltage"),
    ],
)
def test_an_option_with_nothing_to_act_on(reads, notices, options, flag):
    reads("time (s),speed (m/s),x\n0,1,3\n60,2,4\n", need="speed", **options)
    assert len(notices) == 1 and f"{flag} is not used: only the time and speed are read" in notices[0]


def test_a_speed_that_is_kept_up_through_a_hole(notices):
    time = np.r_[np.arange(100.0), 99 + 8 * 3600 + np.arange(100.0)]
    read(route(time, 5), need="speed")
    assert "no rows for up to 8 h" in notices[0] and "144 km" in notices.pop()
    read(route(time, np.where(np.abs(np.arange(200) - 99.5) < 1, 0, 5)), need="speed")
    assert not notices


def test_a_year_in_local_time(reads, notices):
    start, quarter, hour = np.datetime64("2023-01-01T00:00"), np.timedelta64(15, "m"), np.timedelta64(1, "h")
    winter = start + quarter * np.arange(365 * 96)
    summer = (winter >= np.datetime64("2023-03-26T02:00")) & (winter < np.datetime64("2023-10-29T02:00"))
    rows = (f"{stamp}:00,{i % 7}" for i, stamp in enumerate(winter + hour * summer))
    record = reads("\n".join(["Time,Power (kW)", *rows]), need="power")
    assert np.array_equal(record.time, 900 * np.arange(365 * 96))
    assert np.array_equal(record.power, 1e3 * (np.arange(365 * 96) % 7))
    assert len(notices) == 1 and "summer time" in notices[0]


OFF = "time (s),current (A),voltage (V),off\n0,1,3.7,no\n10,1,3.69,\n5000,0.4,3.72,{}\n5010,2,3.6,0\n"


@pytest.mark.parametrize("word", ["1", "TRUE", "yes"])
def test_no_current_flows_while_the_device_is_off(reads, tmp_path, word):
    record = reads(OFF.format(word), discharge="positive")
    assert (record.off.tolist(), record.current.tolist()) == ([0, 0, 1, 0], [1, 1, 0, 2])
    again = read(record_result(record).save(tmp_path / "clean.csv"))
    assert again.off.tolist() == [0, 0, 1, 0]
    assert reads(OFF.format(word), discharge="positive", columns={"off": "none"}).current[2] == 0.4


def test_an_off_that_is_neither_yes_nor_no(refusal):
    assert "line 4: column 4 'off' must be 1" in refusal(OFF.format("maybe"), discharge="positive")


@pytest.mark.parametrize("speed", ["km/h", "mph"])
@pytest.mark.parametrize("heading", ["Alt (V)", "ride height (mm)", "ride_height", "ride height (m)", "alt_V"])
def test_what_is_only_named_like_an_elevation_is_skipped(reads, notices, heading, speed):
    text = f"time (s),speed ({speed}),{heading}\n0,30,120\n600,30,160\n"
    assert reads(text, need="speed").grade is None
    assert len(notices) == 1 and "is not taken as the road's elevation" in notices.pop()
    assert reads(text, need="speed", columns={"elevation": "none"}).grade is None and not notices
    assert reads(text, need="speed", columns={"elevation": 3}, units={"elevation": "m"}).grade[0] > 0


@pytest.mark.parametrize("heading", ["altitude (km)", "GPS height [km]", "alt_km", "Elevation (km) (GPS)"])
def test_an_elevation_in_km_beside_a_ride_height(reads, notices, heading):
    record = reads(f"time (s),speed (km/h),{heading},ride height (m)\n0,60,0.1,1\n600,60,0.4,1\n", need="speed")
    assert sines(record) == approx([0.03]) and not notices


@pytest.mark.parametrize("heading", ["current_meter", "Current (A) (meter)", "current, meter", "Alt current (A)"])
def test_the_words_of_elevation_do_not_hide_a_current(reads, heading):
    assert reads(f'time_s,"{heading}"\n0,1\n600,2\n1200,0\n').current.tolist() == [1, 2, 0]


def test_how_far_a_grade_and_an_elevation_disagree(reads, notices):
    reads("time (s),speed (km/h),grade (%),elevation (m)\n0,60,0,0\n600,60,0,300\n", need="speed")
    assert "by about 300 m" in notices[0]


def test_a_second_column_in_the_unit_of_the_load_is_a_warning(reads, notices):
    reads("time (s),Power (kW),PV (kW)\n0,1,0\n900,2,3\n1800,1,1\n", need="power")
    assert any("'PV (kW)' (power) is not used" in each for each in notices)


@pytest.mark.parametrize("rows", [[300], [0], [600], [300, 301, 302]], ids=str)
@pytest.mark.parametrize("leap", [500, -90])
def test_a_false_fix_makes_no_hill(notices, rows, leap):
    height = np.full(601, 120.0)
    height[rows] += leap
    record = read(route(np.arange(601.0), 20, height=height), need="speed")
    assert not record.grade.any() and f"elevation is interpolated in {len(rows)} row" in notices[0]


def test_a_pass_between_rows_far_apart_is_no_false_fix(notices):
    height = 100 + 600.0 * (np.arange(41) == 20)
    assert climbs(read(route(300.0 * np.arange(41), 20, height=height), need="speed")) == approx(np.diff(height))
    assert not notices

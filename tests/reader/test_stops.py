"""Logs whose device stopped: what flowed meanwhile, and what is said of it."""

from pathlib import Path

import numpy as np
import pytest

import cellfmu

CASES = Path(__file__).parent / "cases"


def log(small, gap, fall, **more):
    """Pulses, then a small current on both sides of a gap over which the voltage falls."""
    time = np.r_[np.arange(200.0), 199 + gap + np.arange(100.0)]
    current = np.where((time < 100) & (time % 20 < 10), 25.0, small)
    columns = {"Time (s)": time, "Current (A)": current, "Voltage (V)": 3.3 - 0.01 * current - fall * (time > 199)}
    return columns | more


def test_an_offset_moves_no_charge_where_the_voltage_stands_still():
    with pytest.warns(cellfmu.CellfmuWarning, match="0.92 Ah implied is left out"):
        record = cellfmu.read(log(0.23, 14400, 0.0))
    assert (record.current[200], record.off[200]) == (0, 1)


def test_nor_does_a_load_that_would_have_emptied_the_cell():
    with pytest.warns(cellfmu.CellfmuWarning, match="20 Ah implied is left out"):
        assert cellfmu.read(log(5.0, 14400, -0.01)).off[200] == 1


@pytest.mark.parametrize(
    ("fall", "more", "flowed"), [(0.02, {}, 0), (0.3, {}, 7), (0.02, {"cell.soc": 0.5}, 7), (0.02, {"off": 0}, 7)]
)
def test_our_own_names_keep_a_gaps_charge_only_with_more_to_show_for_it(notices, fall, more, flowed):
    time, current, voltage = log(5.0, 14400, fall).values()
    current[200:] = 7
    columns = {"time_s": time, "current_A": current, "voltage_V": voltage}
    assert cellfmu.read(columns | {name: np.full(300, value) for name, value in more.items()}).current[200] == flowed
    assert ("say so in a column 'off'" if flowed else "taken to have rested") in notices[0]


def drives(between, amperes, volts):
    """Two drives, and between them some rows that are an hour apart."""
    drive = 10 + 8 * np.sin(np.arange(200.0))
    current = np.r_[drive, np.broadcast_to(amperes, between), drive]
    time = np.cumsum(np.r_[np.ones(200), np.full(between + 1, 3600), np.ones(199)])
    level = 3.9 - volts * np.clip(np.arange(len(time)) - 199, 0, between)
    return {"Time (s)": time, "Current (A)": current, "Voltage (V)": level - 0.01 * current}


@pytest.mark.parametrize(("rows", "amperes"), [(1, 5.0), (3, [5.0, 2.0, 3.0]), (8, 4.0), (20, 0.1)])
def test_a_logger_that_wakes_for_one_row_draws_nothing_meanwhile(notices, rows, amperes):
    record = cellfmu.read(drives(rows, amperes, 0.0))
    assert np.flatnonzero(record.off).tolist() == list(range(200, 201 + rows))
    assert not record.current[record.off == 1].any() and notices


@pytest.mark.parametrize("volts", [0.001, 0.03], ids=["plateau", "slope"])
def test_a_slow_step_with_few_rows_keeps_its_charge(notices, volts):
    assert (cellfmu.read(drives(20, 0.1, volts)).current[200:220] == 0.1).all()


@pytest.mark.parametrize(("volts", "flowed"), [(0.0, 0), (0.1, 5)])
def test_one_loaded_row_before_a_rest_is_a_step_only_if_the_voltage_shows_it(notices, volts, flowed):
    current = np.r_[10 + 8 * np.sin(np.arange(200.0)), np.zeros(10), 5, np.zeros(20)]
    time = np.arange(231.0) + 3600 * (np.arange(231) >= 210)
    voltage = 3.9 - 0.01 * current - volts * (time > 3600)
    assert cellfmu.read({"Time (s)": time, "Current (A)": current, "Voltage (V)": voltage}).current[210] == flowed
    assert notices


def test_a_car_draws_nothing_while_parked_under_any_header(notices):
    record = cellfmu.read(CASES.parents[1] / "fitting" / "cases" / "two_weeks_of_a_car.csv.gz", series=96, parallel=30)
    parked = np.diff(record.time, prepend=0) > 600
    assert parked.sum() == 41 and (record.off == parked).all() and not record.current[parked].any()
    current = np.where(parked, np.roll(record.current, -1), record.current)
    voltage = np.where(parked, np.roll(record.voltage, -1), record.voltage)
    assert (cellfmu.read({"time_s": record.time, "current_A": current, "voltage_V": voltage}).off == parked).all()


@pytest.mark.parametrize("row", [0, 150, 299])
@pytest.mark.parametrize("code", [3.4e38, -9.9e37, 2**31 - 1])
def test_one_overflow_value_is_left_out(notices, row, code):
    columns = log(1.0, 1, 0.0)
    columns["Current (A)"][row] = code
    assert np.array_equal(cellfmu.read(columns).time, np.delete(columns["Time (s)"], row))
    assert f"row {row}" in notices[0]


def test_the_same_current_flows_where_the_voltage_shows_it():
    with pytest.warns(cellfmu.CellfmuWarning, match="flowed throughout, 0.92 Ah"):
        assert cellfmu.read(log(0.23, 14400, 0.02)).current[200] == 0.23


def test_a_short_gap_that_holds_much_charge_is_named():
    with pytest.warns(cellfmu.CellfmuWarning, match="1 short gap .* 0.75 Ah"):
        assert cellfmu.read(log(5.0, 540, 0.0)).current[200] == 5


def test_current_in_rows_that_are_off_is_named():
    with pytest.warns(cellfmu.CellfmuWarning, match="0.1 Ah logged there is left out"):
        cellfmu.read(log(3.6, 1, 0.0, off=1.0 * (np.arange(300) >= 200)))


def test_a_column_of_other_numbers_is_not_taken_for_off():
    assert cellfmu.read(log(1.0, 1, 0.0, off=np.full(300, 0.02))).off is None


@pytest.mark.parametrize(
    ("seconds", "amperes"),
    [
        (np.full(40, 900.0), np.random.default_rng(0).uniform(0.1, 0.4, 40)),
        (np.full(8, 900.0), 0.8 * 1.03 ** np.arange(8)),
        (np.tile([900.0, 3600], 8), np.tile([0.5, 0], 8)),
    ],
    ids=["a varying load", "a constant power", "one row for each step"],
)
def test_few_rows_by_a_timer_between_dense_ones_are_no_stops(notices, seconds, amperes):
    pulses = np.where(np.arange(400) // 20 % 2, 0, 2.0)
    steps, current = np.r_[np.ones(400), seconds, np.ones(400)], np.r_[pulses, amperes, pulses]
    voltage = 4.1 - 0.03 * current - 0.25 * np.cumsum(current * steps) / 3600
    assert np.array_equal(
        cellfmu.read({"Time (s)": steps.cumsum(), "I (A)": current, "U (V)": voltage}).current, current
    )


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
@pytest.mark.parametrize("timer", [900, 3600])
def test_an_idle_logger_that_wakes_by_its_timer_draws_no_charge_before(timer):
    drive = np.where(np.arange(1800) // 20 % 2, 0.3, 2.0)
    steps = np.tile(np.r_[np.ones(1820), np.full(9, timer)], 4)[:-9]
    current = np.tile(np.r_[drive, np.zeros(28), 2.0], 4)[:-9]
    drawn = np.cumsum(np.where(steps > 1, 0, current) * steps) / 3600
    record = cellfmu.read({"Time (s)": steps.cumsum(), "I (A)": current, "U (V)": 4.1 - 0.03 * current - 0.25 * drawn})
    assert record.current[1:] @ np.diff(record.time) / 3600 == pytest.approx(drawn[-1], abs=0.01)

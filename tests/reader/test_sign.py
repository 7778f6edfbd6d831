"""Which way the current flows."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

PULSES = np.repeat([0.0, 2, 0, -1, 0, 3, 0], 10)
STEADY = np.full(70, 2.0)


def answer(current):
    return 3.9 - 0.04 * current - 0.001 * np.cumsum(current)


def log(current, voltage, header="t (s),I (A),U (V)", extra=None):
    columns = [range(len(current)), current, voltage, *([] if extra is None else [extra])]
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("current", [PULSES, STEADY, -STEADY], ids=["pulses", "discharge", "charge"])
def test_voltage_gives_the_sign(reads, notices, current, sign):
    assert_array_equal(reads(log(sign * current, answer(current))).current, current)
    assert notices == []


@pytest.mark.parametrize("lag", [1, -1])
def test_voltage_a_row_out_of_step_does_not_flip_the_sign(reads, lag):
    current = np.random.default_rng(1).normal(size=200)
    assert_array_equal(reads(log(-current, np.roll(answer(current), lag))).current, current)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_flat_voltage_cannot_tell(reads, refusal, noise):
    content = log(-STEADY, 3.3 + noise * np.random.default_rng(2).normal(size=70))
    assert "cannot tell the sign of discharge" in refusal(content)
    assert_array_equal(reads(content, discharge="negative").current, STEADY)


def test_constant_voltage_hold_does_not_flip_the_sign(reads):
    current = -np.concatenate((np.full(10, 2.0), 2 * 0.7 ** np.arange(1, 9)))
    voltage = np.concatenate((np.linspace(3.9, 4.18, 10), np.full(8, 4.2)))
    assert_array_equal(reads(log(-current, voltage)).current, current)


def test_a_handful_of_rows_is_thin_evidence(reads, notices):
    assert_array_equal(reads(log([-1, -2, -1], [4.0, 3.9, 3.95])).current, [1, 2, 1])
    assert "thin evidence" in notices[0]


def test_option_wins_over_the_data_with_a_notice(reads, notices):
    assert_array_equal(reads(log(PULSES, answer(PULSES)), discharge="negative").current, -PULSES)
    assert "--discharge negative contradicts the data" in notices[0]


@pytest.mark.parametrize("words", [("R", "D", "C"), ("Rest", "DisCharge", "Charge"), ("REST", "DCHG", "CHRG")])
def test_state_column_signs_an_unsigned_current(reads, words):
    states = [words[int(np.sign(value))] for value in PULSES]
    assert_array_equal(reads(log(abs(PULSES), answer(PULSES), "t (s),I (A),U (V),Mode", states)).current, PULSES)


def test_state_column_is_enough_without_a_response(reads):
    assert_array_equal(reads(log(-STEADY, [3.3] * 70, "t (s),I (A),U (V),State", ["D"] * 70)).current, STEADY)


def test_unsigned_row_with_no_direction(refusal):
    states = ["RDC"[int(np.sign(value))] for value in PULSES[:50]] + ["Pulse"] * 20
    assert "line 52: the current has no sign" in refusal(
        log(abs(PULSES), answer(PULSES), "t (s),I (A),U (V),Mode", states)
    )


def test_state_and_voltage_that_disagree(refusal):
    assert "disagree" in refusal(log(STEADY, answer(STEADY), "t (s),I (A),U (V),State", ["C"] * 70))


@pytest.mark.parametrize("current", [PULSES, np.repeat([2.0, -2], 200)], ids=["pulses", "no rest"])
def test_unsigned_current_with_no_state_is_noticed(refusal, current):
    assert "the current has one sign" in refusal(log(abs(current), answer(current)))


def test_profile_is_discharge_positive(reads, refusal, notices):
    content = "t (s),I (A)\n0,-1\n1,-2\n"
    assert_array_equal(reads(content, discharge="negative").current, [1, 2])
    assert notices == []
    assert_array_equal(reads(content).current, [-1, -2])
    assert "this one charges the cell" in notices[0]
    assert "may count charge as positive" in refusal("t (s),Charge current (A)\n0,1\n1,2\n")


def test_power_is_signed_like_current(reads):
    content = log(-PULSES, answer(PULSES), "t (s),P (W),U (V)")
    assert_array_equal(reads(content, need="power").power, PULSES)


@pytest.mark.parametrize("more", ["", ",soc", ",voltage_estimate_V", ",c_surf_neg", ",cell.voltage", ",temperature_K"])
@pytest.mark.parametrize(
    "current", [STEADY, -STEADY, 0 * STEADY, PULSES], ids=["discharge", "charge", "rest", "pulses"]
)
def test_our_own_results_read_back(reads, current, more):
    content = log(current, [3.3] * 70, f"time_s,current_A,voltage_V{more}", [300] * 70 if more else None)
    record = reads(content, need="voltage")
    assert_array_equal([record.current, record.voltage], [current, [3.3] * 70])


def test_our_header_on_a_cycler_log_does_not_hide_its_sign(reads, notices):
    assert_array_equal(reads(log(-PULSES, answer(PULSES), "time_s,current_A,voltage_V")).current, PULSES)
    assert "discharge is negative" in notices[0]

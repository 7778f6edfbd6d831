"""Seeded properties: any way of writing a table reads back, and no damage ends in a traceback."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cellfmu.support.errors import CellfmuError

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)

steps = st.lists(st.tuples(st.integers(1, 10**6), st.integers(-5000, 5000)), min_size=2, max_size=30)
START = datetime(2023, 12, 31, 23, 50)
TIMES = {
    "Time (s)": lambda ms: ms / 1000,
    "test_time_ms": lambda ms: ms,
    "t/min": lambda ms: ms / 60000,
    "Total Time": lambda ms: f"{ms // 3600000}:{ms // 60000 % 60:02}:{ms % 60000 / 1000:06.3f}",
    "Date": lambda ms: f"{START + timedelta(milliseconds=ms):%d.%m.%Y %H:%M:%S.%f}",
}
CURRENTS = {"Current (A)": 1e-3, "I/mA": 1, "current_uA": 1000}


@seeded
@given(
    steps=steps,
    time_name=st.sampled_from(list(TIMES)),
    current_name=st.sampled_from(list(CURRENTS)),
    sign=st.sampled_from([1, -1]),
    order=st.permutations(range(4)),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    preamble=st.sampled_from(["", "Cell 7 at 25 °C\n\n", "Mass,0.045,1\nCurrent;5\n", "# time, current\n"]),
)
def test_any_dialect_reads_back(
    reads, steps, time_name, current_name, sign, order, separator, mark, quoting, end, encoding, preamble
):
    steps = [(1, 0), (1, 6000), *steps]
    milliseconds = np.cumsum([step for step, _ in steps]).tolist()
    milliamperes = np.array([value for _, value in steps])
    voltage = 3.70001 - milliamperes / 20000

    def cell(value):
        return value if isinstance(value, str) else repr(value).replace(".", mark)

    rows = [[time_name, current_name, "Voltage [V]", "Remark"]]
    for ms, ma, volts in zip(milliseconds, milliamperes.tolist(), voltage.tolist(), strict=True):
        rows.append([cell(TIMES[time_name](ms)), cell(sign * ma * CURRENTS[current_name]), cell(volts), "a, b"])
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=end).writerows(
        [row[k] for k in order] for row in rows
    )
    record = reads((preamble + text.getvalue()).encode(encoding))
    assert_allclose(record.time - record.time[0], (np.array(milliseconds) - 1) / 1000, atol=1e-6)
    assert_allclose(record.current, milliamperes / 1000)
    assert_array_equal(record.voltage, voltage)


@seeded
@given(values=st.lists(st.floats(-1e20, 1e20), min_size=2, max_size=20), blank=st.booleans())
def test_floats_are_exact_on_the_fast_and_the_careful_path(reads, values, blank):
    rows = "".join(f"{k},{value!r}\n" + "\n" * blank for k, value in enumerate(values))
    assert_array_equal(reads("t (s),I (A)\n" + rows).current, values)


@seeded
@given(times=st.lists(st.integers(0, 12), min_size=2, max_size=12), is_log=st.booleans())
def test_any_times_increase_or_are_refused_and_no_mend_is_silent(reads, notices, times, is_log):
    notices.clear()
    rows = "".join(f"{time},{k}{',3.7' * is_log}\n" for k, time in enumerate(times))
    try:
        record = reads(f"t (s),I (A){',U (V)' * is_log}\n{rows}", discharge="positive")
    except CellfmuError:
        assert sorted(set(times)) != times
        return
    assert (np.diff(record.time) > 0).all()
    if not any("added up" in line or "set back" in line for line in notices):
        assert_array_equal(np.floor(record.time), np.array(times)[record.current.astype(int)])
    assert bool(notices) == (record.time.tolist() != times)


SOUND = [
    "Cell 7\nStep,Time (s),Current (A),Voltage (V),T (C),State\n1,0,0,4.1,25,R\n2,1,-2.5,4.0,25,D\n2,2,-2.5,3.9,26,D\n",
    "Date;Time;I;U\n;;mA;V\n01.02.2024;23:59:59;0;4,1\n02.02.2024;00:00:00;5,5;4,0\n02.02.2024;00:00:01;5,5;3,9\n",
    "time\tDate\tcurrent\n0\t1/2/24 10:00:00 AM\t1\n1\t1/2/24 10:01:00 AM\t2\n2\t1/2/24 10:02:00 AM\t3\n",
    "0 1\n1 2\n2 3\n",
]
junk = st.one_of(st.text(',;\t\n" .:-/#e019', max_size=4), st.text(max_size=3), st.sampled_from(["nan", "1e999", "\0"]))


@settings(seeded, max_examples=600)
@given(text=st.sampled_from(SOUND), edits=st.lists(st.tuples(st.integers(0, 130), st.integers(0, 6), junk), max_size=4))
def test_damage_gives_a_sound_record_or_a_message(reads, text, edits):
    for position, length, piece in edits:
        text = text[: position % len(text)] + piece + text[position % len(text) + length :] + "\n" * (length > 4)
    try:
        record = reads(text, need="any")
    except CellfmuError as error:
        assert "table.csv: " in str(error)
        return
    assert (np.diff(record.time) > 0).all()
    for signal in (record.current, record.voltage, record.temperature):
        assert signal is None or (np.isfinite(signal).all() and len(signal) == len(record.time) > 1)

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plotly.offline import get_plotlyjs

import cellfmu
from cellfmu.records.result import Result, record_result
from cellfmu.report.page import Page
from cellfmu.report.panels import panels
from cellfmu.report.thinning import kept_rows


def layout(result):
    return {panel.label.partition(" (")[0]: [line.name for line in panel.lines] for panel in panels(result)}


@pytest.fixture(scope="module")
def log():
    time = np.arange(900.0)
    made = cellfmu.simulate(cellfmu.Model(), (time, 6 + 6 * np.sin(time / 9)), soc=0.9)
    return cellfmu.Record(time, made["current_A"], made["voltage_V"], temperature=np.full(900, 298.15))


def test_a_simulation_is_drawn_over_the_measured_voltage(log):
    shown = layout(cellfmu.simulate(cellfmu.Model(), log, soc=0.9))
    assert list(shown) == ["Current", "Voltage", "SOC", "Negative", "Positive"]
    assert shown["Voltage"] == ["measured_voltage_V", "voltage_V"]


def test_an_estimate_is_drawn_against_coulomb_counting(log):
    result = cellfmu.estimate(log, cellfmu.Model(), observer="polytopic", soc=0.2, true_soc=0.9)
    error = next(panel for panel in panels(result) if panel.label == "SOC error (points)")
    assert error.lines[0].y[0] == pytest.approx(-70)
    assert error.limits[0] < error.lines[0].y[100:].min() and error.limits[1] < 10


def test_a_file_that_was_read_is_drawn_without_a_diagram(log, tmp_path):
    assert list(layout(record_result(log))) == ["Current", "Voltage", "Temperature"]
    assert '<svg class="diagram"' not in cellfmu.write_report(record_result(log), tmp_path / "r.html").read_text(
        "utf-8"
    )


def test_other_signals_are_grouped_by_unit_after_the_main_ones():
    units = {"fan.speed": "rad/s", "a.on": "", "b.on": "", "p": "W", "a.grade": "1", "a.count": "", "i": "A"}
    columns = {name: np.array([0.0, 1.0 if name.endswith("on") else 3.0]) for name in ("time_s", *units)}
    assert layout(Result("", columns, units)) == {
        "Current": ["i"],
        "rad/s": ["fan.speed"],
        "Flags": ["a.on", "b.on"],
        "Power": ["p"],
        "grade": ["a.grade"],
        "count": ["a.count"],
    }


def test_five_million_rows_make_a_small_file_in_little_memory(tmp_path):
    time = np.arange(5e6)
    noise = np.random.default_rng(0).random(len(time))
    units = {"current_A": "A", "voltage_V": "V", "soc": "SOC", "soc_std": "SOC", "counted_soc": "SOC", "flag": ""}
    result = Result("Long", {"time_s": time} | dict.fromkeys(units, noise), units)
    library = get_plotlyjs()
    tracemalloc.start()
    try:
        path = cellfmu.write_report(result, tmp_path / "report.html")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * noise.nbytes
    assert path.read_text("utf-8").count(library[:2000]) == 1
    assert path.stat().st_size < len(library.encode()) + 400_000


def test_signals_that_find_no_room_are_named(tmp_path):
    columns = {name: np.array([0.0, 2.0]) for name in ("time_s", *(f"y{i}" for i in range(26)))}
    text = cellfmu.write_report(Result("Wide", columns, {}), tmp_path / "report.html").read_text("utf-8")
    assert "no room to plot y24, y25." in text


@given(st.lists(st.tuples(st.floats(1e-3, 1e3), st.floats()), min_size=1, max_size=300), st.integers(6, 80))
def test_thinning_keeps_the_ends_and_the_extremes(rows, points):
    steps, y = np.array(rows).T
    kept = kept_rows(steps.cumsum(), y, points)
    assert len(kept) <= points and (np.diff(kept) > 0).all()
    assert (kept[0], kept[-1]) == (0, len(y) - 1)
    if len(finite := y[np.isfinite(y)]):
        assert finite.min() in y[kept] and finite.max() in y[kept]


def test_thinning_keeps_every_lone_spike_and_a_gap():
    y, spikes = np.zeros(1_000_000), np.arange(1234, 900_000, 5003)
    y[spikes], y[950_000:960_000] = (-1.0) ** spikes, np.nan
    kept = kept_rows(np.arange(1e6), y)
    assert set(spikes) <= set(kept) and np.isnan(y[kept]).any()


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def full_disk(*paths):
        raise OSError(28, "No space left on device")

    path = Page("Old").write(tmp_path / "report.html")
    monkeypatch.setattr("os.replace", full_disk)
    with pytest.raises(cellfmu.CellfmuError, match="No space left"):
        Page("New").write(path)
    assert list(tmp_path.iterdir()) == [path] and "<h1>Old</h1>" in path.read_text()


def test_a_job_without_a_report_does_not_import_it():
    job = "import sys, cellfmu; cellfmu.simulate(cellfmu.Model(), ([0, 1, 2], [1, 1, 1])); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True).stdout.split()
    assert "cellfmu.jobs.simulation" in loaded and not {"plotly", "cellfmu.report"} & set(loaded)

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plotly.offline import get_plotlyjs

import cellfmu
from cellfmu.records.drawing.panels import Drawing
from cellfmu.records.drawing.thinning import kept_rows
from cellfmu.records.result import Result
from cellfmu.report.page import Page


def layout(result):
    return {quantity: [line.name for line in group.panel.lines] for quantity, group in Drawing(result).groups.items()}


@pytest.fixture(scope="module")
def log():
    time = np.arange(900.0)
    made = cellfmu.simulate(cellfmu.Model(), (time, 6 + 6 * np.sin(time / 9)), soc=0.9)
    return cellfmu.Record(time, made["current_A"], made["voltage_V"], temperature=np.full(900, 298.15))


def test_a_simulation_is_drawn_over_the_measured_voltage(log):
    shown = layout(cellfmu.simulate(cellfmu.Model(), log, soc=0.9))
    assert list(shown)[:6] == ["Current", "Voltage", "Voltage error", "SOC", "Negative", "Positive"]
    assert shown["Voltage"] == ["measured_voltage_V", "voltage_V"]


def test_an_estimate_is_drawn_against_coulomb_counting(log):
    result = cellfmu.estimate(log, cellfmu.Model(), observer="polytopic", soc=0.2, true_soc=0.9)
    error = Drawing(result).groups["SOC error"].panel
    assert error.lines[0].y[0] == pytest.approx(-70)
    assert error.limits[0] < error.lines[0].y[100:].min() and error.limits[1] < 10


@pytest.mark.parametrize(
    ("unit", "value", "label", "shown"),
    [
        ("m/s", 25, "Speed (km/h)", 90),
        ("K", 263.15, "Temperature (\N{DEGREE SIGN}C)", -10),
        ("K", 3, "Temperature (K)", 3),
        ("J", 1.8e8, "Energy (kWh)", 50),
        ("J", 7200, "Energy (Wh)", 2),
        ("W", -6e4, "Power (kW)", -60),
        ("m", 32e3, "Distance (km)", 32),
        ("SOC", 0.8, "SOC (%)", 80),
    ],
)
def test_signals_are_drawn_in_the_units_that_people_read(unit, value, label, shown):
    drawing = Drawing(Result("", {"time_s": np.array([0, 72e3]), "y": np.full(2, float(value))}, {"y": unit}))
    ((panel, _),) = drawing.groups.values()
    assert (panel.label, drawing.time_label) == (label, "Time (h)")
    assert (panel.lines[0].x[-1], panel.lines[0].y[-1]) == pytest.approx((20, shown))


def test_a_pack_a_cell_and_an_anode_do_not_share_an_axis():
    volts = {"voltage_V": 390, "sensor.y": 4.0, "pack.anode_potential": 0.1, "observer.voltage_estimate": 4.1}
    columns = {"time_s": np.arange(2.0)} | {name: np.full(2, value) for name, value in volts.items()}
    assert layout(Result("", columns, dict.fromkeys(volts, "V"))) == {
        "Voltage": ["sensor.y", "observer.voltage_estimate"],
        "Pack voltage": ["voltage_V"],
        "Anode potential": ["pack.anode_potential"],
    }


def test_a_report_names_its_inputs_options_and_version_and_shows_its_tables(tmp_path):
    cycles = {"cycle": np.arange(1, 3), "energy_efficiency": np.array([0.9, np.nan]), "peak_K": np.full(2, 303.15)}
    result = Result(
        "Two cycles",
        {"time_s": np.arange(2.0)},
        {"energy_efficiency": "1", "peak_K": "K"},
        inputs={"Log": "a<b>.csv"},
        options={"soc": 0.5, "step": None, "parameters": {"gain": 2}},
        tables={"cycles": cycles},
    )
    text = cellfmu.write_report(result, tmp_path / "r.html").read_text("utf-8")
    for said in ("a&lt;b&gt;.csv", "soc=0.5, parameters={gain=2}<", f"<dd>cellfmu {cellfmu.__version__}"):
        assert said in text
    assert "Energy efficiency (%)" in text and re.findall("<td[^>]*>([^<]*)", text) == ["1", "90", "30", "2", "", "30"]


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
    columns = {name: np.array([0.0, 2.0]) for name in ("time_s", *(f"y{i}" for i in range(30)))}
    text = cellfmu.write_report(Result("Wide", columns, {}), tmp_path / "report.html").read_text("utf-8")
    assert "no room to plot y28, y29." in text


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

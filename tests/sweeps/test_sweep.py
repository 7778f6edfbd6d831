"""What a sweep runs, what its table holds, and what it refuses."""

import csv
import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pyarrow.parquet
import pytest

import cellfmu
from cellfmu import CellfmuError, CellfmuWarning, sweep
from cellfmu.support import progress

NOISE = {"sensor.noise_std": "loguniform(0.001, 0.1)", "sensor.seed": "integers(1, 1000000)"}


def test_a_row_is_what_a_single_run_gives(bench):
    table = sweep(bench, vary={"cell.initial_soc": [0.5, 0.8], "sensor.offset": "0.001:0.003:0.001"})
    assert table["run"].tolist() == list(range(6))
    assert table["cell.initial_soc"].tolist() == [0.5] * 3 + [0.8] * 3
    assert table["sensor.mae_mV"] == pytest.approx([1, 2, 3] * 2, rel=0.01)

    text = bench.read_text().replace("current = 6.0", "current = 6.0, initial_soc = 0.8")
    bench.write_text(text.replace('"SensorBias"', '"SensorBias"\nparameters = { offset = 0.002 }'))
    result = cellfmu.run(bench)
    expected = {"run": 4, "cell.initial_soc": 0.8, "sensor.offset": 0.002, "status": "ok", "cause": "", "notices": ""}
    expected |= zip(("sensor.mae_mV", "sensor.rmse_mV", "sensor.largest_mV"), result.scores["sensor"][2:], strict=True)
    for name, values in list(result.columns.items())[1:]:
        expected |= {f"{name}.final": values[-1], f"{name}.min": values.min(), f"{name}.max": values.max()}
    assert [(name, column[4]) for name, column in table.items()] == list(expected.items())


def test_one_name_sets_several_units(bench):
    table = sweep(bench, vary={"cell.initial_soc + twin.initial_soc": [0.4, 0.7]})
    assert table["cell.initial_soc+twin.initial_soc"].tolist() == [0.4, 0.7]
    assert table["cell.soc.max"] == pytest.approx([0.4, 0.7])
    assert table["twin.soc.max"] == pytest.approx([0.4, 0.7])


def test_every_type_of_parameter_reaches_a_foreign_unit(moody):
    table = sweep(moody, vary={"moody.flip": "false,true", "moody.label": ["", "a, b"], "moody.gain": [3]})
    assert table["moody.y.final"].tolist() == [6, 10, -6, -2]
    assert table["moody.flip"].dtype == bool


def test_each_draw_runs_at_every_grid_point_and_follows_the_seed(bench):
    table = sweep(bench, vary={**NOISE, "cell.initial_soc": [0.5, 0.9]}, runs=20, seed=3)
    seeds = table["sensor.seed"]
    assert seeds.dtype == np.int64 and len(set(seeds)) == 20 and (seeds[::2] == seeds[1::2]).all()
    assert table["sensor.rmse_mV"] == pytest.approx(1e3 * table["sensor.noise_std"], rel=0.25)
    alone = {"sensor.seed": NOISE["sensor.seed"]}
    assert sweep(bench, vary=alone, runs=5, seed=3)["sensor.seed"].tolist() == seeds[:10:2].tolist()
    assert not set(sweep(bench, vary=alone, runs=5, seed=4)["sensor.seed"]) & set(seeds)


def test_files_do_not_depend_on_the_workers_or_how_they_start(bench, tmp_path):
    def files(name, workers):
        vary = {**NOISE, "cell.initial_soc": [2, 0.01, 0.9]}
        for format in ("csv", "parquet"):
            sweep(bench, tmp_path / name, vary=vary, runs=40, workers=workers, format=format)
        found[name] = [(tmp_path / name / file).read_bytes() for file in ("runs.csv", "runs.parquet", "report.html")]

    found = {}
    files("one", 1)
    files("three", 3)
    beside_a_thread = threading.Thread(target=files, args=("spawned", 2))  # as in a notebook, which cannot fork
    beside_a_thread.start()
    beside_a_thread.join()
    assert found["one"] == found["three"] == found["spawned"]


def test_both_formats_hold_the_returned_table(moody, tmp_path):
    options = {"vary": {"moody.mood": [0, 1], "moody.gain": "normal(0, 1)", "moody.flip": [True]}, "runs": 3}
    table = sweep(moody, tmp_path, **options)
    sweep(moody, tmp_path, **options, format="parquet")
    with (tmp_path / "runs.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    stored = pyarrow.parquet.read_table(tmp_path / "runs.parquet")
    assert list(rows[0]) == stored.column_names == list(table)
    for name, column in table.items():
        np.testing.assert_array_equal(stored[name].to_numpy(), column)
        assert [row[name] for row in rows] == [
            "true" if value is True else "" if value != value else str(value) for value in column.tolist()
        ]


def test_notices_belong_to_their_run(bench):
    vary = {"cell.initial_soc": [0.01, 0.9], "sensor.frequency": [0.1, 50], "sensor.amplitude": [0.01]}
    with pytest.warns(CellfmuWarning) as heard:
        table = sweep(bench, vary=vary, workers=1)
    assert ["out of range" in text for text in table["notices"]] == [True, True, False, False]
    assert ["aliases" in text for text in table["notices"]] == [False, True, False, True]
    assert set(table["status"]) == {"ok"} and "bench.toml" not in "".join(table["notices"])
    assert [str(w.message)[:25] for w in heard] == ["2 of 4 runs had a warning"] * 2


def test_metrics_become_columns_and_may_differ_between_runs(bench):
    def metrics(result):
        soc = result["cell.soc"]
        return {"used": soc[0] - soc[-1]} | ({"high": True} if soc[0] > 0.6 else {})

    table = sweep(bench, vary={"cell.initial_soc": [0.5, 0.9]}, metrics=metrics)
    assert table["used"] == pytest.approx(6 * 200 / 3600 / cellfmu.load_cell("paper").capacity)
    np.testing.assert_array_equal(table["high"], [np.nan, 1])


def test_bad_metrics_fail_the_run_but_keep_its_numbers(bench):
    mistakes = {
        "ZeroDivisionError: division by zero": lambda result: 1 / 0,
        "SystemExit: 3": lambda result: sys.exit(3),
        "it must return a dict of numbers, not float": lambda result: 1.0,
        "'soc' must be one number, not ndarray": lambda result: {"soc": result["cell.soc"]},
        "the table already has a column 'status'": lambda result: {"status": 1},
    }

    def metrics(result):
        return list(mistakes.values())[round(10 * result["cell.soc"][0]) - 1](result)

    table = sweep(bench, vary={"cell.initial_soc": "0.1:0.5:0.1"}, metrics=metrics, workers=1)
    assert table["cause"].tolist() == [f"metrics failed: {cause}" for cause in mistakes]
    assert table["cell.soc.max"] == pytest.approx(table["cell.initial_soc"])


def test_a_script_needs_no_main_guard_and_no_fork(bench, tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import os, cellfmu\n"
        "vars(os).pop('fork', None)\n"
        "print('once')\n"
        "def rows(result):\n"
        "    return {'rows': len(result['time_s'])}\n"
        "print(cellfmu.sweep('bench.toml', vary={'cell.initial_soc': [0.5, 1]}, metrics=rows, workers=2)['rows'])\n"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("once\n[201. 201.]\n", "")


def test_metrics_from_a_module_that_no_worker_can_import(bench, monkeypatch):
    module = ModuleType("only_here")
    exec("def scaled(factor, result): return {'top': factor * result['cell.soc'][0]}", vars(module))
    monkeypatch.setitem(sys.modules, "only_here", module)
    assert sweep(bench, vary={"cell.initial_soc": [0.5]}, metrics=partial(module.scaled, 4))["top"] == pytest.approx(
        [2]
    )


def test_a_car_gives_its_figures_and_says_when_its_pack_falls_short():
    car = Path(__file__).parents[2] / "build" / "car.toml"
    table = sweep(car, vary={"pack.parallel": [30, 2]})
    assert table["range_km"][0] == cellfmu.run(car).figures["range"].value
    assert table["unmet_energy_kWh"][0] == 0 < table["unmet_energy_kWh"][1]
    assert ["reached its limits" in text for text in table["notices"]] == [False, True]


def test_an_ssp_gives_the_same_table(bench, tmp_path):
    cellfmu.run(bench, tmp_path)
    for system, out in ((bench, "toml"), (tmp_path / "system.ssp", "ssp")):
        sweep(system, tmp_path / out, vary=NOISE, runs=5)
    assert (tmp_path / "ssp" / "runs.csv").read_bytes() == (tmp_path / "toml" / "runs.csv").read_bytes()


def test_units_in_python_agree_with_native_ones(bench):
    vary = {"cell.initial_soc": [0.5, 0.7, 0.9]}
    native = sweep(bench, vary=vary)
    bench.write_text(bench.read_text().replace("[simulation]", '[simulation]\nruntime = "python"'))
    assert sweep(bench, vary=vary, workers=2)["voltage_V.final"] == pytest.approx(native["voltage_V.final"], abs=1e-9)


def test_progress_counts_runs(bench):
    heard = {}

    @contextmanager
    def listener(label, total):
        yield heard.setdefault((label, total), []).append

    with progress.listening(listener):
        sweep(bench, vary=NOISE, runs=30)
    counts = heard["Sweeping 30 runs", 30]
    assert counts == sorted(set(counts)) and (counts[0], counts[-1]) == (0, 30)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vary": {}}, "nothing to vary"),
        ({"vary": {"cel.initial_soc": [1]}}, "vary cel.initial_soc: there is no unit 'cel'. Did you mean 'cell'?"),
        ({"vary": {"cell.initial_soc+twin.inital_soc": [1]}}, "Did you mean 'initial_soc'?"),
        ({"vary": {"offset": [1]}}, "unit.parameter. Choose from: sensor.offset."),
        ({"vary": {"cell.voltage": [1]}}, "cell has no parameter 'voltage'"),
        ({"vary": {"sensor.u": [1]}}, "sensor.u is wired"),
        ({"vary": {"sensor.gain": [1], "sensor.offset+sensor.gain": [1]}}, "sensor.gain is varied twice"),
        ({"vary": {"sensor.gain+sensor.seed": [1]}}, "is Real but sensor.seed is Integer"),
        ({"vary": {"sensor.gain": "high"}}, "vary sensor.gain: expected a finite number"),
        ({"vary": {"sensor.gain": "1:9999", "sensor.offset": "1:9999"}}, "the limit is 10,000,000"),
        ({"vary": {"sensor.gain": [1]}, "runs": 5}, "nothing is drawn"),
        ({"runs": None}, "say how many times"),
        ({"runs": 0}, "runs must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"format": "parket"}, "Did you mean 'parquet'?"),
        ({"scheduler": ""}, "scheduler must be an address"),
        ({"metrics": 3}, "metrics must be a function"),
        ({"metrics": lambda result, lock=threading.Lock(): {}}, "cannot be sent to the workers"),  # noqa: B008
    ],
)
def test_mistakes_are_refused_before_anything_is_written(bench, tmp_path, options, cause):
    with pytest.raises(CellfmuError, match=re.escape(cause)):
        sweep(bench, tmp_path / "out", **(options if "vary" in options else {"vary": NOISE, "runs": 2} | options))
    assert not (tmp_path / "out").exists()

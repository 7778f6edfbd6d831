"""The statistics, the report and the command."""

import re
import subprocess
import sys

import numpy as np
import pytest

from cellfmu import sweep
from cellfmu.sweeps.spread import explained, levels, spread


def test_the_spread_is_that_of_the_finite_values():
    values = np.random.default_rng(0).lognormal(size=101)
    expected = (values.mean(), values.std(ddof=1), *np.percentile(values, [0, 5, 50, 95, 100]))
    assert spread(np.append(values, [np.nan, np.inf])) == pytest.approx(expected)
    assert not spread(np.full(3, 0.1)).varies and not spread(np.array([np.nan])).varies


def test_shares_of_variance_match_the_closed_form():
    a, b, idle = np.random.default_rng(0).uniform(-1, 1, (3, 20_000))
    values = 2 * np.abs(a) + b  # two terms of equal variance, the first of which no correlation would show
    assert [explained(levels(x), values) for x in (a, b, idle)] == pytest.approx([0.5, 0.5, 0], abs=0.02)


def test_the_report_shows_the_spread_its_source_and_the_failures(bench, tmp_path):
    vary = {"sensor.offset": "uniform(0, 0.01)", "cell.initial_soc": [0.5, 0.9, 2]}
    sweep(bench, tmp_path, vary=vary, runs=40)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "120 runs: 80 finished, 40 failed" in page and "40 of 120 runs failed like run 2" in page


@pytest.mark.parametrize(
    ("varied", "code", "said"),
    [
        (["sensor.offset=0.001,0.003", "cell.initial_soc=1,2"], 0, r"4 runs: 2 finished, 2 failed\n.*median 2, from 1"),
        (["cell.initial_soc=2"], 1, r"must be between 0 and 1, not 2\nerror: every run failed\n$"),
        (["sensor.gain=1", "sensor.gain=2"], 1, r"^error: --vary sensor.gain is given twice[^\n]*\n$"),
        (["sensor.gian=1"], 1, r"^error: [^\n]*Did you mean 'gain'\?\n$"),
    ],
)
def test_the_command(bench, tmp_path, varied, code, said):
    command = [sys.executable, "-m", "cellfmu", "sweep", bench, "--out", tmp_path, *(f"--vary={v}" for v in varied)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == code and re.search(said, done.stdout + done.stderr, re.DOTALL)

"""What it costs to sweep a cell's data in place of a parameter, and to drive each car out."""

import tempfile
from functools import partial
from timeit import timeit

import numpy as np

import cellfmu

from ..common import ROOT, print_table
from .timing import Ratio, shown

_RUNS = 300
_VARIED = {
    "mass": {"car.mass": "uniform(1600, 2200)"},
    "diffusivity and thickness": {
        "negative.diffusivity": "loguniform(1e-14, 1e-13)",
        "positive.thickness": "uniform(65e-6, 85e-6)",
    },
}


def _sweep(vary: dict[str, str], drive_out: bool, runs: int = _RUNS) -> None:
    with tempfile.TemporaryDirectory() as folder:
        table = cellfmu.sweep(ROOT / "build/car.toml", folder, vary=vary, runs=runs, workers=1, drive_out=drive_out)
    assert set(table["status"]) == {"ok"}


def cell_sweeps() -> list[Ratio]:
    """Every run has a cell of its own. The sweeps take turns, as the machine drifts."""
    calls = {(name, out): partial(_sweep, vary, out) for out in (True, False) for name, vary in _VARIED.items()}
    for call in calls.values():
        call(runs=2)
    turns = [[timeit(call, number=1) for call in calls.values()] for _ in range(3)]
    time = dict(zip(calls, np.min(turns, axis=0), strict=True))
    rows = ([name, shown(time[name, True] / _RUNS), shown(time[name, False] / _RUNS)] for name in _VARIED)
    print_table(f"One of {_RUNS} runs of build/car.toml, one worker", ["varied", "with range", "without"], rows)
    mass, cell = _VARIED
    return [
        Ratio("sweep over a cell's data / over the mass", time[cell, True] / time[mass, True], most=2),
        Ratio("the same, without the range", time[cell, False] / time[mass, False], most=2),
        Ratio("sweep with the range / without", time[mass, True] / time[mass, False]),
    ]

"""A cell as data: a run with a changed parameter, and a step beside the release that compiled the numbers in."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

import cellfmu
from cellfmu.records.stand_in import stand_in_profile
from cellfmu.support.arrays import Array

from ..common import print_table, rms
from ..pybamm_cell import load_pybamm
from .timing import Ratio, best, shown

_ROOT, _RELEASE = Path(__file__).parents[2], "29746d7"
_DIFFUSIVITY, _VOLTAGE, _SOC, _RAMP = "Negative particle diffusivity [m2.s-1]", "Voltage [V]", 0.9, 1e-6

# Run under each version: for each line that it is sent, the time of a step in one run of 100 000.
_STEPPER = """
import functools, sys, time, warnings, numpy, cellfmu
warnings.simplefilter("ignore")
seconds = numpy.arange(100_001.0)
profile, load = (seconds, 2 * numpy.sin(seconds / 40)), functools.cache(cellfmu.Model)
for line in sys.stdin:
    every, cell = line.strip().split(" ", 1)
    model, began = load(cell), time.perf_counter()
    cellfmu.simulate(model, profile, soc=0.5, record_every=int(every))
    print((time.perf_counter() - began) / 100_000, flush=True)
"""


def _pybamm_spme(time: Array, current: Array, compiled: bool) -> Callable[[float], Array]:
    """Built once, with the diffusivity as an input. It computes only the voltage, and stops only at jumps."""
    pybamm = load_pybamm()
    values, model = pybamm.ParameterValues("Chen2020"), pybamm.lithium_ion.SPMe()
    values.set_initial_state(_SOC)
    switches = np.flatnonzero(np.diff(current[:-1])) + 1
    stops = np.r_[time[0], time[switches], time[-1]]
    knots, held = np.c_[stops[:-1] + _RAMP, stops[1:]].ravel(), np.repeat(current[np.r_[0, switches]], 2)
    source: Any = (
        pybamm.Interpolant(np.r_[0, knots], np.r_[current[0], held], pybamm.t) if len(switches) else current[0]
    )
    values.update({"Current function [A]": source, _DIFFUSIVITY: "[input]"})
    model.events = []
    solver = pybamm.IDAKLUSolver(options={"compile": compiled}, output_variables=[_VOLTAGE])
    simulation = pybamm.Simulation(model, parameter_values=values, solver=solver)

    def solve(diffusivity: float) -> Array:
        solution = simulation.solve(t_eval=stops, t_interp=time, inputs={_DIFFUSIVITY: diffusivity})
        return np.asarray(solution[_VOLTAGE].entries)[np.searchsorted(solution.t, time[1:] - _RAMP)]

    return solve


def changed_parameter() -> list[Ratio]:
    model, time = cellfmu.Model("lg_m50"), np.arange(3601.0)
    drive = stand_in_profile(model.cell.capacity / 2, swing=3.0).current
    assert drive is not None
    calls, rows, ratios = count(), [], []

    def ours(current: Array, diffusivity: float) -> Array:
        changed = model.replace(parameters={"negative.diffusivity": diffusivity})
        return cellfmu.simulate(changed, (time, current), soc=_SOC)["voltage_V"][1:]

    def timed(run: Callable[[float], Array]) -> float:
        return best(lambda: run(3e-14 * (1 + 1e-5 * next(calls))))  # never the same value twice

    for load, current, least in (("a drive cycle", drive[:3601], 50), ("a constant C/2", np.full(3601, 2.5), None)):
        solves = [_pybamm_spme(time, current, compiled) for compiled in (True, False)]
        theirs, own = min(map(timed, solves)), timed(partial(ours, current))
        rows.append([load, shown(theirs), shown(own), f"{1e3 * rms(ours(current, 4e-14) - solves[0](4e-14)):.1f}"])
        ratios.append(Ratio(f"PyBaMM's SPMe with an input / replace and simulate, {load}", theirs / own, least=least))
    print_table("An hour at 1 s with a new diffusivity", ["load", "PyBaMM", "cellfmu", "RMSE between, mV"], rows)
    return ratios


def release_is_at_hand() -> bool:
    return subprocess.run(f"git cat-file -e {_RELEASE}", shell=True, cwd=_ROOT, capture_output=True).returncode == 0


def against_release() -> list[Ratio]:
    """The two versions take turns, and the median of the turns' ratios counts, since a machine's speed drifts."""
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=_ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as packed:
        packed.extractall(folder, filter="data")
        versions = [
            subprocess.Popen(
                [sys.executable, "-c", _STEPPER],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | {"PYTHONPATH": str(Path(root, "fmu_sources"))},
            )
            for root in (folder, _ROOT)
        ]

        def step(version: Any, cell: str) -> float:
            print(cell, file=version.stdin, flush=True)
            return float(version.stdout.readline())

        files = {"basic": "paper", "extended": f"{folder}/build/cells/lg_m50.toml"}
        cells = {f"{physics} step": f"1000 {file}" for physics, file in files.items()}
        cells |= {f"{physics} step and its row": f"1 {file}" for physics, file in files.items()}
        times = {
            what: np.array([[step(version, cell) for version in versions] for _ in range(150)])
            for what, cell in cells.items()
        }
        for version in versions:
            version.communicate()
    rows = ([what, *map(shown, np.median(turns, axis=0))] for what, turns in times.items())
    print_table("One step of simulate", ["what", _RELEASE, "now"], rows)
    # A row has gained a column, the anode's potential, so only the bare step is like for like.
    return [
        Ratio(
            f"{what}, now / in {_RELEASE}", np.median(turns[:, 1] / turns[:, 0]), most=None if "row" in what else 1.15
        )
        for what, turns in times.items()
    ]

"""Whole processes and whole sweeps, on the measured cell and the standard schedules."""

import compileall
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np

import cellfmu

from ..common import measured_cells, print_table
from ..vehicle import CAR, PARALLEL, SERIES, power_simulation
from .timing import Ratio, best, shown

_RUNS = 1000


def start_up(data: Path) -> list[Ratio]:
    compileall.compile_dir(Path(cellfmu.__file__).parent, quiet=2)  # as pip has done for PyBaMM
    nmc, environment = measured_cells(data)[0], os.environ | {"PYBAMM_DISABLE_TELEMETRY": "true"}
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "python -c 'import pybamm'": ["-c", "import pybamm"],
            "cellfmu simulate, NMC drive cycle": [
                *("-m", "cellfmu", "simulate", "--cell", str(nmc.file), "--profile", str(nmc.log_file())),
                *("--out", f"{folder}/result.csv"),
            ],
            "cellfmu --help": ["-m", "cellfmu", "--help"],
        }
        run = partial(subprocess.run, env=environment, check=True, capture_output=True)
        calls = [partial(run, [sys.executable, *words]) for words in commands.values()]
        turns = [[timeit(call, number=1) for call in calls] for _ in range(15)]  # in turn, as the machine drifts
        time = dict(zip(commands, np.min(turns, axis=0), strict=True))
    print_table(
        "Whole processes, warm cache", ["command", "time"], ([name, shown(each)] for name, each in time.items())
    )
    importing, simulating, _ = time.values()
    return [Ratio("cellfmu simulate / import pybamm", simulating / importing, most=0.5)]


def sweeps(data: Path) -> list[Ratio]:
    schedule = cellfmu.read(data / "speed/wltc_3b.csv", need="speed")
    car = cellfmu.run(CAR, profile=schedule)
    times, power = car["time_s"], car["voltage_V"] * car["current_A"] / (SERIES * PARALLEL)

    def solve_time(compiled: bool, stops: np.ndarray) -> float:
        simulation = power_simulation(times, power)
        solver = type(simulation.solver)(options={"compile": compiled}, output_variables=["Voltage [V]"])
        simulation = type(simulation)(simulation.model, parameter_values=simulation.parameter_values, solver=solver)
        return best(lambda: simulation.solve(t_eval=stops, t_interp=times)["Voltage [V]"].entries)

    def sweep(workers: int) -> None:
        vary = {"car.mass": "uniform(1600, 2200)", "pack.initial_soc": "uniform(0.4, 0.9)"}
        with tempfile.TemporaryDirectory() as folder:
            table = cellfmu.sweep(
                CAR, folder, vary=vary, runs=_RUNS, profile=schedule, workers=workers, drive_out=False
            )
        assert set(table["status"]) == {"ok"}

    solve = min(solve_time(compiled, stops) for compiled in (True, False) for stops in (times, times[[0, -1]]))
    one, two = best(partial(sweep, 1)), best(partial(sweep, 2))
    rows = [
        ["100 warm PyBaMM SPMe solves of the car's power, best setting", shown(100 * solve)],
        [f"sweep of {_RUNS} runs of the whole car, one worker", shown(one)],
        ["the same, two workers", shown(two)],
    ]
    print_table("WLTC 3b", ["what", "time"], rows)
    return [
        Ratio(f"100 PyBaMM solves / sweep of {_RUNS} runs, one worker", 100 * solve / one, least=1),
        Ratio("sweep with one worker / with two", one / two, least=1.6),
    ]

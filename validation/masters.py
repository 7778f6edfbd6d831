"""Our SSPs in other masters: libcosim and ecos.

    python -m validation.masters

Both step all units at once, so each wire delays its signal by one step. Each run is therefore compared three ways:
with FMPy stepping the same units like that, which should leave only rounding; with `cellfmu run`, shifted by the number
of wires from the source; and by the RMSE of the observer's SOC. It exits with 1 if a bound is missed.
The masters run in processes of their own, because they print and may crash.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cellfmu
from cellfmu.cosim.instance import Instance
from cellfmu.support.arrays import Array
from cellfmu.systems.loading import load
from cellfmu.systems.ssp.archive import PARAMETER_SET
from cellfmu.systems.system import Port, System

ROOT = Path(__file__).parent.parent
MOST_ROUNDING, MOST_POINTS = 1e-9, 0.2

# Every value differs from its default, and there is one of each type, and one for an input.
BENCH = """
title = "Bench"
connections = [
    "source.current -> cell.current",
    "cell.terminal_current -> current_sensor.u",
    "cell.voltage -> voltage_sensor.u",
    "current_sensor.y -> observer.current",
    "voltage_sensor.y -> observer.voltage",
]
record = ["source.current", "cell.soc", "current_sensor.y", "voltage_sensor.y", "observer.soc", "idle.y"]
simulation = { step = 1.0, stop = 5000.0 }

[units]
source = { block = "CurrentProfile", profile = { generate = "hybrid" }, parameters = { scale = 0.8, repeat = true } }
cell = { block = "Cell", parameters = { initial_soc = 0.9 } }
current_sensor = { block = "SensorBias", parameters = { gain = 1.01, offset = 0.05 } }
voltage_sensor = { block = "SensorBias", parameters = { offset = 0.002 } }
observer = { block = "OBSERVER", parameters = { initial_soc = 0.6 } }
idle = { block = "SensorBias", parameters = { u = 2.5, noise_std = 0.1, seed = 7 } }
"""
# The wires between the bench's source and a signal. The observer's own first steps differ, so it is not a pure shift.
DELAYS = {"source.current": 0, "idle.y": 0, "current_A": 1, "voltage_V": 1, "cell.soc": 1}
DELAYS |= {"current_sensor.y": 2, "voltage_sensor.y": 2}

Job = dict[str, Any]


class Agreement(NamedTuple):
    """Differences are the largest over all rows and signals, as a fraction of each signal's largest size."""

    from_delayed: float
    from_shifted: float | None
    soc_rmse: float  # points, under the other master
    our_soc_rmse: float

    @property
    def holds(self) -> bool:
        close = max(self.from_delayed, self.from_shifted or 0.0) <= MOST_ROUNDING
        return close and abs(self.soc_rmse - self.our_soc_rmse) <= MOST_POINTS


def _libcosim(job: Job) -> Iterator[list[float]]:
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    execution, observer = CosimExecution.from_ssp_file(job["ssp"]), CosimObserver.create_last_value()
    execution.add_observer(observer)
    places = [(execution.slave_index_from_instance_name(unit), [reference]) for unit, _, reference in job["ports"]]
    for _ in range(job["steps"]):
        if not execution.step():
            raise RuntimeError("libcosim could not take a step")
        yield [observer.last_real_values(*place)[0] for place in places]


def _ecos(job: Job) -> Iterator[list[float]]:
    from ecospy import EcosSimulation

    with EcosSimulation(ssp_path=job["ssp"], step_size=job["step"]) as simulation:
        if not simulation.init(parameter_set=PARAMETER_SET):
            raise RuntimeError("ecos could not initialise")
        for _ in range(job["steps"]):
            simulation.step()
            yield [simulation.get_real(f"{unit}::{variable}") for unit, variable, _ in job["ports"]]
        simulation.terminate()


MASTERS: dict[str, Callable[[Job], Iterator[list[float]]]] = {"libcosimpy": _libcosim, "ecospy": _ecos}


def _reals(system: System) -> dict[str, Port]:
    return {column: port for column, port in system.record.items() if system.signal(port).kind == "Real"}


def _steps(system: System) -> int:
    return round((system.stop - system.start) / system.step)


def run_in(master: str, ssp: Path) -> dict[str, Array]:
    """The recorded real signals after each step under another master."""
    system = load(ssp)
    ports = [(*port, system.signal(port).reference) for port in _reals(system).values()]
    with tempfile.TemporaryDirectory() as folder:
        rows = Path(folder, "rows.npy")
        job = {"ssp": str(ssp.resolve()), "step": system.step, "steps": _steps(system), "ports": ports}
        command = [sys.executable, "-P", str(Path(__file__).resolve()), master, json.dumps(job), str(rows)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            raise RuntimeError(f"{master} ended with {done.returncode}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        return dict(zip(_reals(system), np.load(rows).T, strict=True))


def run_delayed(system: System) -> dict[str, Array]:
    """The same from FMPy, with every unit fed from the outputs of the step before."""
    with ExitStack() as stack:
        units = {unit.name: Instance(unit) for unit in system.units}

        def exchange() -> None:
            values = [units[source.unit].get(source.variable) for source, _ in system.connections]
            for (_, target), value in zip(system.connections, values, strict=True):
                units[target.unit].set(target.variable, value)

        for name, instance in units.items():
            stack.callback(instance.unload)
            instance.instantiate()
            instance.fmu.setupExperiment(startTime=system.start)
            for variable, value in system.unit(name).parameters.items():
                instance.set(variable, value)
            instance.fmu.enterInitializationMode()
        for _ in units:
            exchange()
        for instance in units.values():
            instance.fmu.exitInitializationMode()
        rows, ports = [], _reals(system)
        for k in range(_steps(system)):
            exchange()
            for instance in units.values():
                instance.fmu.doStep(system.start + k * system.step, system.step)
            rows.append([units[port.unit].get(port.variable) for port in ports.values()])
    return dict(zip(ports, np.array(rows).T, strict=True))


def _difference(theirs: Array, ours: Array) -> float:
    return float(np.abs(theirs - ours).max() / (np.abs(ours).max() or 1.0))


def compare(master: str, recipe: Path, folder: Path, delays: dict[str, int] | None = None) -> Agreement:
    """Our own runs start from the recipe, so that a value which the SSP lost would show."""
    theirs = run_in(master, cellfmu.export_system(recipe, folder / f"{recipe.stem}.ssp"))
    system, ours = load(recipe), cellfmu.run(recipe)
    delayed, steps = run_delayed(system), _steps(system)
    shifted = (_difference(theirs[name][n:], ours[name][1 : 1 + steps - n]) for name, n in (delays or {}).items())
    estimate, reference, *_ = next(iter(system.comparisons.values()))

    def rmse(columns: dict[str, Array]) -> float:
        return 100 * float(np.sqrt(np.mean((columns[str(estimate)] - columns[str(reference)])[-steps:] ** 2)))

    largest = max(_difference(theirs[name], delayed[name]) for name in theirs)
    return Agreement(largest, max(shifted, default=None), rmse(theirs), rmse(ours.columns))


def bench(observer: str, folder: Path) -> Path:
    recipe = folder / f"{observer}.toml"
    recipe.write_text(BENCH.replace("OBSERVER", observer))
    return recipe


def main() -> int:
    print(", ".join(f"{name} {version(name)}" for name in ("fmpy", *MASTERS)) + "; steps of 1 s")
    print(f"{'master':12}{'system':16}{'from delayed':>14}{'from shifted':>14}{'SOC RMSE':>10}{'ours':>8}  (points)")
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        benches = [(bench(observer, folder), DELAYS) for observer in ("Observer", "KalmanObserver")]
        for master in MASTERS:
            for recipe, delays in (*benches, (ROOT / "build" / "car.toml", None)):
                found = compare(master, recipe, folder, delays)
                shifted = "-" if found.from_shifted is None else f"{found.from_shifted:.1e}"
                figures = f"{found.from_delayed:14.1e}{shifted:>14}{found.soc_rmse:10.3f}{found.our_soc_rmse:8.3f}"
                print(f"{master:12}{recipe.stem:16}{figures}{'' if found.holds else '  MISSED'}")
                missed += not found.holds
    return 1 if missed else 0


if __name__ == "__main__":
    if len(sys.argv) == 4:  # a master's own process
        np.save(sys.argv[3], list(MASTERS[sys.argv[1]](json.loads(sys.argv[2]))))
    else:
        sys.exit(main())

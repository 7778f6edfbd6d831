"""Experiments beside PyBaMM: five protocols, a plating-limited charge replayed in the DFN, and 100 cycles' speed.

python -m validation.experiments [--protocols] [--plating] [--speed] [--data FOLDER]
"""

import argparse
import tracemalloc
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np

import cellfmu
from cellfmu.support.arrays import Array

from .common import DATA, measured_cells, print_table, rms
from .measured.porous import bpx_parameters
from .pybamm_cell import load_pybamm

MARGINS = (0.0, 0.02)  # V, of the plating-limited charges
_ANODE = "Negative electrode surface potential difference at separator interface [V]"


class Pair(NamedTuple):
    """One cell as our model, and as PyBaMM's parameters."""

    name: str
    model: cellfmu.Model
    values: Any

    def values_at(self, soc: float) -> Any:
        values = self.values.copy()
        for name, side in zip(("negative", "positive"), self.model.cell.electrodes, strict=True):
            concentration = side.max_concentration * float(side.stoichiometry(soc))
            values[f"Initial concentration in {name} electrode [mol.m-3]"] = concentration
        return values


def lg_m50() -> Pair:
    return Pair("LG M50", cellfmu.Model("lg_m50"), load_pybamm().ParameterValues("Chen2020"))


def pairs(data: Path) -> Iterator[Pair]:
    yield lg_m50()
    for cell in measured_cells(data) if data.is_dir() else ():
        yield Pair(f"About:Energy {cell.name}", cellfmu.Model(cell.file), bpx_parameters(cell.file))


def protocols(model: cellfmu.Model) -> dict[str, tuple[float, list[str]]]:
    """Each protocol's starting SOC and steps."""
    low, high, one_c = f"{model.cell.voltage_min:g} V", f"{model.cell.voltage_max:g} V", model.cell.one_c
    empty, watts = f"Discharge at 1C until {low}", f"{3.5 * one_c:g} W"
    pulses = ["Discharge at 2C for 10 seconds", "Rest for 40 seconds", "Charge at 1.5C for 10 seconds"]
    return {
        "CC-CV": (1.0, [empty, "Rest for 1 hour", f"Charge at 1C until {high}", f"Hold at {high} until C/50"] * 2),
        "HPPC": (0.9, [*pulses, "Discharge at 1C for 6 minutes", "Rest for 30 minutes"] * 7 + [empty]),
        "GITT": (1.0, ["Discharge at C/2 for 6 minutes", "Rest for 1 hour"] * 18 + [f"Discharge at C/2 until {low}"]),
        "Constant power": (
            1.0,
            [
                f"Discharge at {watts} until {low}",
                "Rest for 30 minutes",
                f"Charge at {1.75 * one_c:g} W for 3 hours or until {high}",
                f"Hold at {high} until C/20",
            ],
        ),
        "Resistor, stepped charge": (
            1.0,
            [
                f"Discharge at {4 / one_c:g} Ohm until {low}",
                "Charge at 1.5C for 10 minutes",
                "Charge at 1C for 15 minutes",
                f"Charge at C/2 until {high}",
                f"Hold at {high} until {100 * one_c:g} mA",
            ],
        ),
    }


class Agreement(NamedTuple):
    duration: float  # the largest error of a step's duration, as a part of it
    end: float  # the largest error of the time at which a step ends, as a part of that time
    rmse: float  # V, over time, with each step's clock started at its own start


def against_spme(pair: Pair, soc: float, steps: Sequence[str]) -> Agreement:
    pybamm, ours = load_pybamm(), cellfmu.simulate(pair.model, experiment=steps, soc=soc)
    simulation = pybamm.Simulation(
        pybamm.lithium_ion.SPMe(),
        parameter_values=pair.values_at(soc),
        experiment=pybamm.Experiment([tuple(steps)], period=1),
        solver=pybamm.IDAKLUSolver(rtol=1e-7, atol=1e-8),
    )
    theirs, table = simulation.solve(calc_esoh=False).cycles[0].steps, ours.tables["steps"]
    durations, errors = np.array([step.t[-1] - step.t[0] for step in theirs]), []
    for step, start, duration in zip(theirs, table["start_s"], table["duration_s"], strict=True):
        age = step.t - step.t[0]
        shared = age <= duration
        voltage = np.interp(start + np.maximum(age[shared], 1e-3), ours["time_s"], ours["voltage_V"])
        errors.append(voltage - step["Voltage [V]"].entries[shared])
    worst = (abs(f(table["duration_s"]) / f(durations) - 1).max() for f in (np.asarray, np.cumsum))
    return Agreement(*worst, rms(np.concatenate(errors)))  # type: ignore[call-arg]


def dfn_replay(pair: Pair, soc: float, time: Array, current: Array) -> tuple[float, float]:
    """The DFN's lowest potential of the anode at the separator, and its highest voltage, under a current."""
    pybamm, values = load_pybamm(), pair.values_at(soc)
    values.update({"Current function [A]": pybamm.Interpolant(time, current, pybamm.t), "Upper voltage cut-off [V]": 6})
    dfn = pybamm.lithium_ion.DFN()
    mesh = dfn.default_var_pts | {"x_n": 40}
    solver = pybamm.IDAKLUSolver(rtol=1e-6, atol=1e-7)
    simulation = pybamm.Simulation(dfn, parameter_values=values, var_pts=mesh, solver=solver)
    solution = simulation.solve([0, time[-1]], t_interp=np.linspace(0, time[-1], 1000))
    if solution.termination != "final time":
        return -np.inf, np.inf
    return float(solution[_ANODE].entries.min()), float(solution["Voltage [V]"].entries.max())


def limited_charge(pair: Pair, rate: float, margin: float) -> tuple[float, float]:
    """The duration of our charge from 10 to 80 %, and the lowest potential of the DFN's anode under its current."""
    limits = f"anode above {margin} V and voltage below {pair.model.cell.voltage_max} V"
    ours = cellfmu.simulate(pair.model, experiment=f"Charge at {rate}C with {limits} until 80% SOC", soc=0.1, step=1)
    time, current = ours["time_s"], ours["current_A"][1:]
    middles = np.r_[0, (time[1:] + time[:-1]) / 2, time[-1]]
    return time[-1], dfn_replay(pair, 0.1, middles, np.r_[current[0], current, current[-1]])[0]


def fastest_constant_charge(pair: Pair, margin: float) -> float:
    """The shortest time from 10 to 80 % at a constant current that keeps the DFN within both limits, to 0.3 %."""
    cell, short, long = pair.model.cell, 600.0, 20_000.0
    while long > 1.003 * short:
        duration = (short * long) ** 0.5
        current = np.full(2, -0.7 * 3600 * cell.capacity / duration)
        anode, voltage = dfn_replay(pair, 0.1, np.array([0, duration]), current)
        short, long = (short, duration) if anode >= margin and voltage <= cell.voltage_max else (duration, long)
    return long


def _protocol_rows(cells: Sequence[Pair]) -> Iterator[list[str]]:
    for pair in cells:
        exact = pair._replace(model=pair.model.replace(diffusion="exact"))
        for name, (soc, steps) in protocols(pair.model).items():
            row = [pair.name, name, str(len(steps))]
            for duration, end, rmse in (against_spme(each, soc, steps) for each in (pair, exact)):
                row.append(f"{100 * end:.2f} %, {100 * duration:.2f} %, {1e3 * rmse:.1f} mV")
            yield row


def _plating_rows(cells: Sequence[Pair]) -> Iterator[list[str]]:
    for pair, margin in product(cells, MARGINS):
        duration, lowest = limited_charge(pair, 3, margin)
        durations = duration, fastest_constant_charge(pair, margin)
        yield [pair.name, f"{1e3 * margin:g} mV", f"{1e3 * lowest:.1f} mV", *(f"{t / 60:.1f} min" for t in durations)]


def _least(work: Any, repeats: int) -> float:
    """The least processor time of some calls, after one that builds and compiles."""
    times = []
    for _ in range(1 + repeats):
        began = process_time()
        work()
        times.append(process_time() - began)
    return min(times[1:])


def _speed_rows(cycles: int) -> Iterator[list[str]]:
    """Each of PyBaMM's models beside our physics that matches it, both keeping whole curves or only the steps' ends."""
    pybamm, pair = load_pybamm(), lg_m50()
    steps = protocols(pair.model)["CC-CV"][1][:4]

    def theirs(kind: str, ends_only: bool, mode: str, tolerance: float) -> float:
        solver = pybamm.IDAKLUSolver(
            rtol=tolerance, output_variables=["Voltage [V]"], options={"compile": True}, store_first_last=ends_only
        )
        simulation = pybamm.Simulation(
            getattr(pybamm.lithium_ion, kind)(),
            parameter_values=pair.values,
            experiment=pybamm.Experiment([tuple(steps)] * cycles),
            solver=solver,
            experiment_model_mode=mode,
        )
        return _least(partial(simulation.solve, calc_esoh=False), 2)

    for (kind, physics), ends_only in product((("SPMe", "extended"), ("SPM", "basic")), (False, True)):
        model, step = pair.model.replace(physics=physics), 1e6 if ends_only else None
        ours = _least(partial(cellfmu.simulate, model, experiment=steps, cycles=cycles, step=step), 50)
        settings = product(("legacy", "unified"), (1e-4, 1e-3))
        best, mode, tolerance = min((theirs(kind, ends_only, *setting), *setting) for setting in settings)
        times = f"{1e3 * ours:.1f} ms", f"{1e3 * best:.0f} ms ({mode}, rtol {tolerance:g})"
        yield [f"{kind}, {physics}", "ends of steps" if ends_only else "curves", *times, f"{best / ours:.0f}"]


def _memory_rows() -> Iterator[list[str]]:
    model = cellfmu.Model("lg_m50")
    for cycles, step in ((100, None), (1000, None), (1000, 1e5), (10_000, 1e5)):
        tracemalloc.start()
        result = cellfmu.simulate(model, experiment=protocols(model)["CC-CV"][1][:4], cycles=cycles, step=step)
        peak, rows = tracemalloc.get_traced_memory()[1], len(result["time_s"])
        tracemalloc.stop()
        yield [str(cycles), str(rows), f"{peak / 1e6:.1f} MB", f"{peak / rows:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for part in (parts := ("protocols", "plating", "speed")):
        parser.add_argument(f"--{part}", action="store_true")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder with About:Energy's cells")
    given = parser.parse_args()
    chosen = [part for part in parts if getattr(given, part)] or parts
    warnings.simplefilter("ignore")
    if "protocols" in chosen:
        headings = ["cell", "protocol", "steps", "default model", "exact diffusion"]
        print_table(
            "Against PyBaMM's SPMe: worst end, worst duration, RMSE", headings, _protocol_rows(list(pairs(given.data)))
        )
    if "plating" in chosen:
        headings = ["cell", "margin", "lowest in the DFN", "time", "at constant current"]
        print_table("From 10 to 80 % at up to 3C", headings, _plating_rows(list(pairs(given.data))))
    if "speed" in chosen:
        print_table(
            "Processor time for 100 CC-CV cycles",
            ["models", "rows", "ours", "PyBaMM's best", "ratio"],
            _speed_rows(100),
        )
        print_table("Peak memory", ["cycles", "rows", "memory", "bytes a row"], _memory_rows())


if __name__ == "__main__":
    main()

"""The pack and the car against hand calculation, their own energy balance, their promise of power, and PyBaMM's SPMe.

    python -m validation.vehicle [--data FOLDER] [--states 200]

The data folder holds speed/wltc_3b.csv (NREL FASTSim), profiles/WLTC.csv (PyBaMM) and cells/ (About:Energy).
It exits with 1 if a figure misses its bound.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cellfmu
from cellfmu.cosim.results import run_system
from cellfmu.model.model import Model
from cellfmu.records import Record
from cellfmu.records.result import Result
from cellfmu.support.arrays import Array
from cellfmu.systems.catalogue import Order, blueprint
from cellfmu.systems.defaults import with_defaults
from cellfmu.systems.system import Port, System, Unit
from cellfmu.systems.system_file import load_system
from validation.available_power import STEPS, draws
from validation.common import DATA, ROOT, rms
from validation.pybamm_cell import load_pybamm

CAR, PACK, M50 = ROOT / "build/car.toml", ROOT / "build/pack.toml", ROOT / "build/cells/lg_m50.toml"
SERIES, PARALLEL, INITIAL_SOC = 96, 30, 0.9  # as in both recipes


class Check(NamedTuple):
    label: str
    value: float
    unit: str
    bound: float | None = None


def power_simulation(time: Array, cell_power: Array, soc: float = INITIAL_SOC, bpx: Path | None = None) -> Any:
    """PyBaMM's isothermal SPMe of one cell under a power in W, linear between the times and positive in discharge.

    The cell is PyBaMM's own Chen2020 set, or a BPX file as PyBaMM reads it. Solve with `power_voltage`.
    """
    pybamm = load_pybamm()
    with warnings.catch_warnings(action="ignore"):  # about the age of a BPX file
        values = pybamm.ParameterValues.create_from_bpx(bpx) if bpx else pybamm.ParameterValues("Chen2020")
    values.set_initial_state(soc)
    values.update({"Power function [W]": pybamm.Interpolant(time, cell_power, pybamm.t)})
    return pybamm.Simulation(pybamm.lithium_ion.SPMe({"operating mode": "power"}), parameter_values=values)


def power_voltage(simulation: Any, time: Array) -> Array:
    """The voltage at each time. The solver stops at each, so that it cannot step over a pulse."""
    solution = simulation.solve(t_eval=time, t_interp=time)
    if solution.termination != "final time":
        raise RuntimeError(f"PyBaMM stopped at {solution.t[-1]:g} s: {solution.termination}")
    return np.asarray(solution["Voltage [V]"](time))


def pybamm_errors(profile: Record, models: list[Model], parallel: int, bpx: Path | None = None) -> list[Array]:
    """For each model, the pack's voltage less PyBaMM's, in V a cell, at each row of a pack's power profile."""
    assert profile.power is not None
    time = profile.time - profile.time[0]
    # At each row PyBaMM draws what the pack has just drawn: the power held since the row before.
    drawn = np.r_[0.0, profile.held(profile.power)] / (SERIES * parallel)
    reference = power_voltage(power_simulation(time, drawn, bpx=bpx), time)
    errors: list[Array] = []
    for model in models:
        order = Order(model, profile=profile)
        units = (
            Unit("source", blueprint("PowerProfile", order)),
            Unit(
                "pack", blueprint("Pack", order), {"series": SERIES, "parallel": parallel, "initial_soc": INITIAL_SOC}
            ),
        )
        wires = ((Port("source", "power"), Port("pack", "power")),)
        system = System(units, wires, step=time[-1] / (len(time) - 1), stop=time[-1])
        errors.append(run_system(with_defaults(system))["voltage_V"] / SERIES - reference)
    return errors


def run_recipe(recipe: Path, profile: Record, step: float = 1.0) -> Result:
    return run_system(replace(load_system(recipe, profile), step=step))


def demand_error(result: Result, demand: str) -> float:
    """The largest relative miss of voltage times current, over the steps that were not limited."""
    free = (result["pack.limited"] == 0) & (result[demand] != 0)
    return float(np.abs((result["voltage_V"] * result["current_A"])[free] / result[demand][free] - 1).max())


def integral(result: Result, values: Array) -> float:
    return float(values[1:] @ np.diff(result["time_s"]))


def chemical_imbalance(result: Result, model: Model, cells: int = SERIES * PARALLEL) -> float:
    """Delivered energy plus heat, over the area under the open-circuit curve between the two SOCs, less 1.

    This holds for a cell without entropic coefficients, whose heat is all loss.
    """
    soc = np.linspace(result["pack.soc"][-1], result["pack.soc"][0], 2001)
    voltage = model.cell.open_circuit_voltage((soc[1:] + soc[:-1]) / 2)
    chemical = cells * 3600 * model.cell.capacity * float(voltage @ np.diff(soc))
    return integral(result, result["voltage_V"] * result["current_A"] + result["pack.heat"]) / chemical - 1


def road_energy(schedule: Record) -> float:
    """The battery energy in J of the recipe's car, from force times speed on a fine grid. It shares no block's code."""
    assert schedule.speed is not None
    edges = np.linspace(schedule.time[0], schedule.time[-1], 100 * (len(schedule.time) - 1) + 1)
    at_edges, dt = np.interp(edges, schedule.time, schedule.speed), np.diff(edges)
    speed, rows = (at_edges[1:] + at_edges[:-1]) / 2, np.searchsorted(schedule.time, edges[:-1] + dt / 2) - 1
    angle = 0.0 if schedule.grade is None else np.arctan(schedule.grade[rows])
    force = 1850 * np.diff(at_edges) / dt + 1800 * 9.80665 * (0.009 * np.cos(angle) + np.sin(angle))
    wheel = (force + 0.5 * 1.2 * 0.28 * 2.3 * speed**2) * speed
    return float((np.where(wheel > 0, wheel / 0.88, np.maximum(wheel * 0.8 * 0.88, -60e3)) + 400) @ dt)


def _car_checks(data: Path, model: Model) -> Iterator[Check]:
    schedule = cellfmu.read(data / "speed/wltc_3b.csv", need="speed")
    car = run_recipe(CAR, schedule)
    yield from (Check(f"car, WLTC 3b: {label.lower()}", value, unit) for label, value, unit in car.figures.values())
    yield Check("car: delivered power against demand", demand_error(car, "car.power"), "relative", 1e-6)
    yield Check("car: delivered energy and heat against chemical", 100 * chemical_imbalance(car, model), "%", 0.5)
    battery = integral(car, car["voltage_V"] * car["current_A"])
    yield Check("car: battery energy against road load", 100 * (battery / road_energy(schedule) - 1), "%", 0.5)
    steady = run_recipe(CAR, Record(np.array([0.0, 600.0]), speed=np.full(2, 100 / 3.6)))
    by_hand = (1800 * 9.80665 * 0.009 + 0.5 * 1.2 * 0.28 * 2.3 * (100 / 3.6) ** 2) * (100 / 3.6) / 0.88 + 400
    consumption = steady.figures["consumption"]
    yield Check("car, 100 km/h: consumption", consumption.value, consumption.unit)
    yield Check(
        "car, 100 km/h: against the hand calculation", consumption.value / (by_hand / 1e3) - 1, "relative", 1e-6
    )


def _pack_checks(data: Path, model: Model, nmc: Path) -> Iterator[Check]:
    profile = cellfmu.read(data / "profiles/WLTC.csv", need="power")
    pack = run_recipe(PACK, profile, 0.1)
    yield Check("pack, WLTC: delivered power against demand", demand_error(pack, "source.power"), "relative", 1e-6)
    yield Check("pack: delivered energy and heat against chemical", 100 * chemical_imbalance(pack, model), "%", 0.5)
    for name, cell, parallel, bpx in (
        ("M50", model, PARALLEL, None),
        ("M50", model, 15, None),
        ("NMC", Model(nmc), 12, nmc),
    ):
        models = [cell, cell.replace(diffusion="exact")]
        for each, error in zip(models, pybamm_errors(profile, models, parallel, bpx), strict=True):
            label = f"PyBaMM SPMe, {name} {SERIES}s{parallel}p, {each.diffusion} diffusion"
            yield Check(f"{label}: RMSE", 1e3 * rms(error), "mV a cell", 10)
            yield Check(f"{label}: largest", 1e3 * float(np.abs(error).max()), "mV a cell")


def _available_checks(models: dict[str, Model], states: int) -> Iterator[Check]:
    for name, model in models.items():
        found = list(draws(model, states))
        bound = [draw for draw in found if not draw.spent]
        label = f"available power, {name}, {len(found)} draws at steps of {min(STEPS):g} to {max(STEPS):g} s"
        early = max(draw.limited - draw.step for draw in found)
        yield Check(f"{label}: limited before the last step for", max(early, 0.0), "s", 0.2)
        gap = max(draw.gap for draw in bound if draw.ends_tightest)
        yield Check(f"{label}: largest final gap where the limit binds at the end", 1e3 * gap, "mV", 10)
        yield Check(f"{label}: largest final gap wherever it binds", 1e3 * max(draw.gap for draw in bound), "mV")
        yield Check(f"{label}: ending over 10 mV away", sum(draw.gap > 0.01 for draw in bound), "draws")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA, help="the data folder")
    parser.add_argument("--states", type=int, default=200, help="random states of each cell for the available power")
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"there is no data folder {options.data}")
    nmc = options.data / "cells/nmc_pouch/nmc_pouch_cell_BPX.json"
    lfp = options.data / "cells/lfp_18650/lfp_18650_cell_BPX.json"
    models = {"paper": Model(), "M50": Model(M50), "NMC": Model(nmc), "LFP": Model(lfp)}
    missed = False
    for checks in (
        _car_checks(options.data, models["M50"]),
        _pack_checks(options.data, models["M50"], nmc),
        _available_checks(models, options.states),
    ):
        for label, value, unit, bound in checks:
            fails = bound is not None and not abs(value) <= bound
            verdict = "" if bound is None else f"  ({'MISSES' if fails else 'within'} {bound:g})"
            print(f"{label}: {value:.4g} {unit}{verdict}", flush=True)
            missed |= fails
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

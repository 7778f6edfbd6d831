"""Logs of PyBaMM's porous-electrode model (DFN), with a cycler's noise, and the values that are true of its cell."""

import zlib
from functools import cache
from typing import Any

import numpy as np
import pybamm

import cellfmu

VOLTS, SHARE = 1e-3, 2e-3  # the noise on the voltage, and on the current as a share of 1C
Log = tuple[np.ndarray, np.ndarray, np.ndarray]


SODIUM, TITANATE = "Chayambuka2022", "titanate"


def _titanate(stoichiometry: Any) -> Any:
    """A plateau at 1.55 V with steep ends, as lithium titanate has."""
    return 1.56 - 0.01 * stoichiometry + pybamm.exp(-45 * stoichiometry) - 0.5 * pybamm.exp(40 * (stoichiometry - 1))


def _values(name: str) -> Any:
    """The titanate cell is made up: Mohtat2020's, with that anode."""
    values = pybamm.ParameterValues("Mohtat2020" if name == TITANATE else name)
    if name == TITANATE:
        values["Negative electrode OCP [V]"] = _titanate
        values["Lower voltage cut-off [V]"] = values["Open-circuit voltage at 0% SOC [V]"] = 1.5
        values["Upper voltage cut-off [V]"] = values["Open-circuit voltage at 100% SOC [V]"] = 2.7
    return values


@cache
def capacity_of(name: str) -> float:
    """The sodium model has no solver for its balance, so two slow discharges are extrapolated to no load."""
    if name != SODIUM:
        return truth(name)["capacity"]
    runs = (_solved(name, 0.003, 1.0, np.array([4000 / rate]), np.array([rate]), 60) for rate in (0.02, 0.04))
    slower, faster = (time[-1] * current[-1] / 3600 for time, current, _ in runs)
    return float(2 * slower - faster)


@cache
def truth(name: str) -> dict[str, float]:
    """Under the names of a fit's values. The capacity is that at rest, between the set's voltage limits."""
    values = _values(name)
    parameters = pybamm.LithiumIonParameters()
    sizes = {key: values.evaluate(value) for key, value in (("Q_n", parameters.n.Q_init), ("Q_p", parameters.p.Q_init))}
    lithium = values.evaluate(parameters.Q_Li_particles_init)
    solved = pybamm.lithium_ion.ElectrodeSOHSolver(values, param=parameters).solve(sizes | {"Q_Li": lithium})
    capacity = float(solved["Q"])
    _, _, voltage = _solved(name, capacity, 0.5, np.array([10.0, 10.0]), np.array([0.0, 1.0]), 1.0)
    return {
        "capacity": capacity,
        "resistance after 10 s": (voltage[5] - voltage[-1]) / capacity,
        "negative capacity": float(sizes["Q_n"]),
        "positive capacity": float(sizes["Q_p"]),
        "lithium": float(lithium),
    }


def steady(name: str, rate: float) -> cellfmu.Record:
    """A minute of rest when full, then a discharge at this C-rate to the cut-off."""
    return _log(name, f"{rate:g}C", np.array([60, 4000 / rate]), np.array([0, rate]), 60 if rate < 0.2 else 1)


def drive(name: str, seed: int) -> cellfmu.Record:
    """Random steps from -1C to 2.5C, with stops, to the cut-off."""
    random = np.random.default_rng(seed)
    seconds = random.choice([3, 5, 10, 20, 60], 800, p=[0.25, 0.25, 0.25, 0.15, 0.1])
    rates = (
        np.clip(random.normal(0.6, 0.9, 800), -1, 2.5) * np.where(seconds > 30, 0.4, 1) * (random.random(800) > 0.15)
    )
    early = np.cumsum(seconds) < 600  # no charge into a full cell
    return _log(name, f"drive{seed}", np.r_[30, seconds], np.r_[0, np.where(early, np.abs(rates), rates)], 1)


def _log(name: str, label: str, seconds: Any, rates: Any, step: float) -> cellfmu.Record:
    capacity = capacity_of(name)
    time, current, voltage = _solved(name, capacity, 1.0, seconds, rates, step)
    random = np.random.default_rng(zlib.crc32((name + label).encode()))
    current = current + (current != 0) * random.normal(0, SHARE * capacity, len(time))
    return cellfmu.Record(time, current, voltage + random.normal(0, VOLTS, len(time)), source=label)


def _solved(name: str, capacity: float, soc: float, seconds: Any, rates: Any, step: float) -> Log:
    values = _values(name)
    if name != SODIUM:
        values.set_initial_state(soc)
    values["Upper voltage cut-off [V]"] += 0.3
    values["Ambient temperature [K]"] = values["Initial temperature [K]"] = 298.15
    ends = np.cumsum(seconds).astype(float)
    knots = np.ravel([np.r_[0, ends[:-1] + 0.1], ends], order="F")
    values["Current function [A]"] = pybamm.Interpolant(knots, np.repeat(rates * capacity, 2), pybamm.t)
    solver = pybamm.IDAKLUSolver(output_variables=["Voltage [V]"])
    model = pybamm.sodium_ion.BasicDFN() if name == SODIUM else pybamm.lithium_ion.DFN()
    simulation = pybamm.Simulation(model, parameter_values=values, solver=solver)
    time = np.arange(0, ends[-1] + step / 2, step, dtype=float)
    solution = simulation.solve(knots, t_interp=time[time <= ends[-1]])
    time = time[time <= solution.t[-1]]
    current = capacity * rates[np.searchsorted(ends, time - 1e-6)]
    return time, current, np.interp(time, solution.t, solution["Voltage [V]"].entries)

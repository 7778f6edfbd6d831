"""The paper's cell in PyBaMM and in thevenin, set up to be as fast as we could make them."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np

import cellfmu
from cellfmu.cells.library import paper
from cellfmu.support.arrays import Array

from ..pybamm_cell import load_pybamm, spm_model, spm_parameters

_CURRENT, _VOLTAGE = "Current function [A]", "Voltage [V]"
_RAMP = 1e-6  # s over which PyBaMM's current switches


def _simulation(current: Any, compiled: bool, formulas: bool) -> Any:
    """The SPM on its default mesh and tolerances, computing nothing but the voltage."""
    pybamm, values = load_pybamm(), spm_parameters(cellfmu.load_cell())
    values[_CURRENT] = current
    if formulas:
        import bpx

        for side, text in (("Negative", paper.GRAPHITE), ("Positive", paper.NCA)):
            values[f"{side} electrode OCP [V]"] = bpx.Function(text).to_python_function("from pybamm import exp")
    solver = pybamm.IDAKLUSolver(options={"compile": compiled}, output_variables=[_VOLTAGE])
    model = spm_model()
    model.events = []
    return pybamm.Simulation(model, parameter_values=values, solver=solver)


def _settings() -> Iterator[tuple[str, bool, bool]]:
    for compiled, formulas in product((True, False), repeat=2):
        yield (
            f"{'compiled' if compiled else 'interpreted'}, curves as {'formulas' if formulas else 'tables'}",
            compiled,
            formulas,
        )


def pybamm_solves(time: Array, current: Array) -> Iterator[tuple[str, Callable[[], Array]]]:
    """For each setting, a function that gives the voltage at time[1:]. It stops only where the current jumps."""
    pybamm = load_pybamm()
    switches = np.flatnonzero(np.diff(current[:-1])) + 1
    stops = np.r_[time[0], time[switches], time[-1]]
    knots = np.c_[stops[:-1] + _RAMP, stops[1:]].ravel()
    source = pybamm.Interpolant(
        np.r_[time[0], knots], np.r_[current[0], np.repeat(current[np.r_[0, switches]], 2)], pybamm.t
    )
    for name, compiled, formulas in _settings():

        def solve(simulation: Any = _simulation(source, compiled, formulas)) -> Array:  # noqa: B008
            solution = simulation.solve(t_eval=stops, t_interp=time)
            return np.asarray(solution[_VOLTAGE].entries)[np.searchsorted(solution.t, time[1:] - _RAMP)]

        yield name, solve


def pybamm_steppers() -> Iterator[tuple[str, Callable[[list[float]], list[float]]]]:
    """For each setting, a function that takes 1 s steps from full, reading the voltage after each."""
    for name, compiled, formulas in _settings():

        def steps(currents: list[float], simulation: Any = _simulation("[input]", compiled, formulas)) -> list[float]:  # noqa: B008
            solution, voltages = load_pybamm().EmptySolution(), []
            for current in currents:
                solution = simulation.step(1.0, inputs={_CURRENT: current}, save=False, starting_solution=solution)
                voltages.append(float(solution[_VOLTAGE].entries[-1]))
            return voltages

        yield name, steps


def thevenin_stepper() -> Callable[[list[float]], list[float]]:
    """A circuit with one RC pair, from the same cell: its resistance at 1C, and the one-pole fit of its diffusion."""
    import thevenin

    model = cellfmu.Model(diffusion="fitted", shells=2)
    cell, space = model.cell, model.state_space()
    slope = float(np.diff(cell.open_circuit_voltage([0, 1]))[0])
    delay = float(np.mean([side.diffusion_time for side in cell.electrodes]))
    R0, R1 = -float(space.g(cell.capacity)) / cell.capacity, slope * delay / 15 / (3600 * cell.capacity)
    C1 = delay / model._particles[0].rates[0] / R1
    curve = np.polynomial.Polynomial.fit(grid := np.linspace(0, 1, 101), cell.open_circuit_voltage(grid), 6).convert()
    a = curve.coef.tolist()
    circuit = thevenin.Prediction(
        {
            "num_RC_pairs": 1,
            "soc0": 1.0,
            "capacity": cell.capacity,
            "ce": 1.0,
            "gamma": 0.0,
            "mass": 1.0,
            "isothermal": True,
            "Cp": 1.0,
            "T_inf": cell.temperature,
            "h_therm": 1.0,
            "A_therm": 1.0,
            "ocv": lambda s: a[0] + s * (a[1] + s * (a[2] + s * (a[3] + s * (a[4] + s * (a[5] + s * a[6]))))),
            "M_hyst": lambda soc: 0.0,
            "R0": lambda soc, temperature: R0,
            "R1": lambda soc, temperature: R1,
            "C1": lambda soc, temperature: C1,
        }
    )

    def steps(currents: list[float]) -> list[float]:
        state, voltages = thevenin.TransientState(soc=1.0, T_cell=cell.temperature, hyst=0.0, eta_j=[0.0]), []
        for current in currents:
            state = circuit.take_step(state, current, 1.0)
            voltages.append(state.voltage)
        return voltages

    return steps

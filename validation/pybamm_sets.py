"""Each of PyBaMM's parameter sets as `pybamm:NAME`, against PyBaMM's SPMe in a 1C discharge from full.

Run `python -m validation.pybamm_sets [NAME ...]`. It prints the table of docs/pybamm.md.
"""

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np

import cellfmu
from cellfmu.support.arrays import Array

from .common import print_table, rms
from .pybamm_cell import load_pybamm

PARTICLE_POINTS, LAYER_POINTS = 200, 30


class Comparison(NamedTuple):
    rmse: float  # V, up to the earlier of the two cut-offs
    largest: float  # V
    cut_off: float  # s, PyBaMM's
    lateness: float  # ours over PyBaMM's, less 1


def spme_options(values: Any) -> dict[str, Any]:
    """The options under which PyBaMM uses all of a set that we use."""
    keys, options = set(values.keys()), dict[str, Any]()
    if "Secondary: Negative electrode OCP [V]" in keys:
        options["particle phases"] = ("2", "1")
    if "Secondary: Negative particle lithiation hysteresis decay rate" in keys:
        options["open-circuit potential"] = (("single", "one-state hysteresis"), "single")
    if values.get("Contact resistance [Ohm]"):
        options["contact resistance"] = "true"
    return options


def spme_discharge(values: Any, rate: float = 1.0) -> tuple[Array, Array]:
    """The time and the voltage, each second from 1 s to the cut-off. PyBaMM finds its own state at SOC 1."""
    pybamm, values = load_pybamm(), values.copy()
    model = pybamm.lithium_ion.SPMe(spme_options(values))
    values["Current function [A]"] = rate * values["Nominal cell capacity [A.h]"]
    points = {name: PARTICLE_POINTS for name in model.default_var_pts if name.startswith("r_")}
    points |= dict.fromkeys(("x_n", "x_s", "x_p"), LAYER_POINTS)
    solver = pybamm.IDAKLUSolver(rtol=1e-7, atol=1e-8, output_variables=["Voltage [V]"])
    simulation = pybamm.Simulation(
        model, parameter_values=values, var_pts=model.default_var_pts | points, solver=solver
    )
    end = round(7200 / rate)
    solution = simulation.solve([0, end], t_interp=np.arange(end + 1.0), initial_soc=1.0)
    if "Minimum voltage" not in solution.termination:
        raise RuntimeError(f"PyBaMM stopped at {solution.t[-1]:g} s: {solution.termination}")
    return solution.t[1:], solution["Voltage [V]"].entries[1:]


def compare(model: cellfmu.Model, time: Array, voltage: Array, rate: float = 1.0) -> Comparison:
    cell = model.cell
    profile = cellfmu.Record(time=np.array([0, np.ceil(1.1 * time[-1])]), current=np.full(2, rate * cell.one_c))
    result = cellfmu.simulate(model, profile, step=1.0, soc=1.0)
    t, v = result["time_s"], result["voltage_V"]
    below = int(np.argmax(v < cell.voltage_min)) or len(v) - 1
    cut_off = float(np.interp(cell.voltage_min, v[[below, below - 1]], t[[below, below - 1]]))
    errors = (np.interp(time, t, v) - voltage)[time <= cut_off]
    return Comparison(rms(errors), float(np.abs(errors).max()), time[-1], cut_off / time[-1] - 1)


def row(name: str) -> list[str]:
    """A set that is refused by name is still measured if its `ParameterValues` are taken."""
    remark = ""
    try:
        model = cellfmu.Model(f"pybamm:{name}")
    except cellfmu.CellfmuError as error:
        if "ParameterValues" not in str(error):
            return [f"`{name}`", f"refused: {str(error).partition(': ')[2]}", "", "", "", ""]
        model, remark = cellfmu.Model(load_pybamm().ParameterValues(name)), " (refused by name)"
    values = load_pybamm().ParameterValues(name)
    found, doubled = (compare(model, *spme_discharge(values, rate), rate) for rate in (1.0, 2.0))
    millivolts = [f"{1e3 * error:.1f}" for error in (found.rmse, found.largest, doubled.rmse)]
    return [f"`{name}`{remark}", *millivolts[:2], f"{found.cut_off:.0f}", f"{100 * found.lateness:+.2f}", millivolts[2]]


def main() -> None:
    pybamm = load_pybamm()
    headings = ("set", "RMSE, mV", "largest error, mV", "PyBaMM's cut-off, s", "ours later by, %", "RMSE at 2C, mV")
    with warnings.catch_warnings(action="ignore"):
        print_table(f"PyBaMM {pybamm.__version__}", headings, map(row, sys.argv[1:] or pybamm.parameter_sets))


if __name__ == "__main__":
    main()

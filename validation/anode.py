"""python -m validation.anode: the anode's potential at the separator, against PyBaMM's porous-electrode model."""

import warnings

import numpy as np

import cellfmu
from cellfmu.support.arrays import Array

from .common import print_table, rms
from .pybamm_cell import load_pybamm

# The constants of the kernel's formula were chosen on the first four.
SETS = ("Chen2020", "Marquis2019", "Mohtat2020", "Ai2020", "Ecker2015", "NCA_Kim2011", "Prada2013", "ORegan2022")
RATES, SOC = (0.5, 1.0, 2.0), 0.1

_ANODE = "Negative electrode surface potential difference at separator interface [V]"


def porous_charges(name: str, rates: tuple[float, ...] = RATES) -> dict[float, tuple[Array, Array]]:
    """Time and the anode's potential of the DFN, in constant charges from `SOC` up to the upper voltage."""
    pybamm, cell = load_pybamm(), cellfmu.load_cell(f"pybamm:{name}")
    values = pybamm.ParameterValues(name)
    for side, electrode in zip(("negative", "positive"), cell.electrodes, strict=True):
        level = float(electrode.stoichiometry(SOC)) * electrode.max_concentration
        values[f"Initial concentration in {side} electrode [mol.m-3]"] = level
    values["Current function [A]"] = "[input]"
    mesh = {"x_n": 30, "x_s": 10, "x_p": 15, "r_n": 30, "r_p": 30}
    simulation = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=values, var_pts=mesh)
    found = {}
    for rate in rates:
        end, inputs = 0.9 * 3600 / rate, {"Current function [A]": -rate * cell.one_c}
        solution = simulation.solve([0, end], t_interp=np.linspace(0, end, 301), inputs=inputs)
        found[rate] = solution.t[:-1], solution[_ANODE].entries[:-1]
    return found


def error(model: cellfmu.Model, rate: float, time: Array, expected: Array) -> Array:
    """Ours less the DFN's, in mV."""
    result = cellfmu.simulate(model, (time, np.full(len(time), -rate * model.cell.one_c)), soc=SOC)
    return 1e3 * (result["anode_potential_V"] - expected)[1:]


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for name in SETS:
        model = cellfmu.Model(f"pybamm:{name}")
        errors = [error(model, rate, *run) for rate, run in porous_charges(name).items()]
        rows.append([name, *(f"{rms(each):.1f} ({each[-1]:+.0f})" for each in errors)])
    title = "RMSE of the anode's potential against the DFN, with the error at the end of the charge, mV"
    print_table(title, ["set", *(f"{rate:g}C" for rate in RATES)], rows)


if __name__ == "__main__":
    main()

"""PyBaMM's models of a BPX cell, started full."""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import cellfmu
from cellfmu.support.arrays import Array

from ..pybamm_cell import load_pybamm


@cache
def _read(file: Path) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the file's BPX version
        return load_pybamm().ParameterValues.create_from_bpx(file)


def bpx_parameters(file: Path, temperature: float = 298.15) -> Any:
    """PyBaMM's reading of a BPX file, which runs the file's expressions: use it on trusted files only."""
    values = _read(file).copy()
    for name, side in zip(("negative", "positive"), cellfmu.load_cell(file).electrodes, strict=True):
        values[f"Initial concentration in {name} electrode [mol.m-3]"] = (
            side.max_concentration * side.stoichiometry_full
        )
    values.update({f"{which} temperature [K]": temperature for which in ("Ambient", "Initial")})
    values["Upper voltage cut-off [V]"] += 0.5
    return values


def pybamm_voltage(kind: str, values: Any, time: Array, current: Array) -> Array:
    """The voltage of "SPM", "SPMe" or "DFN" at as many of the times as it reaches before its lower cut-off."""
    pybamm, values = load_pybamm(), values.copy()
    values["Current function [A]"] = pybamm.Interpolant(time, current, pybamm.t)
    simulation = pybamm.Simulation(getattr(pybamm.lithium_ion, kind)(), parameter_values=values)
    turns = np.flatnonzero(np.abs(np.diff(current, 2)) > 1e-2 * np.abs(current).max()) + 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about not stopping at every row
        solution = simulation.solve(time[np.r_[0, turns, -1]], t_interp=time)
    return np.interp(time[time <= solution.t[-1]], solution.t, solution["Voltage [V]"].entries)

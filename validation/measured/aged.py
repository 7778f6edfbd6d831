"""Logs of PyBaMM's DFN, fresh and aged, whose true capacity, resistance and SOC are known."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

import cellfmu
from cellfmu.support.arrays import Array

from ..pybamm_cell import load_pybamm

STEP = 5.0  # s between rows
_PULSE, _REST, _RATE = 60.0, 1200.0, 0.5  # s, s, and the mean C-rate both ways
_NEARLY_FULL = 0.95  # a charge that goes higher ends at a low current


@dataclass(frozen=True)
class Cycling:
    """Two equal cycles, from rest. The second ends as it began, so it can be repeated."""

    current: Array
    voltage: Array
    soc: Array
    capacity: float  # A h
    resistance: float  # Ohm: the power lost outside the particles, over the squared current

    def log(self, cycles: int, bias: float = 0.0, seed: int = 0) -> tuple[tuple[Array, Array, Array], Array]:
        """(time, current, voltage) with a bias in A and noise of 1 mV and 0.2 % of 1C, and the true SOC."""
        period, random = len(self.soc) // 2, np.random.default_rng(seed)
        rows = np.r_[: period + 1, np.tile(np.arange(period + 1, 2 * period + 1), cycles - 1)]
        current = self.current[rows] + bias + random.normal(0, 0.002 * self.capacity, len(rows))
        voltage = self.voltage[rows] + random.normal(0, 0.001, len(rows))
        return (STEP * np.arange(len(rows)), current, voltage), self.soc[rows]


def cycling(
    values: Any, model: cellfmu.Model, lost: float = 0.0, added: float = 0.0, span: tuple[float, float] = (0.9, 0.25)
) -> Cycling:
    """Pulsed discharges and steady charges over a `span` of SOC, with a share of the lithium `lost`.

    `values` are PyBaMM's parameters of the model's cell, and `added` is a contact resistance in Ohm. Full and empty
    are at the fresh cell's open-circuit voltages.
    """
    pybamm, cell, values = load_pybamm(), model.cell, values.copy()
    negative, positive = cell.electrodes
    stores, lithium = [side.charge(cell.area) / 3600 for side in cell.electrodes], (1 - lost) * cell.lithium()

    def beside(x: float) -> float:
        return (lithium - stores[0] * x) / stores[1]

    def at(voltage: float) -> float:
        return brentq(lambda x: positive.ocp(beside(x)) - negative.ocp(x) - voltage, -0.1, 1.0)

    empty, full = map(at, cell.open_circuit_voltage([0, 1]))
    capacity, first = stores[0] * (full - empty), empty + span[0] * (full - empty)
    held = np.tile(_cycle((span[0] - span[1]) * capacity / cell.capacity, span[0] > _NEARLY_FULL), 2) * cell.capacity
    time = STEP * np.arange(len(held) + 1)
    turns = np.flatnonzero(np.diff(held)) + 1
    corners = np.r_[0, np.c_[time[turns], time[turns] + 1e-3].ravel(), time[-1]]
    values.update(
        {
            "Initial concentration in negative electrode [mol.m-3]": first * negative.max_concentration,
            "Initial concentration in positive electrode [mol.m-3]": beside(first) * positive.max_concentration,
            "Current function [A]": pybamm.Interpolant(corners, np.repeat(held[np.r_[0, turns]], 2), pybamm.t),
            "Lower voltage cut-off [V]": 1.0,
            "Upper voltage cut-off [V]": 5.0,
        }
    )
    mesh = {"x_n": 8, "x_s": 4, "x_p": 8, "r_n": 16, "r_p": 16}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about not stopping at every row
        solution = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=values, var_pts=mesh).solve(
            corners, t_interp=time
        )
    if solution.termination != "final time":
        raise RuntimeError(f"PyBaMM stopped at {solution.t[-1]:g} s: {solution.termination}")
    voltage, surface = (
        np.interp(time, solution.t, solution[name].entries)
        for name in ("Voltage [V]", "Surface open-circuit voltage [V]")
    )
    current = np.r_[0.0, held]
    voltage -= added * current
    soc = span[0] - np.cumsum(current) * STEP / (3600 * capacity)
    return Cycling(current, voltage, soc, capacity, float(current @ (surface - voltage) / (current @ current)))


def _cycle(depth: float, taper: bool) -> Array:
    """C-rates for each row: a rest, pulses that take out `depth` of the capacity, a rest, and the same charge back."""
    pulses = np.random.default_rng(1).choice(
        [-0.5, 0, 0.3, 0.6, 1.1, 1.5], max(round(3600 * depth / _RATE / _PULSE), 2)
    )
    out = np.repeat(pulses - pulses.mean() + 3600 * depth / (_PULSE * len(pulses)), round(_PULSE / STEP))
    rest = np.zeros(round(_REST / 2 / STEP))
    back = np.r_[np.ones(len(out)), np.full(len(out) // 2 * taper, 0.15)]
    return np.r_[rest, out, rest, rest, -back * out.sum() / back.sum(), rest]

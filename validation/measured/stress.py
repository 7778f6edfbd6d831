"""The Kalman observer on logs that its defaults never saw: PyBaMM's DFN as the cell, with faults added."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import cellfmu
from cellfmu.records import Record
from cellfmu.records.stand_in import stand_in_profile

from ..common import ROOT, MeasuredCell
from ..pybamm_cell import load_pybamm
from .porous import bpx_parameters, pybamm_voltage
from .soc import Case, Outcome, Trial

CONDITIONS = (
    "as modelled",
    "0 degC, told",
    "0 degC, not told",
    "hysteresis 15 mV",
    "resistance +50 %",
    "capacity -10 %",
)
_COLD = 273.15


def _m50(temperature: float) -> Any:
    values, cell = load_pybamm().ParameterValues("Chen2020"), cellfmu.load_cell(ROOT / "build/cells/lg_m50.toml")
    for name, side in zip(("negative", "positive"), cell.electrodes, strict=True):
        values[f"Initial concentration in {name} electrode [mol.m-3]"] = (
            side.max_concentration * side.stoichiometry_full
        )
    values.update({"Ambient temperature [K]": temperature, "Upper voltage cut-off [V]": 5.0})
    return values


def _trial(values: Any, capacity: float) -> Trial:
    """The stand-in hybrid profile at half its speed and current, with a bias of 1 % of 1C."""
    profile = stand_in_profile(capacity / 2, seed=1)
    assert profile.current is not None
    time = np.arange(2 * profile.time[-1] + 1)
    current = np.r_[0.0, np.repeat(profile.current[:-1], 2)]
    voltage = pybamm_voltage("DFN", values, time, current)
    return Trial.of(Record(time[: len(voltage)], current[: len(voltage)], voltage), capacity, Case(bias=0.01))


def _outcomes(model: cellfmu.Model, warm: Any, cold: Any) -> list[Outcome]:
    cell = model.cell
    usual, chilled = _trial(warm, cell.capacity), _trial(cold, cell.capacity)
    side = [0.0]  # the hysteresis crosses over within about 2 points of SOC
    for moved in np.diff(usual.truth):
        side.append(side[-1] + (np.sign(moved) - side[-1]) * -np.expm1(-abs(moved) / 0.02))
    loss = usual.voltage - cell.open_circuit_voltage(usual.truth)
    return [
        usual.observe(model),
        chilled.observe(model, temperature=_COLD),
        chilled.observe(model),
        replace(usual, voltage=usual.voltage + 0.015 * np.array(side)).observe(model),
        replace(usual, voltage=usual.voltage + 0.5 * loss).observe(model),
        replace(usual, current=0.9 * usual.current).observe(model),
    ]


def stress_columns(cells: tuple[MeasuredCell, ...]) -> Iterator[tuple[str, list[Outcome]]]:
    for cell in cells:
        yield (
            cell.name,
            _outcomes(cellfmu.Model(cell.file), bpx_parameters(cell.file), bpx_parameters(cell.file, _COLD)),
        )
    yield "LG M50", _outcomes(cellfmu.Model(ROOT / "build/cells/lg_m50.toml"), _m50(298.15), _m50(_COLD))

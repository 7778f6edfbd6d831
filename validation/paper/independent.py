"""ReferenceCell against PyBaMM's single-particle model on a fine mesh."""

from importlib.util import find_spec

import numpy as np

import cellfmu
from cellfmu.report.page import Line, Panel

from ..pybamm_cell import load_pybamm, spm_simulation, spm_voltage
from .models import hybrid_profile, paper_model
from .section import Check, Plot, Section, Settings, Table, mae_rmse


def against_pybamm(settings: Settings) -> Section:
    title = "ReferenceCell against PyBaMM"
    if find_spec("pybamm") is None:
        return Section(title, notes=["This part is skipped: PyBaMM is not installed. The extra 'peers' brings it."])
    model, profile = paper_model("exact"), hybrid_profile()
    assert profile.current is not None
    ours = cellfmu.simulate(model, profile)["voltage_V"][1:]
    differences = {
        points: 1e3 * (spm_voltage(spm_simulation(model.cell, points=points), profile.time, profile.current) - ours)
        for points in ((400,) if settings.quick else (100, 200, 400))
    }
    rows = [(str(n), f"{mae_rmse(error)[1]:.3f}", f"{np.abs(error).max():.3f}") for n, error in differences.items()]
    lines = [Line(f"{points} points", profile.time[1:], error) for points, error in differences.items()]
    return Section(
        title,
        [
            f"The voltage of PyBaMM {load_pybamm().__version__}'s SPM minus ours, with the same parameters, on the "
            "stand-in profile, every second.",
            Table(("Finite volumes per particle", "RMSE, mV", "Largest, mV"), rows),
            Plot([Panel("PyBaMM minus ReferenceCell (mV)", lines)], "Time (s)"),
        ],
        [Check("ReferenceCell against PyBaMM, RMSE in mV", mae_rmse(differences[400])[1], most=0.5)],
    )

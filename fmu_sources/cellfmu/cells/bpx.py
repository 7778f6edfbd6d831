"""The reader of Battery Parameter eXchange (BPX) files."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..support.files import read_document
from .curves import Curve
from .expressions import Expression
from .parameters import FARADAY, CellParameters, Electrode, Electrolyte, Layer


def _function(value: Any) -> Any:
    if isinstance(value, dict):
        return lambda x: np.interp(x, value["x"], value["y"])
    return Expression(str(value))


def _electrode(side: dict[str, Any], negative: bool) -> Electrode:
    low, high = side["Minimum stoichiometry"], side["Maximum stoichiometry"]
    middle = (low + high) / 2
    ocp = _function(side["OCP [V]"])
    grid = np.linspace(0, 1, 4097)
    slopes = np.diff(ocp(grid)) * 4096
    bad = grid[:-1][(slopes >= 0) | (slopes < -300)]
    start = min(low, bad[bad < low].max(initial=-1 / 2048) + 1 / 2048)
    stop = max(high, bad[bad > high].min(initial=1.0))
    return Electrode(
        thickness=side["Thickness [m]"],
        particle_radius=side["Particle radius [m]"],
        diffusivity=float(_function(side["Diffusivity [m2.s-1]"])(middle)),
        active_fraction=side["Surface area per unit volume [m-1]"] * side["Particle radius [m]"] / 3,
        max_concentration=side["Maximum concentration [mol.m-3]"],
        stoichiometry_empty=low if negative else high,
        stoichiometry_full=high if negative else low,
        exchange_current=FARADAY * side["Reaction rate constant [mol.m-2.s-1]"] * math.sqrt(middle * (1 - middle)),
        ocp=Curve.sample(ocp, start, stop),
        conductivity=side["Conductivity [S.m-1]"],
        entropic=Curve.sample(_function(side["Entropic change coefficient [V.K-1]"]), start, stop, 256),
        diffusivity_activation=side["Diffusivity activation energy [J.mol-1]"],
        reaction_activation=side["Reaction rate constant activation energy [J.mol-1]"],
    )


def read_bpx(path: Path) -> CellParameters:
    document = json.loads(read_document(path))
    parts = document["Parameterisation"]
    cell, liquid = parts["Cell"], parts["Electrolyte"]
    concentration = liquid["Initial concentration [mol.m-3]"]
    negative, separator, positive = (
        Layer(parts[name]["Thickness [m]"], parts[name]["Porosity"], parts[name]["Transport efficiency"])
        for name in ("Negative electrode", "Separator", "Positive electrode")
    )
    return CellParameters(
        name=document["Header"]["Title"],
        area=cell["Electrode area [m2]"] * cell["Number of electrode pairs connected in parallel to make a cell"],
        negative=_electrode(parts["Negative electrode"], True),
        positive=_electrode(parts["Positive electrode"], False),
        electrolyte=Electrolyte(
            negative,
            separator,
            positive,
            float(_function(liquid["Conductivity [S.m-1]"])(concentration)),
            concentration,
            float(_function(liquid["Diffusivity [m2.s-1]"])(concentration)),
            liquid["Cation transference number"],
            liquid["Conductivity activation energy [J.mol-1]"],
            liquid["Diffusivity activation energy [J.mol-1]"],
        ),
        temperature=cell["Reference temperature [K]"],
        voltage_min=cell["Lower voltage cut-off [V]"],
        voltage_max=cell["Upper voltage cut-off [V]"],
        heat_capacity=cell["Specific heat capacity [J.K-1.kg-1]"] * cell["Density [kg.m-3]"] * cell["Volume [m3]"],
    )

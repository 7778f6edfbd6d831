"""Invented cells with the terms that the built-in ones lack."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cellfmu import load_cell
from cellfmu.cells.curves.curve import Curve
from cellfmu.cells.parameters import Hysteresis, Lag

# From 1.5 to 2.8 V. Its fit was rough, and its electrodes are not known.
TITANATE = Path(__file__).parent / "project" / "stored" / "3" / "cell.toml"


def with_known_electrodes(cell):
    return replace(cell, fit=replace(cell.fit, electrodes=True, anode_potential_std=0.01, verdict="good"))


def curve(function):
    return Curve.sample(function, 0.0, 1.0, 512)


def changed(cell, negative=None, positive=None, **general):
    sides = {"negative": replace(cell.negative, **negative or {}), "positive": replace(cell.positive, **positive or {})}
    return replace(cell, **sides, **general)


def varying(cell):
    """Diffusivities that vary a hundredfold and more, as those measured for graphite and nickel oxides do."""
    falling = curve(lambda x: 0.3 + 30 * np.exp(-11 * x))
    dipping = curve(lambda x: 10 ** (1.2 - 1.8 * np.exp(-(((x - 0.62) / 0.12) ** 2))))
    return changed(cell, {"diffusivity_factor": falling}, {"diffusivity_factor": dipping})


def every_term():
    return changed(
        varying(load_cell("lg_m50")),
        {"hysteresis": Hysteresis(curve(lambda x: 0.005 + 0.04 * (1 - x) ** 4), 30.0), "diffusivity_activation": 2e4},
        {
            "reaction_factor": curve(lambda x: 1.5 - x),
            "hysteresis": Hysteresis(curve(lambda x: 0.003 + 0 * x), 60.0),
            "entropic": curve(lambda x: 2e-4 * (x - 0.6)),
        },
        lags=(Lag(0.004, 300.0, 2e4), Lag(0.002, 8.0)),
        double_layer_time=0.4,
        series_resistance=0.005,
        series_activation=1e4,
    )

"""A typical cell of the guessed materials, size and resistance: where a fit starts, and what it falls back on.

Logs tell only groups, such as R^2 / D or the exchange current of a whole electrode. Radii, porosities and the like are
therefore nominal. A cell that loses little voltage at 1C gets thin electrodes and quick particles, as power cells have.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...cells.curves.curve import Curve
from ...cells.parameters import (
    FARADAY,
    GAS_CONSTANT,
    CellParameters,
    Electrode,
    Electrolyte,
    Hysteresis,
    Lag,
    Layer,
    ModelChoices,
)
from ..unknowns.materials import Material
from .guess import Guess
from .rough import ROOM, USUAL_DROP

CHOICES = ModelChoices(diffusion="fitted", shells=4, physics="extended")

# The shares of the resistance.
_SERIES, _ELECTROLYTE, _REACTION = 0.3, 0.12, (0.2, 0.2)
_LAGS = ((0.1, 8.0), (0.15, 300.0))  # share, and time in s
_QUICK_LAG = (0.15, 0.15)  # for logs that are sampled fast enough to show it
_DIFFUSION_TIME = (3000.0, 2000.0)  # s, in a cell with the usual drop
_RADIUS, _ACTIVE, _POROSITY = 5e-6, 0.55, 0.3
_ACTIVATION = {"series": 8e3, "electrolyte": 15e3, "reaction": 50e3, "diffusion": 30e3, "lag": 25e3}  # J/mol
_DOUBLE_LAYER = 0.3  # s
_HYSTERESIS_DECAY = 25.0


def template(guess: Guess, temperature: float, free: Collection[str], quick: bool = False) -> CellParameters:
    """Its values hold at `temperature`. It has lags, and rates that vary with SOC, only if those groups are free."""
    pairing, drop = guess.pairing, guess.resistance * guess.capacity / USUAL_DROP
    loading = 30.0 * np.clip(drop, 0.1, 2.0) ** 0.7  # A h/m2
    area = guess.capacity / loading

    def slower(process: str) -> float:
        return float(np.exp(_ACTIVATION[process] / GAS_CONSTANT * (1 / temperature - 1 / ROOM)))

    def electrode(index: int, material: Material, window: tuple[float, float]) -> Electrode:
        thickness = 3600 * loading / (abs(window[1] - window[0]) * FARADAY * _ACTIVE * material.max_concentration)
        surface = 3 * _ACTIVE * thickness * area / _RADIUS
        resistance = _REACTION[index] * guess.resistance * slower("reaction")
        return Electrode(
            thickness=thickness,
            particle_radius=_RADIUS,
            diffusivity=_RADIUS**2 / (_DIFFUSION_TIME[index] * np.clip(drop, 0.1, 2.0) * slower("diffusion")),
            active_fraction=_ACTIVE,
            max_concentration=material.max_concentration,
            stoichiometry_empty=window[0],
            stoichiometry_full=window[1],
            exchange_current=GAS_CONSTANT * temperature / (FARADAY * resistance * surface),
            ocp=material.curve,
            diffusivity_factor=_quicker_where_steep(material, window) if "shapes" in free else None,
            diffusivity_activation=_ACTIVATION["diffusion"],
            reaction_activation=_ACTIVATION["reaction"],
        )

    negative, positive = electrode(0, pairing.negative, guess.negative), electrode(1, pairing.positive, guess.positive)
    layers = [Layer(width, _POROSITY, 0.2) for width in (negative.thickness, 15e-6, positive.thickness)]
    path = sum(share * layer.thickness / 0.2 for share, layer in zip((1 / 3, 1, 1 / 3), layers, strict=True))
    liquid = Electrolyte(
        layers[0],
        layers[1],
        layers[2],
        conductivity=path / (area * _ELECTROLYTE * guess.resistance * slower("electrolyte")),
        concentration=1200.0,
        diffusivity=4e-10 / slower("electrolyte"),
        transference=0.35,
        conductivity_activation=_ACTIVATION["electrolyte"],
        diffusivity_activation=_ACTIVATION["electrolyte"],
        thermodynamic_factor=1.5,
    )
    lags = (*[_QUICK_LAG] * quick, *_LAGS) if "lags" in free else ()
    return CellParameters(
        "fitted cell",
        area,
        negative,
        positive,
        liquid,
        temperature,
        *pairing.voltage_limits,
        series_resistance=_SERIES * guess.resistance * slower("series"),
        lags=tuple(Lag(share * guess.resistance * slower("lag"), time, _ACTIVATION["lag"]) for share, time in lags),
        double_layer_time=_DOUBLE_LAYER if lags else 0.0,
        series_activation=_ACTIVATION["series"],
        model=CHOICES,
    )


def _quicker_where_steep(material: Material, window: tuple[float, float]) -> Curve:
    """Lithium is driven by the gradient of its potential, so it diffuses faster where the curve is steep.

    Without this a strong current would take a surface to the end of its range, and the voltage with it. The
    negative electrode, whose window rises, is the one that ends a discharge, so it is given most of the effect.
    """
    x = np.linspace(0, 1, 257)
    low, high = np.maximum(x - 0.04, 0), np.minimum(x + 0.04, 1)
    slope = np.maximum((material.curve(low) - material.curve(high)) / (high - low), 0.2)
    usual = np.median(slope[(x > min(window)) & (x < max(window))])
    return Curve(0.0, 1.0, (slope / usual) ** (0.9 if window[1] > window[0] else 0.4))


def with_hysteresis(cell: CellParameters, silicon: bool) -> CellParameters:
    """The usual gap: in iron phosphate throughout, in silicon while the electrode is nearly empty, else a small one."""
    if is_iron_phosphate(cell):
        gap = Curve(0.0, 1.0, np.full(2, 0.012))
        return replace(cell, positive=replace(cell.positive, hysteresis=Hysteresis(gap, _HYSTERESIS_DECAY)))
    gap = Curve.sample(lambda x: 0.003 + (0.03 if silicon else 0.006) / (1 + (x / 0.2) ** 4), 0.0, 1.0, 256)
    return replace(cell, negative=replace(cell.negative, hysteresis=Hysteresis(gap, _HYSTERESIS_DECAY)))


def is_iron_phosphate(cell: CellParameters) -> bool:
    low, high = cell.positive.ocp(cell.positive.stoichiometry([0.2, 0.8]))
    return bool(3.3 < low <= high < 3.55)


def with_terms(cell: CellParameters, free: Collection[str]) -> CellParameters:
    """A cell to refine, with a small or usual value for each free term that it lacks: a factor cannot move a zero."""
    resistance = USUAL_DROP / cell.capacity
    # The windows may move, so the curves must cover them wherever they go.
    negative, positive = (replace(side, ocp=Curve.sample(side.ocp, 0.0, 1.0)) for side in cell.electrodes)
    cell = replace(cell, negative=negative, positive=positive)
    if "resistance" in free and not cell.series_resistance:
        cell = replace(cell, series_resistance=0.03 * resistance)
    if "lags" in free:
        lags = cell.lags or tuple(Lag(share * resistance / 4, time, _ACTIVATION["lag"]) for share, time in _LAGS)
        cell = replace(cell, lags=lags, double_layer_time=cell.double_layer_time or _DOUBLE_LAYER)
    if "temperature" in free:
        negative, positive = (
            replace(
                side,
                diffusivity_activation=side.diffusivity_activation or _ACTIVATION["diffusion"],
                reaction_activation=side.reaction_activation or _ACTIVATION["reaction"],
            )
            for side in cell.electrodes
        )
        series = cell.series_activation or _ACTIVATION["series"]
        cell = replace(cell, negative=negative, positive=positive, series_activation=series)
    return cell

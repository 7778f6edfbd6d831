"""A model as the plain numbers that the blocks' kernel steps. Pairs are (negative, positive)."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..blocks.cell.data import FIRST_SLOW, TABLE_INTERVALS, CellData
from ..cells.curves.curve import Curve
from ..cells.parameters import FARADAY, GAS_CONSTANT, CellParameters, Electrode, Electrolyte
from ..support.arrays import Array
from .coverage import coverage_data
from .electrolyte import electrolyte_lags
from .particle import Particle
from .voltage import AVERAGED_SHARE, PAPER_SHARE, kinetic_factors, resistances

_ENTROPIC_INTERVALS = 256
_GRID = np.linspace(0, 1, TABLE_INTERVALS + 1)
_PAST_FULL = np.linspace(1, 1.08, 81)
_NO_TABLE = np.zeros((2, 2))
_salt_lags: dict[tuple[Electrolyte, float], tuple[list[float], list[float]]] = {}

Curves = tuple[Curve | None, Curve | None]


def interleave(negative: Array, positive: Array) -> Array:
    """Modes of the two electrodes in turn, padded to a multiple of four so that the kernel's loops vectorise."""
    count = max(len(negative), len(positive))
    both = np.zeros(2 * (count + count % 2))
    both[0 : 2 * len(negative) : 2], both[1 : 2 * len(positive) : 2] = negative, positive
    return both


def kernel_data(cell: CellParameters, particles: tuple[Particle, Particle], extended: bool) -> CellData:
    """A fit and a sweep come here for every run, so whatever needs arrays is kept for as long as its source lives."""
    negative, positive = sides = cell.electrodes
    flux = -1 / negative.charge(cell.area), 1 / positive.charge(cell.area)
    rates, inputs, shared = _modes(particles)
    solid, liquid = resistances(cell, AVERAGED_SHARE if extended else PAPER_SHARE)
    kinetic = kinetic_factors(cell).tolist()
    if extended:
        middles = (side.stoichiometry_empty + side.window * 0.5 for side in sides)
        kinetic = [factor * math.sqrt(middle * (1 - middle)) for factor, middle in zip(kinetic, middles, strict=True)]

    def kelvin(energy: float) -> float:
        return energy / GAS_CONSTANT if extended else 0.0

    factors = negative.diffusivity_factor, positive.diffusivity_factor
    reactions = negative.reaction_factor, positive.reaction_factor
    lag_rate, lag_gain, lag_energy = zip(*_lags(cell, extended), strict=True)
    return CellData(
        extended=extended,
        varying_diffusivity=any(factors),
        varying_reaction=any(reactions),
        double_layer=cell.double_layer_time > 0,
        lags=FIRST_SLOW + len(cell.lags),
        **shared,
        rate=np.where(inputs, rates / (negative.diffusion_time, positive.diffusion_time), 1.0).ravel(),
        drive=(inputs * flux).ravel(),
        flux=flux,
        empty=(negative.stoichiometry_empty, positive.stoichiometry_empty),
        window=(negative.window, positive.window),
        c_max=(negative.max_concentration, positive.max_concentration),
        diffusion_activation=(kelvin(negative.diffusivity_activation), kelvin(positive.diffusivity_activation)),
        diffusivity_factor=_table(factors, 1.0),
        diffusivity_sum=_sums(factors),
        **_potentials(
            (negative.ocp, positive.ocp), (negative.entropic, positive.entropic) if extended else (None, None)
        ),
        **_hysteresis(sides),
        kinetic=kinetic,
        reaction_factor=_table(reactions, 1.0),
        reaction_activation=(kelvin(negative.reaction_activation), kelvin(positive.reaction_activation)),
        solid_resistance=solid,
        liquid_resistance=liquid,
        conduction_activation=kelvin(cell.electrolyte.conductivity_activation) if cell.electrolyte else 0.0,
        cell_series_resistance=float(cell.series_resistance),
        series_activation=kelvin(cell.series_activation),
        **_liquid(cell, lag_gain[0]),
        lag_rate=lag_rate,
        lag_gain=lag_gain,
        lag_activation=tuple(map(kelvin, lag_energy)),
        reference_temperature=float(cell.temperature),
        volts_per_kelvin=2 * GAS_CONSTANT / FARADAY,
        capacity=float(cell.capacity),
        fullest=_fullest(cell) if cell.fit else 1.0,
        cell_voltage_min=float(cell.voltage_min),
        cell_voltage_max=float(cell.voltage_max),
        **coverage_data(cell, extended),
    )


@lru_cache(maxsize=16)
def _modes(particles: tuple[Particle, Particle]) -> tuple[Array, Array, dict[str, Any]]:
    """The rates and the inputs with a column for each electrode, and the fields that no cell changes."""
    negative, positive = particles
    rates, inputs = interleave(negative.rates, positive.rates), interleave(negative.inputs, positive.inputs)
    profile = np.zeros((len(negative.radii) + len(positive.radii), len(rates) // 2))
    profile[: len(negative.radii), : len(negative.rates)] = negative.profile
    profile[len(negative.radii) :, : len(positive.rates)] = positive.profile
    shared = {
        "modes": len(rates),
        "modes_neg": len(negative.rates),
        "modes_pos": len(positive.rates),
        "shells_neg": len(negative.radii),
        "shells_pos": len(positive.radii),
        "surface": interleave(negative.surface, positive.surface),
        "profile": profile,
        "correction": np.r_[negative.correction, positive.correction],
    }
    return rates.reshape(-1, 2), inputs.reshape(-1, 2), shared


@lru_cache(maxsize=16)
def _potentials(curves: tuple[Curve, Curve], entropic: Curves) -> dict[str, Any]:
    slopes = _NO_TABLE
    if any(entropic):
        grids = (np.linspace(curve.low, curve.high, _ENTROPIC_INTERVALS + 1) for curve in curves)
        slopes = np.array([slope(grid) if slope else 0 * grid for slope, grid in zip(entropic, grids, strict=True)])
    return {
        "curve_low": tuple(curve.low for curve in curves),
        "curve_high": tuple(curve.high for curve in curves),
        "curve_density": tuple(curve.density for curve in curves),
        "curve_intervals": len(curves[0].values) - 1,
        "ocp": np.array([curve.values for curve in curves]),
        "entropic_intervals": slopes.shape[1] - 1,
        "entropic": slopes,
    }


@lru_cache(maxsize=48)
def _table(curves: Curves, neutral: float) -> Array:
    """Both electrodes' curves over stoichiometry 0 to 1, each held past its ends."""
    if not any(curves):
        return _NO_TABLE
    return np.array([curve(_GRID.clip(curve.low, curve.high)) if curve else 0 * _GRID + neutral for curve in curves])


@lru_cache(maxsize=16)
def _sums(factors: Curves) -> Array:
    table = _table(factors, 1.0)
    return table.cumsum(axis=1) - (table + table[:, :1]) / 2


def _hysteresis(sides: tuple[Electrode, Electrode]) -> dict[str, Any]:
    """One number says where both electrodes start: the mean of their states, weighted by their gaps."""
    terms = [side.hysteresis for side in sides]
    gaps = _table((terms[0] and terms[0].half_gap, terms[1] and terms[1].half_gap), 0.0)
    initial = 0.0
    if any(terms) and (weights := np.abs(gaps).sum(axis=1)).any():
        states = [sign * term.initial if term else 0.0 for sign, term in zip((-1, 1), terms, strict=True)]
        initial = float(np.clip(weights @ states / weights.sum(), -1, 1))
    return {
        "hysteresis": any(terms),
        "half_gap": gaps,
        "hysteresis_decay": [term.decay if term else 0.0 for term in terms],
        "cell_hysteresis": initial,
    }


def _lags(cell: CellParameters, extended: bool) -> list[tuple[float, float, float]]:
    """The rate, the gain and the activation energy of each lag. The double layer discharges through the reactions."""
    lags = [(0.0, 0.0, 0.0)] * FIRST_SLOW
    if extended and (liquid := cell.electrolyte):
        if (key := (liquid, cell.area)) not in _salt_lags:
            _salt_lags.clear()
        gain, rate = _salt_lags.get(key) or _salt_lags.setdefault(key, _as_lists(*electrolyte_lags(cell)))
        lags[:2] = ((rate[s], gain[s], liquid.diffusivity_activation) for s in (0, 1))
    if cell.double_layer_time > 0:
        lags[2] = 1 / cell.double_layer_time, 1.0, sum(side.reaction_activation for side in cell.electrodes) / 2
    return lags + [(1 / lag.time, lag.resistance, lag.activation) for lag in cell.lags]


def _fullest(cell: CellParameters) -> float:
    """A fitted cell is full where its logs' charges ended. A longer hold at the upper voltage goes further."""
    return float(_PAST_FULL[np.count_nonzero(cell.open_circuit_voltage(_PAST_FULL[:-1]) < cell.voltage_max)])


def _as_lists(gain: Array, rate: Array) -> tuple[list[float], list[float]]:
    return gain.tolist(), rate.tolist()


def _liquid(cell: CellParameters, salt_gain: float) -> dict[str, Any]:
    """With an even reaction, a third of the negative electrode lies between its mean and the separator."""
    liquid = cell.electrolyte
    if liquid is None:
        return {"anion_share": 0.0, "anode_resistance": 0.0, "anode_salt": 0.0}
    path = liquid.negative.thickness / (3 * liquid.negative.transport_efficiency * cell.area)
    anion, salt = 1 - (liquid.transference or 0.0), 0.0
    if salt_gain and liquid.diffusivity and liquid.concentration:
        salt = anion * path / (FARADAY * liquid.diffusivity * liquid.concentration * salt_gain)
    return {
        "anion_share": anion * liquid.thermodynamic_factor,
        "anode_resistance": path / liquid.conductivity,
        "anode_salt": salt * anion * liquid.thermodynamic_factor,
    }

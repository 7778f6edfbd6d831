"""The cell that results from giving the unknowns values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...cells.curves.curve import Curve
from ...cells.parameters import CellParameters, Electrode, Electrolyte, Lag
from ...support.arrays import Array
from .materials import FLATTEST, STEEPEST
from .of_cell import SIDES, Unknown, anchor

Values = Mapping[str, Array]

_FACTOR_INTERVALS = 256
_LARGEST = 8.0  # of a logarithm: a wild trial step must still give a cell that can run


class Assembly:
    """Makes cells from a starting cell. An unknown that has no value leaves its part as it is."""

    def __init__(self, start: CellParameters, unknowns: Sequence[Unknown]) -> None:
        self.start, self.unknowns = start, {unknown.name: unknown for unknown in unknowns}
        # Most of a Jacobian's cells differ from each other in no curve.
        self._curve = lru_cache(64)(self._make_curve)

    def __call__(self, values: Values) -> CellParameters:
        cell = self.start
        ohmic = _factor(values, "ohmic")
        return replace(
            cell,
            negative=self._electrode(values, 0),
            positive=self._electrode(values, 1),
            electrolyte=cell.electrolyte and _electrolyte(cell.electrolyte, values),
            series_resistance=cell.series_resistance * ohmic,
            series_activation=cell.series_activation * _factor(values, "series_activation"),
            double_layer_time=cell.double_layer_time * _factor(values, "double_layer_time"),
            lags=tuple(
                Lag(
                    lag.resistance * _factor(values, f"lag{index}.resistance"),
                    lag.time * _factor(values, f"lag{index}.time"),
                    lag.activation * _factor(values, f"lag{index}_activation"),
                )
                for index, lag in enumerate(cell.lags)
            ),
        )

    def _electrode(self, values: Values, index: int) -> Electrode:
        """The negative's window keeps its empty end and the positive's its full end: the ends that limit a cell."""
        side, name = self.start.electrodes[index], SIDES[index]
        widening = _factor(values, f"{name}.window")
        window, material = side.window * widening, _factor(values, "capacity") / widening
        empty = side.stoichiometry_full - window if index else side.stoichiometry_empty

        def curve(term: str, old: Curve | None) -> Curve | None:
            given = values.get(f"{name}.{term}")
            return old if given is None or len(given) == 1 else self._curve(index, term, given.tobytes())

        ocp, hysteresis = curve("slope", side.ocp), side.hysteresis
        assert ocp
        if index and "positive.level" in values:
            ocp = Curve(ocp.low, ocp.high, ocp.values + values["positive.level"])
        if hysteresis:
            gap = curve("gap", hysteresis.half_gap) or hysteresis.half_gap
            hysteresis = replace(hysteresis, half_gap=gap, decay=hysteresis.decay * _factor(values, f"{name}.decay"))
        return replace(
            side,
            active_fraction=side.active_fraction * material,
            stoichiometry_empty=empty,
            stoichiometry_full=empty + window,
            conductivity=side.conductivity / _factor(values, "ohmic"),
            diffusivity=side.diffusivity * _factor(values, f"{name}.diffusivity"),
            exchange_current=side.exchange_current * _factor(values, f"{name}.reaction"),
            diffusivity_activation=side.diffusivity_activation * _factor(values, f"{name}.diffusivity_activation"),
            reaction_activation=side.reaction_activation * _factor(values, f"{name}.reaction_activation"),
            ocp=ocp,
            entropic=curve("entropic", side.entropic),
            diffusivity_factor=curve("diffusivity", side.diffusivity_factor),
            reaction_factor=curve("reaction", side.reaction_factor),
            hysteresis=hysteresis,
        )

    def _make_curve(self, index: int, term: str, packed: bytes) -> Curve:
        side, values = self.start.electrodes[index], np.clip(np.frombuffer(packed), -_LARGEST, _LARGEST)
        knots = self.unknowns[f"{SIDES[index]}.{term}"].knots
        if term == "slope":
            return _steepened(side, knots, values)
        grid = np.linspace(0, 1, _FACTOR_INTERVALS + 1)
        change = np.interp(grid, knots, values)
        if term == "entropic":
            return Curve(0.0, 1.0, change + _held(side.entropic, grid, 0.0))
        if term == "gap":
            return Curve(
                0.0, 1.0, np.exp(change) * _held(side.hysteresis.half_gap if side.hysteresis else None, grid, 0.0)
            )
        old = side.diffusivity_factor if term == "diffusivity" else side.reaction_factor
        return Curve(0.0, 1.0, np.exp(change - values.mean()) * _held(old, grid, 1.0))


def _factor(values: Values, name: str) -> float:
    """For an unknown with knots, the part that is common to them."""
    if (value := values.get(name)) is None:
        return 1.0
    return math.exp(min(max(float(value[0] if len(value) == 1 else value.sum() / len(value)), -_LARGEST), _LARGEST))


def _held(curve: Curve | None, grid: Array, absent: float) -> Array:
    return curve(np.clip(grid, curve.low, curve.high)) if curve else np.full(len(grid), absent)


def _steepened(side: Electrode, knots: Array, logs: Array) -> Curve:
    ocp = side.ocp
    falls = -np.diff(ocp.values)
    middles = ocp.low + (np.arange(len(falls)) + 0.5) / ocp.density
    # An observer's certificate needs slopes that are neither zero nor without bound.
    least, most = FLATTEST / 3 / ocp.density, np.maximum(falls, 2 * STEEPEST / ocp.density)
    fallen = np.concatenate([[0.0], np.cumsum(np.clip(falls * np.exp(np.interp(middles, knots, logs)), least, most))])
    return Curve(ocp.low, ocp.high, ocp.values[anchor(side)] + fallen[anchor(side)] - fallen)


def _electrolyte(liquid: Electrolyte, values: Values) -> Electrolyte:
    activation = _factor(values, "electrolyte_activation")
    return replace(
        liquid,
        conductivity=liquid.conductivity / _factor(values, "ohmic"),
        diffusivity=liquid.diffusivity and liquid.diffusivity * _factor(values, "electrolyte.diffusivity"),
        thermodynamic_factor=liquid.thermodynamic_factor * _factor(values, "electrolyte.thermodynamic_factor"),
        conductivity_activation=liquid.conductivity_activation * activation,
        diffusivity_activation=liquid.diffusivity_activation * activation,
    )

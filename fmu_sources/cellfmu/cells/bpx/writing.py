"""A cell as a BPX 1.0 document. `dropping.py` names what that leaves out."""

import json
import math
import re
from typing import Any

import numpy as np

from ...support.arrays import Array
from ...support.version import __version__
from ..curves.functions import Function
from ..parameters import FARADAY, CellParameters, Electrode, Layer
from . import cell as general
from . import document as names
from . import electrodes, electrolyte, stand_ins, state, user_defined
from .choices import electrodes_sentences

# A cell knows only its heat capacity and its cooling. BPX asks for their factors, so these two are set.
_SPECIFIC_HEAT, _DENSITY = 1000.0, 2500.0
_VOLTS, _VOLTS_PER_KELVIN = 5e-6, 1e-8  # by which a table may miss a curve
_WHOLE = "Use only the whole cell's voltage: the electrodes are not physical."
_NUMBERS = re.compile(r"\[\n[-+.,\de\s]+\]")


def bpx_text(cell: CellParameters, references: str) -> str:
    """For the SPMe. A table takes one line."""
    liquid, full = stand_ins.electrolyte(cell), stand_ins.fullest(cell)
    if liquid is not cell.electrolyte:
        references = f"The electrolyte's transport is a stand-in that adds no polarisation, and not data. {references}"
    description = cell.description
    if cell.fit and not cell.fit.electrodes:
        references = f"{electrodes_sentences(cell.fit)} {references}"
        description = description if description.startswith(_WHOLE) else f"{_WHOLE} {description}".strip()
    header = {
        "BPX": "1.0.0",
        "Title": cell.name,
        "Description": description or None,
        "References": f"Written by cellfmu {__version__}. {references}".strip(),
        "Model": "SPMe",
    }
    sizes, transfer = _thermal(cell)
    parts: dict[str, Any] = {
        "Cell": {
            general.AREA: cell.area,
            general.PAIRS: 1,
            **dict(zip(general.CUT_OFFS, (cell.voltage_min, cell.voltage_max), strict=True)),
            general.NOMINAL: cell.one_c,
            general.REFERENCE: cell.temperature,
            **sizes,
        },
        names.NEGATIVE: _electrode(cell.negative, full) | _layer(liquid.negative),
        names.POSITIVE: _electrode(cell.positive, full) | _layer(liquid.positive),
        "Separator": _layer(liquid.separator),
        "Electrolyte": {
            electrolyte.TRANSFERENCE: liquid.transference,
            names.CONDUCTIVITY: liquid.conductivity,
            names.CONDUCTIVITY_ACTIVATION: liquid.conductivity_activation or None,
            names.DIFFUSIVITY: liquid.diffusivity,
            names.DIFFUSIVITY_ACTIVATION: liquid.diffusivity_activation or None,
        },
    }
    initial: dict[str, Any] = {state.INITIAL: cell.temperature, state.CONCENTRATION: liquid.concentration}
    for name, side in zip((names.NEGATIVE, names.POSITIVE), cell.electrodes, strict=True):
        initial[state.HYSTERESIS[name]] = side.hysteresis and side.hysteresis.initial
    user: dict[str, Any] = dict(zip(user_defined.WINDOW, cell.open_circuit_voltage([0, full]).tolist(), strict=True))
    user[user_defined.CONTACT_RESISTANCE] = cell.series_resistance or None
    user[electrolyte.THERMODYNAMIC] = None if liquid.thermodynamic_factor == 1 else liquid.thermodynamic_factor
    surroundings = {state.AMBIENT: cell.temperature, state.HEAT_TRANSFER: transfer}
    document = {
        "Header": header,
        "Parameterisation": parts | {names.USER_DEFINED: user},
        "State": {"Initial conditions": initial, "Thermal environment": surroundings},
    }
    text = json.dumps(_present(document), indent=2, allow_nan=False)
    return _NUMBERS.sub(lambda table: f"[{' '.join(table[0][1:-1].split())}]", text) + "\n"


def _present(section: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in section.items() if value is not None}
    return {key: _present(value) if isinstance(value, dict) else value for key, value in kept.items()}


def _thermal(cell: CellParameters) -> tuple[dict[str, float], float | None]:
    """The fields of a cube with the cell's heat capacity, or else its layers' volume; and its heat transfer."""
    heat, density, size = general.THERMAL_MASS
    separator = cell.electrolyte.separator.thickness if cell.electrolyte else 0.0
    fields = {size: cell.area * (cell.negative.thickness + separator + cell.positive.thickness)}
    if cell.heat_capacity:
        fields = {heat: _SPECIFIC_HEAT, density: _DENSITY, size: cell.heat_capacity / (_SPECIFIC_HEAT * _DENSITY)}
    fields[general.SURFACE] = surface = 6 * fields[size] ** (2 / 3)
    return fields, None if cell.cooling is None else cell.cooling / surface


def _layer(layer: Layer) -> dict[str, float]:
    return dict(zip(names.LAYER_KEYS, (layer.thickness, layer.porosity, layer.transport_efficiency), strict=True))


def _electrode(side: Electrode, full: float) -> dict[str, Any]:
    middle, x = float(side.stoichiometry(0.5)), np.linspace(side.ocp.low, side.ocp.high, len(side.ocp.values))
    ends = side.stoichiometry_empty, side.stoichiometry_full - (1 - full) * side.window
    fields: dict[str, Any] = {
        names.THICKNESS: side.thickness,
        names.CONDUCTIVITY: min(side.conductivity, stand_ins.CONDUCTOR),
        electrodes.LEAST: min(ends),
        electrodes.MOST: max(ends),
        electrodes.CONCENTRATION: side.max_concentration,
        electrodes.RADIUS: side.particle_radius,
        electrodes.SURFACE: 3 * side.active_fraction / side.particle_radius,
        names.DIFFUSIVITY: side.diffusivity,
        names.DIFFUSIVITY_ACTIVATION: side.diffusivity_activation or None,
        electrodes.RATE: side.exchange_current / (FARADAY * math.sqrt(middle * (1 - middle))),
        electrodes.RATE_ACTIVATION: side.reaction_activation or None,
        electrodes.OCP: _table(x, side.ocp.values, _VOLTS),
        electrodes.ENTROPIC: _table(x, side.entropic.held(x), _VOLTS_PER_KELVIN) if side.entropic else 0.0,
    }
    if factor := side.diffusivity_factor:
        grid = np.union1d([0.0, 1.0], np.linspace(factor.low, factor.high, len(factor.values)))
        fields[names.DIFFUSIVITY] = _table(grid, side.diffusivity * factor.held(grid), 0.0)
    if term := side.hysteresis:
        for key, sign in zip(electrodes.BRANCHES, (-1, 1), strict=True):
            fields[key] = _table(x, side.ocp.values + sign * term.half_gap.held(x), _VOLTS)
        fields[electrodes.DECAY] = 2 * term.decay
    return fields


def _table(x: Array, y: Array, tolerance: float) -> dict[str, list[float]]:
    return {key: values.tolist() for key, values in Function.thinned("BPX", x, y, tolerance).form.items()}

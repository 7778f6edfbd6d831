"""The reader of our own cell file. `template.toml` shows and explains every key."""

import math
import re
from pathlib import Path

from ..support.toml_table import TomlTable
from . import quantities
from .checks import check_cell
from .curve_files import ENTROPIC, POTENTIAL, Ordinate, read_curve_file
from .fields import DESCRIPTION_CHARACTERS, NAME_CHARACTERS, Fields, clean_text
from .functions import Function
from .parameters import CellParameters, Electrode, Electrolyte, Layer
from .potentials import entropic_curve, open_circuit_curve
from .quantities import Quantity

VERSION = 1
BRUGGEMAN = 1.5

_CELL_KEYS = (
    *("version", "name", "description", "area", "temperature", "voltage_min", "voltage_max"),
    *("series_resistance", "heat_capacity", "negative", "positive", "separator", "electrolyte"),
)
_LAYER_KEYS = ("thickness", "porosity", "transport_efficiency")
_ELECTRODE_KEYS = (
    *_LAYER_KEYS,
    *("particle_radius", "diffusivity", "active_fraction", "max_concentration", "exchange_current", "ocp"),
    *("stoichiometry_empty", "stoichiometry_full", "concentration_empty", "concentration_full"),
    *("conductivity", "effective_conductivity", "entropic", "diffusivity_activation", "reaction_activation"),
)
_TRANSPORT_KEYS = ("concentration", "diffusivity", "transference")
_ELECTROLYTE_KEYS = ("conductivity", *_TRANSPORT_KEYS, "conductivity_activation", "diffusivity_activation")


def read_toml_cell(path: Path) -> CellParameters:
    top = Fields(TomlTable.load(path).values, path)
    top.check_version(VERSION)
    top.allow(_CELL_KEYS)
    voltage_min, voltage_max = top.voltage_limits("voltage_min", "voltage_max")
    cell = CellParameters(
        name=top.label("name", NAME_CHARACTERS) or clean_text(path.stem, NAME_CHARACTERS),
        area=top.quantity("area", quantities.AREA),
        negative=_read_electrode(top.section("negative"), fills=True),
        positive=_read_electrode(top.section("positive"), fills=False),
        electrolyte=_read_electrolyte(top) if "electrolyte" in top or "separator" in top else None,
        temperature=top.quantity("temperature", quantities.TEMPERATURE),
        voltage_min=voltage_min,
        voltage_max=voltage_max,
        series_resistance=top.quantity("series_resistance", quantities.RESISTANCE, 0.0),
        heat_capacity=top.optional("heat_capacity", quantities.HEAT_CAPACITY),
        description=top.label("description", DESCRIPTION_CHARACTERS),
    )
    check_cell(cell, path)
    return cell


def _read_electrode(side: Fields, fills: bool) -> Electrode:
    """`fills` says whether charging the cell fills this electrode with lithium."""
    side.allow(_ELECTRODE_KEYS)
    max_concentration = side.quantity("max_concentration", quantities.SOLID_CONCENTRATION)
    (_, empty), (key, full) = (_read_limit(side, end, max_concentration) for end in ("empty", "full"))
    low, high = (empty, full) if fills else (full, empty)
    if high - low < quantities.NARROWEST_WINDOW:
        raise side.error(
            key,
            f"this electrode must hold {'more' if fills else 'less'} lithium when the cell is full (stoichiometry "
            f"{full:.4g}) than when it is empty ({empty:.4g})",
        )
    active_fraction = side.quantity("active_fraction", quantities.FRACTION)
    key = _one_of(side, "conductivity", "effective_conductivity")
    conductivity = side.quantity(key, quantities.SOLID_CONDUCTIVITY, math.inf)
    ocp = open_circuit_curve(_read_curve(side, "ocp", POTENTIAL), low, high)
    return Electrode(
        thickness=side.quantity("thickness", quantities.THICKNESS),
        particle_radius=side.quantity("particle_radius", quantities.RADIUS),
        diffusivity=side.solid_diffusivity("diffusivity", side.function("diffusivity"), low, high),
        active_fraction=active_fraction,
        max_concentration=max_concentration,
        stoichiometry_empty=empty,
        stoichiometry_full=full,
        exchange_current=side.quantity("exchange_current", quantities.EXCHANGE_CURRENT),
        ocp=ocp,
        conductivity=conductivity * (active_fraction if key == "conductivity" else 1),
        entropic=entropic_curve(_read_curve(side, "entropic", ENTROPIC), ocp, low, high)
        if "entropic" in side
        else None,
        diffusivity_activation=side.quantity("diffusivity_activation", quantities.ACTIVATION, 0.0),
        reaction_activation=side.quantity("reaction_activation", quantities.ACTIVATION, 0.0),
    )


def _one_of(fields: Fields, usual: str, other: str) -> str:
    if usual in fields and other in fields:
        raise fields.error(other, f"give this or {usual}, not both")
    return other if other in fields else usual


def _read_limit(side: Fields, end: str, max_concentration: float) -> tuple[str, float]:
    """The key that gives one end of the window, and the stoichiometry there."""
    key = _one_of(side, f"stoichiometry_{end}", f"concentration_{end}")
    if key.startswith("stoichiometry"):
        return key, side.quantity(key, quantities.STOICHIOMETRY)
    return key, side.quantity(key, Quantity(1, max_concentration, "mol/m3", may_be_zero=True)) / max_concentration


def _read_curve(side: Fields, key: str, ordinate: Ordinate) -> Function:
    """A curve as a file's name, an expression with or without a range, a table of x and y, or a constant."""
    value = side.get(key, (str, dict, int, float), 'the name of a CSV file, or { expression = "..." }')
    if isinstance(value, str):
        if re.search(r"\bx\b", value) and not re.search(r"\.[A-Za-z]{2,8}$", value):
            raise side.error(key, f'text here names a file; write a formula as {key} = {{ expression = "..." }}')
        return read_curve_file(side, key, ordinate)
    if not isinstance(value, dict):
        return side.function(key)
    curve = side.section(key)
    curve.allow(("expression", "range", "x", "y"))
    if "x" in curve or "y" in curve:
        return side.function(key)
    known = curve.numbers("range").tolist() if "range" in curve else [0.0, 1.0]
    if len(known) != 2 or not 0 <= known[0] < known[1] <= 1:
        raise curve.error("range", "expected the least and the greatest stoichiometry, such as [0.01, 0.99]")
    return Function.expression(side.source(key), curve.text("expression"), *known)


def _read_electrolyte(top: Fields) -> Electrolyte:
    liquid, separator = top.section("electrolyte"), top.section("separator")
    liquid.allow(_ELECTROLYTE_KEYS)
    separator.allow(_LAYER_KEYS)
    missing = [key for key in _TRANSPORT_KEYS if key not in liquid]
    if 0 < len(missing) < len(_TRANSPORT_KEYS):
        liquid.notice(missing[0], f"missing, and the extended physics needs all of {', '.join(_TRANSPORT_KEYS)}")
    return Electrolyte(
        negative=_read_layer(top.section("negative")),
        separator=_read_layer(separator),
        positive=_read_layer(top.section("positive")),
        conductivity=liquid.quantity("conductivity", quantities.LIQUID_CONDUCTIVITY),
        concentration=liquid.optional("concentration", quantities.LIQUID_CONCENTRATION),
        diffusivity=liquid.optional("diffusivity", quantities.LIQUID_DIFFUSIVITY),
        transference=liquid.optional("transference", quantities.TRANSFERENCE),
        conductivity_activation=liquid.quantity("conductivity_activation", quantities.ACTIVATION, 0.0),
        diffusivity_activation=liquid.quantity("diffusivity_activation", quantities.ACTIVATION, 0.0),
    )


def _read_layer(layer: Fields) -> Layer:
    porosity = layer.quantity("porosity", quantities.FRACTION)
    return Layer(
        thickness=layer.quantity("thickness", quantities.THICKNESS),
        porosity=porosity,
        transport_efficiency=layer.quantity("transport_efficiency", quantities.FRACTION, porosity**BRUGGEMAN),
    )

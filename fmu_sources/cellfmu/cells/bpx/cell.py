"""The reader of Battery Parameter eXchange (BPX) files, versions 0.x and 1.x.

BPX 1.0 moved the initial and ambient temperatures and the electrolyte's concentration into a `State` section. Either
place is read, whatever version the header states.
"""

from pathlib import Path

from .. import quantities
from ..checks import check_cell
from ..fields import DESCRIPTION_CHARACTERS, NAME_CHARACTERS, Fields, clean_text
from ..parameters import CellParameters, Electrolyte, Layer
from ..quantities import Quantity
from . import document as names
from .electrodes import read_electrode, user_branch_keys

_AREA = "Electrode area [m2]"
_PAIRS = "Number of electrode pairs connected in parallel to make a cell"
_CUT_OFFS = ("Lower voltage cut-off [V]", "Upper voltage cut-off [V]")
_NOMINAL = "Nominal cell capacity [A.h]"
_REFERENCE, _INITIAL, _AMBIENT = (f"{which} temperature [K]" for which in ("Reference", "Initial", "Ambient"))
_THERMAL_MASS = {
    "Specific heat capacity [J.K-1.kg-1]": quantities.SPECIFIC_HEAT,
    "Density [kg.m-3]": quantities.DENSITY,
    "Volume [m3]": quantities.VOLUME,
}
_COOLING = ("External surface area [m2]", "Thermal conductivity [W.m-1.K-1]")
_CELL_KEYS = (_AREA, _PAIRS, *_CUT_OFFS, _NOMINAL, _REFERENCE, _INITIAL, _AMBIENT, *_THERMAL_MASS, *_COOLING)

_TRANSFERENCE = "Cation transference number"
_OLD_CONCENTRATION = "Initial concentration [mol.m-3]"
_CONCENTRATION = "Initial electrolyte concentration [mol.m-3]"
_ELECTROLYTE_KEYS = (
    *(_TRANSFERENCE, _OLD_CONCENTRATION, names.CONDUCTIVITY, names.CONDUCTIVITY_ACTIVATION),
    *(names.DIFFUSIVITY, names.DIFFUSIVITY_ACTIVATION),
)
_SOC = "Initial state-of-charge"
_HYSTERESIS_STATES = tuple(f"Initial hysteresis state: {name}" for name in (names.NEGATIVE, names.POSITIVE))
_CONTACT_RESISTANCE = "Contact resistance [Ohm]"  # PyBaMM's name for it

_USUAL_TEMPERATURE = 298.15
_USUAL_CONCENTRATION = 1000.0


def read_bpx(path: Path) -> CellParameters:
    document = names.load_document(path)
    header, parts = document.section("Header"), document.section("Parameterisation")
    parts.allow(("Cell", "Electrolyte", names.NEGATIVE, names.POSITIVE, "Separator", names.USER_DEFINED))
    general = parts.section("Cell")
    general.allow(_CELL_KEYS)
    initial, environment = _read_state(document.section("State", required=False))
    pairs = general.quantity(_PAIRS, quantities.PAIRS)
    if not pairs.is_integer():
        raise general.error(_PAIRS, f"expected a whole number, found {pairs:g}")
    voltage_min, voltage_max = general.voltage_limits(*_CUT_OFFS)
    cell = CellParameters(
        name=header.label("Title", NAME_CHARACTERS) or clean_text(path.stem, NAME_CHARACTERS),
        area=general.quantity(_AREA, quantities.AREA) * pairs,
        negative=read_electrode(parts, names.NEGATIVE),
        positive=read_electrode(parts, names.POSITIVE),
        electrolyte=_read_electrolyte(parts, initial, header.label("Model", NAME_CHARACTERS)),
        temperature=_read_temperature(general, initial, environment),
        voltage_min=voltage_min,
        voltage_max=voltage_max,
        series_resistance=_read_user_defined(parts),
        heat_capacity=_read_heat_capacity(general),
        nominal_capacity=general.optional(_NOMINAL, quantities.CAPACITY),
        description=header.label("Description", DESCRIPTION_CHARACTERS),
    )
    check_cell(cell, path)
    nominal = general.quantity(_NOMINAL, quantities.CAPACITY, cell.capacity)
    if not 0.75 < cell.capacity / nominal < 1.33:
        general.notice(_NOMINAL, f"{nominal:g} Ah is far from the electrodes' {cell.capacity:.4g} Ah, which is used")
    return cell


def _read_state(state: Fields) -> tuple[Fields, Fields]:
    """The initial conditions and the thermal environment, once what we cannot follow has been said."""
    sections = ("Initial conditions", "Thermal environment", "Degradation")
    state.allow(sections)
    initial, environment, degradation = (state.section(name, required=False) for name in sections)
    initial.allow((_SOC, _INITIAL, _CONCENTRATION, *_HYSTERESIS_STATES))
    environment.allow((_AMBIENT, "Heat transfer coefficient [W.m-2.K-1]"))
    degradation.allow(("LLI", f"LAM: {names.NEGATIVE}", f"LAM: {names.POSITIVE}"))
    for key, value in degradation.values.items():
        if not _all_zero(value):
            raise degradation.error(
                key,
                "ageing is not modelled. Remove the Degradation section to model the cell as new, or put the aged "
                "cell's stoichiometry limits and surface areas in its place",
            )
    for key in _HYSTERESIS_STATES:
        if not _all_zero(initial.values.get(key, 0)):
            initial.notice(key, "hysteresis is not modelled, so this is not used")
    if (soc := initial.quantity(_SOC, quantities.STOICHIOMETRY, 1.0)) != 1:
        initial.notice(_SOC, f"{soc:g} is not used; a run starts from --soc, or from the FMU's initial_soc")
    return initial, environment


def _all_zero(value: object) -> bool:
    """Whether a state is zero, given once or for each material of a blend."""
    return all(part == 0 for part in (value.values() if isinstance(value, dict) else [value]))


def _read_temperature(general: Fields, initial: Fields, environment: Fields) -> float:
    places = ((environment, _AMBIENT), (general, _AMBIENT), (initial, _INITIAL), (general, _INITIAL))
    stated = [(fields, key, fields.quantity(key, quantities.TEMPERATURE)) for fields, key in places if key in fields]
    reference = general.quantity(_REFERENCE, quantities.TEMPERATURE, stated[0][2] if stated else _USUAL_TEMPERATURE)
    if _REFERENCE not in general:
        general.notice(_REFERENCE, f"missing; the parameters are taken to hold at {reference:g} K")
    for fields, key, value in stated:
        if abs(value - reference) > 0.5:
            fields.notice(
                key,
                f"{value:g} K is not used; the cell is at its reference temperature, {reference:g} K, unless the "
                "extended physics is given another",
            )
            break
    return reference


def _read_heat_capacity(general: Fields) -> float | None:
    heat, density, volume = (general.optional(key, kind) for key, kind in _THERMAL_MASS.items())
    return heat * density * volume if heat and density and volume else None


def _read_electrolyte(parts: Fields, initial: Fields, model: str) -> Electrolyte | None:
    if "Electrolyte" not in parts and model not in ("DFN", "SPMe"):
        return None
    liquid = parts.section("Electrolyte")
    liquid.allow(_ELECTROLYTE_KEYS)
    parts.section("Separator").allow(names.LAYER_KEYS)
    for name in (names.NEGATIVE, names.POSITIVE):
        if names.CONDUCTIVITY not in (side := parts.section(name)):
            side.notice(names.CONDUCTIVITY, "missing; the solid is taken to conduct perfectly")
    concentration = _read_concentration(liquid, initial)

    def at_concentration(key: str, kind: Quantity) -> float:
        function = liquid.function(key)
        if not function.low <= concentration <= function.high:
            raise function.error(
                f"the table covers {function.low:g} to {function.high:g} mol/m3, "
                f"but the initial concentration is {concentration:g}"
            )
        return liquid.physical(key, float(function(concentration)), kind, f" at {concentration:g} mol/m3")

    return Electrolyte(
        negative=_read_layer(parts.section(names.NEGATIVE)),
        separator=_read_layer(parts.section("Separator")),
        positive=_read_layer(parts.section(names.POSITIVE)),
        conductivity=at_concentration(names.CONDUCTIVITY, quantities.LIQUID_CONDUCTIVITY),
        concentration=concentration,
        diffusivity=at_concentration(names.DIFFUSIVITY, quantities.LIQUID_DIFFUSIVITY),
        transference=liquid.quantity(_TRANSFERENCE, quantities.TRANSFERENCE),
        conductivity_activation=liquid.quantity(names.CONDUCTIVITY_ACTIVATION, quantities.ACTIVATION, 0.0),
        diffusivity_activation=liquid.quantity(names.DIFFUSIVITY_ACTIVATION, quantities.ACTIVATION, 0.0),
    )


def _read_concentration(liquid: Fields, initial: Fields) -> float:
    old = liquid.optional(_OLD_CONCENTRATION, quantities.LIQUID_CONCENTRATION)
    new = initial.optional(_CONCENTRATION, quantities.LIQUID_CONCENTRATION)
    if old and new and old != new:
        raise liquid.error(_OLD_CONCENTRATION, f"{old:g} contradicts the State section's {new:g}; keep one")
    if not (old or new):
        initial.notice(_CONCENTRATION, f"missing; {_USUAL_CONCENTRATION:g} mol/m3 is assumed")
    return old or new or _USUAL_CONCENTRATION


def _read_layer(layer: Fields) -> Layer:
    return Layer(
        thickness=layer.quantity(names.THICKNESS, quantities.THICKNESS),
        porosity=layer.quantity(names.POROSITY, quantities.FRACTION),
        transport_efficiency=layer.quantity(names.TRANSPORT, quantities.FRACTION),
    )


def _read_user_defined(parts: Fields) -> float:
    """The series resistance. Every entry that the model does not use is named."""
    user = parts.section(names.USER_DEFINED, required=False)
    known = {"description", _CONTACT_RESISTANCE, *user_branch_keys(names.NEGATIVE), *user_branch_keys(names.POSITIVE)}
    if unused := [f"'{key}'" for key in user.values if key not in known]:
        more = f" and {len(unused) - 12} more" if len(unused) > 12 else ""
        parts.notice(names.USER_DEFINED, f"the model does not use {', '.join(unused[:12])}{more}")
    resistance = user.quantity(_CONTACT_RESISTANCE, quantities.RESISTANCE, 0.0)
    if resistance:
        user.notice(_CONTACT_RESISTANCE, f"{resistance:g} ohm is taken as the cell's series resistance")
    return resistance

"""The reader of Battery Parameter eXchange (BPX) files, versions 0.x and 1.x.

BPX 1.0 moved the initial and ambient temperatures and the electrolyte's concentration into a `State` section. Either
place is read, whatever version the header states.
"""

from pathlib import Path
from typing import Any

from .. import quantities
from ..conversion.materials import Material, electrode_section, place_windows
from ..fields import DESCRIPTION_CHARACTERS, NAME_CHARACTERS, Fields
from ..file.cell import read_cell
from ..parameters import CellParameters
from . import document as names
from .choices import read_choices, read_fit
from .electrodes import merged, read_materials
from .electrolyte import read_electrolyte
from .state import AMBIENT, HEAT_TRANSFER, INITIAL, LITHIUM_LOSS, State
from .user_defined import UserDefined

AREA = "Electrode area [m2]"
PAIRS = "Number of electrode pairs connected in parallel to make a cell"
CUT_OFFS = ("Lower voltage cut-off [V]", "Upper voltage cut-off [V]")
NOMINAL = "Nominal cell capacity [A.h]"
REFERENCE = "Reference temperature [K]"
THERMAL_MASS = {
    "Specific heat capacity [J.K-1.kg-1]": quantities.SPECIFIC_HEAT,
    "Density [kg.m-3]": quantities.DENSITY,
    "Volume [m3]": quantities.VOLUME,
}
SURFACE, _CONDUCTION = "External surface area [m2]", "Thermal conductivity [W.m-1.K-1]"
_CELL_KEYS = (AREA, PAIRS, *CUT_OFFS, NOMINAL, REFERENCE, INITIAL, AMBIENT, *THERMAL_MASS, SURFACE, _CONDUCTION)
_SIDES = {"negative": names.NEGATIVE, "positive": names.POSITIVE}

_USUAL_TEMPERATURE = 298.15


def read_bpx(path: Path) -> CellParameters:
    file = names.load_document(path)
    header, parts = file.section("Header"), file.section("Parameterisation")
    parts.allow(("Cell", "Electrolyte", names.NEGATIVE, names.POSITIVE, "Separator", names.USER_DEFINED))
    general = parts.section("Cell").allow(_CELL_KEYS)
    state, user = State(file.section("State", required=False)), UserDefined(parts)
    pairs = general.quantity(PAIRS, quantities.PAIRS)
    if not pairs.is_integer():
        raise general.error(PAIRS, f"expected a whole number, found {pairs:g}")
    voltage_min, voltage_max = general.voltage_limits(*CUT_OFFS)
    temperature = _read_temperature(general, state.initial, state.environment)
    document: dict[str, Any] = {
        "name": header.label("Title", NAME_CHARACTERS),
        "description": header.label("Description", DESCRIPTION_CHARACTERS),
        "area": general.quantity(AREA, quantities.AREA) * pairs,
        "temperature": temperature,
        "voltage_min": voltage_min,
        "voltage_max": voltage_max,
        "nominal_capacity": general.optional(NOMINAL, quantities.CAPACITY),
        "heat_capacity": _read_heat_capacity(general),
        "cooling": _read_cooling(general, state.environment),
        "model": read_choices(header),
        "fit": read_fit(header),
    }
    document |= _read_electrodes(parts, state, user)
    for key, section in read_electrolyte(
        parts, state, user, header.label("Model", NAME_CHARACTERS), temperature
    ).items():
        document[key] = document.get(key, {}) | section
    document["series_resistance"] = user.series_resistance() or None
    cell = read_cell(document, path)
    user.check_window(cell.open_circuit_voltage([0, 1]))
    user.name_the_rest()
    if not 0.75 * (1 - state.lithium_loss) < cell.capacity / cell.one_c < 1.33:
        general.notice(NOMINAL, f"{cell.one_c:g} Ah is far from the electrodes' {cell.capacity:.4g} Ah, which is used")
    return cell


def _read_electrodes(parts: Fields, state: State, user: UserDefined) -> dict[str, dict[str, Any]]:
    sides = {name: parts.section(name) for name in _SIDES.values()}
    new = {name: read_materials(side, name, state, user) for name, side in sides.items()}
    worn = {name: state.worn(name, new[name]) for name in sides}
    negative, positive = (merged(side, worn[name]) for name, side in sides.items())
    first, second = (side.quantity(names.THICKNESS, quantities.THICKNESS) for side in sides.values())
    if state.lithium_loss or worn != new:
        negative, positive = _aged(state, list(new.values()), (negative, positive), (first, second))
    return {
        key: electrode_section(material, name == names.NEGATIVE)
        | {
            "thickness": thickness,
            "effective_conductivity": sides[name].optional(names.CONDUCTIVITY, quantities.SOLID_CONDUCTIVITY),
        }
        for (key, name), material, thickness in zip(_SIDES.items(), (negative, positive), (first, second), strict=True)
    }


def _aged(
    state: State, new: list[dict[str, Material]], worn: tuple[Material, Material], thicknesses: tuple[float, float]
) -> tuple[Material, Material]:
    """Windows for what is left of the lithium and the materials, between the new cell's open-circuit voltages."""
    lithium = sum(
        material.sites * thickness * material.window[full]
        for materials, thickness, full in zip(new, thicknesses, (1, 0), strict=True)
        for material in materials.values()
    )
    negative, positive = worn
    empty, full = (float(positive.ocp(positive.window[1 - end]) - negative.ocp(negative.window[end])) for end in (0, 1))
    sides = place_windows(worn, thicknesses, lithium * (1 - state.lithium_loss), (empty, full))
    if not sides or min(high - low for low, high in (side.window for side in sides)) < quantities.NARROWEST_WINDOW:
        raise state.degradation.error(LITHIUM_LOSS, "with these losses the electrodes cannot hold the cell's lithium")
    state.degradation.notice(
        LITHIUM_LOSS,
        f"the losses of lithium and material are applied, and the stoichiometry limits moved so that SOC runs between "
        f"the new cell's {empty:.3f} V and {full:.3f} V as far as the electrodes allow. No resistance is added",
    )
    return sides


def _read_temperature(general: Fields, initial: Fields, environment: Fields) -> float:
    places = ((environment, AMBIENT), (general, AMBIENT), (initial, INITIAL), (general, INITIAL))
    stated = [(fields, key, fields.quantity(key, quantities.TEMPERATURE)) for fields, key in places if key in fields]
    reference = general.quantity(REFERENCE, quantities.TEMPERATURE, stated[0][2] if stated else _USUAL_TEMPERATURE)
    if REFERENCE not in general:
        general.notice(REFERENCE, f"missing; the parameters are taken to hold at {reference:g} K")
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
    heat, density, volume = (general.optional(key, kind) for key, kind in THERMAL_MASS.items())
    return heat * density * volume if heat and density and volume else None


def _read_cooling(general: Fields, environment: Fields) -> float | None:
    transfer = environment.optional(HEAT_TRANSFER, quantities.HEAT_TRANSFER)
    return transfer * general.quantity(SURFACE, quantities.AREA) if transfer and SURFACE in general else None

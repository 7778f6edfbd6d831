"""Units of measure in an SSP, and the conversion between two that are defined alike."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..members import BASE_UNITS, Member, usual_spelling
from ..system import Scale
from .document import Document, tag


class Measure(NamedTuple):
    """A unit: the exponents of the SI base units, and the way to them. One with no `powers` is only a name."""

    name: str = ""
    powers: tuple[float, ...] = ()
    to_base: Scale = Scale()


def _measure(name: str, base: dict[str, float]) -> Measure:
    """Tools write an empty definition for a unit that they do not know, so that counts as none."""
    *powers, factor, offset = (base.get(key, default) for key, default in BASE_UNITS.items())
    known = factor and (usual_spelling(name) == "1" or any(powers) or (factor, offset) != (1, 0))
    return Measure(name, tuple(powers), Scale(factor, offset)) if known else Measure(name)


class Measures:
    """The units that one SSD or parameter set defines, and those of the file around it."""

    def __init__(self, document: Document, owner: Element, outer: "Measures | None" = None) -> None:
        self._known: dict[str, Measure] = dict(outer._known) if outer else {}
        for unit in owner.findall("{*}Units/{*}Unit"):
            name, base = unit.get("name", ""), unit.find("{*}BaseUnit")
            if base is not None:
                numbers = {key: document.number(base, key, f"unit {name}") for key in BASE_UNITS if key in base.attrib}
                self._known[name] = _measure(name, numbers)

    def of(self, typed: Element | None) -> Measure:
        """Some tools write [m] for m, and a unit on values that can have none."""
        name = typed.get("unit", "") if typed is not None and tag(typed) in ("Real", "Float64") else ""
        name = name if name in self._known else name.strip("[]")
        return self._known.get(name, Measure(name))

    def of_variable(self, member: Member, variable: str) -> Measure:
        """A difference, such as one of temperatures, takes no offset, so it is not converted at all."""
        name = member.attribute(variable, "unit")
        if member.attribute(variable, "relativeQuantity") in ("True", "true", "1"):
            return Measure(name)
        for unit in member.description.unitDefinitions:
            if unit.name == name and unit.baseUnit is not None:
                own = _measure(name, {key: float(getattr(unit.baseUnit, key)) for key in BASE_UNITS})
                if own.powers:
                    return own
        return self._known.get(name, Measure(name))


def conversion(given: Measure, wanted: Measure) -> Scale | None:
    """From one unit to another, if that can be told. A value without a unit is taken as it is."""
    if not (given.name and wanted.name) or usual_spelling(given.name) == usual_spelling(wanted.name):
        return Scale()
    if not given.powers or given.powers != wanted.powers:
        return None
    (factor, offset), (wanted_factor, wanted_offset) = given.to_base, wanted.to_base
    scale = Scale(factor / wanted_factor, (offset - wanted_offset) / wanted_factor)
    return scale if all(map(math.isfinite, scale)) else None

"""What happens to a value along connections and parameter mappings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..system import Scale, Value
from .document import Document, tag
from .measures import Measure, conversion

_LINEAR = "LinearTransformation"
# The types of value that each transformation is for.
_FOR = {
    _LINEAR: ("Real",),
    "BooleanMappingTransformation": ("Boolean",),
    "IntegerMappingTransformation": ("Integer",),
    "EnumerationMappingTransformation": ("Enumeration",),
}


class Passage(NamedTuple):
    """A connection or a mapping entry, and the unit at its far end."""

    document: Document
    element: Element
    place: str
    to: Measure = Measure()

    @property
    def converts(self) -> bool:
        key = "suppressUnitConversion"
        return key not in self.element.attrib or not self.document.boolean(self.element, key, self.place)

    @property
    def transformation(self) -> Element | None:
        return next((child for child in self.element if tag(child).endswith("Transformation")), None)


def literal(document: Document, element: Element, key: str, kind: str, place: str) -> Value:
    """An attribute as a value of this type. An item of an enumeration stays its name."""
    readers = {"Real": document.number, "Integer": document.integer, "Boolean": document.boolean}
    return readers[kind](element, key, place) if kind in readers else document.text(element, key, place)


def _steps(kind: str, measure: Measure, way: Sequence[Passage]) -> Iterator[tuple[Passage, Scale | Element]]:
    """In each passage the unit is converted first, and the transformation follows."""
    for passage in way:
        document, _, place, wanted = passage
        scale = conversion(measure, wanted) if passage.converts else Scale()
        if scale is None:
            cause = f"it is in {measure.name} but its target is in {wanted.name}"
            raise document.error(place, f"{cause}, and their definitions give no conversion")
        if scale != Scale():
            yield passage, scale
        if wanted.name or not passage.converts:
            measure = wanted
        if (found := passage.transformation) is None:
            continue
        if kind not in _FOR.get(tag(found), ()):
            raise document.error(place, f"a {tag(found)} cannot be applied to a value that is {kind}")
        if tag(found) == _LINEAR:
            numbers = {key: document.number(found, key, place) for key in Scale._fields if key in found.attrib}
            yield passage, Scale(**numbers)
        else:
            yield passage, found


def _mapped(passage: Passage, table: Element, kind: str, value: Value) -> Value:
    document, _, place, _ = passage
    for entry in table.findall("{*}MapEntry"):
        if literal(document, entry, "source", kind, place) == value:
            return literal(document, entry, "target", kind, place)
    return value


def carried(kind: str, value: Value, measure: Measure, way: Sequence[Passage]) -> Value:
    """A value at the end of its way."""
    for passage, step in _steps(kind, measure, way):
        value = step.of(float(value)) if isinstance(step, Scale) else _mapped(passage, step, kind, value)
    return value


def wire_scale(kind: str, measure: Measure, way: Sequence[Passage]) -> Scale:
    """All that happens to a signal on its way, as one factor and one offset."""
    if kind == "Boolean":
        false, true = (float(carried(kind, value, measure, way)) for value in (False, True))
        return Scale(true - false, false)
    for document, _, place, _ in (each for each in way if kind != "Real" and each.transformation is not None):
        raise document.error(place, f"a signal that is {kind} cannot be transformed; a Real or a Boolean can")
    scale = Scale()
    for _, step in _steps(kind, measure, way):
        assert isinstance(step, Scale)
        scale = scale.then(step)
    return scale

"""The parameter values that an SSP binds to a component or to its system."""

from xml.etree.ElementTree import Element

from ..members import Member
from ..system import Unit, Value
from .document import Document, tag

_SET_TYPE = "application/x-ssp-parameter-set"
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
# The types of value that each type of variable takes.
_TAKES = {"Real": ("Real", "Integer"), "Integer": ("Integer", "Enumeration")}


def bound(document: Document, owner: Element, place: str) -> dict[str, Element]:
    """The typed value of each parameter, by its prefixed name. A later binding overrides an earlier one."""
    found = {}
    for binding in owner.findall("{*}ParameterBindings/{*}ParameterBinding"):
        for parameter in _parameter_set(document, binding, place).findall("{*}Parameters/{*}Parameter"):
            name = binding.get("prefix", "") + document.text(parameter, "name", place)
            typed = next((child for child in parameter if tag(child) != "Annotations"), None)
            if typed is None:
                raise document.error(place, f"the parameter {name} has no value")
            found[name] = typed
    return found


def _parameter_set(document: Document, binding: Element, place: str) -> Element:
    if binding.find("{*}ParameterMapping") is not None:
        raise document.error(place, "parameter mappings are not supported; name each parameter after its variable")
    if binding.get("type", _SET_TYPE) != _SET_TYPE:
        raise document.error(place, f"parameters of type {binding.get('type')} are not supported, only SSV sets")
    if source := binding.get("source"):
        if binding.get("sourceBase", "SSD") != "SSD":
            raise document.error(place, "parameter files inside a component are not supported; pack them into the SSP")
        return document.parse(document.file(source, place), "ParameterSet")
    inline = binding.find("{*}ParameterValues/{*}ParameterSet")
    if inline is None:
        raise document.error(place, "a parameter binding has neither a source nor a ParameterSet")
    return inline


def value_for(document: Document, typed: Element, unit: Unit, name: str) -> Value:
    """A bound value, if its type and unit are the variable's."""
    place, kind, signal = f"parameter {unit.name}.{name}", tag(typed), unit.interface.signals[name]
    if kind not in _TAKES.get(signal.kind, (signal.kind,)):
        raise document.error(place, f"the value is {kind} but the variable is {signal.kind}")
    check_unit(document, typed, signal.unit, place)
    if kind in ("Real", "Integer"):
        return (document.number if kind == "Real" else document.integer)(typed, "value", place)
    text = document.text(typed, "value", place)
    if kind == "String":
        return text
    choices = _BOOLEANS if kind == "Boolean" else Member(unit.name, unit.fmu(), {}).items(name)
    if text not in choices:
        raise document.error(place, f"{text[:60]!r} is not one of: {', '.join(choices)}")
    return choices[text]


def check_unit(document: Document, typed: Element, own: str, place: str) -> None:
    """Refuse a value or a connector that asks for a conversion to the variable's `own` unit."""
    given = typed.get("unit")
    if given and own and given != own:
        raise document.error(place, f"it is in {given} but the FMU's variable is in {own}; units are not converted")

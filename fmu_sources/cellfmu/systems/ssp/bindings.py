"""The parameter values that an SSP binds to a component or to a system, and their mappings."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...support.errors import notice
from .document import Document, listed, tag
from .measures import Measure, Measures
from .transformations import Passage

_TYPES = {"ParameterSet": "application/x-ssp-parameter-set", "ParameterMapping": "application/x-ssp-parameter-mapping"}


class Bound(NamedTuple):
    """A parameter on the way to the variable `name`, as seen from the owner of the binding."""

    name: str
    typed: Element
    measure: Measure
    mapping: Passage | None = None
    left_out: bool = False  # its binding has a mapping that does not name it, so the standard does not apply it


def bound(document: Document, measures: Measures, owner: Element, inside: Document | None, at: str) -> Iterator[Bound]:
    """In the order of the file, in which a later value overrides an earlier one. `inside` is a component's archive."""
    for binding in owner.findall("{*}ParameterBindings/{*}ParameterBinding"):
        parameter_set = _content(document, inside, binding, "{*}ParameterValues/", "ParameterSet", at)
        own, found = Measures(document, parameter_set, measures), {}
        for parameter in parameter_set.findall("{*}Parameters/{*}Parameter"):
            name = binding.get("prefix", "") + document.text(parameter, "name", at)
            typed = next((child for child in parameter if tag(child) != "Annotations"), None)
            if typed is None:
                raise document.error(at, f"the parameter {name} has no value")
            found[name] = Bound(name, typed, own.of(typed))
        if (mapping := binding.find("{*}ParameterMapping")) is None:
            yield from found.values()
        else:
            yield from _mapped(document, _content(document, inside, mapping, "", "ParameterMapping", at), found, at)


def _content(document: Document, inside: Document | None, holder: Element, path: str, what: str, at: str) -> Element:
    """The parameter set or the mapping that `holder` has inline or names as its source."""
    if holder.get("type", _TYPES[what]) != _TYPES[what]:
        raise document.error(at, f"parameters of type {holder.get('type')} are not supported, only {_TYPES[what]}")
    if source := holder.get("source"):
        base = document if holder.get("sourceBase", "SSD") == "SSD" else inside
        if base is None:
            raise document.error(at, f"the source {source!r} counts from a component, but this is a system")
        return base.parse(base.file(source, at), what)
    inline = holder.find(f"{path}{{*}}{what}")
    if inline is None:
        raise document.error(at, f"a {tag(holder)} has neither a source nor a {what}")
    return inline


def _mapped(document: Document, mapping: Element, found: dict[str, Bound], at: str) -> Iterator[Bound]:
    sources: dict[str, str] = {}  # by target
    absent = []
    for entry in mapping.findall("{*}MappingEntry"):
        source, target = (document.text(entry, key, at) for key in ("source", "target"))
        if source not in found:  # one mapping may serve several sets, and some tools list targets with no source
            absent += [source] if source else []
            continue
        if sources.setdefault(target, source) != source:
            raise document.error(at, f"both {sources[target]} and {source} are mapped to {target}")
        passage = Passage(document, entry, f"{at}: mapping {source} -> {target}")
        yield found[source]._replace(name=target, mapping=passage)
    if absent:
        notice(f"{document.archive}: {at}: the mapping names parameters that its set lacks: {listed(absent)}")
    yield from (found[name]._replace(left_out=True) for name in sorted(found.keys() - sources.values()))

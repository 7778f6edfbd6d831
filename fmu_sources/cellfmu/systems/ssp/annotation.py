"""What SSP has no place for: our step, record and comparisons, in an annotation of our own."""

import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from ..system import Comparison, Port, System
from .document import Document

TYPE, NAMESPACE, VERSION = "org.cellfmu", "urn:cellfmu:ssp", 1


def write_annotation(system: System) -> Element:
    run = Element("cellfmu:Run", {"xmlns:cellfmu": NAMESPACE}, version=str(VERSION))
    run.attrib |= {"step": repr(float(system.step)), "recordEvery": str(system.record_every)}
    for column, port in system.record.items():
        SubElement(run, "cellfmu:Record", column=column, port=str(port))
    for name, (estimate, reference, after, until) in system.comparisons.items():
        compare = SubElement(run, "cellfmu:Compare", name=name, estimate=str(estimate), reference=str(reference))
        compare.attrib |= {key: repr(time) for key, time in (("after", after), ("until", until)) if math.isfinite(time)}
    return run


def read_annotation(document: Document, system: Element) -> dict[str, Any]:
    """The fields of a `System` that the annotation gives: none, if the SSP is another tool's."""
    run = system.find(f"{{*}}Annotations/{{*}}Annotation[@type='{TYPE}']/{{{NAMESPACE}}}Run")
    if run is None:
        return {}
    place = f"annotation {TYPE}"
    version = document.integer(run, "version", place)
    if not 1 <= version <= VERSION:
        raise document.error(place, f"this release reads versions up to {VERSION}, not {version}; upgrade cellfmu")

    def port(element: Element, key: str) -> Port:
        return Port.parse(document.text(element, key, place))

    def comparison(element: Element) -> Comparison:
        window = {key: document.number(element, key, place) for key in ("after", "until") if key in element.attrib}
        return Comparison(port(element, "estimate"), port(element, "reference"), **window)

    return {
        "step": document.number(run, "step", place),
        "record_every": document.integer(run, "recordEvery", place),
        "record": {document.text(each, "column", place): port(each, "port") for each in run.findall("{*}Record")},
        "comparisons": {document.text(each, "name", place): comparison(each) for each in run.findall("{*}Compare")},
    }

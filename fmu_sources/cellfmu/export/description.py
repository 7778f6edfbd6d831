"""modelDescription.xml, from a block's declaration."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ..blocks.declaration import LARGEST, Variable
from ..support.version import __version__
from .blueprint import Blueprint
from .sources import listed_file

TOOL = "cellfmu"

# Exponents of the SI base units, and any factor.
UNITS: dict[str, dict[str, int]] = {
    "1": {},
    "s": {"s": 1},
    "1/s": {"s": -1},
    "A/s": {"A": 1, "s": -1},
    "V/s": {"kg": 1, "m": 2, "s": -4, "A": -1},
    "K/s": {"K": 1, "s": -1},
    "Hz": {"s": -1},
    "rad": {"rad": 1},
    "A": {"A": 1},
    "V": {"kg": 1, "m": 2, "s": -3, "A": -1},
    "Ohm": {"kg": 1, "m": 2, "s": -3, "A": -2},
    "Ah": {"A": 1, "s": 1, "factor": 3600},
    "W": {"kg": 1, "m": 2, "s": -3},
    "J": {"kg": 1, "m": 2, "s": -2},
    "K": {"K": 1},
    "J/K": {"kg": 1, "m": 2, "s": -2, "K": -1},
    "W/K": {"kg": 1, "m": 2, "s": -3, "K": -1},
    "mol/m3": {"mol": 1, "m": -3},
    "kg": {"kg": 1},
    "kg/m3": {"kg": 1, "m": -3},
    "m": {"m": 1},
    "m2": {"m": 2},
    "m/s": {"m": 1, "s": -1},
    "N": {"kg": 1, "m": 1, "s": -2},
}
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_bytes(root: Element) -> bytes:
    """An indented document, without the characters that XML cannot hold."""
    ElementTree.indent(root)
    text = NOT_XML.sub(" ", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def literal(kind: str, value: float) -> str:
    """A value as XML writes it."""
    if kind == "Boolean":
        return "true" if value else "false"
    return str(int(value)) if kind == "Integer" else repr(float(value))


def model_description(blueprint: Blueprint) -> bytes:
    variables, native = blueprint.offered.values(), blueprint.runtime == "native"
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=blueprint.name,
        guid=blueprint.guid,
        description=blueprint.description,
        generationTool=f"{TOOL} {__version__}" + ("" if native else " with PythonFMU"),
        variableNamingConvention="flat",
    )
    own = {"canHandleVariableCommunicationStepSize": "true"}
    if continuous := blueprint.continuous:
        root.set("numberOfEventIndicators", str(continuous.event_indicators))
        own = {"providesDirectionalDerivative": "true"}
    interface = SubElement(
        root,
        "ModelExchange" if continuous else "CoSimulation",
        own,
        modelIdentifier=blueprint.identifier,
        needsExecutionTool=literal("Boolean", not native),
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    if native:
        SubElement(SubElement(interface, "SourceFiles"), "File", name=listed_file(blueprint.identifier))
    units = SubElement(root, "UnitDefinitions")
    for unit in sorted({variable.unit for variable in variables} - {""}):
        SubElement(SubElement(units, "Unit", name=unit), "BaseUnit", {k: str(v) for k, v in UNITS[unit].items()})
    categories, refusals = SubElement(root, "LogCategories"), "logStatusError" if native else "logStatusFatal"
    SubElement(categories, "Category", name=refusals, description="Why a call was refused")
    SubElement(categories, "Category", name="logStatusWarning", description="What was assumed, said once")
    experiment = SubElement(root, "DefaultExperiment", startTime="0", stopTime=f"{blueprint.stop:.15g}")
    if continuous:
        experiment.set("tolerance", "1e-6")
    if step := continuous.euler_step(blueprint.data) if continuous else 1:
        experiment.set("stepSize", f"{step:g}")
    indices = {variable.name: index for index, variable in enumerate(variables, 1)}
    SubElement(root, "ModelVariables").extend(_scalar(*each, indices) for each in blueprint.offered.items())
    root.append(_structure(blueprint, indices))
    return xml_bytes(root)


def _structure(blueprint: Blueprint, indices: dict[str, int]) -> Element:
    """What depends on what. In co-simulation no output follows an input without a step."""
    continuous, structure = blueprint.continuous, Element("ModelStructure")

    def named(*causalities: str) -> list[str]:
        return [variable.name for variable in blueprint.offered.values() if variable.causality in causalities]

    def section(tag: str, needs: dict[str, list[str]]) -> None:
        element = SubElement(structure, tag)
        for name in sorted(needs, key=indices.__getitem__):
            knowns = " ".join(map(str, sorted(map(indices.__getitem__, needs[name]))))
            SubElement(element, "Unknown", index=str(indices[name]), dependencies=knowns)

    if continuous is None:
        at_start = [variable.name for variable in blueprint.offered.values() if variable.at_start]
        section("Outputs", {name: [] for name in named("output")})
        section("InitialUnknowns", dict.fromkeys(named("output"), named("parameter") + at_start))
        return structure
    outputs = {name: list(continuous.follows(name, blueprint.data)) for name in named("output")}
    derivatives = dict.fromkeys(named("derivative"), named("input"))
    section("Outputs", {name: inputs + named("state") for name, inputs in outputs.items()})
    section("Derivatives", {name: inputs + named("state") for name, inputs in derivatives.items()})
    initial = outputs | derivatives
    section("InitialUnknowns", {name: inputs + named("parameter", "state") for name, inputs in initial.items()})
    return structure


def _scalar(reference: int, variable: Variable, indices: dict[str, int]) -> Element:
    varying = "continuous" if variable.kind == "Real" else "discrete"
    scalar = Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(reference),
        description=variable.description,
        causality="local" if variable.causality in ("state", "derivative") else variable.causality,
        variability="tunable" if variable.tunable else "fixed" if variable.causality == "parameter" else varying,
    )
    typed = SubElement(scalar, variable.kind)
    if variable.unit:
        typed.set("unit", variable.unit)
    if variable.causality == "state":
        scalar.set("initial", "exact")
        typed.attrib |= {"nominal": literal("Real", variable.nominal), "relativeQuantity": "true"}
    if variable.causality == "derivative":
        typed.set("derivative", str(indices[variable.name.removeprefix("der_")]))
    if variable.settable:
        typed.set("start", literal(variable.kind, variable.start))
        # Some importers check an input's range themselves, and must let the 0 K of an unconnected one through.
        least = 0.0 if variable.zero_is_default and variable.causality == "input" else variable.minimum
        for attribute, limit in (("min", least), ("max", variable.maximum)):
            if abs(limit) < LARGEST:
                typed.set(attribute, literal(variable.kind, limit))
    return scalar

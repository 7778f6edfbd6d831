"""modelDescription.xml, from a block's declaration."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from .. import __version__
from ..blocks.declaration import LARGEST, Variable
from .blueprint import Blueprint
from .sources import listed_file

TOOL = "cellfmu"

# Exponents of the SI base units, and any factor.
UNITS: dict[str, dict[str, int]] = {
    "1": {},
    "s": {"s": 1},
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
    variables, native = blueprint.variables, blueprint.runtime == "native"
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=blueprint.name,
        guid=blueprint.guid,
        description=blueprint.description,
        generationTool=f"{TOOL} {__version__}" + ("" if native else " with PythonFMU"),
        variableNamingConvention="flat",
    )
    interface = SubElement(
        root,
        "CoSimulation",
        modelIdentifier=blueprint.name,
        needsExecutionTool=literal("Boolean", not native),
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    if native:
        SubElement(SubElement(interface, "SourceFiles"), "File", name=listed_file(blueprint.name))
    units = SubElement(root, "UnitDefinitions")
    for unit in sorted({variable.unit for variable in variables} - {""}):
        SubElement(SubElement(units, "Unit", name=unit), "BaseUnit", {k: str(v) for k, v in UNITS[unit].items()})
    categories, refusals = SubElement(root, "LogCategories"), "logStatusError" if native else "logStatusFatal"
    SubElement(categories, "Category", name=refusals, description="Why a call was refused")
    SubElement(categories, "Category", name="logStatusWarning", description="What was assumed, said once")
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="3600", stepSize="1")
    SubElement(root, "ModelVariables").extend(_scalar(*numbered) for numbered in enumerate(variables))

    structure = SubElement(root, "ModelStructure")
    outputs, initial = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    knowns = [
        str(i) for i, variable in enumerate(variables, 1) if variable.causality == "parameter" or variable.at_start
    ]
    for index, variable in enumerate(variables, 1):
        if variable.causality == "output":
            SubElement(outputs, "Unknown", index=str(index), dependencies="")
            SubElement(initial, "Unknown", index=str(index), dependencies=" ".join(knowns))
    return xml_bytes(root)


def _scalar(reference: int, variable: Variable) -> Element:
    varying = "continuous" if variable.kind == "Real" else "discrete"
    scalar = Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(reference),
        description=variable.description,
        causality=variable.causality,
        variability="tunable" if variable.tunable else "fixed" if variable.causality == "parameter" else varying,
    )
    typed = SubElement(scalar, variable.kind)
    if variable.unit:
        typed.set("unit", variable.unit)
    if variable.causality != "output":
        typed.set("start", literal(variable.kind, variable.start))
        # Some importers check an input's range themselves, and must let the 0 K of an unconnected one through.
        least = 0.0 if variable.zero_is_default and variable.causality == "input" else variable.minimum
        for attribute, limit in (("min", least), ("max", variable.maximum)):
            if abs(limit) < LARGEST:
                typed.set(attribute, literal(variable.kind, limit))
    return scalar

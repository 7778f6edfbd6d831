"""What a master needs to know about an FMU, ours or anyone's."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..blocks.declaration import END_TIME
from ..export.blueprint import Blueprint
from ..support.electrodes import NOT_KNOWN, of_one_electrode
from ..support.errors import CellfmuError


class Signal(NamedTuple):
    reference: int
    kind: str  # "Real", "Integer", "Boolean" or "String"
    causality: str
    unit: str
    start: Any
    minimum: float
    maximum: float
    settable: bool  # before initialisation
    initial_knowns: tuple[str, ...] = ()  # the inputs and parameters that its initial value depends on


@dataclass(frozen=True)
class Interface:
    name: str
    identifier: str
    guid: str
    signals: dict[str, Signal]
    block: str = ""  # the name of our block, if it is one of ours
    python: bool = False
    variable_step: bool = True
    single_instance: bool = False
    electrodes: bool = True  # False for a cell whose electrodes are not known

    def withheld(self, name: str) -> str:
        """Why the unit lacks a variable that it would have for another cell, or nothing."""
        return "" if self.electrodes or not of_one_electrode(name) else NOT_KNOWN

    def require_offered(self, name: str) -> None:
        if cause := self.withheld(name):
            raise CellfmuError(f"{self.name} has no {name}: {cause}")

    @property
    def end_time(self) -> int | None:
        """pythonfmu has no status to ask, so our Python units give the time at which they ended a run as a variable."""
        return END_TIME if self.python and self.block else None


def blueprint_interface(blueprint: Blueprint) -> Interface:
    knowns = tuple(v.name for v in blueprint.offered.values() if v.causality == "parameter" or v.at_start)
    signals = {}
    for reference, v in blueprint.offered.items():
        role = (False, knowns) if v.causality == "output" else (True, ())
        signals[v.name] = Signal(reference, v.kind, v.causality, v.unit, v.start, v.minimum, v.maximum, *role)
    name, python = blueprint.name, blueprint.runtime == "python"
    return Interface(name, blueprint.identifier, blueprint.guid, signals, name, python, electrodes=blueprint.electrodes)


def file_interface(path: Path) -> Interface:
    from fmpy import read_model_description

    from ..export.archive import unpacked
    from ..export.description import TOOL

    folder = unpacked(path)
    if not (folder / "modelDescription.xml").is_file():
        raise CellfmuError(f"{path}: not an FMU: it has no modelDescription.xml")
    try:
        description = read_model_description(str(folder), validate=False)
        signals = _signals(description)
    except Exception as error:  # FMPy and its XML parser raise many kinds
        raise CellfmuError(f"{path}: modelDescription.xml cannot be read: {error}") from None
    stepping = description.coSimulation
    tool = description.generationTool or ""
    ours = tool.startswith(f"{TOOL} ")
    if description.fmiVersion != "2.0" or stepping is None:
        found = f"FMI {description.fmiVersion}" + ("" if stepping else " model exchange")
        hint = ". Build it without --interface" if ours else ""
        raise CellfmuError(f"{path}: this is {found}; only FMI 2.0 co-simulation units can be run{hint}")
    if not (stepping.modelIdentifier or "").isidentifier():
        raise CellfmuError(f"{path}: the modelIdentifier {stepping.modelIdentifier!r} is not a plain name")
    return Interface(
        description.modelName or path.stem,
        stepping.modelIdentifier,
        description.guid or "",
        signals,
        block=description.modelName if ours else "",
        python="PythonFMU" in tool,
        variable_step=bool(stepping.canHandleVariableCommunicationStepSize),
        single_instance=bool(stepping.canBeInstantiatedOnlyOncePerProcess),
        electrodes=NOT_KNOWN not in (description.description or ""),
    )


def _signals(description: Any) -> dict[str, Signal]:
    """A calculated variable whose dependencies are not declared may depend on every input and parameter."""
    variables = description.modelVariables
    knowns = tuple(v.name for v in variables if v.causality in ("input", "parameter"))
    declared: dict[str, tuple[str, ...]] = {
        v.name: () for v in variables if v.start is not None and v.initial != "approx"
    }
    for unknown in description.initialUnknowns:
        if unknown.dependencies is not None:
            declared[unknown.variable.name] = tuple(known.name for known in unknown.dependencies)
    return {variable.name: _signal(variable, declared.get(variable.name, knowns)) for variable in variables}


def _signal(variable: Any, initial_knowns: tuple[str, ...]) -> Signal:
    def attribute(name: str) -> Any:
        own = getattr(variable, name)
        return getattr(variable.declaredType, name, None) if own is None else own

    kind = "Integer" if variable.type == "Enumeration" else variable.type
    start = variable.start
    if start is not None and kind != "String":
        start = start in ("true", "1") if kind == "Boolean" else float(start)
    low, high = attribute("min"), attribute("max")
    return Signal(
        variable.valueReference,
        kind,
        variable.causality,
        attribute("unit") or "",
        start,
        -math.inf if low is None else float(low),
        math.inf if high is None else float(high),
        start is not None and variable.variability != "constant",
        initial_knowns,
    )

"""The FMUs that an SSP or a single FMU contains, as plain data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement

from ..export.archive import unpacked
from ..export.compiler import PLATFORMS
from ..export.description import UNITS, literal

Value = float | int | bool | str
End = tuple[str, str]  # a member's name and one of its variables

BASE_UNITS = {"kg": 0, "m": 0, "s": 0, "A": 0, "K": 0, "mol": 0, "cd": 0, "rad": 0, "factor": 1, "offset": 0}
_SPELLINGS = {"-": "1", "ohm": "Ohm", "mol/m^3": "mol/m3", "mol.m-3": "mol/m3", "m.s-1": "m/s"}
# Other names under which tools file a platform's binaries.
_ALIASES = {
    "linux64": "x86_64-linux",
    "win64": "x86_64-windows",
    "darwin64": "x86_64-darwin",
    "aarch64-darwin": "darwin64",
}


class Experiment(NamedTuple):
    title: str
    start: float
    stop: float
    step: float


@dataclass(frozen=True, eq=False)
class Member:
    """An FMI 2.0 co-simulation FMU under a name, with the values to give it and its place in a diagram."""

    name: str
    file: Path
    values: Mapping[str, Value]
    column: int = 0
    row: int = 0

    @cached_property
    def folder(self) -> Path:
        return unpacked(self.file)

    @cached_property
    def description(self) -> Any:
        """FMPy's reading of its modelDescription.xml."""
        from fmpy import read_model_description

        return read_model_description(str(self.folder), validate=False)

    @cached_property
    def variables(self) -> dict[str, Any]:
        return {variable.name: variable for variable in self.description.modelVariables}

    @property
    def identifier(self) -> str:
        return str(self.description.coSimulation.modelIdentifier)

    @property
    def python(self) -> bool:
        """Whether pythonfmu made it. Such a unit gives no cause for an error unless its logging is on."""
        return "PythonFMU" in (self.description.generationTool or "")

    @property
    def has_sources(self) -> bool:
        """Whether it has the sources that a single FMU can compile in. Units of release 0.1 lack them."""
        return (self.folder / "sources" / "unit.inc").is_file()

    def attribute(self, variable: str, name: str) -> str:
        """A variable's unit, min or max: its own, or else its type's, or else empty."""
        found = self.variables[variable]
        return str(getattr(found, name) or getattr(found.declaredType, name, None) or "")

    def items(self, variable: str) -> dict[str, int]:
        """The items of an enumeration."""
        declared = self.variables[variable].declaredType
        return {item.name: int(item.value) for item in declared.items} if declared else {}

    def library(self, platform: str) -> str | None:
        """Where its binary for a platform lies in the FMU, if it has one."""
        folders = (platform, _ALIASES.get(platform, platform))
        paths = (f"binaries/{folder}/{self.identifier}{PLATFORMS[platform].suffix}" for folder in folders)
        return next((path for path in paths if (self.folder / path).is_file()), None)


def file_stems(members: Sequence[Member]) -> dict[str, str]:
    """For each member, a name for its FMU: the same for equal FMUs, and otherwise distinct on any file system."""
    stems: dict[Path, str] = {}
    for member in members:
        if member.folder not in stems:
            stem = base = member.identifier[:60] if member.identifier.isascii() else "Unit"
            count = 1
            while stem.lower() in map(str.lower, stems.values()):
                stem = f"{base}_{(count := count + 1)}"
            stems[member.folder] = stem
    return {member.name: stems[member.folder] for member in members}


def usual_spelling(unit: str) -> str:
    """One name for a unit of measure that tools write in several ways."""
    return _SPELLINGS.get(unit, unit)


def value_text(kind: str, value: Value) -> str:
    """A value as XML writes it."""
    return value if isinstance(value, str) else literal("Integer" if kind == "Enumeration" else kind, value)


def unit_elements(names: Iterable[str], members: Sequence[Member], prefix: str = "") -> list[Element]:
    """Definitions of these units of measure, from the members where they have them."""
    known = {name: {base: str(power) for base, power in powers.items()} for name, powers in UNITS.items()}
    for member in reversed(members):
        for unit in member.description.unitDefinitions:
            if unit.baseUnit is not None:
                given = {base: getattr(unit.baseUnit, base) for base in BASE_UNITS}
                known[unit.name] = {base: str(value) for base, value in given.items() if value != BASE_UNITS[base]}
    elements = []
    for name in sorted(set(names) - {""}):
        elements.append(Element(f"{prefix}Unit", name=name))
        SubElement(elements[-1], f"{prefix}BaseUnit", known.get(name, {}))
    return elements

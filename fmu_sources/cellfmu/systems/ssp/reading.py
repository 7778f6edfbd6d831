"""A system from an SSP, ours or another tool's. What cannot be honoured is refused or mentioned, never skipped."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from ...support.errors import CellfmuError, notice
from ..system import Port, Scale, System, Value
from .annotation import read_annotation
from .archive import STRUCTURE
from .document import Document, listed, tag
from .hierarchy import Address, Hierarchy, Node
from .transformations import Passage, carried, literal, wire_scale

# Where OMSimulator 2, OMSimulator 3 and libcosim keep their step.
_STEPS = {"FixedStepMaster": "stepSize", "SimulationInformation": "fixedStepSize", "FixedStepAlgorithm": "baseStepSize"}
_SSP_2_TYPES = {"Float64": "Real", "Int32": "Integer"}
# The types of value that each type of variable takes.
_TAKES = {"Real": ("Real", "Integer"), "Integer": ("Integer", "Enumeration")}


def read_ssp(path: Path, step: float | None = None, stop: float | None = None) -> System:
    """The system as the archive has it, not yet checked. `step` and `stop` take the place of its own."""
    document = Document.open(path)
    root, system = document.structure(document.folder / STRUCTURE)
    flat = _Flat(Hierarchy(document, root, system))
    fields: dict[str, Any] = {"record": flat.outputs, "scales": flat.scales} | read_annotation(document, system)
    fields |= {"step": fields.get("step") if step is None else step, "stop": stop}
    if fields["step"] is None:
        fields["step"] = _foreign_step(document, root)
    experiment = root.find("{*}DefaultExperiment")
    for field, key in (("start", "startTime"), ("stop", "stopTime")):
        if fields.get(field) is None and experiment is not None and key in experiment.attrib:
            fields[field] = document.number(experiment, key, "DefaultExperiment")
    if missing := [field for field in ("step", "stop") if fields[field] is None]:
        what = " and no ".join(field.replace("stop", "stop time") for field in missing)
        options = " ".join(f"--{field} SECONDS" for field in missing)
        raise document.error(STRUCTURE, f"it gives no {what}; use cellfmu run with {options}")
    title = system.get("description") or root.get("name") or path.stem
    return System(flat.units, tuple(flat.wires), title=title, source=str(path), **fields)


def _foreign_step(document: Document, root: Element) -> float | None:
    """All units take one step, so it is the shortest that any of the systems asks for."""
    masters = ((each, _STEPS[tag(each)]) for each in root.iter() if _STEPS.get(tag(each)) in each.attrib)
    return min((document.number(master, key, tag(master)) for master, key in masters), default=None)


def _plain(name: str) -> str:
    """A name that a port or a column can carry."""
    return re.sub(r"^(?![A-Za-z_])", "_", re.sub(r"[^A-Za-z0-9_-]", "_", name))[:90]


class _Flat:
    """Each way through the systems' connectors as one wire, one value or one recorded column."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy, self.document = hierarchy, hierarchy.document
        self.wires: list[tuple[Port, Port]] = []
        self.scales: dict[Port, Scale] = {}
        self.outputs: dict[str, Port] = {}  # what feeds each of the top system's own outputs
        self._names = self._unit_names()
        self._values: dict[Address, dict[str, Value]] = {address: {} for address in hierarchy.components}
        self._idle: list[str] = []
        fed = [node for node in hierarchy.feeders if node not in hierarchy.values or self._is_wired(node)]
        for node in dict.fromkeys((*fed, *hierarchy.values)):
            if node.owner in hierarchy.components:
                self._feed(*hierarchy.way_to(node))
            elif not node.owner and self._is_wired(node):
                self._record(*hierarchy.way_to(node))
        self.units = tuple(
            replace(unit, name=self._names[address], parameters=self._values[address])
            for address, unit in hierarchy.components.items()
        )
        # The standard allows the first two, so that systems can share a parameter file.
        self._mention("these parameters match no variable, and are not used: {}", hierarchy.unmatched)
        self._mention("these parameters are not in their binding's mapping, and are not used: {}", hierarchy.left_out)
        self._mention("their FMUs calculate these variables, so no value is bound: {}", hierarchy.calculated)
        self._mention("these components ask for Model Exchange, but run as co-simulation: {}", hierarchy.stepped)
        self._mention("nothing feeds the system's {}, so start values are kept", self._idle)

    def _unit_names(self) -> dict[Address, str]:
        names: dict[Address, str] = {}
        for address in self.hierarchy.components:
            own = _plain(joined := "_".join(address))
            while own in names.values():
                own += "_"
            if own != joined:
                notice(f"{self.document.archive}: the component {'.'.join(address)!r} is called {own} here")
            names[address] = own
        return names

    def _mention(self, text: str, names: Sequence[str]) -> None:
        if names:
            notice(f"{self.document.archive}: {text.format(listed(names))}")

    def _port(self, node: Node) -> Port:
        return Port(self._names[node.owner], node.name)

    def _kind(self, node: Node) -> str:
        return self.hierarchy.components[node.owner].interface.signals[node.name].kind

    def _is_wired(self, node: Node) -> bool:
        return node in self.hierarchy.feeders and self.hierarchy.way_to(node)[0][0].owner in self.hierarchy.components

    def _feed(self, nodes: list[Node], way: list[Passage]) -> None:
        """A connection overrides the value at its end, so the value that is bound furthest upstream counts."""
        hierarchy, first, last = self.hierarchy, nodes[0], nodes[-1]
        if self._is_wired(last):
            self.wires.append((self._port(first), self._port(last)))
            measure = hierarchy.measure(first)
            scale = wire_scale(self._kind(first), measure, way)
            names = {measure.name, way[-1].to.name} - {""}
            if scale != Scale() or (self._kind(first) == "Real" and (len(names) > 1 or not way[-1].converts)):
                self.scales[self._port(last)] = scale
            return
        start = next((index for index, node in enumerate(nodes) if node in hierarchy.values), None)
        if start is None:
            self._idle.append(str(first))
        else:
            self._values[last.owner][last.name] = self._value(nodes[start], way[start:], last)

    def _value(self, holder: Node, way: list[Passage], variable: Node) -> Value:
        """The value that is bound to `holder`, as the variable at the end of the way gets it."""
        document, place, given = self.document, f"parameter {variable}", self.hierarchy.values[holder]
        kind, wanted = _SSP_2_TYPES.get(tag(given.typed), tag(given.typed)), self._kind(variable)
        if kind not in _TAKES.get(wanted, (wanted,)):
            raise document.error(place, f"the value is {kind} but the variable is {wanted}")
        arrival = given.mapping or Passage(document, Element("ParameterBinding"), place)
        way = [arrival._replace(to=self.hierarchy.measure(holder)), *way]
        value = literal(document, given.typed, "value", kind, place)
        value = carried("Real" if wanted == "Real" else kind, value, given.measure, way)
        if kind != "Enumeration":
            return value
        items = self.hierarchy.members[variable.owner].items(variable.name)
        if value not in items:
            raise document.error(place, f"{str(value)[:60]!r} is not one of: {', '.join(items)}")
        return items[str(value)]

    def _record(self, nodes: list[Node], way: list[Passage]) -> None:
        """A column is a unit's own variable, so it takes the output's name only if it has the output's values."""
        port, kind, name = self._port(nodes[0]), self._kind(nodes[0]), nodes[-1].name
        try:
            same = wire_scale(kind, self.hierarchy.measure(nodes[0]), way) == Scale()
        except CellfmuError:  # the run does not depend on it
            same = False
        if not same:
            notice(f"{self.document.archive}: the output {name} is {port} transformed; {port} is recorded in its place")
        if kind != "String":
            self.outputs[name if same and name == _plain(name) != "time_s" else str(port)] = port

"""A system from a flat SSP, ours or another tool's. What cannot be honoured is refused, never skipped."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from ...support.errors import CellfmuError, notice, suggest
from ..system import Port, System, Unit, Value
from .annotation import read_annotation
from .archive import STRUCTURE
from .bindings import bound, check_unit, value_for
from .document import Document, tag

_FMU_TYPE = "application/x-fmu-sharedlibrary"
_REFUSED = {"System": "nested systems", "SignalDictionaryReference": "signal dictionaries"}
# Where OMSimulator and libcosim keep their step.
_STEPS = ((".//{*}FixedStepMaster", "stepSize"), (".//{*}FixedStepAlgorithm", "baseStepSize"))


def read_ssp(path: Path, step: float | None = None, stop: float | None = None) -> System:
    """The system as the archive has it, not yet checked. `step` and `stop` take the place of its own."""
    document = Document.open(path)
    root = document.parse(document.folder / STRUCTURE, "SystemStructureDescription")
    if not (version := document.text(root, "version", STRUCTURE)).startswith("1."):
        raise document.error(STRUCTURE, f"this is SSP {version}; only SSP 1.0 is supported")
    system = root.find("{*}System")
    if system is None:
        raise document.error(STRUCTURE, "it has no System")
    reader = _Reader(document, system)
    fields: dict[str, Any] = {"record": reader.outputs} | read_annotation(document, system)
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
    return System(reader.bound_units(), tuple(reader.wires), title=title, source=str(path), **fields)


def _foreign_step(document: Document, root: Element) -> float | None:
    for pattern, key in _STEPS:
        if (master := root.find(pattern)) is not None and key in master.attrib:
            return document.number(master, key, tag(master))
    return None


def _plain(name: str) -> str:
    """A name that a port or a column can carry."""
    return re.sub(r"^(?![A-Za-z_])", "_", re.sub(r"[^A-Za-z0-9_-]", "_", name))[:90]


class _Reader:
    def __init__(self, document: Document, system: Element) -> None:
        self.document, self.system = document, system
        self.units: dict[str, Unit] = {}  # by their names in the SSP
        self.components: dict[str, Element] = {}
        self.wires: list[tuple[Port, Port]] = []
        self.outputs: dict[str, Port] = {}  # what feeds each of the system's own outputs
        self.inner: dict[str, list[tuple[str, str]]] = defaultdict(list)  # what its own inputs and parameters feed
        for element in system.findall("{*}Elements/*"):
            self._add_component(element)
        for connection in system.findall("{*}Connections/{*}Connection"):
            self._add_connection(connection)

    def _add_component(self, element: Element) -> None:
        document = self.document
        name = document.text(element, "name", "Elements")
        place = f"component {name}"
        if tag(element) != "Component" or element.get("type", "").startswith("application/x-ssp-"):
            what = _REFUSED.get("System" if tag(element) == "Component" else tag(element), f"{tag(element)} elements")
            raise document.error(place, f"{what} are not supported; only one flat system of FMUs can be run")
        if element.get("type", _FMU_TYPE) != _FMU_TYPE:
            raise document.error(place, f"components of type {element.get('type')} are not supported, only FMUs")
        if element.get("implementation") == "ModelExchange":
            raise document.error(place, "it asks for model exchange; only co-simulation is supported")
        if name in self.units:
            raise document.error(place, "two components have this name")
        source, own = document.text(element, "source", place), _plain(name)
        while any(unit.name == own for unit in self.units.values()):
            own += "_"
        if own != name:
            notice(f"{document.archive}: the component {name!r} is called {own} here")
        file = document.file(source, place)
        self.units[name], self.components[name] = Unit(own, file), element
        try:
            signals = self.units[name].interface.signals
        except CellfmuError as error:
            raise document.error(place, str(error).replace(str(file), source)) from None
        for connector in element.findall("{*}Connectors/{*}Connector"):
            variable, real = connector.get("name", ""), connector.find("{*}Real")
            if variable in signals and real is not None:
                check_unit(document, real, signals[variable].unit, f"connector {name}.{variable}")

    def _add_connection(self, connection: Element) -> None:
        document = self.document
        ends = [
            (connection.get(f"{end}Element", ""), document.text(connection, f"{end}Connector", "Connections"))
            for end in ("start", "end")
        ]
        place = "connection " + " -> ".join(str(Port(*end)).lstrip(".") for end in ends)
        for child in connection:
            if tag(child).endswith("Transformation") and not self._is_identity(child, place):
                raise document.error(place, f"transformations are not supported, and this has a {tag(child)}")
        inside = sorted((end for end in ends if end[0]), key=lambda end: not self._gives(end[0], end[1], place))
        ports = [Port(self.units[name].name, variable) for name, variable in inside]
        if len(inside) == 2:  # start and end say nothing of the direction
            self.wires.append((ports[0], ports[1]))
            return
        if not inside:
            raise document.error(place, "connections between the system's own connectors are not supported")
        outer = next(variable for name, variable in ends if not name)
        signal = self.units[inside[0][0]].interface.signals[inside[0][1]]
        for connector in self.system.findall("{*}Connectors/{*}Connector"):
            if connector.get("name") == outer and (real := connector.find("{*}Real")) is not None:
                check_unit(document, real, signal.unit, f"connector {outer}")
        if not self._gives(*inside[0], place):
            self.inner[outer].append(inside[0])
        elif signal.kind != "String":
            self.outputs[outer if outer == _plain(outer) != "time_s" else str(ports[0])] = ports[0]

    def _is_identity(self, transformation: Element, place: str) -> bool:
        neutral = {"factor": 1.0, "offset": 0.0}
        return tag(transformation) == "LinearTransformation" and all(
            self.document.number(transformation, key, place) == neutral[key]
            for key in neutral.keys() & transformation.attrib
        )

    def _gives(self, name: str, variable: str, place: str) -> bool:
        """Whether this end of a connection is its source."""
        if name not in self.units:
            raise self.document.error(place, f"there is no component '{name}'. {suggest(name, self.units)}")
        signals = self.units[name].interface.signals
        if variable not in signals:
            raise self.document.error(place, f"{name} has no variable '{variable}'. {suggest(variable, signals)}")
        return signals[variable].causality not in ("input", "parameter")

    def bound_units(self) -> tuple[Unit, ...]:
        """The units with their values. The system's bindings override the components' own."""
        document = self.document
        given = {name: bound(document, element, f"component {name}") for name, element in self.components.items()}
        unmatched, outer = [], bound(document, self.system, "System")
        for full, typed in outer.items():
            dotted = [(name, full[len(name) + 1 :]) for name in self.units if full.startswith(f"{name}.")]
            targets = self.inner.get(full) or [(n, v) for n, v in dotted if v in self.units[n].interface.signals]
            unmatched += [] if targets else [full]
            for name, variable in targets:
                given[name][variable] = typed
        units, fed = [], {target for _, target in self.wires}
        for name, unit in self.units.items():
            values: dict[str, Value] = {}
            for variable, typed in given[name].items():
                if variable not in unit.interface.signals:
                    unmatched.append(f"{name}.{variable}")
                elif Port(unit.name, variable) not in fed:  # a wire overrides an input's start value
                    values[variable] = value_for(document, typed, unit, variable)
            units.append(unit.with_parameters(values))
        if unmatched:  # the standard allows it, so that systems can share a parameter file
            listed = ", ".join(unmatched[:8]) + ", ..." * (len(unmatched) > 8)
            notice(f"{document.archive}: these parameters match no variable, and are not used: {listed}")
        if idle := [name for name in self.inner if name not in outer]:
            notice(f"{document.archive}: nothing feeds the system's {', '.join(idle)}, so start values are kept")
        return tuple(units)

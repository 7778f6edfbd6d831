"""Nested systems laid flat: every component, and every connector with what feeds it and what is bound to it."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...support.errors import CellfmuError, suggest
from ..members import Member
from ..system import Scale, Unit
from .archive import STRUCTURE
from .bindings import Bound, bound
from .document import Document, tag
from .measures import Measure, Measures, conversion
from .transformations import Passage

Address = tuple[str, ...]  # the names that lead from the top system to an element

_FMU, _PACKAGE, _DEFINITION = (
    "application/x-fmu-sharedlibrary",
    "application/x-ssp-package",
    "application/x-ssp-definition",
)
_DEEPEST, _MOST_ELEMENTS = 32, 10_000  # a definition can refer to itself
_TAKING = ("input", "parameter", "structuralParameter")


class Node(NamedTuple):
    """A variable of a component, or a connector of a system."""

    owner: Address
    name: str

    def __str__(self) -> str:
        return ".".join((*self.owner, self.name))


class _Source(NamedTuple):
    """The file that an element was read from."""

    document: Document
    root: Element
    measures: Measures


class Hierarchy:
    def __init__(self, document: Document, root: Element, system: Element) -> None:
        self.document = document
        self.components: dict[Address, Unit] = {}
        self.members: dict[Address, Member] = {}
        self.feeders: dict[Node, tuple[Node, Passage]] = {}
        self.values: dict[Node, Bound] = {}
        self.unmatched: list[str] = []
        self.left_out: list[str] = []
        self.calculated: list[str] = []  # bound, but worked out by their FMU
        self.stepped: list[str] = []  # the components that ask for Model Exchange
        self._systems: dict[Address, dict[str, str]] = {}  # the kind of each of their connectors
        self._children: dict[Address, list[str]] = {}
        self._declared: dict[Node, Measure] = {}
        self._measures: dict[Address, Measures] = {}
        self._add_system(_Source(document, root, Measures(document, root)), system, ())

    def measure(self, node: Node) -> Measure:
        """A variable's own unit, or else its connector's."""
        if node.owner in self.members:
            own = self._measures[node.owner].of_variable(self.members[node.owner], node.name)
            if own.name:
                return own
        return self._declared.get(node, Measure())

    def way_to(self, node: Node) -> tuple[list[Node], list[Passage]]:
        """The nodes from the first feeder down to this one, and the connections between them."""
        nodes, way = [node], list[Passage]()
        while nodes[0] in self.feeders:
            feeder, passage = self.feeders[nodes[0]]
            if feeder in nodes:
                raise self.document.error(passage.place, "these connectors feed each other in a circle")
            way.insert(0, passage._replace(to=self.measure(nodes[0])))
            nodes.insert(0, feeder)
        return nodes, way

    def _add_system(self, source: _Source, system: Element, address: Address) -> None:
        """Its own bindings come after those of its elements, and so override them."""
        place = f"system {'.'.join(address)}" if address else "System"
        if len(address) > _DEEPEST:
            raise self.document.error(f"system {address[0]}", f"systems are nested more than {_DEEPEST} deep")
        self._systems[address], self._children[address] = {}, []
        for connector in system.findall("{*}Connectors/{*}Connector"):
            name = self.document.text(connector, "name", place)
            self._systems[address][name] = connector.get("kind", "")
            self._declared[Node(address, name)] = source.measures.of(next(iter(connector), None))
        for element in system.findall("{*}Elements/*"):
            self._add_element(source, element, address)
        for connection in system.findall("{*}Connections/{*}Connection"):
            self._connect(connection, address)
        self._bind(address, bound(source.document, source.measures, system, None, place))

    def _add_element(self, source: _Source, element: Element, parent: Address) -> None:
        document = source.document
        address = (*parent, document.text(element, "name", "Elements"))
        place, kind = f"component {'.'.join(address)}", element.get("type", _FMU)
        if address[-1] in self._children[parent]:
            raise document.error(place, "two components have this name")
        if len(self.components) + len(self._systems) > _MOST_ELEMENTS:
            raise document.error(place, f"there are more than {_MOST_ELEMENTS} components and systems")
        self._children[parent].append(address[-1])
        if tag(element) == "System":
            self._add_system(source, element, address)
            return
        if tag(element) != "Component":
            what = "signal dictionaries" if tag(element) == "SignalDictionaryReference" else f"{tag(element)} elements"
            raise document.error(place, f"{what} are not supported")
        if kind not in (_FMU, _PACKAGE, _DEFINITION):
            raise document.error(place, f"components of type {kind} are not supported, only FMUs and systems")
        uri = document.text(element, "source", place)
        if kind == _FMU:
            inside = self._add_fmu(source, element, address, document.file(uri, place), place)
        else:
            inner, system = _referenced(source, uri, kind, place)
            self._add_system(inner, system, address)
            inside = inner.document
        self._bind(address, bound(document, source.measures, element, inside, place))

    def _add_fmu(self, source: _Source, element: Element, address: Address, file: Path, place: str) -> Document:
        document = source.document
        if element.get("implementation") == "ModelExchange":  # it is refused below if that is all that it has
            self.stepped.append(".".join(address))
        self.components[address] = unit = Unit(address[-1], file)
        try:
            signals = unit.interface.signals
        except CellfmuError as error:
            raise document.error(place, str(error).replace(str(file), document.name(file))) from None
        self.members[address], self._measures[address] = Member(unit.name, file, {}), source.measures
        for connector in element.findall("{*}Connectors/{*}Connector"):
            if (node := Node(address, connector.get("name", ""))).name in signals:
                self._declared[node] = declared = source.measures.of(next(iter(connector), None))
                if conversion(declared, own := self.measure(node)) != Scale():
                    cause = f"it is in {declared.name} but the FMU's variable is in {own.name}"
                    raise document.error(f"connector {node}", cause)
        return document.inside(file, place)

    def _connect(self, connection: Element, address: Address) -> None:
        """Start and end say nothing of the direction: the kinds of the connectors do."""
        document, ends = self.document, []
        for end in ("start", "end"):
            element = connection.get(f"{end}Element")
            name = document.text(connection, f"{end}Connector", "Connections")
            ends.append(Node((*address, element) if element else address, name))
        place = f"connection {ends[0]} -> {ends[1]}"
        first, second = sorted(ends, key=lambda node: node.owner == address)  # an element's end knows best
        gives, other_gives = (self._gives(node, address, place) for node in (first, second))
        if gives == other_gives and (first.owner == address) == (second.owner == address):
            raise document.error(place, f"{second} is not an {'input' if gives else 'output'}, and nor is {first}")
        feeder, fed = (first, second) if gives else (second, first)
        if fed in self.feeders:
            raise document.error(place, f"{fed} is wired twice: it is already fed by {self.feeders[fed][0]}")
        self.feeders[fed] = feeder, Passage(document, connection, place)

    def _gives(self, node: Node, address: Address, place: str) -> bool:
        """Whether this end of a connection in the system at `address` is its source."""
        owner = ".".join(node.owner)
        if node.owner == address:
            return self._systems[address].setdefault(node.name, "") in _TAKING
        if node.owner[-1] not in self._children[address]:
            hint = suggest(node.owner[-1], self._children[address])
            raise self.document.error(place, f"there is no component '{owner}'. {hint}")
        if node.name not in (names := self._names(node.owner)):
            raise self.document.error(place, f"{owner} has no variable '{node.name}'. {suggest(node.name, names)}")
        if node.owner in self._systems:
            return self._systems[node.owner][node.name] not in _TAKING
        return self.components[node.owner].interface.signals[node.name].causality not in _TAKING

    def _names(self, address: Address) -> Iterable[str]:
        return self._systems[address] if address in self._systems else self.components[address].interface.signals

    def _named(self, address: Address, name: str) -> list[Node]:
        """What a dotted name means, seen from an element. Elements and variables may have dots of their own."""
        found = [Node(address, name)] if name in self._names(address) else []
        for child in self._children.get(address, ()):
            if name.startswith(f"{child}."):
                found += self._named((*address, child), name[len(child) + 1 :])
        return found

    def _is_calculated(self, node: Node) -> bool:
        signal = self.components[node.owner].interface.signals[node.name] if node.owner in self.components else None
        return signal is not None and not signal.settable and signal.causality != "output"

    def _bind(self, address: Address, values: Iterable[Bound]) -> None:
        for value in values:
            nodes = self._named(address, value.name)
            if value.left_out:
                self.left_out += map(str, nodes)
            elif nodes:
                self.calculated += map(str, filter(self._is_calculated, nodes))
                self.values |= {node: value for node in nodes if not self._is_calculated(node)}
            else:
                self.unmatched.append(str(Node(address, value.name)))


def _referenced(source: _Source, uri: str, kind: str, place: str) -> tuple[_Source, Element]:
    """The system that a component stands for: in another SSP, in another SSD, or by its id in this one."""
    document, (name, _, fragment) = source.document, uri.partition("#")
    if not name:
        for system in source.root.iterfind(".//{*}System"):
            if system.get("id") == fragment:
                return source, system
        raise document.error(place, f"there is no system with the id {fragment!r}")
    file = document.file(name, place)
    if kind == _PACKAGE:
        document = document.inside(file, place)
        file = document.file(fragment or STRUCTURE, place)
    root, system = document.structure(file)
    return _Source(document.beside(file), root, Measures(document, root)), system

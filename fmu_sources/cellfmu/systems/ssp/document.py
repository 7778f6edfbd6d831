"""An XML file inside an SSP, with errors that name the archive and the place."""

import math
import posixpath
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...export.archive import unpacked
from ...support import limits
from ...support.errors import CellfmuError
from .archive import STRUCTURE


def tag(element: Element) -> str:
    """An element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def listed(names: Iterable[str]) -> str:
    """The first few, each once."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:8]) + ", ..." * (len(distinct) > 8)


class _Builder(ElementTree.TreeBuilder):
    def doctype(self, *declaration: object) -> None:
        raise ValueError("it has a DOCTYPE, which SSP does not use")


@dataclass(frozen=True)
class Document:
    """`folder` holds the unpacked `archive`, or an archive inside it, and nothing outside it is ever opened."""

    archive: Path
    folder: Path
    base: str = ""  # the subfolder that relative sources count from

    @classmethod
    def open(cls, archive: Path) -> "Document":
        document = cls(archive, unpacked(archive))
        if not (document.folder / STRUCTURE).is_file():
            is_fmu = (document.folder / "modelDescription.xml").is_file()
            hint = '. It is an FMU: name it in a system file, as fmu = "..."' if is_fmu else ""
            raise CellfmuError(f"{archive}: not an SSP: it has no {STRUCTURE}{hint}")
        return document

    def inside(self, file: Path, place: str) -> "Document":
        """The files of an FMU or an SSP that this archive holds."""
        try:
            return Document(self.archive, unpacked(file))
        except CellfmuError as error:
            raise self.error(place, str(error).replace(str(file), self.name(file))) from None

    def beside(self, file: Path) -> "Document":
        """The same archive, with sources counting from this file."""
        return replace(self, base=posixpath.dirname(self.name(file)))

    def name(self, file: Path) -> str:
        return file.relative_to(self.folder).as_posix()

    def error(self, place: str, cause: str) -> CellfmuError:
        return CellfmuError(f"{self.archive}: {place}: {cause}")

    def file(self, source: str, place: str) -> Path:
        """The file that a relative URI names."""
        name = posixpath.normpath(posixpath.join(self.base, unquote(source).replace("\\", "/")))
        if ":" in name or name.startswith("/") or name.split("/")[0] == "..":
            raise self.error(place, f"the source {source!r} lies outside the archive; pack it into the SSP")
        files = {self.name(file): file for file in self.folder.rglob("*") if file.is_file()}
        if name not in files:
            raise self.error(place, f"the source {source!r} is not in the archive")
        return files[name]

    def parse(self, file: Path, root_tag: str) -> Element:
        place = self.name(file)
        if file.stat().st_size > limits.DOCUMENT_BYTES:
            raise self.error(place, f"the file is larger than the limit of {limits.DOCUMENT_BYTES >> 20} MiB")
        try:
            root = ElementTree.fromstring(file.read_bytes(), ElementTree.XMLParser(target=_Builder()))
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            raise self.error(place, f"not readable XML: {error}") from None
        if tag(root) != root_tag:
            raise self.error(place, f"expected a {root_tag}, found a {tag(root)}")
        return root

    def structure(self, file: Path) -> tuple[Element, Element]:
        """The root of a system structure description, and its system."""
        root, place = self.parse(file, "SystemStructureDescription"), self.name(file)
        if not (version := self.text(root, "version", place)).startswith(("1.", "2.")):
            raise self.error(place, f"this is SSP {version}; only SSP 1.0 and 2.0 are supported")
        system = root.find("{*}System")
        if system is None:
            raise self.error(place, "it has no System")
        return root, system

    def text(self, element: Element, key: str, place: str) -> str:
        if key not in element.attrib:
            raise self.error(place, f"{tag(element)} has no attribute {key}")
        return element.attrib[key]

    def number(self, element: Element, key: str, place: str) -> float:
        text = self.text(element, key, place)
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.error(place, f"{key} must be a finite number, not {text[:60]!r}")

    def integer(self, element: Element, key: str, place: str) -> int:
        value = self.number(element, key, place)
        if not value.is_integer():
            raise self.error(place, f"{key} must be a whole number, not {value}")
        return int(value)

    def boolean(self, element: Element, key: str, place: str) -> bool:
        text = self.text(element, key, place)
        if text not in ("true", "1", "false", "0"):
            raise self.error(place, f"{key} must be true or false, not {text[:60]!r}")
        return text in ("true", "1")

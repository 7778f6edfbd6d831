"""The C sources of a single FMU. Each file stands alone, so those of several FMUs can share a folder."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...export.sources import SETTABLE, common_sources, entry_files, listed_file
from .. import initialisation
from ..clock import ROUNDING
from ..members import End, Value
from ..system import Port, Scale
from .description import Container, Exposed

_HERE = Path(__file__).parent
_INCLUDE = re.compile(r'^#include "([^"]+)".*\n', re.MULTILINE)


def c_sources(container: Container, platform: str = "") -> dict[str, bytes]:
    """The files to compile, the system's first. With a `platform`, they are for its binary, which has no prefix."""
    files = {path.name: path.read_bytes() for path in _HERE.iterdir() if path.suffix in (".c", ".h", ".inc")}
    files |= common_sources() | {"system.h": _system_header(container, platform).encode()}
    name = container.identifier
    if not container.compiled_in:
        return {f"{name}.c": _flattened("container.c", files).encode()}
    files |= entry_files(name, "container.c") | {"loading.inc": b""}
    sources = {f"{name}.c": _flattened("container.c" if platform else listed_file(name), files)}
    for member in container.members:
        own = {path.name: path.read_bytes() for path in (member.folder / "sources").iterdir() if path.is_file()}
        text = _flattened("member.c", files | {"unit.inc": _flattened("unit.inc", own).encode()})
        table = container.symbol(member)
        sources[f"{table}.c"] = text.replace("MEMBER_FUNCTIONS", table)
    return {file: text.encode() for file, text in sources.items()}


def _flattened(name: str, files: Mapping[str, bytes], within: tuple[str, ...] = ()) -> str:
    """A file with all that it includes, but for the FMI headers, which are the importer's."""

    def included(line: re.Match[str]) -> str:
        if line[1] in within:  # its guard would have left it out
            return ""
        outside = line[1] not in files or re.fullmatch(r"fmi2\w+\.h", line[1])
        return line[0] if outside else _flattened(line[1], files, (*within, name))

    return _INCLUDE.sub(included, files[name].decode().replace("\r\n", "\n"))


def _text(text: str) -> str:
    """A C string in which every byte that could mean something is escaped, so no user's text can be read as code."""
    return '"' + re.sub(rb"[^\w ,.{}-]", lambda byte: b"\\%03o" % byte[0][0], text.encode()).decode() + '"'


def _value(kind: str, value: Value) -> str:
    if isinstance(value, str):
        return f"{{.string = {_text(value)}}}"
    return f"{{.real = {float(value)!r}}}" if kind == "Real" else f"{{.integer = {int(value)}}}"


def _table(declaration: str, rows: Iterable[Iterable[object]]) -> str:
    body = "".join("    {" + ", ".join(map(str, row)) + "},\n" for row in rows)
    return f"static const {declaration}[] = {{\n{body}}};"


def _members(container: Container, platform: str) -> list[str]:
    rows, tables = [], []
    for member in container.members:
        if container.compiled_in:
            tables.append(f"extern const Functions {container.symbol(member)};")
            origin = f"&{container.symbol(member)}", "NULL", "NULL"
        else:
            origin = "NULL", _text(container.stems[member.name]), _text(member.library(platform) or "")
        interface = container.system.unit(member.name).interface
        traits = int(interface.python), int(interface.variable_step), interface.end_time or 0
        rows.append((_text(member.name), _text(interface.guid), *traits, *origin))
    return [*dict.fromkeys(tables), _table("Declaration MEMBER", rows)]


def _system_header(container: Container, platform: str) -> str:
    system, place = container.system, {member.name: index for index, member in enumerate(container.members)}

    def numbers(end: End) -> tuple[int, int]:
        return place[end[0]], int(container.variable(end).valueReference)

    def braces(end: End) -> str:
        return "{{{}, {}u}}".format(*numbers(end))

    def kind(end: End) -> str:
        return container.kind(end).upper()

    def phase(end: End) -> str:
        return "INITIALISING" if container.variable(end).causality == "input" else "INSTANTIATED"

    def wire(source: Port, target: Port) -> tuple[object, ...]:
        scale = system.scales.get(target, Scale())
        return kind(source), braces(source), braces(target), int(target in system.scales), *scale

    def exposed(port: Exposed, first_target: int) -> tuple[object, ...]:
        end, settable = port.ends[0], SETTABLE["input" if container.is_tunable(port) else port.role]
        start = ("NEVER", 0, "{0}")
        if port.start is not None:
            start = phase(end), int(container.has_default_temperature(port)), _value(container.kind(end), port.start)
        return _text(port.name), kind(end), settable, first_target, len(port.ends), *start

    wires = sorted(system.connections, key=lambda each: place[each[1].unit])
    starting, looped = initialisation.initial_order(system)
    presets = [(kind(e), braces(e), phase(e), _value(container.kind(e), v)) for e, v in container.presets.items()]
    variables, targets = [], list[tuple[int, int]]()
    for port in container.ports:
        variables.append(exposed(port, len(targets)))
        targets += map(numbers, port.ends)
    constants = {
        "GUID": _text(container.guid),
        "MAX_STEP": container.experiment.step,
        "MEMBERS": len(container.members),
        "VARIABLES": len(variables),
        "COMPILED_IN": int(container.compiled_in),
        "ROUNDING": ROUNDING,
        "LOOPED": int(looped),
        "TOLERANCE": initialisation.TOLERANCE,
        "MOST_PASSES": initialisation.MOST_PASSES,
        "FREE_PASSES": initialisation.FREE_PASSES,
        "UNSETTLED": _text(initialisation.UNSETTLED),
    }
    lines = (
        "/* Generated by cellfmu: the members, wires and variables of this system. */",
        *(f"#define {name} {value}" for name, value in constants.items()),
        *_members(container, platform),
        _table("Wire WIRE", [*(wire(*each) for each in wires), ("REAL", "{-1, 0}", "{-1, 0}", 0, 0, 0)]),
        f"static const int STARTING[] = {{{''.join(f'{wires.index(each)}, ' for each in starting)}-1}};",
        _table("Preset PRESET", [*presets, ("REAL", "{-1, 0}", 0, "{0}")]),
        _table("Exposed EXPOSED", variables),
        _table("End TARGET", targets),
    )
    return "\n".join(lines) + "\n"

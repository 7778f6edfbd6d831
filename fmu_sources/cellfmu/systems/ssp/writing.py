"""A system as an SSP."""

from collections.abc import Sequence

from ...export.description import NOT_XML
from ...support.errors import notice
from .. import layout
from ..members import Experiment, Member
from ..system import System
from .annotation import TYPE, write_annotation
from .archive import ssp_bytes


def members(system: System, platforms: Sequence[str] | None = None) -> list[Member]:
    """The units as files with values and places. Ours are built for `platforms`, by default this machine's."""
    found = []
    for unit, box in zip(system.units, layout.boxes(system), strict=True):
        for name, value in unit.parameters.items():
            if isinstance(value, str) and NOT_XML.search(value):
                raise system.error(f"units.{unit.name}.parameters.{name}", "XML cannot hold its control characters")
        found.append(Member(unit.name, unit.fmu(platforms), unit.parameters, box.column, box.row))
    return found


def experiment(system: System) -> Experiment:
    return Experiment(system.title, float(system.start), float(system.stop), float(system.step))


def system_ssp(system: System, platforms: Sequence[str] | None = None, omsimulator: int = 2) -> bytes:
    """The same system always gives the same bytes."""
    packed = members(system, platforms)
    for member in packed:
        if lacking := [platform for platform in platforms or () if not member.library(platform)]:
            notice(
                f"{system.source}: {member.name} has no binary for {', '.join(lacking)}, so the SSP cannot run there"
            )
    return ssp_bytes(system, packed, experiment(system), {TYPE: write_annotation(system)}, omsimulator)

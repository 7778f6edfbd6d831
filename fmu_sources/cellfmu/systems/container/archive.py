"""A system of FMUs as one FMU. Our native units are compiled into it; if it has others, all lie in its resources."""

from collections.abc import Sequence
from pathlib import Path

from ...export.archive import zip_bytes
from ...export.compiler import PLATFORMS, compile_library, fmi_headers, toolchain
from ...support.arrays import digest
from ...support.cache import cached
from ...support.errors import CellfmuError
from .description import Container, documentation_page, model_description
from .sources import c_sources


def container_bytes(container: Container, platforms: Sequence[str]) -> bytes:
    files = _source_files(container) if container.compiled_in else _resources(container, platforms)
    files["modelDescription.xml"] = model_description(container)
    files["documentation/index.html"] = documentation_page(container)
    for platform in platforms:
        files[f"binaries/{platform}/{container.identifier}{PLATFORMS[platform].suffix}"] = _library(container, platform)
    return zip_bytes(files)


def _source_files(container: Container) -> dict[str, bytes]:
    files = {f"sources/{name}": content for name, content in c_sources(container).items()}
    for member in container.members:
        if (page := member.folder / "documentation" / "index.html").is_file():
            files[f"documentation/{container.stems[member.name]}.html"] = page.read_bytes()
    return files


def _resources(container: Container, platforms: Sequence[str]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for member in container.members:
        if lacking := [platform for platform in platforms if not member.library(platform)]:
            found = ", ".join(platform for platform in PLATFORMS if member.library(platform)) or "none"
            raise CellfmuError(f"the unit {member.name} has no binary for {', '.join(lacking)}; it has: {found}")
        inside = (file for file in member.folder.rglob("*") if file.is_file())
        prefix = f"resources/{container.stems[member.name]}"
        files |= {f"{prefix}/{file.relative_to(member.folder).as_posix()}": file.read_bytes() for file in inside}
    return files


def _library(container: Container, platform: str) -> bytes:
    name, sources = container.identifier, c_sources(container, platform)

    def make(path: Path) -> None:
        path.write_bytes(compile_library(name, sources | fmi_headers(), platform, more=list(sources)[1:]))

    file = f"{name}-{digest(sources, platform, toolchain())}{PLATFORMS[platform].suffix}"
    return cached("fmus", file, make).read_bytes()

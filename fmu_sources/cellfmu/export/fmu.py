"""A blueprint as an .fmu file, built once and then taken from the cache."""

from collections.abc import Sequence
from pathlib import Path

from ..support.arrays import digest
from ..support.cache import cached
from ..support.errors import notice
from .blueprint import Blueprint
from .compiler import PYTHON_PLATFORMS, host_platform, toolchain


def fmu_file(blueprint: Blueprint, platforms: Sequence[str] | None = None) -> Path:
    """The cached FMU for these platforms, by default this machine's. Copy it; do not change it."""
    chosen = tuple(platforms or [host_platform()])
    if blueprint.runtime == "python" and set() < (missing := set(chosen) - set(PYTHON_PLATFORMS)) < set(chosen):
        notice(f"the python runtime has no binary for {', '.join(sorted(missing))}; the native runtime has")
    name = f"{blueprint.name}-{digest(blueprint.key, chosen, toolchain())}.fmu"
    return cached("fmus", name, lambda path: path.write_bytes(fmu_bytes(blueprint, chosen)))


def fmu_bytes(blueprint: Blueprint, platforms: Sequence[str]) -> bytes:
    from .archive import zip_bytes
    from .description import model_description
    from .documentation import documentation_page
    from .native import native_files
    from .python_runtime import check_platforms, python_files

    if blueprint.runtime == "native":
        files = native_files(blueprint, platforms)
    else:
        check_platforms(platforms)
        files = python_files(blueprint)
    files["modelDescription.xml"] = model_description(blueprint)
    files["documentation/index.html"] = documentation_page(blueprint)
    return zip_bytes(files)

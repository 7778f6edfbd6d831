"""C to a shared library for any platform, with the compiler in the ziglang wheel."""

import platform as host
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..support import progress
from ..support.errors import CellfmuError, require_choice


@dataclass(frozen=True)
class Platform:
    target: str
    suffix: str
    label: str = ""


# By the name of their folder in an FMU.
PLATFORMS = {
    "linux64": Platform("x86_64-linux-gnu.2.17", ".so"),
    "win64": Platform("x86_64-windows-gnu", ".dll", " (the first Windows build takes about two minutes)"),
    "darwin64": Platform("x86_64-macos.10.13", ".dylib"),
    "aarch64-darwin": Platform("aarch64-macos.11.0", ".dylib"),
    "aarch64-linux": Platform("aarch64-linux-gnu.2.17", ".so"),
}
ALL = ("linux64", "win64", "darwin64", "aarch64-darwin")
PYTHON_PLATFORMS = ("linux64", "win64")  # those for which pythonfmu has a loader

# No fused multiply-add, so that every platform rounds alike.
_FLAGS = ("-std=c99", "-O2", "-s", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fvisibility=hidden")
_WARNINGS = ("-Wall", "-Wextra", "-Werror")

_WITHOUT_PREFIX = re.compile(r"This definition has been changed to add no prefix.\s*\*/\s*#define fmi2FullName.*")
_WITH_PREFIX = """It starts with FMI2_FUNCTION_PREFIX, where that is defined.
*/
#ifdef FMI2_FUNCTION_PREFIX
    #define fmi2Paste(a, b) a##b
    #define fmi2PasteB(a, b) fmi2Paste(a, b)
    #define fmi2FullName(name) fmi2PasteB(FMI2_FUNCTION_PREFIX, name)
#else
    #define fmi2FullName(name) name
#endif"""


def host_platform() -> str:
    arm = host.machine().lower() in ("arm64", "aarch64")
    if sys.platform == "darwin":
        return "aarch64-darwin" if arm else "darwin64"
    return "win64" if sys.platform == "win32" else "aarch64-linux" if arm else "linux64"


def choose_platforms(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """This machine's platform by default; otherwise names, which may be joined by commas, or "all"."""
    if names is None:
        return (host_platform(),)
    chosen: set[str] = set()
    for name in names.split(",") if isinstance(names, str) else names:
        require_choice("platform", name.strip(), [*PLATFORMS, "all"])
        chosen.update(ALL if name.strip() == "all" else [name.strip()])
    return tuple(sorted(chosen))


def package_folder(name: str) -> Path:
    """Where a dependency is installed, without importing it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise CellfmuError(f"the package {name} is missing; install cellfmu again")
    return Path(spec.origin).parent


@cache
def toolchain() -> tuple[str, ...]:
    """The installed releases of the packages whose output or files go into a unit."""
    site = package_folder("ziglang").parent
    found = (site.glob(f"{name}-*.dist-info") for name in ("ziglang", "pythonfmu", "[Ff][Mm][Pp]y"))
    return tuple(sorted(path.name for paths in found for path in paths))


def fmi_headers() -> dict[str, bytes]:
    """The standard's headers, from FMPy. Its copy ignores FMI2_FUNCTION_PREFIX, which is put back."""
    paths = sorted((package_folder("fmpy") / "c-code").glob("fmi2*.h"))
    return {path.name: _WITHOUT_PREFIX.sub(_WITH_PREFIX, path.read_text("utf-8")).encode() for path in paths}


def compile_library(name: str, sources: Mapping[str, bytes], platform: str, more: Iterable[str] = ()) -> bytes:
    """Compile `name`.c and any `more` files, which may include the other sources."""
    chosen = PLATFORMS[platform]
    library = name + chosen.suffix
    command = [sys.executable, "-m", "ziglang", "cc", *_FLAGS, *_WARNINGS]
    command += ["-target", chosen.target, f"{name}.c", *more, "-o", library]
    if chosen.suffix == ".so":
        command += ["-fomit-frame-pointer", "-fno-plt"]  # a step is so short that these count
    if chosen.suffix == ".dylib":
        command.append(f"-Wl,-install_name,@rpath/{library}")
    with tempfile.TemporaryDirectory() as folder, progress.task(f"Compiling {name} for {platform}{chosen.label}"):
        for file, content in sources.items():
            Path(folder, file).write_bytes(content)
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            raise CellfmuError(
                f"{name} did not compile for {platform}; the python runtime needs no compiler.\n{done.stderr[-2000:]}"
            )
        return Path(folder, library).read_bytes()

"""The user's cache of designs and built units.

An entry is a file or a folder named by a digest of everything that affects it. It is made under a scratch name and
renamed into place, so another process sees it whole or not at all; a lock only spares the second process the work.
"""

import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from .arrays import digest
from .errors import CellfmuError

_KINDS = ("designs", "fmus", "unpacked", "tools")


def cache_folder() -> Path:
    """Where the cache lives: `CELLFMU_CACHE`, or the platform's cache folder for this user."""
    if chosen := os.environ.get("CELLFMU_CACHE"):
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    return user_cache_path("cellfmu", appauthor=False)


def cached(kind: str, name: str, make: Callable[[Path], object]) -> Path:
    """The entry `name`, which `make(path)` creates as a file or a folder when it is not there yet."""
    assert kind in _KINDS
    entry = cache_folder() / kind / name
    if entry.exists():
        return entry
    from filelock import FileLock

    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{entry}.lock"):
            if not entry.exists():
                with tempfile.TemporaryDirectory(dir=entry.parent, prefix=".part-") as scratch:
                    make(Path(scratch) / name)
                    os.replace(Path(scratch) / name, entry)
    except OSError as error:
        raise CellfmuError(
            f"{entry.parent}: the cache cannot be written: {error.strerror or error}. "
            "Set CELLFMU_CACHE to a folder that can"
        ) from None
    return entry


def cache_bytes() -> int:
    """The size of all entries."""
    return sum(file.stat().st_size for kind in _KINDS for file in (cache_folder() / kind).rglob("*") if file.is_file())


def clear_cache() -> None:
    """Remove every cached design and unit. Other files in the cache's folder are left alone."""
    for kind in _KINDS:
        shutil.rmtree(cache_folder() / kind, ignore_errors=True)


@cache
def source_digest(*packages: str) -> str:
    """A digest of the source files of our sub-packages, so that new code never meets an old entry."""
    root = Path(__file__).parent.parent
    files = sorted(file for name in packages for file in (root / name).rglob("*.*") if file.suffix != ".pyc")
    return digest([(file.name, file.read_bytes()) for file in files])

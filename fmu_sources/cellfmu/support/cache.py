"""The user's cache of designs and built units.

An entry is a file or a folder named by a digest of everything that affects it. It is made under a scratch name and
renamed into place, so another process sees it whole or not at all; a lock only spares the second process the work.

A folder can lose files later: Windows deletes all but a library that is loaded, and cleaners delete by age. So a list
of its files and their sizes lies beside it, and a folder that no longer matches its list is filled again.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from .arguments import checked_arguments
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
    """The entry `name`, which `make(path)` creates as a file or a folder when it is not there whole."""
    assert kind in _KINDS
    entry = cache_folder() / kind / name
    if is_whole(entry):
        return entry
    from filelock import FileLock

    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{entry}.lock"):
            if not is_whole(entry):
                with tempfile.TemporaryDirectory(dir=entry.parent, prefix=".part-") as scratch:
                    make(Path(scratch) / name)
                    _install(Path(scratch) / name, entry)
    except OSError as error:
        raise CellfmuError(
            f"{entry.parent}: the cache cannot be written: {error.strerror or error}. "
            "Set CELLFMU_CACHE to a folder that can"
        ) from None
    return entry


def is_whole(entry: Path) -> bool:
    """Whether an entry is there with all its files."""
    if os.path.isfile(entry):
        return True
    try:
        sizes = json.loads(Path(f"{entry}.files").read_bytes())
        return all(os.path.getsize(os.path.join(entry, file)) == size for file, size in sizes.items())
    except (OSError, ValueError):
        return False


def _install(made: Path, entry: Path) -> None:
    """What is left of an old folder stays where it is, since it may be in use."""
    if made.is_file():
        os.replace(made, entry)
        return
    sizes = {file.relative_to(made).as_posix(): file.stat().st_size for file in made.rglob("*") if file.is_file()}
    if entry.exists():
        for file, size in sizes.items():
            if not (entry / file).is_file() or (entry / file).stat().st_size != size:
                (entry / file).parent.mkdir(parents=True, exist_ok=True)
                os.replace(made / file, entry / file)
    else:
        os.replace(made, entry)
    Path(f"{entry}.files").write_text(json.dumps(sizes))


def cache_bytes() -> int:
    """The size of all entries."""
    return sum(file.stat().st_size for kind in _KINDS for file in (cache_folder() / kind).rglob("*") if file.is_file())


@checked_arguments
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

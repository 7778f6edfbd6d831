"""A system from either kind of file."""

from pathlib import Path

from ..records import Record
from ..support.files import PathLike
from .system import System
from .system_file import load_system


def load(path: PathLike, profile: Record | PathLike | None = None) -> System:
    """Read and check a TOML system file or an SSP."""
    return load_system(Path(path), profile)

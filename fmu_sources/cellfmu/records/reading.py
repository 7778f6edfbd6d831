"""Read a profile or a log."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..support.errors import CellfmuError
from ..support.files import PathLike, read_document
from .record import Record

_NAMES = {
    "time": r"time|cycsecs",
    "current": r"current|i\[",
    "voltage": r"voltage|u\[",
    "power": r"power",
    "speed": r"cycmps",
    "grade": r"cycgrade",
}


def read(
    file: PathLike,
    *,
    discharge: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    need: str = "current",
) -> Record:
    """The record in a comma-separated file."""
    lines = read_document(Path(file)).splitlines()
    first = next(k for k, line in enumerate(lines) if line[:1].isdigit())
    names = [name.strip("# ").lower() for name in lines[first - 1].split(",")]
    table = np.loadtxt(lines[first:], delimiter=",", unpack=True)
    found = {}
    for meaning, pattern in _NAMES.items():
        for name, values in zip(names, table, strict=False):
            if meaning not in found and re.match(pattern, name):
                found[meaning] = values * (1000 if "kw" in name else 1)
    if need != "any" and need not in found:
        raise CellfmuError(f"{file}: no {need} column")
    if discharge == "negative" or (discharge is None and "i[a]" in names):
        found["current"] = -found["current"]
    return Record(**found, source=str(file), notes=())

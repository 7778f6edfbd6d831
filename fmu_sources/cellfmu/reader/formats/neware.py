"""Neware's binary .nda and .ndax files, through NewareNDA."""

import logging
import warnings
from pathlib import Path

from ...support.errors import CellfmuError
from ..table import Table
from .vectors import as_vector, vector_table

_UNITS = {"Time": "s", "Voltage": "V"} | {f"T{sensor}": "degC" for sensor in range(1, 17)}  # that its names leave out


def open_neware(path: Path) -> Table:
    try:
        from NewareNDA.NewareNDA import read_nda, read_ndax
    except ImportError:
        raise CellfmuError(f"{path}: a binary Neware file needs NewareNDA; pip install 'cellfmu[neware]'") from None
    try:
        logging.getLogger("newarenda").setLevel(logging.CRITICAL)  # it logs what it also raises
        with warnings.catch_warnings(action="ignore"):
            frame = (read_ndax if path.suffix.lower() == ".ndax" else read_nda)(str(path), False)
    except Exception as error:  # of many kinds
        raise CellfmuError(f"{path}: cannot be read as a Neware file: {error}; export it as text or .xlsx") from None
    return vector_table("Neware", [as_vector((name, _UNITS.get(name)), frame[name], str(path)) for name in frame])

"""Opening a file as a table. The format is told by the first bytes, since extensions vary and mislead."""

from pathlib import Path

from ...support import limits
from ...support.errors import CellfmuError
from ...support.files import check_readable
from ..table import Table
from .mdf import open_mdf
from .neware import open_neware
from .text import open_text

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_VENDORS = {".mpr": "BioLogic", ".res": "Arbin", ".cex": "Landt", ".ccs": "Landt"}


def open_table(path: Path, sheet: str | None) -> Table:
    """The table in a file. A format's library is imported only when it is met."""
    check_readable(path, limits.TABLE_BYTES)
    with path.open("rb") as file:
        start, suffix = file.read(4096), path.suffix.lower()
    if (binary := b"\0" in start) and suffix in _VENDORS:
        raise CellfmuError(f"{path}: this is a binary {_VENDORS[suffix]} file; export it as text or .xlsx")
    if start.startswith(_WORKBOOKS) and suffix != ".ndax":
        from .workbook import open_workbook

        return open_workbook(path, sheet)
    if (start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI")) or (suffix == ".mat" and binary):
        from .matlab import open_matlab

        return open_matlab(path, sheet)
    if sheet is not None:
        raise CellfmuError(f"{path}: --sheet is for workbooks and MATLAB files, and this is neither")
    if start.startswith((b"MDF     ", b"UnFinMF ")):
        return open_mdf(path)
    if binary and (suffix in (".nda", ".ndax") or start.startswith(b"NEWARE")):
        return open_neware(path)
    if start.startswith(b"PAR1"):
        from .parquet import open_parquet

        return open_parquet(path)
    return open_text(path, gzipped=start.startswith(b"\x1f\x8b"))

"""Opening a file as a table. The format is told by the first bytes, since extensions vary and mislead."""

from pathlib import Path

from ...support import limits
from ...support.errors import CellfmuError
from ...support.files import check_readable
from ..table import Table

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_VENDORS = {
    ".mpr": "BioLogic",
    ".nda": "Neware",
    ".ndax": "Neware",
    ".res": "Arbin",
    ".cex": "Landt",
    ".ccs": "Landt",
}


def open_table(path: Path, sheet: str | None) -> Table:
    """The table in a file. Each format's module, and its library, is imported only when it is met."""
    check_readable(path, limits.TABLE_BYTES)
    if vendor := _VENDORS.get(path.suffix.lower()):
        with path.open("rb") as file:
            if b"\0" in file.read(4096):
                raise CellfmuError(f"{path}: this is a binary {vendor} file; export it as text or .xlsx")
    with path.open("rb") as file:
        start = file.read(128)
    if start.startswith(_WORKBOOKS):
        from .workbook import open_workbook

        return open_workbook(path, sheet)
    if (start.startswith(b"MATLAB") and start[126:] in (b"IM", b"MI")) or (
        path.suffix.lower() == ".mat" and b"\0" in start
    ):
        from .matlab import open_matlab

        return open_matlab(path, sheet)
    if sheet is not None:
        raise CellfmuError(f"{path}: --sheet is for workbooks and MATLAB files, and this is neither")
    if start.startswith((b"MDF     ", b"UnFinMF ")):
        from .mdf import open_mdf

        return open_mdf(path)
    if start.startswith(b"PAR1"):
        from .parquet import open_parquet

        return open_parquet(path)
    from .text import open_text

    return open_text(path, gzipped=start.startswith(b"\x1f\x8b"))

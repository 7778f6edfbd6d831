"""What a cell is, and the readers of cell files."""

import os
import re
from pathlib import Path

from ..support.errors import CellfmuError, notice
from ..support.files import PathLike, detect_encoding, read_document
from .bpx.cell import read_bpx
from .library.paper import paper_cell
from .library.template import write_template
from .parameters import CellParameters
from .toml_cell import read_toml_cell

__all__ = ["CellParameters", "load_cell", "paper_cell", "write_template"]


def load_cell(source: PathLike = "paper") -> CellParameters:
    """The built-in cell `"paper"`, or the cell of a BPX or TOML file. Each approximation gives a `CellfmuWarning`."""
    if source == "paper":
        return paper_cell()
    path = Path(source)
    if not path.suffix and not os.path.lexists(path):
        raise CellfmuError(f"{path}: no such file. A cell is 'paper', a BPX file (.json) or a cell file (.toml)")
    cell = _read(path)
    if not (cell.name + cell.description).isascii() and detect_encoding(path.read_bytes()) == "cp1252":
        notice(f"{path}: this is not UTF-8, so its name and description are read as Windows-1252")
    return cell


def _read(path: Path) -> CellParameters:
    if path.suffix.lower() == ".json":
        return read_bpx(path)
    if path.suffix.lower() == ".toml":
        return read_toml_cell(path)
    text = read_document(path).lstrip()
    if text.startswith("{"):
        return read_bpx(path)
    if re.search(r"^[ \t]*\[?[ \t]*negative[ \t]*[].=]", text, re.MULTILINE):
        return read_toml_cell(path)
    raise CellfmuError(f"{path}: this is neither a BPX file in JSON nor a cell file in TOML")

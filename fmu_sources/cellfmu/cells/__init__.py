"""What a cell is, and the readers of cell files."""

from pathlib import Path

from ..support.files import PathLike
from .bpx import read_bpx
from .paper import paper_cell
from .parameters import CellParameters


def load_cell(source: PathLike = "paper") -> CellParameters:
    """The built-in cell `"paper"`, or the cell of a BPX or TOML file."""
    if source == "paper":
        return paper_cell()
    return read_bpx(Path(source))

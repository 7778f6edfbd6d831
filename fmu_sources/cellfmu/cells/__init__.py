"""What a cell is, and the readers of cell files."""

from ..support.files import PathLike
from .paper import paper_cell
from .parameters import CellParameters


def load_cell(source: PathLike = "paper") -> CellParameters:
    """The built-in cell `"paper"`, or the cell of a BPX or TOML file."""
    if source == "paper":
        return paper_cell()
    raise NotImplementedError

"""What the validation commands share: the measured cells, and tables as Markdown."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cellfmu
from cellfmu.support.arrays import Array

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"


class MeasuredCell(NamedTuple):
    """About:Energy's parameters and logs of one cell. Each log starts from full, at 25 degC."""

    name: str
    folder: Path

    @property
    def file(self) -> Path:
        return self.folder / f"{self.folder.name}_cell_BPX.json"

    def log_file(self, test: str = "DriveCycle") -> Path:
        return self.folder / f"{self.name}_25degC_{test}.csv"

    def log(self, test: str = "DriveCycle") -> cellfmu.Record:
        return cellfmu.read(self.log_file(test))


def measured_cells(data: Path) -> tuple[MeasuredCell, MeasuredCell]:
    return MeasuredCell("NMC", data / "cells" / "nmc_pouch"), MeasuredCell("LFP", data / "cells" / "lfp_18650")


def rms(error: Array) -> float:
    return float(np.sqrt(np.mean(np.square(error))))


def into_page(page: Path, part: str, work: Callable[[], None]) -> None:
    """Put what `work` prints between the page's two marks of this part, so that its tables are never typed."""
    opening, closing = f"<!-- {part} -->", f"<!-- end of {part} -->"
    with redirect_stdout(StringIO()) as printed:
        work()
    before, _, rest = page.read_text().partition(opening)
    page.write_text(f"{before}{opening}\n{printed.getvalue()}\n{rest[rest.index(closing) :]}")
    print(printed.getvalue())


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for row in (headings, ["---"] * len(headings)):
        print("| " + " | ".join(row) + " |")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)

"""A part of the study, kept as data so that it can go into the HTML report and be printed as Markdown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellfmu.report.page import Page, Panel
from cellfmu.support.arrays import Array

Row = Sequence[str]

_NAMES = {"c_cor": "corrected + c_cor"}
_COLOURS = {"exact": 6, "measured": 6, "counted": 6, "uncorrected": 1, "corrected": 0, "c_cor": 3, "fitted": 2}


class Settings(NamedTuple):
    quick: bool
    out: Path
    data: Path

    @property
    def initial_socs(self) -> list[float]:
        return [0.0, 1.0] if self.quick else [percent / 100 for percent in range(0, 101, 5)]


class Table(NamedTuple):
    header: Row
    rows: Sequence[Row]


class Plot(NamedTuple):
    panels: Sequence[Panel]
    x_label: str
    log_x: bool = False


class Check(NamedTuple):
    """A figure that the project promises, with its bound."""

    label: str
    value: float
    least: float = -np.inf
    most: float = np.inf

    @property
    def holds(self) -> bool:
        return self.least <= self.value <= self.most

    def row(self) -> Row:
        bounds = [f"at least {self.least:g}"] * (self.least > -np.inf) + [f"at most {self.most:g}"] * (
            self.most < np.inf
        )
        return self.label, f"{self.value:.3g}", ", ".join(bounds), "holds" if self.holds else "FAILS"


@dataclass
class Section:
    title: str
    parts: list[str | Table | Plot] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was skipped, and the library's warnings

    def add_to(self, page: Page) -> None:
        page.heading(self.title)
        page.notes(self.notes)
        for part in self.parts:
            if isinstance(part, Plot):
                page.lines(part.panels, part.x_label, log_x=part.log_x, height=200 if part.panels[1:] else 300)
            elif isinstance(part, Table):
                page.table(*part)
            else:
                page.paragraph(part)

    def markdown(self) -> str:
        """Without the plots; nothing at all where there are only plots."""
        if not (self.notes or any(isinstance(part, Table) for part in self.parts)):
            return ""
        blocks = [f"## {self.title}", *(f"Note: {note}" for note in self.notes)]
        for part in self.parts:
            if isinstance(part, Table):
                rows = (part.header, ["---"] * len(part.header), *part.rows)
                blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
            elif isinstance(part, str):
                blocks.append(part)
        return "\n\n".join(blocks) + "\n\n"


def name(variant: str) -> str:
    return _NAMES.get(variant, variant)


def colour(variant: str) -> int:
    """Each model has one colour in all plots."""
    return _COLOURS[variant]


def mae_rmse(error: Array) -> list[float]:
    return [float(np.abs(error).mean()), float(np.sqrt(np.square(error).mean()))]


def cut(before: Iterable[float], after: Iterable[float]) -> list[float]:
    """The paper's "improvement", in percent."""
    return [100 * (1 - new / old) for old, new in zip(before, after, strict=True)]


def beside_printed(
    quantity: str,
    ours: Mapping[str, Sequence[float]],
    printed: Mapping[str, Sequence[float]],
    improved: str = "corrected",
) -> list[Row]:
    """A row for each variant, then the cut from uncorrected to `improved`. The printed figures stand in brackets."""

    def cells(values: Sequence[float], theirs: Sequence[float], digits: int) -> list[str]:
        brackets = [f" [{value:.{digits}f}]" for value in theirs] + [""] * len(values)
        return [f"{value:z.{digits}f}{bracket}" for value, bracket in zip(values, brackets, strict=False)]

    rows = [["", name(variant), *cells(values, printed.get(variant, ()), 2)] for variant, values in ours.items()]
    rows[0][0] = quantity
    our_cut, their_cut = (cut(each.get("uncorrected", ()), each.get(improved, ())) for each in (ours, printed))
    return [*rows, ["", f"cut by {name(improved)}, %", *cells(our_cut, their_cut, 1)]]

"""Numbers written as text, with either decimal mark."""

import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from ...support.arrays import Array

MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "--", "---"))

_NUMBER = re.compile(r"[-+\u2212]?(?:\d[\d.,'\u00a0\u202f]*|[.,]\d+)(?:[eEdD][-+\u2212]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one or about a thousand
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some of these cells can only be using as a decimal mark."""
    marks = set()
    for cell in cells:
        if ("," in cell or "." in cell) and is_number(cell) and not _EITHER.fullmatch(cell.replace("\u2212", "-")):
            if grouped := _GROUPED.fullmatch(cell):
                marks.add(grouped[2] or ("," if grouped[1] == "." else "."))
            elif cell.count(",") + cell.count(".") == 1:
                marks.add("," if "," in cell else ".")
    return marks


def decimal_mark(cells: Iterable[str]) -> str | None:
    marks = decimal_marks(cells)
    return marks.pop() if len(marks) == 1 else None


class Parser(ABC):
    """Turns a column's cells into floats, block by block. What is missing or unreadable becomes NaN."""

    meaning = ""
    fault: tuple[int, str, str] | None = None  # the first unreadable cell: its row, its text and the cause

    def refuse(self, row: int, cell: str, cause: str) -> None:
        if cell.strip().lower() not in MISSING and (self.fault is None or row < self.fault[0]):
            self.fault = (row, cell, cause)

    @abstractmethod
    def __call__(self, cells: Sequence[str], rows: Sequence[int]) -> Array:
        """One value for each cell. `rows` holds the number by which a message would name each."""


class Numbers(Parser):
    """A column of numbers. Its own cells settle the decimal mark; `mark` holds until they do."""

    def __init__(self, mark: str | None = None, given: bool = False) -> None:
        self.mark, self.given = mark, given
        self.seen: set[str] = set()
        self.grouped = ""  # a cell that was read with a thousands separator

    def __call__(self, cells: Sequence[str], rows: Sequence[int]) -> Array:
        if self.mark != "," and "_" not in "".join(cells):
            try:
                return np.array([cell or "nan" for cell in cells], dtype=np.float64)
            except ValueError:
                pass
        cells = [cell.strip() for cell in cells]
        if not self.given:
            self.seen |= decimal_marks(cells)
            if self.seen:
                self.mark = next(iter(self.seen)) if len(self.seen) == 1 else None
        return np.array([self._number(cell, row) for cell, row in zip(cells, rows, strict=True)], dtype=np.float64)

    def _number(self, cell: str, row: int) -> float:
        text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
        if _EITHER.fullmatch(text):
            if self.mark is None and ("," in text or self.seen):
                self.refuse(
                    row, cell, "may hold a decimal mark or a thousands separator; pass --decimal comma or point"
                )
                return math.nan
            if self.mark is not None and self.mark not in text:
                self.grouped = self.grouped or cell
                text = text[:-4] + text[-3:]
        elif grouped := _GROUPED.fullmatch(text):
            self.grouped = self.grouped or cell
            text = text.replace(grouped[1], "")
        if is_number(text):
            try:
                return float(text.replace(",", ".").replace("D", "e").replace("d", "e"))
            except ValueError:
                pass
        self.refuse(row, cell, "is not a number")
        return math.nan

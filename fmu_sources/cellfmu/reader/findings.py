"""What one reading of a file understood, assumed and mended."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..support.errors import CellfmuError

Rows = NDArray[np.int64]  # line or row numbers, as the user's editor shows them


class Findings:
    """Collects notes. Those that are also notices wait here until the file is known to be readable."""

    def __init__(self, source: str, word: str = "line", label: Callable[[int], str] = str) -> None:
        self.source, self.word, self.label = source, word, label
        self.notes: list[str] = []
        self.notices: list[str] = []

    def note(self, line: str) -> None:
        self.notes.append(line)

    def notice(self, line: str) -> None:
        self.notes.append(line)
        self.notices.append(f"{self.source}: {line}")

    def left_out(self, rows: Rows | Sequence[int], why: str) -> None:
        """Say how many rows were dropped, and which."""
        if len(rows):
            self.notice(f"left out {count(len(rows), 'row')} {why}: {self.places(rows)}")

    def places(self, rows: Rows | Sequence[int]) -> str:
        listed = ", ".join(self.label(int(row)) for row in rows[:10])
        more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
        return f"{self.word}{'s' if len(rows) > 1 else ''} {listed}{more}"

    def error(self, cause: str, row: int | None = None) -> CellfmuError:
        return CellfmuError(f"{self.source}: {'' if row is None else self.places([row]) + ': '}{cause}")


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], joint: str = " and ", most: int = 8) -> str:
    shown = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    return joint.join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def quoted(text: str) -> str:
    """A piece of the user's file, short and printable, for a message."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text.strip()[:60])
    return f"'{shown}{'...' if len(text.strip()) > 60 else ''}'"

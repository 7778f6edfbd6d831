"""Results on standard output; notices and progress on standard error."""

import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..support import progress, statements
from ..support.errors import CellfmuWarning

if TYPE_CHECKING:
    from ..records import Record
    from ..records.result import Result

_PATIENCE = 5.0  # s of silence before work is named, where there is no terminal to draw on
_TABLE_ROWS = 12
_said: set[str] = set()


@contextmanager
def talking() -> Iterator[None]:
    """Show each notice once, and the progress of long work."""

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if str(message) not in _said:
            _said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")  # names from files may not fit the terminal's encoding
    drawing = progress.listening(_Bars() if sys.stderr.isatty() else _named)
    with warnings.catch_warnings(), drawing, statements.listening(_print_statement):
        warnings.simplefilter("always", CellfmuWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _named(label: str, total: float | None) -> Iterator[progress.Advance]:
    timer = threading.Timer(_PATIENCE, print, [f"{label} ..."], {"file": sys.stderr})
    timer.start()
    try:
        yield lambda done: None
    finally:
        timer.cancel()


class _Bars:
    def __init__(self) -> None:
        self.display: Any = None

    @contextmanager
    def __call__(self, label: str, total: float | None) -> Iterator[progress.Advance]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        display = self.display = self.display or Progress(console=Console(stderr=True), transient=True)
        task = display.add_task(escape(label), total=total)
        display.start()
        try:
            yield lambda done: display.update(task, completed=done)
        finally:
            display.remove_task(task)
            if not display.tasks:
                display.stop()
                self.display = None


def _print_statement(heading: str, lines: Sequence[str]) -> None:
    """Without the lines that have been shown as a warning."""
    print(heading, *(line for line in lines if not any(said.endswith(f": {line}") for said in _said)), sep="\n  ")


def print_reading(record: "Record") -> None:
    """What was understood of a file."""
    _print_statement(f"Read {record.source}", record.notes)


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    rows = list(facts)
    for name, text in rows:
        print(f"{name:{max(len(name) for name, _ in rows)}}  {text}")


def print_result(result: "Result", written: Iterable[object]) -> None:
    from ..records.drawing.summary import ends, extent, figure_rows, shown_columns

    print(result.title, extent(result), sep="\n")
    if temperature := result.inputs.get("Temperature"):
        print(f"Temperature: {temperature}")
    figures = figure_rows(result, "{:.5g}".format, "+/-", dict.fromkeys([*result._headline, *result.figures]))
    facts = [(label, f"{text} {unit}".strip()) for label, text, unit in figures]
    for label, unit, mae, rmse, largest in result.scores.values():
        facts.append((label, f"RMSE {rmse:.2f} {unit}, MAE {mae:.2f} {unit}, largest {largest:.2f} {unit}"))
    print_facts(facts)
    for table in filter(result.tables.get, result.tables):
        names, units, columns = zip(*shown_columns(result, table), strict=True)
        print()
        print_table(
            [*zip(*(name.rpartition(" ")[::2] for name in names), strict=True), units, *ends(columns, _TABLE_ROWS)]
        )
    print_written(written)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in filter(any, rows):
        print("  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)).rstrip())


def print_written(paths: Iterable[object]) -> None:
    for path in paths:
        if path is not None:
            print(f"Wrote {path}")

"""One HTML page that needs nothing outside itself. All text given to it is shown as text."""

import json
import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from numbers import Integral, Real
from pathlib import Path

from numpy.typing import ArrayLike

from .. import __version__
from ..records.result import Box, Wire
from ..support.files import PathLike, write_file
from .diagram import diagram_svg
from .plots import Line, Panel, Plot, histogram_plot, line_plot

__all__ = ["Line", "Page", "Panel"]

_NO_NETWORK = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


class Page:
    """Add the parts from top to bottom, then `write`."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []
        self._plots: list[Plot] = []

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def notes(self, texts: Iterable[str]) -> None:
        """Things that the reader should not miss."""
        if items := "".join(f"<li>{escape(text)}</li>" for text in texts):
            self._parts.append(f'<ul class="notes">{items}</ul>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Numbers are shown to four significant digits. Columns whose entries start like numbers align right."""
        texts = [[_text(entry) for entry in row] for row in rows]
        numeric = [all(_starts_like_a_number(row[i]) for row in texts) for i in range(len(header))]

        def line(tag: str, entries: Sequence[str]) -> str:
            opening = (f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric)
            cells = (f"{start}{escape(entry)}</{tag}>" for start, entry in zip(opening, entries, strict=True))
            return f"<tr>{''.join(cells)}</tr>"

        head, body = line("th", header), "\n".join(line("td", row) for row in texts)
        self._parts.append(f'<div class="wide"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>')

    def diagram(self, boxes: Sequence[Box], wires: Sequence[Wire]) -> None:
        self._parts.append(f'<div class="wide">{diagram_svg(boxes, wires)}</div>')

    def lines(self, panels: Sequence[Panel], x_label: str, *, log_x: bool = False, height: int = 260) -> None:
        """Panels of `height` pixels each, on one x axis. Long lines are thinned, with their peaks kept."""
        self._plot(line_plot(panels, x_label, log_x, height))

    def histogram(self, values: ArrayLike, x_label: str, y_label: str = "Count") -> None:
        self._plot(histogram_plot(values, x_label, y_label, 220))

    def write(self, path: PathLike) -> Path:
        """Write the page, whole or not at all."""
        return write_file(path, self._html())

    def _plot(self, plot: Plot) -> None:
        self._parts.append(f'<div class="plot" style="height:{plot["layout"]["height"]}px"></div>')
        self._plots.append(plot)

    def _html(self) -> str:
        title = escape(self._title)
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_NO_NETWORK}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{title}</title>\n<link rel="icon" href="data:,">\n<style>\n{_asset("page.css")}</style>',
            f"</head>\n<body>\n<h1>{title}</h1>",
            *self._parts,
            f"<footer>Written by cellfmu {__version__}</footer>",
        ]
        if self._plots:
            from plotly.offline import get_plotlyjs

            plots = json.dumps(self._plots, separators=(",", ":")).replace("<", "\\u003c")
            lines += [
                "<noscript>The plots need JavaScript.</noscript>",
                f'<script type="application/json" id="plots">{plots}</script>',
                f"<script>{get_plotlyjs()}</script>",
                f"<script>\n{_asset('page.js')}</script>",
            ]
        return "\n".join([*lines, "</body>\n</html>\n"])


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _text(entry: object) -> str:
    if isinstance(entry, Real) and not isinstance(entry, Integral):
        value = float(entry)
        return "" if math.isnan(value) else f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return "" if entry is None else str(entry)


def _starts_like_a_number(text: str) -> bool:
    """A number, perhaps with a unit or a bracket after it; or nothing."""
    words = text.split()
    try:
        float(words[0] if words else 0)
    except ValueError:
        return False
    return len(words) <= 2

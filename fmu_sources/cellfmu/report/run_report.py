"""The report of one run."""

from pathlib import Path

from ..records.result import Result
from ..support.files import PathLike
from .page import Page, Panel
from .panels import SOC_ERROR, panels
from .thinning import POINTS

_MOST_PANELS = 24


def write_report(result: Result, path: PathLike) -> Path:
    """Write a result as one HTML file that opens offline: its block diagram, errors and signals."""
    page, time = Page(result.title), result["time_s"]
    page.paragraph(f"{len(time)} rows from {time[0]:.10g} to {time[-1]:.10g} s. Current is positive in discharge.")
    page.notes(result.notes)
    if result._boxes:
        page.diagram(result._boxes, result._wires)
    if result.scores:
        rows = [(s.label, *(_error(x, s.unit) for x in (s.mae, s.rmse, s.largest))) for s in result.scores.values()]
        page.table(("Error", "MAE", "RMSE", "Largest"), rows)
    if result.figures:
        page.table(("Figure", "Value", "Unit"), result.figures.values())
    if found := panels(result):
        _plot(page, found, len(time))
    return page.write(path)


def _plot(page: Page, found: list[Panel], rows: int) -> None:
    shown, left_out = found[:_MOST_PANELS], [line.name for panel in found[_MOST_PANELS:] for line in panel.lines]
    page.lines(shown, "Time (s)", height=150 if len(shown) > 3 else 220)
    hints = ["Drag to zoom, double-click to go back, and click a name to hide its line."]
    if any(panel.limits for panel in shown if panel.label == SOC_ERROR):
        hints.append("The SOC error's axis cuts off the first transient; double-click to see it whole.")
    if rows > POINTS:
        hints.append("Lines are thinned to the lowest and the highest row of each stretch.")
    if left_out:
        hints.append(f"There is no room to plot {', '.join(left_out)}.")
    page.paragraph(" ".join(hints))


def _error(value: float, unit: str) -> str:
    number = f"{value:.2f}" if 0.1 <= value < 1e6 else f"{value:.2g}"
    return number if unit in ("", "1") else f"{number} {unit}"

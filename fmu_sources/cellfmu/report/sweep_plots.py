"""The plots of one column of a sweep."""

import numpy as np

from ..sweeps.spread import Spread
from .page import Line, Page, Panel
from .sweep_runs import Runs, Series

_POINTS = 4000
_BOXES, _FRAMES, _LINES = 24, 9, 7  # groups that one kind of plot can keep apart


def add_plots(page: Page, runs: Runs, series: Series) -> None:
    """A grid gives lines over the name that it follows most. Draws give a box and a cloud for each group."""
    ranked = runs.ranked(series)
    grid = [by for by in ranked if by.group == "grid" or not by.is_number]
    if runs.has_draws:
        numbers = [by for by in ranked if by.is_number]
        axes = [by for by in numbers if by in grid and len(by.distinct) > _FRAMES]  # too many values for a frame each
        across = next(iter(axes + [by for by in numbers if by not in grid]), None)
    else:  # two values make a poor axis
        across = min((by for by in ranked if by.is_number), key=lambda by: len(by.distinct) < 3, default=None)
    if runs.has_draws or across is None:
        groups = runs.groups(grid, _BOXES)
        if len(groups) > 1:
            page.boxes({name: series.values[chosen] for name, chosen in groups.items()}, series.label)
        else:
            page.histogram(series.values, series.label, "Runs")
    if across is not None:
        _add_frames(page, runs, series, across, [by for by in grid if by is not across])


def _add_frames(page: Page, runs: Runs, series: Series, across: Series, others: list[Series]) -> None:
    """Clouds would cover each other, so each has a frame of its own. Lines share one."""
    by_line = [] if runs.has_draws else [by for by in runs.swept if by in others[:2] and len(by.distinct) <= _LINES][:1]
    lines, frames = runs.groups(by_line, _LINES), runs.groups([by for by in others if by not in by_line], _FRAMES)
    extent = series.spread()
    log, room = _spans_decades(extent), 0.06 * (extent.greatest - extent.least)
    limits = (extent.least / 1.3, extent.greatest * 1.3) if log else (extent.least - room, extent.greatest + room)
    most = _POINTS // (len(lines) * len(frames))
    with page.side_by_side():
        for place, (caption, within) in enumerate(frames.items()):
            drawn = [
                _line(name, across, series, np.intersect1d(chosen, within), most, index if by_line else place)
                for index, (name, chosen) in enumerate(lines.items())
            ]
            panel = Panel(series.label, [line for line in drawn if np.size(line.x)], log, limits)
            page.lines([panel], across.label, log_x=_spans_decades(across.spread()), height=220, caption=caption)
    if runs.size > _POINTS:
        page.paragraph(f"The points are a sample of about {_POINTS} runs.")


def _line(name: str, across: Series, series: Series, chosen: np.ndarray, most: int, colour: int) -> Line:
    """Joined where a grid gives one run for each x."""
    joined = across.group == "grid" and len(np.unique(across.values[chosen])) == len(chosen)
    if len(chosen) > most:  # at random, because every n-th run may fall in step with the grid
        chosen = np.random.default_rng(0).choice(chosen, most, replace=False)
    chosen = chosen[np.argsort(across.values[chosen], kind="stable")]
    return Line(name, across.values[chosen], series.values[chosen], "marked" if joined else "points", colour=colour)


def _spans_decades(extent: Spread) -> bool:
    """Whether a linear axis would crowd most of the values into one end."""
    return 0 < 30 * extent.least < extent.greatest and 4 * extent.median < extent.greatest

"""The report of a sweep: how far its numbers spread, and with what.

The points of a grid are different cases, not noise, so their runs are never pooled: each group has its own rows,
boxes and plots.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..support.files import PathLike
from ..sweeps.spread import trouble
from ..sweeps.table import Table
from .page import Page
from .sweep_plots import add_plots
from .sweep_runs import Runs, Series, swept_series

_OPEN, _OPEN_LEADING, _PLOTTED = 3, 4, 10  # columns; the second where the system has leading figures
_LISTED_RUNS, _LISTED_COLUMNS, _MOST_GROUPS = 24, 5, 24
_SPREAD = ("Mean", "Deviation", "Least", "5 %", "Median", "95 %", "Greatest")


def write_sweep_report(
    title: str,
    table: Table,
    path: PathLike,
    *,
    inputs: Mapping[str, object] | None = None,
    options: Mapping[str, object] | None = None,
) -> Path:
    """Failed runs are counted and explained, and left out of the statistics."""
    page, good = Page(f"Sweep: {title}"), table.columns["status"] == "ok"
    count = f"{len(good)} runs: {good.sum()} finished, {(~good).sum()} failed."
    page.about({**(inputs or {}), "Result": count}, options or {})
    page.notes(trouble(table.columns, 8))
    page.table(("Varied", "Unit", "Values"), [(each.name, each.unit, _described(each)) for each in swept_series(table)])
    if good.any() and table.measured:
        _add_results(page, Runs(table, good), _OPEN_LEADING if table.leading else _OPEN)
    return page.write(path)


def _add_results(page: Page, runs: Runs, opened: int) -> None:
    given = {each.title: int(np.isfinite(each.values).sum()) for each in runs.summaries}
    page.notes(
        f"{title}: only {count} of the {runs.size} finished runs have it, and its statistics and plots are of those"
        for title, count in given.items()
        if count < runs.size
    )
    varying = [each for each in runs.summaries if runs.shares(each)]
    errors = [each for each in varying if each.group == "score" and ".rmse" in each.name][: _PLOTTED // 2]
    others = [each for each in varying if each.group != "score"][: _PLOTTED - len(errors)]
    first = others[: opened - len(errors[:1])]
    first += errors[: opened - len(first)]
    rest = [each for each in others + errors if each not in first]
    for series in first:
        page.heading(series.title)
        _add_series(page, runs, series)
    if runs.size <= _LISTED_RUNS:
        page.heading("The runs")
        listed = [*runs.swept, *(first + rest)[:_LISTED_COLUMNS]]
        page.table([_wrapping(each.label) for each in listed], zip(*(each.texts() for each in listed), strict=True))
    for series in rest:
        with page.folded(series.title):
            _add_series(page, runs, series)
    for title, columns in (("Every figure", runs.summaries), ("Every recorded signal", runs.signals)):
        if columns:
            with page.folded(f"{title}, over all runs"):
                _add_overall(page, runs, columns)


def _add_series(page: Page, runs: Runs, series: Series) -> None:
    if runs.has_draws:
        groups = runs.groups([by for by in runs.ranked(series) if by.group == "grid"], _MOST_GROUPS)
        rows = [(name or "All runs", *map(_compact, series.spread(chosen))) for name, chosen in groups.items()]
        page.table((series.label, *_SPREAD), rows)
    add_plots(page, runs, series)


def _add_overall(page: Page, runs: Runs, columns: list[Series]) -> None:
    if moving := [each for each in columns if runs.shares(each)]:
        rows = [(each.name, each.unit, *map(_compact, each.spread()), _follows(runs, each)) for each in moving]
        page.table(("Column", "Unit", *_SPREAD, "Follows"), rows)
        page.paragraph("Follows: the swept name that alone explains the largest share of a column's variance.")
    if fixed := [
        f"{each.name} = {each.spread().median:.5g} {each.unit}".strip() for each in columns if each not in moving
    ]:
        page.paragraph(f"The same in every run that has it: {'; '.join(fixed)}.")


def _follows(runs: Runs, series: Series) -> str:
    share, by = runs.shares(series)[0]
    return f"{_wrapping(by.short)} ({100 * share:.0f}\N{NO-BREAK SPACE}%)" if share >= 0.1 else ""


def _wrapping(name: str) -> str:
    """A long name may wrap, or the table outgrows the page."""
    if len(name) <= 24:
        return name
    return name.replace(".", ".\N{ZERO WIDTH SPACE}").replace("_", "_\N{ZERO WIDTH SPACE}")


def _described(swept: Series) -> str:
    distinct = swept.distinct
    if len(distinct) <= 10:
        text = ", ".join(map(swept.text, distinct))
    else:
        text = f"{len(distinct)} values from {swept.text(distinct[0])} to {swept.text(distinct[-1])}"
    return f"{'Drawn at random' if swept.group == 'draw' else 'Grid'}: {text}"


def _compact(value: float) -> float | str:
    return f"{value:.4g}" if np.abs(value) >= 1e6 else value

"""The report of a sweep: how far its numbers spread, and with what."""

from pathlib import Path

import numpy as np

from ..support.files import PathLike
from ..sweeps.evaluation import Column
from ..sweeps.spread import Spread, explained, levels, spread, trouble
from ..sweeps.table import Table
from .page import Line, Page, Panel

_PLOTTED, _POINTS, _SERIES = 8, 4000, 7
_SPREAD = ("Mean", "Deviation", "Least", "5 %", "Median", "95 %", "Greatest")


def write_sweep_report(title: str, table: Table, path: PathLike) -> Path:
    """Failed runs are counted and explained, and left out of the statistics."""
    page, good = Page(f"Sweep: {title}"), table.columns["status"] == "ok"
    page.paragraph(f"{len(good)} runs: {good.sum()} finished, {(~good).sum()} failed.")
    page.notes(trouble(table.columns, 8))
    page.table(("Varied", "Unit", "Values"), [(c.name, _unit(c), _described(c, table)) for c in table.swept])
    if good.any() and table.measured:
        kept = {column.name: table.columns[column.name][good] for column in (*table.swept, *table.measured)}
        _add_spread(page, table, kept)
    return page.write(path)


def _add_spread(page: Page, table: Table, kept: dict[str, np.ndarray]) -> None:
    spreads = {column: spread(kept[column.name]) for column in table.measured}
    groups = {column: levels(kept[column.name]) for column in table.swept}
    groups = {column: level for column, level in groups.items() if level.any()}
    shares = {
        column: sorted(((explained(level, kept[column.name]), by) for by, level in groups.items()), reverse=True)
        for column in table.measured
        if spreads[column].varies
    }

    def add_table(columns: list[Column]) -> None:
        rows = [(c.name, _unit(c), *map(_compact, spreads[c]), _follows(shares.get(c, []))) for c in columns]
        page.table(("Column", "Unit", *_SPREAD, "Follows"), rows)

    page.heading("Spread")
    add_table(summaries := table.summaries())
    page.paragraph("Follows: the swept name that alone explains the largest share of a column's variance.")
    varying = [column for column in summaries if shares.get(column)]
    errors = [column for column in varying if column.group == "score" and ".rmse" in column.name][: _PLOTTED // 2]
    others = [column for column in varying if column.group != "score"]
    for column in others[: _PLOTTED - len(errors)] + errors:
        _add_plots(page, column, spreads[column], [by for _, by in shares[column]], kept)
    if signals := [column for column in table.measured if column not in summaries]:
        page.heading("Recorded signals")
        if moving := [column for column in signals if column in shares]:
            add_table(moving)
        if fixed := [f"{c.name} = {spreads[c].median:.5g} {_unit(c)}".strip() for c in signals if c not in shares]:
            page.paragraph(f"The same in every run: {'; '.join(fixed)}.")


def _add_plots(page: Page, column: Column, extent: Spread, ranked: list[Column], kept: dict[str, np.ndarray]) -> None:
    """Its histogram, and its values over the name it follows most, coloured by the next that has few values."""
    page.heading(column.label, 3)
    label, values = _label(column), kept[column.name]
    page.histogram(values, label, "Runs")
    across = next((by for by in ranked if kept[by.name].dtype != object), None)
    if across is None:
        return
    chosen = np.arange(len(values))
    if len(values) > _POINTS:  # at random, because every n-th run may fall in step with the grid
        chosen = np.random.default_rng(0).choice(len(values), _POINTS, replace=False)
        page.paragraph(f"The points are a sample of {_POINTS} runs.")
    x, y = kept[across.name][chosen].astype(float), values[chosen]
    lines = [Line("", x, y, "points")]
    for by in ranked:
        series = kept[by.name][chosen]
        if by != across and len(distinct := sorted(set(series.tolist()))) <= _SERIES:
            lines = [Line(f"{_short(by)} = {_shown(v)}", x[series == v], y[series == v], "points") for v in distinct]
            break
    panel = Panel(label, lines, log=_spans_decades(extent))
    page.lines([panel], _label(across), log_x=_spans_decades(spread(x)), height=220)


def _spans_decades(extent: Spread) -> bool:
    """Whether a linear axis would crowd most of the values into one end."""
    return 0 < 30 * extent.least < extent.greatest and 4 * extent.median < extent.greatest


def _follows(shares: list[tuple[float, Column]]) -> str:
    if not shares or shares[0][0] < 0.1:
        return ""
    name = _short(shares[0][1])
    if len(name) > 24:  # let it wrap, or the table outgrows the page
        name = name.replace(".", ".\N{ZERO WIDTH SPACE}").replace("_", "_\N{ZERO WIDTH SPACE}")
    return f"{name} ({100 * shares[0][0]:.0f}\N{NO-BREAK SPACE}%)"


def _short(swept: Column) -> str:
    first, joined, _ = swept.name.partition("+")
    return f"{first}+\N{HORIZONTAL ELLIPSIS}" if joined else first


def _described(column: Column, table: Table) -> str:
    distinct = list(dict.fromkeys(table.columns[column.name].tolist()))
    if len(distinct) <= 10:
        text = ", ".join(map(_shown, sorted(distinct)))
    else:
        text = f"{len(distinct)} values from {_shown(min(distinct))} to {_shown(max(distinct))}"
    return f"{'Drawn at random' if column.group == 'draw' else 'Grid'}: {text}"


def _compact(value: float) -> float | str:
    return f"{value:.4g}" if abs(value) >= 1e6 else value


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _unit(column: Column) -> str:
    return "" if column.unit in ("1", "SOC") else column.unit


def _label(column: Column) -> str:
    return (
        f"{column.name} ({_unit(column)})" if _unit(column) and column.group not in ("score", "figure") else column.name
    )

"""python docs/make_reference.py: write the tables of docs/fmus.md again, from the blocks' declarations."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import cellfmu
from cellfmu.blocks.cell.data import CellData
from cellfmu.export.documentation import HEADINGS, variable_row
from cellfmu.systems.catalogue import BLOCKS, Order, blueprint

PAGE = Path(__file__).with_name("fmus.md")
_MARK = "<!-- Written by make_reference.py from here on. -->\n"


def _table(rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in (HEADINGS, ("---",) * len(HEADINGS), *rows))


def _lines() -> Iterator[str]:
    """What all units with a cell share is listed once. The cell has hysteresis, so that no variable is missing."""
    ones, gap = np.ones(2), {"negative.hysteresis": {"half_gap": 0.001, "decay": 50.0}}
    model = cellfmu.Model("lg_m50", physics="extended", parameters=gap)
    order = Order(model, profile=cellfmu.Record(np.arange(2.0), current=ones, power=ones, speed=ones))
    units = [blueprint(block, order) for block in BLOCKS]
    rows = {unit.name: dict.fromkeys(_for_any_shell(variable_row(each)) for each in unit.variables) for unit in units}
    holders = [unit.name for unit in units if isinstance(unit.data, CellData)]
    shared = [row for row in rows["Cell"] if all(row in rows[name] for name in holders)]
    shared += [row for row in rows["Cell"] if row[0].startswith("`c_")]
    yield f"\n## A cell in any unit\n\n{', '.join(f'`{name}`' for name in holders)} all have these variables, except"
    yield "that `Pack` has no concentrations, and only a cell with hysteresis has `initial_hysteresis`."
    yield "An `Observer` on the basic physics has no `temperature`. An FMU's own page gives the order of its ports.\n"
    yield _table(shared)
    described: dict[str, str] = {}
    for unit in units:
        table = _table(row for row in rows[unit.name] if row not in shared)
        yield f"\n## {unit.name}\n\n{unit.block.__doc__}\n"
        yield f"Its variables are those of `{described[table]}`." if table in described else table
        described.setdefault(table, unit.name)


def _for_any_shell(row: tuple[str, ...]) -> tuple[str, ...]:
    name = re.sub(r"_\d+$", "_j", row[0])
    return (f"`{name}`", *row[1:-1], re.sub(r"shell \d+", "shell j", row[-1]))


def page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK + "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

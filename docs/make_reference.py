"""python docs/make_reference.py: write the tables of docs/fmus.md again, from the blocks' declarations."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cellfmu
from cellfmu.export.documentation import HEADINGS, variable_row
from cellfmu.systems.catalogue import BLOCKS, Order, blueprint

PAGE = Path(__file__).with_name("fmus.md")
_MARK = "<!-- Written by make_reference.py from here on. -->\n"


def _lines() -> Iterator[str]:
    ones = np.ones(2)
    order = Order(cellfmu.Model(), profile=cellfmu.Record(np.arange(2.0), current=ones, power=ones, speed=ones))
    described: dict[str, str] = {}
    for block in BLOCKS:
        unit = blueprint(block, order)
        rows = dict.fromkeys(_for_any_shell(variable_row(variable)) for variable in unit.variables)
        table = "\n".join("| " + " | ".join(row) + " |" for row in (HEADINGS, ("---",) * len(HEADINGS), *rows))
        yield f"\n## {block}\n\n{unit.block.__doc__}\n"
        yield f"Its variables are those of `{described[table]}`." if table in described else table
        described.setdefault(table, block)


def _for_any_shell(row: tuple[str, ...]) -> tuple[str, ...]:
    name = re.sub(r"_\d+$", "_j", row[0])
    return (f"`{name}`", *row[1:-1], re.sub(r"shell \d+", "shell j", row[-1]))


def page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK + "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

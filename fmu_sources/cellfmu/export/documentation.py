"""The page that each FMU carries."""

from collections.abc import Iterable, Sequence
from html import escape

from ..blocks.declaration import LARGEST, Variable
from ..support.version import __version__
from .blueprint import Blueprint
from .description import literal

_STYLE = (
    "body{font:15px/1.5 sans-serif;max-width:62em;margin:2em auto;padding:0 1em}table{border-collapse:collapse}"
    "td,th{border-bottom:1px solid #ccc;padding:.2em .8em .2em 0;text-align:left;vertical-align:top}"
    "pre{white-space:pre-wrap}"
)
_CONVENTIONS = (
    "Units are SI, with temperatures in kelvin. Current and power are positive in discharge. SOC is a fraction from "
    "0 to 1. A tunable parameter may change during a run. A temperature of exactly 0 K stands for its start value. "
)
_STEPS = (
    "A step holds the inputs; the outputs then describe the end of that step, with the held current still "
    "flowing. No output depends directly on an input. The step may have any size and may vary."
)
_SOLVER = (
    "This is a Model Exchange unit: the importer's solver integrates its states, which all start at 0. "
    "Outputs follow the inputs at once. Choose a solver for stiff equations."
)
HEADINGS = ("name", "role", "unit", "start", "range", "meaning")


def variable_row(variable: Variable) -> tuple[str, ...]:
    """One variable under `HEADINGS`."""
    start = limits = ""
    if variable.settable:
        start = literal("Boolean", variable.start) if variable.kind == "Boolean" else f"{variable.start:.6g}"
        if variable.maximum < LARGEST:
            limits = f"{variable.minimum:.10g} to {variable.maximum:.10g}"
        elif variable.minimum > -LARGEST:
            limits = f"from {variable.minimum:.10g}"
    unit = variable.unit if variable.kind == "Real" else variable.kind
    role = "tunable" if variable.tunable else variable.causality
    return variable.name, role, unit, start, limits, variable.description


def _rows(rows: Iterable[Sequence[str]], tag: str = "td") -> str:
    return "\n".join("<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in row) + "</tr>" for row in rows)


def documentation_page(blueprint: Blueprint) -> bytes:
    facts = (*blueprint.facts, ("Runtime", blueprint.runtime), ("Made by", f"cellfmu {__version__}"))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{blueprint.identifier}</title><style>{_STYLE}</style></head><body>
<h1>{blueprint.identifier}</h1>
<p>{escape(blueprint.description)}</p>
<table>{_rows(facts)}</table>
<h2>Conventions</h2>
<p>{_CONVENTIONS + (_SOLVER if blueprint.continuous else _STEPS)}</p>
<h2>Equations</h2>
<pre>{escape(blueprint.block.equations)}</pre>
<h2>Variables</h2>
<table>{_rows([HEADINGS], "th")}
{_rows(map(variable_row, blueprint.offered.values()))}</table>
</body></html>
""".encode(errors="replace")

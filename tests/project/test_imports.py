"""Imports run one way, as docs/architecture.md draws them."""

import ast
import sys
from importlib.util import resolve_name

from conftest import ROOT

SOURCE = ROOT / "fmu_sources"
MAY_IMPORT = {
    "support": set(),
    "blocks": set(),
    "records": {"support"},
    "reader": {"support", "records"},
    "cells": {"support", "records", "reader"},
    "model": {"support", "cells", "blocks"},
    "observers": {"support", "cells", "model", "blocks"},
    "export": {"support", "blocks"},
    "systems": {"support", "records", "reader", "cells", "blocks", "export", "model", "observers"},
    "cosim": {"support", "records", "export", "systems"},
    "fitting": {"support", "records", "cells", "blocks", "export", "model", "systems", "cosim"},
    "sweeps": {"support", "records", "export", "systems", "cosim"},
    "report": {"support", "records", "sweeps", "fitting"},
    "cli": {"support", "records", "cells", "systems", "sweeps", "jobs"},
}
MAY_IMPORT["jobs"] = set(MAY_IMPORT) - {"cli"}


def imports():
    for file in SOURCE.glob("cellfmu/*/**/*.py"):
        package = file.parent.relative_to(SOURCE).parts
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((package[1], alias.name, file.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield package[1], resolve_name("." * node.level + (node.module or ""), ".".join(package)), file.name


def test_each_layer_imports_only_those_below_it():
    ours = [(layer, name.split(".")[1], file) for layer, name, file in imports() if name.startswith("cellfmu.")]
    assert len(ours) > 200
    assert [each for each in ours if each[1] not in MAY_IMPORT[each[0]] | {each[0]}] == []


def test_blocks_need_only_numpy_and_only_the_design_needs_cvxpy():
    outside = {(layer, name.partition(".")[0]) for layer, name, _ in imports()}
    assert {name for layer, name in outside if layer == "blocks"} - sys.stdlib_module_names == {"cellfmu", "numpy"}
    assert {layer for layer, name in outside if name == "cvxpy"} == {"observers"}

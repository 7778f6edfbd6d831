"""The command that lists, shows and saves cells."""

import shutil
import textwrap
from argparse import Namespace
from pathlib import Path

import cellfmu

from ..support.electrodes import NOT_KNOWN
from ..support.errors import CellfmuError
from ..support.files import check_outputs
from . import options
from .options import Parser
from .terminal import print_facts, print_written


def cells_options(parser: Parser) -> None:
    options.add_model(parser, cell=None)
    parser.option("--out", "FILE.toml|FILE.json", "save the cell as one self-contained cell file, or as BPX", type=Path)


def cells(given: Namespace) -> None:
    """List the cells that have a name, or show one cell and save it."""
    if given.cell is None:
        if used := [name for name, value in vars(given).items() if value and name != "command"]:
            raise CellfmuError(f"--{used[0]} needs a cell; name one with --cell")
        _print_names()
        return
    check_outputs([given.out], options.cell_files(given))
    model = options.model(given)
    saved = given.out and model.save(given.out)
    print(model)
    print_facts(_facts(model))
    print_written([saved])


def _print_names() -> None:
    from ..cells import cells as named

    listed = named()
    indent = max(map(len, listed)) + 2
    width = max(shutil.get_terminal_size((120, 0)).columns - indent, 40)
    for name, text in listed.items():
        print(f"{name:{indent}}" + f"\n{'':{indent}}".join(textwrap.wrap(text, width)))


def _facts(model: "cellfmu.Model") -> list[tuple[str, str]]:
    cell = model.cell
    empty, full = cell.open_circuit_voltage([0, 1])
    facts = [
        ("capacity", f"{cell.capacity:.4g} Ah"),
        ("at rest", f"{empty:.3f} V at SOC 0, {full:.3f} V at SOC 1"),
        ("limits", f"{cell.voltage_min:g} V to {cell.voltage_max:g} V"),
        ("temperature", f"{cell.temperature:g} K"),
    ]
    if cell.fit and cell.fit.verdict:
        facts.append(("fit", cell.fit.verdict))
    if not cell.has_known_electrodes:
        return [*facts, ("electrodes", NOT_KNOWN)]
    for name, side in zip(("negative", "positive"), cell.electrodes, strict=True):
        terms = {
            "varying diffusivity": side.diffusivity_factor,
            "varying reaction rate": side.reaction_factor,
            "hysteresis": side.hysteresis,
        }
        window = f"stoichiometry {side.stoichiometry_empty:.4f} to {side.stoichiometry_full:.4f}"
        has = [term for term, value in terms.items() if value]
        facts.append((name, ", ".join([window, f"diffusion time {side.diffusion_time:.4g} s", *has])))
    return facts

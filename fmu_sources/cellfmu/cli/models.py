"""The commands that turn a model into FMUs or into a gain."""

from pathlib import Path
from typing import Annotated

import cellfmu

from ..support.files import check_outputs, read_document
from . import options as o
from .terminal import print_facts, print_written


def build(
    out: Annotated[Path, o.option("The folder for the FMUs and system.ssp.", "DIR")],
    cell: o.Cell = "paper",
    diffusion: o.Diffusion = "corrected",
    shells: o.Shells = 4,
    mesh: o.Mesh = "volume",
    physics: o.Physics = None,
    profile: Annotated[Path | None, o.option("The current, power or speed for a profile unit to play.", "FILE")] = None,
    runtime: o.Runtime = "native",
    platform: o.Platform = None,
    design_file: o.DesignFile = None,
    discharge: o.Discharge = None,
    columns: o.Columns = None,
    units: o.Units = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
) -> None:
    """Build the FMUs for a cell."""
    model = cellfmu.Model(cell, diffusion=diffusion, shells=shells, mesh=mesh, physics=physics)
    record = o.read_table(profile, "any", discharge, columns, units, sheet, decimal) if profile else None
    gain = cellfmu.load_design(design_file) if design_file else None
    written = cellfmu.build(model, out, profile=record, design=gain, runtime=runtime, platform=platform)
    print(model)
    print_written(written.values())


def design(
    cell: o.Cell = "paper",
    diffusion: o.Diffusion = "corrected",
    shells: o.Shells = 4,
    mesh: o.Mesh = "volume",
    physics: o.Physics = None,
    method: Annotated[str, o.option("Theorem 3, or Theorem 2.", "polytopic|emulation")] = "polytopic",
    gain: Annotated[
        str | None, o.option("Check this gain instead: the paper's, numbers with commas, or a file.", "printed|L|FILE")
    ] = None,
    decay_rate: Annotated[float | None, o.option("The least decay rate of the error, in 1/s.", "RATE")] = None,
    max_gain: Annotated[float | None, o.option("The largest gain, in SOC per V s.", "GAIN")] = None,
    gain_scale: Annotated[list[float] | None, o.option("Certify this factor on L too; repeatable.", "FACTOR")] = None,
    out: Annotated[Path | None, o.option("The design to write.", "FILE.json")] = None,
) -> None:
    """Design the paper's observer and verify its certificate."""
    check_outputs([out], [cell])
    model = cellfmu.Model(cell, diffusion=diffusion, shells=shells, mesh=mesh, physics=physics)
    found = cellfmu.design(
        model, method=method, gain=_gain(gain), decay_rate=decay_rate, max_gain=max_gain, gain_scales=gain_scale or ()
    )
    print(found.model)
    print_facts(found._facts())
    print_written([out and found.save(out)])


def _gain(text: str | None) -> list[float] | str | None:
    if text is None or text == "printed":
        return text
    if "," not in text and Path(text).is_file():
        file, text = Path(text), read_document(Path(text))
        if text.lstrip().startswith("{"):
            return cellfmu.load_design(file).L.tolist()
    return [o.number("--gain", word) for word in text.strip("[] \n").replace(",", " ").split()]

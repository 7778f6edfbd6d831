"""The command that runs a system many times."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit

from ..support.errors import CellfmuError
from . import options as o
from .systems import SystemFile
from .terminal import print_facts, print_written


def sweep(
    system: SystemFile,
    out: Annotated[Path, o.option("The folder for runs.csv, report.html and the journal.", "DIR")],
    vary: Annotated[list[str], o.option("A unit.parameter, or several joined by +; repeatable.", "NAME=VALUES")],
    runs: Annotated[int | None, o.option("How many random draws; each runs at every grid point.", "N")] = None,
    seed: Annotated[int, o.option("The seed of the draws.", "N")] = 0,
    workers: Annotated[int | None, o.option("How many runs at once; by default one for each core.", "N")] = None,
    scheduler: Annotated[str | None, o.option("Run on the Dask cluster of this scheduler.", "ADDRESS")] = None,
    format: Annotated[str, o.option("The format of the table.", "csv|parquet")] = "csv",
    profile: o.OtherProfile = None,
    discharge: o.Discharge = None,
    columns: o.Columns = None,
    units: o.Units = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
) -> None:
    """Run a system over a grid or random draws of its parameters.

    A sweep that was stopped goes on when the same command is given again.

    \b
    VALUES for a grid:  0.2,0.5,1   0:1:0.1   linspace(0,1,11)   geomspace(0.1,10,5)
    VALUES to draw:     uniform(0,1)   loguniform(0.1,10)   normal(0,0.1)   normal(0.9,0.1,0,1)
                        triangular(0,0.2,1)   integers(1,1000)   choice(true,false)
    """
    from ..jobs.sweeping import sweep_table
    from ..sweeps.spread import spread

    varied = o.pairs("--vary", vary)
    names = [text.partition("=")[0].strip() for text in vary]
    if twice := [name for name in varied if names.count(name) > 1]:
        raise CellfmuError(f"--vary {twice[0]} is given twice; list its values with commas")
    record = o.other_profile(profile, discharge, columns, units, sheet, decimal)
    try:
        table = sweep_table(system, out, varied, runs, seed, None, record, workers, scheduler, format)
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from the runs that are finished.", file=sys.stderr)
        raise Exit(130) from None
    good = table.columns["status"] == "ok"
    print(f"{len(good)} runs: {good.sum()} finished, {(~good).sum()} failed")
    spreads = ((column.name, spread(table.columns[column.name][good])) for column in table.summaries())
    print_facts((name, f"median {s.median:.4g}, from {s.least:.4g} to {s.greatest:.4g}") for name, s in spreads)
    print_written([out / f"runs.{format}", out / "report.html"])
    if not good.any():
        raise CellfmuError("every run failed")

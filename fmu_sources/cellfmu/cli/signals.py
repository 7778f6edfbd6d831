"""The commands that run one FMU on a file of current."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import cellfmu

from ..support.files import check_outputs
from . import options as o
from .terminal import print_reading, print_result


def simulate(
    profile: Annotated[Path, o.option("A profile or a log of current.", "FILE")],
    out: o.ResultFile = None,
    cell: o.Cell = "paper",
    diffusion: o.Diffusion = "corrected",
    shells: o.Shells = 4,
    mesh: o.Mesh = "volume",
    physics: o.Physics = None,
    soc: Annotated[float, o.option("The state of charge at the start, from 0 to 1.", "SOC")] = 1.0,
    step: Annotated[float | None, o.option("Even steps; by default one for each row.", "SECONDS")] = None,
    record_every: Annotated[int, o.option("Keep only every n-th step.", "N")] = 1,
    temperature: o.Temperature = None,
    series_resistance: Annotated[float | None, o.option("A resistance in series with the cell.", "OHM")] = None,
    current_gain: o.CurrentGain = "1",
    runtime: o.Runtime = "native",
    discharge: o.Discharge = None,
    columns: o.Columns = None,
    units: o.Units = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    report: o.Report = None,
) -> None:
    """Run the cell on a profile or a log of current."""
    check_outputs([out, report], [profile, cell])
    model = cellfmu.Model(cell, diffusion=diffusion, shells=shells, mesh=mesh, physics=physics)
    record = o.read_table(profile, "current", discharge, columns, units, sheet, decimal)
    result = cellfmu.simulate(
        model,
        record,
        soc=soc,
        step=step,
        record_every=record_every,
        temperature=temperature,
        series_resistance=series_resistance,
        current_gain=current_gain,
        runtime=runtime,
    )
    _finish(record, result, out, report)


def estimate(
    log: Annotated[Path, Argument(help="A log of current and voltage.", metavar="LOG")],
    out: o.ResultFile = None,
    cell: o.Cell = "paper",
    diffusion: o.Diffusion = "corrected",
    shells: o.Shells = 4,
    mesh: o.Mesh = "volume",
    physics: o.Physics = None,
    observer: Annotated[str, o.option("The Kalman filter, or the paper's observer.", "kalman|polytopic")] = "kalman",
    soc: Annotated[float, o.option("The first guess, from 0 to 1.", "GUESS")] = 0.5,
    true_soc: Annotated[
        float | None, o.option("The SOC at the start, to score against coulomb counting.", "SOC")
    ] = None,
    design_file: o.DesignFile = None,
    parameters: Annotated[list[str] | None, o.option("Set a parameter of the observer.", "NAME=VALUE", "--set")] = None,
    temperature: o.Temperature = None,
    current_gain: o.CurrentGain = "1",
    runtime: o.Runtime = "native",
    discharge: o.Discharge = None,
    columns: o.Columns = None,
    units: o.Units = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    report: o.Report = None,
) -> None:
    """Estimate the state of charge along a log."""
    check_outputs([out, report], [log, cell, design_file])
    model = cellfmu.Model(cell, diffusion=diffusion, shells=shells, mesh=mesh, physics=physics)
    record = o.read_table(log, "voltage", discharge, columns, units, sheet, decimal)
    result = cellfmu.estimate(
        record,
        model,
        observer=observer,
        soc=soc,
        true_soc=true_soc,
        design=cellfmu.load_design(design_file) if design_file else None,
        parameters={name: o.number("--set", value) for name, value in o.pairs("--set", parameters).items()},
        temperature=temperature,
        current_gain=current_gain,
        runtime=runtime,
    )
    _finish(record, result, out, report)


def _finish(record: "cellfmu.Record", result: "cellfmu.Result", out: Path | None, report: Path | None) -> None:
    o.save_result(result, out, report)
    print_reading(record)
    print_result(result, [out, report])

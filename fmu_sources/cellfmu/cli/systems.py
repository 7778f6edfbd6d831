"""The commands that take a whole system."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import cellfmu

from ..support.files import check_outputs
from . import options as o
from .terminal import print_result, print_written

SystemFile = Annotated[Path, Argument(help="A system: a TOML file, or an SSP.", metavar="SYSTEM")]


def demo(out: Annotated[Path, o.option("The folder for what it writes.", "DIR")] = Path("cellfmu-demo")) -> None:
    """Run the paper's cell with sensors and an observer."""
    print_result(cellfmu.demo(out), [out / "result.csv", out / "report.html"])


def run(
    system: SystemFile,
    out: Annotated[Path, o.option("The folder for result.csv and report.html.", "DIR")],
    profile: Annotated[Path | None, o.option("A file for the system's profile unit to play instead.", "FILE")] = None,
    discharge: o.Discharge = None,
    report: o.Report = None,
) -> None:
    """Co-simulate a system of FMUs."""
    check_outputs([report, out / "result.csv"], [system, profile])
    record = cellfmu.read(profile, need="any", discharge=discharge) if profile and discharge else profile
    result = cellfmu.run(system, out, profile=record)
    o.save_result(result, None, report)
    print_result(result, [out / "result.csv", report or out / "report.html"])


def export(
    system: SystemFile,
    out: Annotated[Path, o.option("The SSP, or the single FMU, to write.", "FILE.ssp|FILE.fmu")],
    platform: o.Platform = None,
) -> None:
    """Write a system as an SSP, or as one FMU."""
    print_written([cellfmu.export_system(system, out, platform=platform)])

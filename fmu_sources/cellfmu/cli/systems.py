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
    print_result(cellfmu.demo(out), [f"the FMUs and system.ssp in {out}", out / "result.csv", out / "report.html"])


def run(
    system: SystemFile,
    out: Annotated[Path, o.option("The folder for result.csv, report.html and system.ssp.", "DIR")],
    profile: o.OtherProfile = None,
    discharge: o.Discharge = None,
    columns: o.Columns = None,
    units: o.Units = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    step: Annotated[float | None, o.option("The step, in place of the system's.", "SECONDS")] = None,
    stop: Annotated[float | None, o.option("The stop time, in place of the system's.", "SECONDS")] = None,
    report: o.Report = None,
) -> None:
    """Co-simulate a system of FMUs."""
    from ..cosim.loading import input_files
    from ..jobs.running import run_outputs

    written = run_outputs(system, out)
    if report and report.resolve() == written[1].resolve():
        report = None
    check_outputs([*written, report], [*input_files(system), profile])
    record = o.other_profile(profile, discharge, columns, units, sheet, decimal)
    result = cellfmu.run(system, out, profile=record, step=step, stop=stop)
    o.save_result(result, None, report)
    print_result(result, [*written, report])


def export(
    system: SystemFile,
    out: Annotated[Path, o.option("The SSP, or the single FMU, to write.", "FILE.ssp|FILE.fmu")],
    platform: o.Platform = None,
    expose: Annotated[
        list[str] | None,
        o.option(
            "A variable of the single FMU; repeatable. A wired input loses its wire. By default: the recorded "
            "outputs, the parameters that the system sets, and the unwired inputs left at 0.",
            "[NAME=]UNIT.VARIABLE",
        ),
    ] = None,
) -> None:
    """Write a system as an SSP, or as one FMU."""
    print_written([cellfmu.export_system(system, out, platform=platform, expose=expose or ())])

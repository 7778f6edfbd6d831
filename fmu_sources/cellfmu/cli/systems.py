"""The commands that take a whole system."""

from argparse import Namespace
from pathlib import Path

import cellfmu

from . import options
from .options import Parser
from .terminal import print_result, print_written


def demo_options(parser: Parser) -> None:
    parser.option("--out", "DIR", "the folder for what it writes", Path("cellfmu-demo"))
    options.add_report(parser)


def demo(given: Namespace) -> None:
    """Run the paper's cell with sensors and an observer."""
    written = [given.out / "result.csv", given.out / "report.html"]
    report = options.second_report(given, [*written, given.out / "demo.toml"], [])
    result = cellfmu.demo(given.out)
    options.save_result(result, None, report)
    print_result(result, [f"the FMUs and system.ssp in {given.out}", *written, report])


def run_options(parser: Parser) -> None:
    options.add_system(parser)
    parser.option("--out", "DIR", "the folder for result.csv, report.html and system.ssp", type=Path, required=True)
    parser.option("--step", "SECONDS", "the step, in place of the system's", type=float)
    parser.option("--stop", "SECONDS", "the stop time, in place of the system's", type=float)
    options.add_report(parser)
    options.add_other_profile(parser)


def run(given: Namespace) -> None:
    """Co-simulate a system of FMUs."""
    from ..jobs.running import run_outputs
    from ..systems.loading import input_files

    written = run_outputs(given.system, given.out)
    report = options.second_report(given, written, [*input_files(given.system), given.profile])
    result = cellfmu.run(
        given.system, given.out, profile=options.other_profile(given), step=given.step, stop=given.stop
    )
    options.save_result(result, None, report)
    print_result(result, [*written, report])


def export_options(parser: Parser) -> None:
    options.add_system(parser)
    parser.option("--out", "FILE.ssp|FILE.fmu", "the SSP, or the single FMU, to write", type=Path, required=True)
    options.add_platform(parser)
    text = (
        "a variable of the single FMU; repeatable. A wired input loses its wire. By default: the recorded outputs, "
        "the parameters that the system sets, and the unwired inputs left at 0"
    )
    parser.option("--expose", "NAME=UNIT.VARIABLE", text, action="append")


def export(given: Namespace) -> None:
    """Write a system as an SSP, or as one FMU."""
    print_written([cellfmu.export_system(given.system, given.out, platform=given.platform, expose=given.expose or ())])

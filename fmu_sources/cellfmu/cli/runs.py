"""The command that runs the cell, and what it shares with the one that runs an observer."""

from argparse import Namespace
from pathlib import Path

import cellfmu

from ..support.files import check_outputs
from . import options
from .options import Parser
from .terminal import print_reading, print_result


def simulate_options(parser: Parser) -> None:
    parser.option("--profile", "FILE", "a profile or a log of current", type=Path, required=True)
    parser.option("--soc", "SOC", "the state of charge at the start, from 0 to 1", 1.0)
    parser.option("--step", "SECONDS", "even steps; by default one for each row", type=float)
    parser.option("--record-every", "N", "keep only every n-th step", 1)
    parser.option("--series-resistance", "OHM", "a resistance in series with the cell", type=float)
    add_shared(parser)


def simulate(given: Namespace) -> None:
    """Run the cell on a profile or a log of current."""
    check_outputs([given.out, given.report], [given.profile, *options.cell_files(given)])
    model, record = options.model(given), options.read_table(given, given.profile, "current")
    result = cellfmu.simulate(
        model,
        record,
        soc=given.soc,
        step=given.step,
        record_every=given.record_every,
        temperature=given.temperature,
        series_resistance=given.series_resistance,
        current_gain=given.current_gain,
        runtime=given.runtime,
    )
    finish(given, record, result)


def add_shared(parser: Parser) -> None:
    parser.option("--out", "FILE.csv", "the result to write", type=Path)
    options.add_report(parser)
    options.add_model(parser)
    parser.option("--temperature", "KELVIN", "a constant temperature, in place of the log's", type=float)
    parser.option("--current-gain", "NUMBER|rest", "a factor on the current; rest calibrates it from a final rest", "1")
    options.add_runtime(parser)
    options.add_reader(parser)


def finish(given: Namespace, record: "cellfmu.Record", result: "cellfmu.Result") -> None:
    options.save_result(result, given.out, given.report)
    print_reading(record)
    print_result(result, [given.out, given.report])

"""The commands that run one FMU on a file of current."""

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
    _add_shared(parser)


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
    _finish(given, record, result)


def estimate_options(parser: Parser) -> None:
    parser.add_argument("log", metavar="LOG", type=Path, help="a log of current and voltage")
    parser.option("--observer", "kalman|polytopic", "the Kalman filter, or the paper's observer", "kalman")
    parser.option("--soc", "GUESS", "the first guess, from 0 to 1", 0.5)
    parser.option("--true-soc", "SOC", "the SOC at the start, to score against coulomb counting", type=float)
    parser.option("--set", "NAME=VALUE", "set a parameter of the observer; repeatable", action="append")
    options.add_design(parser)
    _add_shared(parser)


def estimate(given: Namespace) -> None:
    """Estimate the state of charge along a log."""
    check_outputs([given.out, given.report], [given.log, given.design, *options.cell_files(given)])
    model, record = options.model(given), options.read_table(given, given.log, "voltage")
    result = cellfmu.estimate(
        record,
        model,
        observer=given.observer,
        soc=given.soc,
        true_soc=given.true_soc,
        design=options.saved_design(given),
        parameters={name: options.number("--set", value) for name, value in options.pairs("--set", given.set).items()},
        temperature=given.temperature,
        current_gain=given.current_gain,
        runtime=given.runtime,
    )
    _finish(given, record, result)


def _add_shared(parser: Parser) -> None:
    parser.option("--out", "FILE.csv", "the result to write", type=Path)
    options.add_report(parser)
    options.add_model(parser)
    parser.option("--temperature", "KELVIN", "a constant temperature, in place of the log's", type=float)
    parser.option("--current-gain", "NUMBER|rest", "a factor on the current; rest calibrates it from a final rest", "1")
    options.add_runtime(parser)
    options.add_reader(parser)


def _finish(given: Namespace, record: "cellfmu.Record", result: "cellfmu.Result") -> None:
    options.save_result(result, given.out, given.report)
    print_reading(record)
    print_result(result, [given.out, given.report])

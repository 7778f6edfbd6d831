"""The command that makes a cell from logs."""

from argparse import Namespace
from pathlib import Path

import cellfmu

from ..support.files import check_outputs
from . import options
from .logs import Log, amounts, read_logs
from .options import Parser
from .terminal import print_written


def fit_options(parser: Parser) -> None:
    text = "logs or datasheet curves, all of one cell; FILE@LABEL is one of several tables in a file"
    parser.add_argument("logs", metavar="LOG", nargs="+", type=Log.parse, help=text)
    parser.option("--out", "FILE.toml", "the cell file to write", type=Path, required=True)
    parser.option(
        "--check", "LOG", "a log that is only scored, not fitted; repeatable", action="append", type=Log.parse
    )
    options.add_report(parser)
    text = "nmc, nca, 'nmc or nca', lfp, lco or lmo; or sodium, lto or other, which get the cell's own curve"
    parser.option("--chemistry", "NAME", text, "auto")
    parser.option("--from", "CELL", "refine this cell, and say how much lithium and material it has lost", dest="cell")
    groups = "capacity, resistance, diffusion, lags, shapes, curves, hysteresis, temperature, thermal"
    usual = "all, or with --from capacity,resistance,diffusion,thermal"
    parser.option("--free", "GROUP,...", f"what may change: {groups}, or all; by default {usual}")
    parser.option("--capacity", "AH", "the capacity if you know it, as 2.9 or 2900mAh", unit="Ah")
    parser.option("--voltage-min", "V", "the lower voltage limit, if the logs do not reach it", unit="V")
    parser.option("--voltage-max", "V", "the upper voltage limit, likewise", unit="V")
    parser.option("--soc", "[LOG=]SOC", "where all logs start, or one, as 0.8 or 80%%; repeatable", action="append")
    text = "of all logs that have none, or of one, in K or as 10degC; repeatable; by default 25degC"
    parser.option("--temperature", "[LOG=]T", text, action="append")
    parser.option("--name", "TEXT", "the cell's name; by default that of its file")
    options.add_current(parser, per_log=True)
    options.add_reader(parser, per_log=True)
    parser.set_defaults(param=None)


def fit(given: Namespace) -> None:
    """Make a cell file from the logs of a cell.

    An option written [LOG=]VALUE serves all logs, or the one that it names by its file or its label:
      cellfmu fit a.xlsx@slow a.xlsx@fast --sheet slow=1 --sheet fast=2 --current slow=0.58 --current fast=5.8 ...
    """
    logs = [*given.logs, *(given.check or [])]
    check_outputs([given.out, given.report], [*(log.file for log in logs), *options.cell_files(given)])
    soc, temperature = amounts("--soc", given.soc, logs, "1"), amounts("--temperature", given.temperature, logs, "K")
    records = read_logs(given, logs)
    found = cellfmu.fit(
        records[: len(given.logs)],
        check=records[len(given.logs) :],
        chemistry=given.chemistry,
        from_=given.cell,
        free=given.free,
        capacity=given.capacity,
        voltage_min=given.voltage_min,
        voltage_max=given.voltage_max,
        soc=soc,
        temperature=temperature,
        name=given.name,
        out=given.out,
        report=given.report,
    )
    print(found)
    print_written([given.out, given.report])

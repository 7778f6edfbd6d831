"""The command that runs the cell, and what it shares with the one that runs an observer."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import cellfmu

from ..support.errors import CellfmuError
from ..support.files import check_outputs
from . import options
from .options import Parser
from .terminal import print_reading, print_result


def simulate_options(parser: Parser) -> None:
    parser.option("--profile", "FILE", "a profile or a log of current, C-rate, power or voltage", type=Path)
    add_experiment(parser)
    parser.option("--summary", "FILE.csv", "also write the experiment's table of cycles", type=Path)
    text = "the state of charge at the start, as 0.8 or 80%%; auto finds it from the log's first minutes"
    parser.option("--soc", "SOC|auto", text, 1.0, type=str)
    text = "even steps, in s or as 15min; by default a profile's rows, or an experiment's own"
    parser.option("--step", "TIME", text, unit="s")
    parser.option("--record-every", "N", "keep only every n-th step", 1)
    parser.option("--series-resistance", "OHM", "a resistance in series with the cell, as 0.005 or 5mohm", unit="Ohm")
    add_shared(parser)


def add_experiment(parser: Parser) -> None:
    text = "a step such as 'Charge at 1C until 4.2 V', or a file of steps; repeatable"
    parser.option("--experiment", "STEP|FILE", text, action="append")
    parser.option("--cycles", "N", "how often to run the experiment's steps", 1)
    for flag, text in (
        ("--stop-at-limits", "end where the voltage reaches one of the cell's limits"),
        ("--self-heating", "let the cell warm itself; the temperature is then that of its surroundings"),
    ):
        parser.flags.append(flag)
        parser.add_argument(flag, action="store_true", help=text)


def experiment_options(given: Namespace) -> dict[str, Any]:
    return {name: getattr(given, name) for name in ("experiment", "cycles", "stop_at_limits", "self_heating")}


def simulate(given: Namespace) -> None:
    """Run the cell on a profile, a log or an experiment.

    Examples of an experiment's steps:
      "Discharge at 1C until 2.5 V"        "Charge at 10 W for 20 minutes or until 4.2 V"
      "Rest for 1 hour (1 minute period)"  "Charge at 2C with anode above 20 mV until 80% SOC"
      "Hold at 4.2 V until C/50"           "Charge at 3C with temperature below 45 degC until 4.2 V"
    """
    if (given.profile is None) == (given.experiment is None):
        raise CellfmuError(f"give --profile or --experiment{', not both' if given.profile else ''}")
    if given.profile and given.summary:
        raise CellfmuError("--summary needs --experiment")
    outputs = [given.out, given.summary, given.report]
    check_outputs(outputs, [given.profile, *filter(os.path.isfile, given.experiment or ()), *options.cell_files(given)])
    model, record = options.model(given), options.read_profile(given)
    result = cellfmu.simulate(
        model,
        record,
        soc="auto" if given.soc == "auto" else options.number("--soc", str(given.soc), "1"),
        step=given.step,
        record_every=given.record_every,
        temperature=given.temperature,
        series_resistance=given.series_resistance,
        current_gain=current_gain(given),
        runtime=given.runtime,
        **experiment_options(given),
    )
    options.save_result(result, given.out, given.report)
    if given.summary:
        from ..records.writing import write_csv

        write_csv(given.summary, result.tables["cycles"])
    if record:
        print_reading(record)
    print_result(result, outputs)


def current_gain(given: Namespace) -> float | str:
    return "rest" if given.current_gain == "rest" else options.number("--current-gain", given.current_gain, "1")


def add_shared(parser: Parser) -> None:
    parser.option("--out", "FILE.csv", "the result to write", type=Path)
    options.add_report(parser)
    options.add_model(parser)
    parser.option("--temperature", "T", "a constant one in place of the log's, in K or as 10degC", unit="K")
    parser.option("--current-gain", "NUMBER|rest", "a factor on the current; rest calibrates it from a final rest", "1")
    options.add_runtime(parser)
    options.add_reader(parser)

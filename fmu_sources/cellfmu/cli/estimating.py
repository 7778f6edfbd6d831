"""The command that runs an observer along a log."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import cellfmu

from ..support.amounts import split_amount
from ..support.errors import require_choice
from ..support.files import check_outputs
from . import options
from .options import Parser
from .runs import add_shared, current_gain
from .terminal import print_reading, print_result


def estimate_options(parser: Parser) -> None:
    parser.add_argument("log", metavar="LOG", type=Path, help="a log of current and voltage")
    parser.option("--observer", "kalman|polytopic", "the Kalman filter, or the paper's observer", "kalman")
    parser.option("--soc", "GUESS", "the first guess, as 0.8 or 80%%", 0.5, unit="1")
    parser.option("--true-soc", "SOC", "the SOC at the start, to score against coulomb counting", unit="1")
    parser.option("--set", "NAME=VALUE", "set a parameter of the observer; repeatable", action="append")
    parser.flags.append("--health")
    parser.add_argument("--health", action="store_true", help="also learn the capacity and the resistance")
    options.add_design(parser)
    add_shared(parser)


def estimate(given: Namespace) -> None:
    """Estimate the state of charge, and the health, along a log."""
    check_outputs([given.out, given.report], [given.log, given.design, *options.cell_files(given)])
    model, record = options.model(given), options.read_table(given, given.log, "voltage")
    result = cellfmu.estimate(
        record,
        model,
        observer=given.observer,
        soc=given.soc,
        true_soc=given.true_soc,
        design=options.saved_design(given),
        parameters=_parameters(given, model),
        temperature=given.temperature,
        current_gain=current_gain(given),
        runtime=given.runtime,
        health=given.health,
    )
    options.save_result(result, given.out, given.report)
    print_reading(record)
    print_result(replace(result, tables={}), [given.out, given.report])
    if learnt := result.tables.get("next_start"):
        settings = (f"--set {name}={value:.4g}" for name, value in zip(*learnt.values(), strict=True))
        print("To start the next log from this health: --health", *settings)


def _parameters(given: Namespace, model: "cellfmu.Model") -> dict[str, float]:
    """Those of --set, each in the unit that the observer declares for it."""
    from ..jobs.estimation import OBSERVERS
    from ..systems.catalogue import Order, blueprint
    from ..systems.settings import is_difference
    from ..systems.system import Unit

    texts = options.pairs("--set", given.set)
    if not any(map(split_amount, texts.values())):
        return {name: options.number(f"--set {name}", text) for name, text in texts.items()}
    require_choice("observer", given.observer, OBSERVERS)
    order = Order(model, design=options.saved_design(given))
    interface = Unit("observer", blueprint(OBSERVERS[given.observer], order)).interface
    signals = interface.signals
    for name in texts:
        interface.require_offered(name)
        require_choice("parameter", name, (each for each, signal in signals.items() if signal.settable))
    return {
        name: options.number(f"--set {name}", text, signals[name].unit, is_difference(name))
        for name, text in texts.items()
    }

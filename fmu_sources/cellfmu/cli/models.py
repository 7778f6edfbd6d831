"""The commands that turn a model into FMUs or into a gain."""

from argparse import Namespace
from pathlib import Path

import cellfmu

from ..support.files import check_outputs, read_document
from . import options
from .options import Parser
from .runs import add_experiment, experiment_options
from .terminal import print_facts, print_written


def build_options(parser: Parser) -> None:
    parser.option("--out", "DIR", "the folder for the files", type=Path, required=True)
    options.add_model(parser)
    text = "co-simulation or model-exchange for FMUs, modelica for a package, or circuit for the tables of a circuit"
    parser.option("--interface", "KIND", text, "co-simulation")
    parser.option("--name", "NAME", "put NAME_ before each file and identifier; in Modelica, the package's name")
    parser.option("--pairs", "N", "the circuit's RC pairs, 1 to 5; by default 3", type=int)
    options.add_runtime(parser)
    options.add_platform(parser)
    options.add_design(parser)
    parser.option(
        "--profile",
        "FILE",
        "the current, power or speed for a profile unit to play, or to check a circuit on",
        type=Path,
    )
    add_experiment(parser)
    parser.option("--soc", "SOC", "where the experiment starts, as 0.2 or 20%%; by default full", unit="1")
    options.add_reader(parser)


def build(given: Namespace) -> None:
    """Build the FMUs for a cell, a Modelica package, or the tables of a circuit."""
    model = options.model(given)
    modules = {"modelica": "the component Cell", "model-exchange": "Cell.fmu", "co-simulation": "Pack.fmu"}
    record = options.read_profile(given, module=modules.get(given.interface))
    gain = options.saved_design(given)
    written = cellfmu.build(
        model,
        given.out,
        profile=record,
        design=gain,
        runtime=given.runtime,
        platform=given.platform,
        interface=given.interface,
        name=given.name,
        pairs=given.pairs,
        soc=given.soc,
        **experiment_options(given),
    )
    summaries = [path.read_text(encoding="utf-8").rstrip() for path in written.values() if path.suffix == ".txt"]
    print(*summaries or [str(model)])
    print_written(written.values())


def design_options(parser: Parser) -> None:
    options.add_model(parser)
    parser.option("--method", "polytopic|emulation", "the paper's Theorem 3, or its Theorem 2", "polytopic")
    parser.option("--gain", "printed|L|FILE", "check this gain instead: the paper's, numbers with commas, or a file")
    parser.option("--decay-rate", "RATE", "the least decay rate of the error, in 1/s", type=float)
    parser.option("--max-gain", "GAIN", "the largest gain, in SOC per V s", type=float)
    parser.option("--gain-scale", "FACTOR", "certify this factor on L too; repeatable", type=float, action="append")
    parser.option("--out", "FILE.json", "the design to write", type=Path)


def design(given: Namespace) -> None:
    """Design the paper's observer and verify its certificate."""
    check_outputs([given.out], options.cell_files(given))
    found = cellfmu.design(
        options.model(given),
        method=given.method,
        gain=_gain(given.gain),
        decay_rate=given.decay_rate,
        max_gain=given.max_gain,
        gain_scales=given.gain_scale or (),
    )
    print(found.model)
    print_facts(found._facts())
    print_written([given.out and found.save(given.out)])


def _gain(text: str | None) -> list[float] | str | None:
    if text is None or text == "printed":
        return text
    if "," not in text and Path(text).is_file():
        file, text = Path(text), read_document(Path(text))
        if text.lstrip().startswith("{"):
            return cellfmu.load_design(file).L.tolist()
    return [options.number("--gain", word) for word in text.strip("[] \n").replace(",", " ").split()]

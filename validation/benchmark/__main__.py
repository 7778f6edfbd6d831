"""python -m validation.benchmark: time cellfmu beside PyBaMM and thevenin, on an idle machine."""

import argparse
import os
import platform
import re
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ..common import DATA, print_table
from . import cell_sweeps, commands, models, parameters, stepping, systems
from .timing import Ratio


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = (f"{name} {version(name)}" for name in ("fmpy", "pybamm", "thevenin") if find_spec(name))
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores, {system}, {', '.join(packages)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        help="any of profile, step, parameter, release, stepper, cells, loop, growth, start, sweep; by default all",
    )
    parser.add_argument("--data", type=Path, default=DATA, help="the folder that holds cells/ and speed/")
    arguments = parser.parse_args()
    peers = "" if find_spec("pybamm") and find_spec("thevenin") else "the extra 'peers'"
    data = peers or ("" if arguments.data.is_dir() else f"the data in {arguments.data}")
    parts: dict[str, tuple[Callable[[], list[Ratio]], str]] = {
        "profile": (models.whole_profile, peers),
        "step": (models.single_steps, peers),
        "parameter": (parameters.changed_parameter, peers),
        "release": (parameters.against_release, "" if parameters.release_is_at_hand() else "the git history"),
        "stepper": (stepping.stepping, ""),
        "cells": (cell_sweeps.cell_sweeps, ""),
        "loop": (systems.loops, ""),
        "growth": (systems.growth, ""),
        "start": (partial(commands.start_up, arguments.data), data),
        "sweep": (partial(commands.sweeps, arguments.data), data),
    }
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(parts)}")
    warnings.simplefilter("ignore")
    print(_machine())
    ratios = []
    for name in arguments.parts or parts:
        measure, lacking = parts[name]
        if lacking:
            print(f"\nLeft out: {name}, which needs {lacking}.")
        else:
            ratios += measure()
    print_table("Ratios", ["ratio", "measured", "target", ""], (ratio.row() for ratio in ratios))


if __name__ == "__main__":
    main()

"""Rerun the paper's study as FMU co-simulations, print its tables as Markdown, and write an HTML report."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from cellfmu import CellfmuError
from cellfmu.cli.terminal import talking
from cellfmu.support.files import check_outputs

from ..common import DATA, ROOT
from .section import Settings
from .study import run_study, write_study


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 1 if the study cannot be run or a figure misses its bound."""
    parser = argparse.ArgumentParser(prog="python -m validation.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two initial SOCs, the gain L alone, few model sizes")
    for option, default, text in (
        ("--out", ROOT / "build" / "out" / "paper", "the folder for report.html (default: build/out/paper)"),
        ("--data", DATA, "measured cells and drive cycles (default: ../shared/data)"),
    ):
        parser.add_argument(option, type=Path, default=default, metavar="DIR", help=text)
    settings = Settings(**vars(parser.parse_args(arguments)))
    report = settings.out / "report.html"
    try:
        check_outputs([report])
        with talking():
            sections = run_study(settings)
        print("".join(section.markdown() for section in sections), end="", flush=True)
        print(f"Wrote {write_study(sections, report)}", file=sys.stderr)
    except CellfmuError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0 if all(check.holds for section in sections for check in section.checks) else 1


if __name__ == "__main__":
    sys.exit(main())

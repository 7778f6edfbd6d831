"""The commands about files: reading a log, starting a cell file, and the cache."""

from argparse import Namespace
from pathlib import Path

import cellfmu

from ..support.files import check_outputs
from . import options
from .options import Parser
from .terminal import print_facts, print_written


def read_options(parser: Parser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a profile, a log, or a curve with --current")
    parser.option("--out", "FILE.csv", "write it again in SI units, positive in discharge", type=Path)
    options.add_report(parser)
    options.add_current(parser)
    options.add_reader(parser)


def read(given: Namespace) -> None:
    """Show what is understood of a profile or a log."""
    from ..records.result import record_result

    check_outputs([given.out, given.report], [given.file])
    record = options.read_table(given, given.file, "any", given.current)
    result = record_result(record)
    options.save_result(result, given.out, given.report)
    kind = "log" if record.is_log else "profile"
    held = "" if record.quantity == "current" else f" of {record.quantity.replace('c_rate', 'C-rate')}"
    print(f"Read {record.source}: a {kind}{held}", *record.notes, sep="\n  ")
    print_facts((name, f"{values.min():.10g} to {values.max():.10g}") for name, values in result.columns.items())
    print_written([given.out, given.report])


def template_options(parser: Parser) -> None:
    parser.option("--out", "FILE.toml", "the cell file to write", Path("cell.toml"))


def template(given: Namespace) -> None:
    """Write the paper's cell as a cell file, to edit into your own."""
    print_written(cellfmu.write_template(given.out))


def cache_options(parser: Parser) -> None:
    parser.add_argument("--clear", action="store_true", help="remove everything in it")


def cache(given: Namespace) -> None:
    """Show or clear the cache of designs and built FMUs."""
    from ..support.cache import cache_bytes, cache_folder

    size = cache_bytes()
    if given.clear:
        cellfmu.clear_cache()
    print(f"{cache_folder()}: {'removed' if given.clear else 'holds'} {size / 1e6:.1f} MB")

"""The commands about files: reading a log, starting a cell file, and the cache."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import cellfmu

from ..support.files import check_outputs
from . import options as o
from .terminal import print_facts, print_written


def read(
    file: Annotated[Path, Argument(help="A profile or a log.", metavar="FILE")],
    out: Annotated[Path | None, o.option("Write it again in SI units, positive in discharge.", "FILE.csv")] = None,
    discharge: o.Discharge = None,
    columns: o.Columns = None,
    units: o.Units = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    report: o.Report = None,
) -> None:
    """Show what is understood of a profile or a log."""
    from ..records.result import record_result

    check_outputs([out, report], [file])
    record = o.read_table(file, "any", discharge, columns, units, sheet, decimal)
    result = record_result(record)
    o.save_result(result, out, report)
    print(f"Read {record.source}: a {'log' if record.is_log else 'profile'}", *record.notes, sep="\n  ")
    signals = result.columns | result.references
    print_facts((name, f"{values.min():.10g} to {values.max():.10g}") for name, values in signals.items())
    print_written([out, report])


def template(out: Annotated[Path, o.option("The cell file to write.", "FILE.toml")] = Path("cell.toml")) -> None:
    """Write the paper's cell as a cell file, to edit into your own."""
    print_written(cellfmu.write_template(out))


def cache(clear: Annotated[bool, Option("--clear", help="Remove everything in it.")] = False) -> None:
    """Show or clear the cache of designs and built FMUs."""
    from ..support.cache import cache_bytes, cache_folder

    size = cache_bytes()
    if clear:
        cellfmu.clear_cache()
    print(f"{cache_folder()}: {'removed' if clear else 'holds'} {size / 1e6:.1f} MB")

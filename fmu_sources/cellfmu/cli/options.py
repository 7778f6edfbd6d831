"""The parser, and the groups of options that several commands share."""

import argparse
import re
from argparse import Namespace
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import cellfmu

from ..support.amounts import amount
from ..support.errors import CellfmuError, notice, suggest
from ..support.files import PathLike, check_outputs

_READER = ("discharge", "column", "unit", "sheet", "decimal", "series", "parallel")


class Parser(argparse.ArgumentParser):
    """A mistake is one line, and an option is never abbreviated, so that a new one cannot break a script."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        self.flags: list[str] = []
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -10degC is a value, as in Python 3.14's argparse

    def option(self, flag: str, metavar: str, text: str, default: Any = None, unit: str = "", **more: Any) -> None:
        """An option with a value: an amount of `unit`, or of the type that is given, or of its default's type."""
        if unit:
            more["type"] = partial(number, flag, unit=unit)
        if default is not None:
            text, more = f"{text} (default: {default})", {"type": type(default), **more}
        self.flags.append(flag)
        self.add_argument(flag, metavar=metavar, help=text, default=default, **more)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        known, rest = super().parse_known_args(args, namespace)
        if rest and rest[0].startswith("--") and self.flags:
            flag = rest[0].partition("=")[0]
            raise CellfmuError(f"{self.prog} has no option {flag}. {suggest(flag, self.flags)}")
        return known, rest

    def error(self, message: str) -> NoReturn:
        raise CellfmuError(f"{message}; see {self.prog} --help")


def add_model(parser: Parser, cell: str | None = "paper") -> None:
    parser.option("--cell", "NAME|FILE", "a name that cellfmu cells lists, or a BPX or TOML cell file", cell)
    add_param(parser)
    usual = "; by default the cell file's choice, else"
    parser.option("--diffusion", "KIND", f"corrected or uncorrected shells, fitted, or exact{usual} corrected")
    parser.option("--shells", "N", f"states per electrode: 2 to 200, or 2 to 8 if fitted{usual} 4", type=int)
    parser.option("--mesh", "volume|radius", f"shells of equal volume, or of equal thickness{usual} volume")
    parser.option("--physics", "basic|extended", f"the equations{usual} extended where the cell has the data")


def add_param(parser: Parser) -> None:
    text = "change a key of the cell's file, as in negative.thickness=80um; repeatable"
    parser.option("--param", "KEY=VALUE", text, action="append")


def parameters(given: Namespace) -> dict[str, Any]:
    from ..cells.file.changes import typed_value

    return {key: typed_value(key, text) for key, text in pairs("--param", given.param).items()}


def model(given: Namespace) -> "cellfmu.Model":
    chosen = {name: getattr(given, name) for name in ("diffusion", "shells", "mesh", "physics")}
    return cellfmu.Model(given.cell, parameters=parameters(given), **chosen)


def cell_files(given: Namespace) -> list[Path]:
    """The cell's file and its curves, none of which a result may replace."""
    from ..cells import is_cell_name
    from ..cells.file.changes import names_a_file
    from ..support.toml_table import with_named_files

    curves = [Path(value) for key, value in parameters(given).items() if names_a_file(key, value)]
    if given.cell is None or is_cell_name(given.cell):
        return curves
    path = Path(given.cell)
    return curves + (with_named_files(path) if path.suffix.lower() == ".toml" else [path])


class _Once(argparse.Action):
    """A second value would silently replace the first."""

    def __call__(self, parser: Any, given: Namespace, value: Any, flag: str | None = None) -> None:
        if getattr(given, self.dest) is not None:
            raise CellfmuError(f"{flag} is given twice")
        setattr(given, self.dest, value)


def add_reader(parser: Parser, per_log: bool = False) -> None:
    """With `per_log`, each option is kept as a list of texts, for `logs.for_each`."""
    for flag, metavar, text in (
        ("--discharge", "positive|negative", "how the file signs discharge, if its data cannot tell"),
        ("--column", "MEANING=NAME", "name a column, as in current='I (mA)'"),
        ("--unit", "MEANING=UNIT", "name a column's unit, as in time=min"),
        ("--sheet", "NAME", "the sheet of a workbook, or the variable of a .mat file"),
        ("--decimal", "point|comma", "the file's decimal mark, if it is ambiguous"),
        ("--series", "N", "for a pack's log: its cells in series, which divide the voltage"),
        ("--parallel", "N", "for a pack's log: its cells in parallel, which divide the current"),
    ):
        action = "append" if per_log or "=" in metavar else _Once
        kind = int if metavar == "N" and not per_log else str
        parser.option(flag, "[LOG=]" * per_log + metavar, text, action=action, type=kind)


def add_current(parser: Parser, per_log: bool = False) -> None:
    text = "for a curve of voltage against capacity or time: its current, as 2.9 or 580mA, negative in charge"
    if per_log:
        parser.option("--current", "[LOG=]AMPS", text, action="append")
    else:
        parser.option("--current", "AMPS", text, unit="A", action=_Once)


def read_table(given: Namespace, file: PathLike, need: str, current: float | None = None) -> "cellfmu.Record":
    columns, units = pairs("--column", given.column), pairs("--unit", given.unit)
    plain = {name: getattr(given, name) for name in _READER if name not in ("column", "unit")}
    return cellfmu.read(file, need=need, columns=columns, units=units, current=current, **plain)


def _reader_options(given: Namespace) -> list[str]:
    return [name for name in _READER if getattr(given, name) not in (None, [])]


def read_profile(given: Namespace, need: str = "any", module: str | None = None) -> "cellfmu.Record | None":
    """The file of --profile. Without one its options are idle; `module` is what takes a pack's layout instead."""
    if given.profile is not None:
        return read_table(given, given.profile, need)
    for name in _reader_options(given):
        text = f"--{name} describes the file of --profile, so without one it has no effect"
        if module and name in ("series", "parallel"):
            text += f"; for a module, set the parameter {name} of {module}"
        notice(text)
    return None


def add_system(parser: Parser) -> None:
    parser.add_argument("system", metavar="SYSTEM", type=Path, help="a TOML system file, or an SSP")


def add_other_profile(parser: Parser) -> None:
    parser.option("--profile", "FILE", "a file for the system's profile unit to play instead", type=Path)
    add_reader(parser)


def other_profile(given: Namespace) -> "cellfmu.Record | Path | None":
    """The profile to give a system, read for what its unit plays. Without options it stays a file."""
    if not (used := _reader_options(given)):
        return given.profile
    from ..systems.loading import played_quantity

    need = played_quantity(given.system)
    if given.profile is None and need != "any":  # it was meant for the system's own, which would be read without it
        raise CellfmuError(f"--{used[0]} describes the file of --profile; a system file states its own")
    return read_profile(given, need)


def add_runtime(parser: Parser) -> None:
    parser.option("--runtime", "native|python", "compiled C, or Python through pythonfmu", "native")


def add_platform(parser: Parser) -> None:
    names = "linux64, win64, darwin64, aarch64-darwin, aarch64-linux, or several with commas"
    parser.option("--platform", "NAME|all", f"{names}; by default this machine's")


def add_design(parser: Parser) -> None:
    parser.option("--design", "FILE", "the polytopic observer's gain, from cellfmu design", type=Path)


def saved_design(given: Namespace) -> "cellfmu.Design | None":
    return cellfmu.load_design(given.design) if given.design else None


def add_report(parser: Parser) -> None:
    parser.option("--report", "FILE.html", "also write a report that opens offline", type=Path)


def second_report(given: Namespace, outputs: list[Path], inputs: Iterable[object]) -> Path | None:
    """The checked path of `--report`, for a command that writes report.html into its folder anyway."""
    same = given.report and given.report.resolve() == (given.out / "report.html").resolve()
    report = None if same else given.report
    check_outputs([*outputs, report], inputs)
    return report


def save_result(result: "cellfmu.Result", out: Path | None, report: Path | None) -> None:
    if out:
        result.save(out)
    if report:
        cellfmu.write_report(result, report)


def pairs(flag: str, texts: Iterable[str] | None) -> dict[str, str]:
    found = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise CellfmuError(f"{flag} takes NAME=VALUE, not '{text}'")
        if name in found:
            raise CellfmuError(f"{flag} {name} is given twice")
        found[name] = value
    return found


def number(flag: str, text: str, unit: str = "", difference: bool = False) -> float:
    """In `unit`, from a bare number or from one with a unit of its own."""
    try:
        return amount(text, unit, difference)
    except ValueError as cause:
        raise CellfmuError(f"{flag}: {cause}") from None

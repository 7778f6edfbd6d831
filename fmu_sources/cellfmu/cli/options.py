"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import cellfmu

from ..support.errors import CellfmuError

if TYPE_CHECKING:
    from ..records.result import Result


def option(text: str, metavar: str, *names: str) -> Any:
    return Option(*names, help=text, metavar=metavar)


Cell = Annotated[str, option("The paper's cell, or a BPX or TOML cell file.", "paper|FILE")]
Diffusion = Annotated[str, option("The model of the particles.", "corrected|uncorrected|fitted|exact")]
Shells = Annotated[int, option("States per electrode: 2 to 200, or 2 to 8 if fitted.", "N")]
Mesh = Annotated[str, option("Shells of equal volume, or of equal thickness.", "volume|radius")]
Physics = Annotated[str | None, option("By default extended, where the cell has the data.", "basic|extended")]

Runtime = Annotated[str, option("Compiled C, or Python through pythonfmu.", "native|python")]
Platform = Annotated[
    str | None,
    option(
        "linux64, win64, darwin64, aarch64-darwin, aarch64-linux, or several with commas. By default this machine's.",
        "NAME|all",
    ),
]
DesignFile = Annotated[Path | None, option("The polytopic observer's gain, from cellfmu design.", "FILE", "--design")]

Discharge = Annotated[str | None, option("How the file signs discharge, if its data cannot tell.", "positive|negative")]
Columns = Annotated[list[str] | None, option("Name a column, as in current='I (mA)'.", "MEANING=NAME", "--column")]
Units = Annotated[list[str] | None, option("Name a column's unit, as in time=min.", "MEANING=UNIT", "--unit")]
Sheet = Annotated[str | None, option("The sheet of a workbook, or the variable of a .mat file.", "NAME")]

Decimal = Annotated[str | None, option("The file's decimal mark, if it is ambiguous.", "point|comma")]

OtherProfile = Annotated[Path | None, option("A file for the system's profile unit to play instead.", "FILE")]

Temperature = Annotated[float | None, option("A constant temperature, in place of the log's.", "KELVIN")]
CurrentGain = Annotated[
    str, option("A factor on the current; rest calibrates it from a log's final rest.", "NUMBER|rest")
]
ResultFile = Annotated[Path | None, option("The result to write.", "FILE.csv")]
Report = Annotated[Path | None, option("Also write a report that opens offline.", "FILE.html")]


def pairs(flag: str, texts: Iterable[str] | None) -> dict[str, str]:
    found = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise CellfmuError(f"{flag} takes NAME=VALUE, not '{text}'")
        found[name.strip()] = value.strip()
    return found


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise CellfmuError(f"{flag}: '{text}' is not a number") from None


def read_table(
    file: Path,
    need: str,
    discharge: str | None,
    columns: list[str] | None,
    units: list[str] | None,
    sheet: str | None,
    decimal: str | None,
) -> "cellfmu.Record":
    named, measured = pairs("--column", columns), pairs("--unit", units)
    return cellfmu.read(
        file, need=need, discharge=discharge, columns=named, units=measured, sheet=sheet, decimal=decimal
    )


def other_profile(
    file: Path | None,
    discharge: str | None,
    columns: list[str] | None,
    units: list[str] | None,
    sheet: str | None,
    decimal: str | None,
) -> "cellfmu.Record | Path | None":
    """The profile to give a system. Without options it stays a file, to be read for what the system's unit plays."""
    if not (discharge or columns or units or sheet or decimal):
        return file
    if file is None:
        raise CellfmuError("the reader's options describe the file of --profile; a system file states its own")
    named = pairs("--column", columns) | pairs("--unit", units)
    need = next((meaning for meaning in ("current", "power", "speed") if named.get(meaning, "none") != "none"), "any")
    return read_table(file, need, discharge, columns, units, sheet, decimal)


def save_result(result: "Result", out: Path | None, report: Path | None) -> None:
    if out:
        result.save(out)
    if report:
        cellfmu.write_report(result, report)

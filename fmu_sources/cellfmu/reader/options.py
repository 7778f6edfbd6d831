"""What a user says about a table, checked."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..records.record import LOADS
from ..support.errors import CellfmuError, require_choice
from .words.units import SIGNALS, Unit, find_unit, unit_names


@dataclass(frozen=True)
class Options:
    """The keywords of `read`."""

    need: str
    discharge: str | None
    columns: Mapping[str, str]
    units: Mapping[str, Unit]
    decimal: str | None
    series: int
    parallel: int
    current: float | None

    def __post_init__(self) -> None:
        require_choice("need", self.need, (*LOADS, "voltage", "any"))
        if self.discharge is not None:
            require_choice("--discharge", self.discharge, ("positive", "negative"))
        if self.decimal is not None:
            require_choice("--decimal", self.decimal, ("point", "comma"))
        for meaning in self.columns:
            require_choice("--column meaning", meaning, (*SIGNALS, "state", "counter", "off", "capacity"))
        for name, cells in (("series", self.series), ("parallel", self.parallel)):
            if not 1 <= cells <= 100_000:
                raise CellfmuError(f"--{name} is a number of cells, from 1 to 100,000, not {cells}")
        if self.current is not None:
            require_choice("need, with current,", self.need, ("current", "voltage", "any"))
            if not 0 < abs(self.current) < 1e6:
                raise CellfmuError(f"--current is the constant current of a curve, in A, not {self.current:g}")

    @property
    def unwanted(self) -> set[str]:
        return {meaning for meaning, name in self.columns.items() if name.strip().lower() == "none"}


def given_units(units: Mapping[str, str]) -> dict[str, Unit]:
    found = {}
    for meaning, name in units.items():
        require_choice("--unit meaning", meaning, (*SIGNALS, "capacity"))
        if (unit := find_unit(meaning, str(name))) is None:
            raise CellfmuError(f"unknown unit of {meaning} '{name}'. Choose from: {', '.join(unit_names(meaning))}.")
        found[meaning] = unit
    return found

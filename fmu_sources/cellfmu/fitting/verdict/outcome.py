"""What `cellfmu.fit` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from ...cells.fit_record import Estimate, FitRecord, LogScore
from ...cells.parameters import CellParameters
from ...model.model import Model
from ...support.arguments import checked_arguments
from ...support.files import PathLike
from ..logs.scoring import Comparison
from .advice import Advice
from .grading import GOOD_WHOLE
from .telling import Materials, age

# The unit to show for each stored one, and the factor to it.
_SHOWN = {"ohm": ("mohm", 1e3), "V": ("mV", 1e3), "J/mol": ("kJ/mol", 1e-3), "1": ("%", 100.0), "A h": ("Ah", 1.0)}
_HEADLINE = ("capacity", "resistance after 10 s", "heat capacity", "cooling")
_STARTS = {
    "whole log": (
        "*",
        "The first voltage does not tell this start, so it was found from the whole log; give it as --soc.",
    ),
    "steady discharge": ("+", "A steady discharge is taken to start full; if it did not, give --soc."),
}


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted cell, with the evidence for it. Print it for a summary."""

    model: Model
    advice: tuple[Advice, ...]  # further tests, the most useful first
    notes: tuple[str, ...]  # the warnings that were given
    _comparisons: tuple[Comparison, ...]
    _materials: Materials
    _rivals: tuple[tuple[str, float], ...]  # the other materials that were tried, and their cost over the best's
    _start: CellParameters  # before the logs changed it, on the same stoichiometries
    _reasons: tuple[str, ...]  # why it is only rough

    @property
    def cell(self) -> CellParameters:
        return self.model.cell

    @property
    def record(self) -> FitRecord:
        """What the cell's file keeps of the fit."""
        assert self.cell.fit
        return self.cell.fit

    @property
    def verdict(self) -> str:
        """ "good" or "rough", from the errors on the logs as given. An unusable fit is an error."""
        return self.record.verdict

    @property
    def logs(self) -> tuple[LogScore, ...]:
        """The error on each log, in V: the fitted ones, then the checks."""
        return self.record.logs

    @property
    def values(self) -> dict[str, Estimate]:
        """The cell's values by name, each with its `value`, `std`, `unit` and `status`."""
        return {estimate.name: estimate for estimate in self.record.values}

    @checked_arguments
    def save(self, path: PathLike) -> Path:
        """Write the cell file."""
        return self.model.save(path)

    def __repr__(self) -> str:
        return f"<Fit: {self.cell.name}; {self.verdict}; {self.cell.capacity:.4g} Ah>"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"

    def __str__(self) -> str:
        rows: list[tuple[str, ...]] = [("Log", "use", "degC", "start SOC", "RMSE mV", "above 20 % SOC", "largest mV")]
        rows += [(log.name, "fit" if log.fitted else "check", *score_texts(log)) for log in self.logs]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        facts = list(self._facts().items())
        for estimate in self._headline():
            value, std, unit = shown(estimate)
            status = " (1 std)" if estimate.status == "fitted" else f" ({estimate.status})"
            facts.append((estimate.name.capitalize(), f"{value}{f' +/- {std}' if std else ''} {unit}{status}"))
        facts += [("Range of the logs", range_text(self.record)), ("Most useful next test", self.advice[0].test)]
        facts += [("  then", self.advice[1].test)]
        width = max(len(name) for name, _ in facts)
        return "\n".join([*(f"{name:{width}}  {text}" for name, text in facts), "", *table, *footnotes(self.logs)])

    def _facts(self) -> dict[str, str]:
        cell, materials, fitted = self.cell, self._materials, [log for log in self.logs if log.fitted]
        worst = f"within {math.ceil(1e3 * max(log.rmse for log in fitted))} mV RMSE of every fitted log"
        slow = "it follows the logs, but for slow tests whose charge is miscounted"
        good = worst if all(log.rmse <= GOOD_WHOLE for log in fitted) else slow
        facts = {
            "Verdict": f"{self.verdict}: {'; '.join(each.split('. ')[0] for each in self._reasons) or good}",
            "Curves of": materials.curves + f"; {materials.doubt}" * bool(materials.doubt),
            "Voltage limits": f"{cell.voltage_min:g} to {cell.voltage_max:g} V",
        }
        if ages := [age(each) for each in self._comparisons if each.ages and each.score.fitted]:
            facts["It is the cell of"] = "; and of ".join(ages)
        if assumed := [each.trace for each in self._comparisons if each.trace.assumed_temperature]:
            names = "all logs" if len(assumed) == len(self.logs) > 1 else ", ".join(each.name for each in assumed)
            facts["Temperature"] = f"{assumed[0].usual_temperature - 273.15:.0f} degC is assumed for {names}"
        return facts

    def _headline(self) -> list[Estimate]:
        return [each for each in self.record.values if each.name in _HEADLINE or each.name.endswith(" lost")]


def footnotes(logs: Sequence[LogScore]) -> list[str]:
    return [" ".join(_STARTS[start]) for start in _STARTS if any(log.start == start for log in logs)]


def shown(estimate: Estimate) -> tuple[str, str, str]:
    """The value, its uncertainty and their unit, with as many digits as the uncertainty bears."""
    unit, factor = _SHOWN.get(estimate.unit, (estimate.unit, 1.0))
    value, std = factor * estimate.value, factor * estimate.std
    if not std:
        return f"{value:.4g}", "", unit
    places = max(1 - int(f"{std:.1e}".partition("e")[2]), 0)
    return f"{value:.{places}f}", f"{std:.{places}f}", unit


def score_texts(log: LogScore) -> tuple[str, ...]:
    errors = (f"{1e3 * error:.1f}".replace("nan", "") for error in (log.rmse, log.rmse_above_20))
    start = f"{_STARTS.get(log.start, ('',))[0]}{log.initial_soc:.4f}"
    return f"{log.temperature - 273.15:.0f}", start, *errors, f"{1e3 * log.largest_error:.0f}"


def range_text(record: FitRecord) -> str:
    seen = record.range
    low, high = (f"{kelvin - 273.15:.0f}" for kelvin in seen.temperature)
    return (
        f"{seen.current[0] + 0.0:.3g} to {seen.current[1]:.3g} A, {low if low == high else f'{low} to {high}'} degC, "
        f"SOC {seen.soc[0]:.2f} to {seen.soc[1]:.2f}"
    )

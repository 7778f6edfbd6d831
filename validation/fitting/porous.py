"""Fits to a porous-electrode model with sensor noise: the values found, and their uncertainties, against the truth."""

from collections.abc import Iterator

import numpy as np

import cellfmu

from ..common import print_table, rms
from .cases import errors
from .porous_logs import SODIUM, TITANATE, capacity_of, drive, steady, truth

SETS = ("Mohtat2020", "Chen2020", "Ai2020", "Prada2013", "Marquis2019")


def _rows(misses: list[float]) -> Iterator[list[str]]:
    for name in SETS:
        fit = cellfmu.fit([steady(name, 0.05), drive(name, 1)])
        found = {
            key: (fit.values[key].value / true - 1, fit.values[key].std / true)
            for key, true in truth(name).items()
            if key in fit.values
        }
        misses += [abs(error) / std for error, std in found.values()]
        texts = {key: f"{100 * error:+.1f} ± {100 * std:.1f}" for key, (error, std) in found.items()}
        yield [name, *(texts.get(key, "not given") for key in truth(name))]


def porous() -> None:
    misses: list[float] = []
    headings = ["set", *truth(SETS[0])]
    print_table("The error in per cent, with the standard uncertainty that the fit stated:", headings, _rows(misses))
    within = (f"{np.sum(np.array(misses) <= sigmas)} within {sigmas}" for sigmas in (1, 2, 3))
    print(f"\nOf {len(misses)} errors, in standard uncertainties: {', '.join(within)}.")


def soc_error(model: cellfmu.Model, log: cellfmu.Record, capacity: float) -> float:
    """The Kalman observer's RMSE in points after its first five minutes, on a log from full, from a guess of 50 %."""
    assert log.current is not None
    true = 1 - np.cumsum(log.current * np.diff(log.time, prepend=log.time[0])) / 3600 / capacity
    result = cellfmu.estimate(log, model, observer="kalman", soc=0.5)
    return 100 * rms((result["soc"] - true)[log.time > log.time[0] + 300])


def _chemistry_rows() -> Iterator[list[str]]:
    """The cycles of seeds 2 and 3 were in view while the method was chosen."""
    for label, name in (("sodium-ion", SODIUM), ("titanate", TITANATE)):
        fit, cycle = cellfmu.fit([steady(name, 0.05), drive(name, 1)]), drive(name, 4)
        found, size = errors(fit.model, cycle), 100 * (fit.cell.capacity / capacity_of(name) - 1)
        soc = soc_error(fit.model, cycle, capacity_of(name))
        yield [label, fit.verdict, f"{size:+.1f}", f"{found.whole:.1f}", f"{found.above_20:.1f}", f"{soc:.1f}"]


def chemistries() -> None:
    headings = ["cell", "verdict", "capacity, error in %", "RMSE, mV", "above 20 % SOC", "SOC RMSE, points"]
    print_table("Scored on another drive cycle:", headings, _chemistry_rows())

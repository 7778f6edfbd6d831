"""Fits to a porous-electrode model with sensor noise: the values found, and their uncertainties, against the truth."""

from collections.abc import Iterator

import numpy as np

import cellfmu

from ..common import print_table
from .porous_logs import drive, steady, truth

DEVELOPMENT, BLIND = ("Chen2020", "Ai2020", "Prada2013", "Marquis2019"), ("Mohtat2020",)


def _rows(misses: list[float]) -> Iterator[list[str]]:
    for name in (*BLIND, *DEVELOPMENT):
        fit = cellfmu.fit([steady(name, 0.05), drive(name, 1)])
        found = [(fit.values[key].value / true - 1, fit.values[key].std / true) for key, true in truth(name).items()]
        misses += [abs(error) / std for error, std in found]
        yield [name + " (blind)" * (name in BLIND), *(f"{100 * error:+.1f} ({100 * std:.1f})" for error, std in found)]


def porous() -> None:
    misses: list[float] = []
    headings = ["set", *truth(DEVELOPMENT[0])]
    print_table(
        "Fitted to C/20 and a drive cycle: error in per cent (the stated standard uncertainty)", headings, _rows(misses)
    )
    within = (f"{np.sum(np.array(misses) <= sigmas)} within {sigmas}" for sigmas in (1, 2, 3))
    print(f"\nOf {len(misses)} errors, in standard uncertainties: {', '.join(within)}.")

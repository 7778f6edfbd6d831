"""Fits to a porous-electrode model with sensor noise: the values found, and their uncertainties, against the truth."""

from collections.abc import Iterator

import numpy as np

import cellfmu

from ..common import print_table
from .cases import errors, medians
from .porous_logs import drive, steady, truth

DEVELOPMENT, BLIND = ("Chen2020", "Ai2020", "Prada2013"), ("Mohtat2020", "NCA_Kim2011", "Marquis2019")


def _rows(misses: list[float]) -> Iterator[list[str]]:
    for name in (*DEVELOPMENT, *BLIND):
        slow, cycle, check = steady(name, 0.05), drive(name, 1), drive(name, 2, soc=0.9)
        for label, logs in (("C/20 and a drive cycle", [slow, cycle]), ("a drive cycle", [cycle])):
            fit = cellfmu.fit(logs)
            found = [
                (fit.values[key].value / true - 1, fit.values[key].std / true) for key, true in truth(name).items()
            ]
            misses += [abs(error) / std for error, std in found]
            texts = (f"{100 * error:+.1f} ({100 * std:.1f})" for error, std in found)
            yield [name + " (blind)" * (name in BLIND), label, *texts, medians([errors(fit.model, check)])]


def porous() -> None:
    misses: list[float] = []
    headings = ["set", "fitted to", *truth(DEVELOPMENT[0]), "another cycle, mV"]
    print_table("Error in per cent (the stated standard uncertainty)", headings, _rows(misses))
    within = (f"{np.sum(np.array(misses) <= sigmas)} within {sigmas}" for sigmas in (1, 2, 3))
    print(f"\nOf {len(misses)} errors, in standard uncertainties: {', '.join(within)}.")

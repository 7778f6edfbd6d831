"""Which measured logs are fitted, and which are scored. Scoring is plain `simulate --soc auto`."""

import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cellfmu

from ..common import DATA, rms

PANASONIC, A123, P45B = (
    DATA / "measured" / name for name in ("panasonic_18650pf", "a123_26650_lfp", "molicel_p45b_ageing")
)
FIELD = DATA / "field"
LEAF = FIELD / "leaf_cell"
CHAMBERS = {"25C": 25, "10C": 10, "0C": 0, "m10C": -10, "m20C": -20}


def files(folder: Path, *names: str) -> tuple[Path, ...]:
    return tuple(folder / f"{name}.csv.gz" for name in names)


def about_energy(chemistry: str, *tests: str) -> tuple[Path, ...]:
    folder = DATA / "cells" / {"NMC": "nmc_pouch", "LFP": "lfp_18650"}[chemistry]
    return tuple(folder / f"{chemistry}_25degC_{test}.csv" for test in tests)


PANASONIC_25 = files(PANASONIC, "25C_c20_discharge_charge", "25C_hppc", "25C_mixed1")
PANASONIC_ALL = files(PANASONIC, *(f"{chamber}_{test}" for chamber in CHAMBERS for test in ("hppc", "mixed1")))
A123_GENTLE = files(A123, "25C_c30_charge", "25C_c30_discharge", "25C_dyn50", "25C_cccv_1c")
A123_25 = (*A123_GENTLE, *files(A123, "25C_udds"))


def other_cycles(chamber: str) -> list[Path]:
    """The Panasonic's drive cycles in one chamber, but mixed1 and those of July."""
    left_out = ("mixed1", "hppc", "rising", "c20", "1c_")
    return [
        file for file in sorted(PANASONIC.glob(f"{chamber}_*.gz")) if not any(word in file.name for word in left_out)
    ]


@cache
def log(file: Path) -> cellfmu.Record:
    return cellfmu.read(file, need="voltage")


@cache
def samsung(rate: str) -> cellfmu.Record:
    columns = {"time": 1, "current": 2, "voltage": 3, "temperature": 5}
    file = FIELD / "samsung_30q_rates" / f"Q30_S001_{rate}.csv.gz"
    return cellfmu.read(file, need="voltage", columns=columns, units={"temperature": "degC"})


@cache
def fitted(logs: tuple[Path, ...], **options: Any) -> cellfmu.Fit:
    return cellfmu.fit([log(file) for file in logs], **options)


class Errors(NamedTuple):
    """RMSE in mV."""

    whole: float
    above_20: float
    between_10_and_95: float  # per cent of the log's own charge
    warns: bool


def errors(model: cellfmu.Model, record: cellfmu.Record, temperature: float | None = None) -> Errors:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = cellfmu.simulate(model, record, soc="auto", temperature=temperature)
    error, soc = 1e3 * (result["voltage_V"] - result.references["measured_voltage_V"])[1:], result["soc"][1:]
    passed = (soc - soc[0]) / (soc[-1] - soc[0])
    warns = any("extrapolating" in str(each.message) for each in caught)
    return Errors(rms(error), rms(error[soc > 0.2]), rms(error[(passed > 0.1) & (passed < 0.95)]), warns)


def medians(found: Sequence[Errors]) -> list[str]:
    """Over the whole test, and above 20 % SOC."""
    return [f"{median:.1f}" for median in np.median([each[:2] for each in found], axis=0)]

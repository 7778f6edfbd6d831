"""Fits to files as their owners saved them: long logs, datasheet curves and digitised figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import cellfmu

from ..common import DATA, ROOT, print_table
from .cases import FIELD, LEAF, errors, files, log, other_cycles, samsung

MACCOR = FIELD / "maccor" / "xTESLADIAG_000019_CH70.070.gz"
LIVES = DATA / "ageing" / "samsung_30q"
CASES = ROOT / "tests" / "fitting" / "cases"


def datasheet() -> cellfmu.Fit:
    """Four curves that the built-in Panasonic cell drew."""
    curves = {f"datasheet_{name}.csv": float(name[:4]) for name in ("0.58A_25C", "2.90A_25C", "5.80A_25C", "2.90A_0C")}
    kelvin = {"": 298.15, "datasheet_2.90A_0C.csv": 273.15}
    return cellfmu.fit([CASES / name for name in curves], current=curves, temperature=kelvin)


def samsung_curve(rate: str, points: int | None = 30) -> cellfmu.Record:
    """A measured discharge as a datasheet would draw it: with no temperature, and no rest before it."""
    whole = samsung(rate)
    assert whole.current is not None and whole.voltage is not None
    loaded = np.flatnonzero(whole.current > np.median(whole.current) / 2)
    amperes, rows = (
        whole.current[loaded].mean(),
        loaded[np.linspace(0, len(loaded) - 1, points or len(loaded), dtype=int)],
    )
    charge = (whole.time[rows] - whole.time[loaded[0] - 1]) * amperes / 3600
    curve = cellfmu.read({"Capacity (Ah)": charge, "Voltage (V)": whole.voltage[rows]}, need="voltage", current=amperes)
    return replace(curve, source=rate)


def samsung_curves() -> cellfmu.Fit:
    return cellfmu.fit([samsung_curve(rate) for rate in ("C10", "1C", "3C")], check=samsung_curve("2C", None))


def digitised(chemistry: str) -> cellfmu.Fit:
    """The files give only C-rates. The sodium cell is rated at 3 mA h, and the size of the LFP cell does not matter."""
    if chemistry == "lfp":
        rates = {f"Xu_2015_voltageCurve_{name}.csv": 16.5 * rate for name, rate in (("05C", 0.5), ("1C", 1), ("2C", 2))}
        return cellfmu.fit([FIELD / "digitised" / name for name in rates], current=rates)
    return cellfmu.fit(
        [
            cellfmu.read(
                FIELD / "digitised" / f"Chayambuka_V_{name}.csv",
                need="voltage",
                columns={"capacity": 1},
                units={"capacity": "mAh"},
                current=0.003 * rate,
            )
            for name, rate in (("01C", 0.1), ("06C", 0.6), ("14C", 1.4))
        ]
    )


def counted(cell: str) -> np.ndarray:
    """The charge of each discharge of a Samsung's life, as its owners counted it."""
    rows = (line.split(",") for line in (LIVES / "capacity.csv").read_text().splitlines())
    return np.array([float(row[2]) for row in rows if row[0] == cell])


def _voltage_rows() -> Iterator[list[str]]:
    def row(logs: str, scored: str, fit: cellfmu.Fit, whole: float, above_20: float) -> list[str]:
        return [logs, scored, fit.verdict, f"{whole:.0f}", f"{above_20:.0f}"]

    fit = datasheet()
    found = np.median([errors(fit.model, log(file))[:2] for file in other_cycles("25C")], axis=0)
    yield row("four curves of the Panasonic", "its measured cycles at 25 degC, the median", fit, *found)
    score = (fit := samsung_curves()).logs[-1]
    yield row(
        "Samsung 30Q: C/10, 1C and 3C, 30 points each", "its 2C", fit, 1e3 * score.rmse, 1e3 * score.rmse_above_20
    )
    fit = cellfmu.fit(log(MACCOR))
    yield row("a Maccor export of 23 fast cycles", "all of it, in one run", fit, *errors(fit.model, log(MACCOR))[:2])
    fit = cellfmu.fit([*files(LEAF, "cell-low-current-hppc-25c-2", "cell-discharge-bitrode-1c")])
    cycles = log(*files(LEAF, "cell-discharge-bitrode-2c"))
    yield row("Nissan Leaf (LMO): pulses and 1C", "its 2C cycles, in one run", fit, *errors(fit.model, cycles)[:2])
    for label, chemistry in (("LFP", "lfp"), ("sodium-ion", "sodium")):
        score = max((fit := digitised(chemistry)).logs, key=lambda each: each.rmse)
        yield row(
            f"three digitised {label} curves", "the worst of them", fit, 1e3 * score.rmse, 1e3 * score.rmse_above_20
        )


def _life_rows() -> Iterator[list[str]]:
    for cell in ("cell1", "cell2", "cell3"):
        fit, charges = cellfmu.fit(LIVES / f"{cell}.csv.gz"), counted(cell)
        first, left = charges[:3].mean(), fit._comparisons[0].ages[-1].capacity_scale
        yield [
            cell,
            f"{fit.cell.capacity:.2f}",
            f"{first:.2f}",
            f"{100 * left:.0f}",
            f"{100 * charges[-3:].mean() / first:.0f}",
        ]


def field() -> None:
    print_table("RMSE in mV:", ["fitted to", "scored on", "verdict", "whole", "above 20 % SOC"], _voltage_rows())
    headings = ["cell", "fitted, Ah", "its first three discharges, Ah", "left at the end, %", "by counting, %"]
    print_table(
        "Three whole lives of the Samsung 30Q, of about 370 cycles, each fitted in one command:", headings, _life_rows()
    )

"""python -m validation.measured: score every model and observer on the measured cells, and print the tables."""

import argparse
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import cellfmu
from cellfmu.blocks.observers.kalman import KalmanObserver
from cellfmu.observers.block_data import kalman_data

from ..common import DATA, MeasuredCell, measured_cells, print_table
from . import voltage
from .soc import CASES, CONSTANT_CASES, GUESS, Case, Trial
from .stress import CONDITIONS, stress_columns

_NOISE_LEVELS = ("current_bias_std", "voltage_std", "ocv_std", "load_error_std", "diffusion_error_std")


def _soc_rows(cell: MeasuredCell) -> Iterator[list[str]]:
    model = cellfmu.Model(cell.file)
    capacity = model.cell.capacity
    trials = [Trial.of(cell.log(case.test), capacity, case) for case in (CASES | CONSTANT_CASES).values()]
    others = {
        "counting from the guess": lambda trial: trial.count(capacity, GUESS),
        "counting from the true SOC": lambda trial: trial.count(capacity, trial.truth[0]),
        "paper's observer, uncorrected": lambda trial: trial.observe(
            model.replace(diffusion="uncorrected"), "polytopic"
        ),
        "paper's observer, corrected": lambda trial: trial.observe(model, "polytopic"),
        "paper's observer, fitted": lambda trial: trial.observe(model.replace(diffusion="fitted"), "polytopic"),
        "Kalman, basic physics": lambda trial: trial.observe(model.replace(physics="basic")),
        "Kalman, fitted": lambda trial: trial.observe(model.replace(diffusion="fitted")),
    }
    for name, run in others.items():
        yield [name, *(f"{run(trial).rmse:.2f}" for trial in trials)]
    outcomes = [trial.observe(model) for trial in trials]
    yield ["**Kalman, defaults**", *(f"**{outcome.rmse:.2f}**" for outcome in outcomes)]
    yield ["its median soc_std", *(f"{outcome.median_std:.2f}" for outcome in outcomes)]
    yield ["its time inside 3 sigma", *(f"{100 * outcome.inside:.0f} %" for outcome in outcomes)]


def _start_row(cell: MeasuredCell) -> list[str]:
    model, log = cellfmu.Model(cell.file), cell.log()
    trials = (Trial.of(log, model.cell.capacity, Case(start=start)) for start in range(250, 7501, 250))
    rmse, _, inside = np.transpose([trial.observe(model) for trial in trials])
    return [
        cell.name,
        f"{np.median(rmse):.2f}",
        f"{rmse.max():.2f}",
        f"{inside.mean():.1%}",
        f"{(inside < 0.95).sum()}",
    ]


def _sensitivity_rows(cells: tuple[MeasuredCell, ...]) -> Iterator[list[str]]:
    models = [cellfmu.Model(cell.file) for cell in cells]
    trials = [
        [Trial.of(cell.log(), model.cell.capacity, case) for case in list(CASES.values())[:count]]
        for cell, model, count in zip(cells, models, (5, 3), strict=True)
    ]
    for name in _NOISE_LEVELS:
        row = [f"`{name}`"]
        for model, own in zip(models, trials, strict=True):
            default = next(each.start for each in KalmanObserver.declare(kalman_data(model)) if each.name == name)
            for factor in (0.5, 2):
                row.append(
                    f"{max(trial.observe(model, parameters={name: factor * default}).rmse for trial in own):.2f}"
                )
        yield row


def _pybamm_rows(cells: tuple[MeasuredCell, ...], rates: tuple[float, ...]) -> Iterator[list[str]]:
    for celsius in (10, 25, 40):
        yield [
            f"NMC, SPMe, {celsius} degC",
            *(f"{voltage.against_pybamm(cells[0], 'SPMe', r, celsius):.1f}" for r in rates),
        ]
    for cell in cells:
        for celsius in (0, 25):
            errors = (voltage.against_pybamm(cell, "DFN", rate, celsius) for rate in rates)
            yield [f"{cell.name}, DFN, {celsius} degC", *(f"{error:.1f}" for error in errors)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder that holds cells/")
    parser.add_argument("--quick", action="store_true", help="leave out PyBaMM")
    arguments = parser.parse_args()
    cells, peers = measured_cells(arguments.data), not arguments.quick and find_spec("pybamm")
    if not cells[0].file.is_file():
        parser.error(f"{cells[0].file} is missing; name the data's folder with --data")
    warnings.simplefilter("ignore", cellfmu.CellfmuWarning)

    logs = [f"{cell.name} {test}" for cell in cells for test in voltage.TESTS.values()]
    rows = [*voltage.our_rows(cells), *(voltage.peer_rows(cells) if peers else ())]
    print_table("Voltage RMSE against the measurement, mV", ["model", *logs], rows)
    for cell in cells:
        print_table(f"{cell.name}: SOC RMSE, points", ["observer", *CASES, *CONSTANT_CASES], _soc_rows(cell))
    headings = ["cell", "median RMSE", "worst RMSE", "time inside 3 sigma", "starts below 95 %"]
    print_table("Kalman, 30 starts, one every 250 s of the drive cycle", headings, map(_start_row, cells))
    headings = ["parameter", *(f"{cell.name}, {change}" for cell in cells for change in ("halved", "doubled"))]
    print_table("Kalman, worst RMSE of the five NMC and first three LFP cases", headings, _sensitivity_rows(cells))
    if not peers:
        print(
            "\nThe comparisons with PyBaMM were left out." + ("" if arguments.quick else " Install the extra 'peers'.")
        )
        return
    rates = (0.5, 1.0, 2.0, 3.0, 5.0)
    print_table("Voltage RMSE against PyBaMM, mV", ["against", *(f"{r:g}C" for r in rates)], _pybamm_rows(cells, rates))
    names, columns = zip(*stress_columns(cells), strict=True)
    rows = [[condition, *map(str, row)] for condition, *row in zip(CONDITIONS, *columns, strict=True)]
    print_table("Kalman on simulated logs: RMSE / median soc_std / time inside 3 sigma", ["condition", *names], rows)


if __name__ == "__main__":
    main()

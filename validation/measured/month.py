"""python -m validation.measured.month: the Kalman observer through a simulated month of trips, parking and restarts."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import cellfmu

from ..common import print_table

CELLS = ("a123_26650", "panasonic_18650pf", "lg_m50")
# How the observer learns of a stop: it is told, it gets one long step, or it reads on every so many seconds.
PARKING = {"told": 0.0, "one long step": np.inf, "read hourly": 3600.0, "read each minute": 60.0}
OFFSET = 0.01  # of 1C
_HOUR, _STEP, _KELVIN = 3600.0, 5.0, 298.15
_STOPS = _HOUR * np.array([1, 1, 2, 3, 5, 8, 8, 9, 10, 12, 14, 14, 15, 16, 20, 22, 24, 48, 72, 336])
_VOLTS_NOISE, _RATE_NOISE = 0.001, 0.002
_AWAKE = 120.0  # s of rest before each trip; the error after a stop is the largest in them


class Month(NamedTuple):
    """In points."""

    rise: float  # the most by which a stop raised the size of the error
    meanwhile: float  # the same at any moment of a stop
    rmse: float
    median_std: float
    inside: float  # the share of the samples under load, or of the time, within 3 soc_std: whichever is less


class _Device:
    """A cell, and an observer that reads it through biased and noisy sensors."""

    def __init__(self, model: cellfmu.Model, plant: cellfmu.Stepper, seed: int) -> None:
        self.model, self.plant, self.random = model, plant, np.random.default_rng(seed)
        self.observer = cellfmu.Stepper(model, observer="kalman", temperature=_KELVIN)
        self.offset = (-1) ** seed * OFFSET
        self.rows: list[tuple[float, float, float, float]] = []  # seconds, C-rate, error and soc_std

    def error(self) -> float:
        return abs(self.observer["soc"] - self.plant["soc"])

    def step(self, seconds: float, rate: float) -> float:
        capacity, noise = self.model.cell.capacity, self.random.normal
        volts = self.plant.step(seconds, rate * capacity) + noise(0, _VOLTS_NOISE)
        self.observer.step(seconds, (rate + noise(self.offset, _RATE_NOISE)) * capacity, volts)
        self.rows.append((seconds, rate, self.error(), self.observer["soc_std"]))
        return self.rows[-1][2]

    def park(self, seconds: float, period: float) -> float:
        """Returns the largest error just after the stop."""
        if period:
            count = max(round(seconds / period), 1)
            for _ in range(count):
                self.step(seconds / count, 0.0)
        else:
            self.plant.step(seconds, 0.0)
            self.observer.sleep(seconds)
            self.rows.append((seconds, 0.0, self.error(), self.observer["soc_std"]))
        return max(self.step(_STEP, 0.0) for _ in range(round(_AWAKE / _STEP)))

    def restart(self, whole: bool) -> None:
        """From the whole saved state, or from the SOC and its doubt alone."""
        old = self.observer
        stored = {"initial_soc": old["soc"], "initial_soc_std": old["soc_std"]}
        self.observer = cellfmu.Stepper(self.model, observer="kalman", temperature=_KELVIN, parameters=stored)
        if whole:
            self.observer.restore(old.save())

    def travel(self) -> None:
        """A trip of 5 to 25 points, after a charge if the cell is low."""
        if self.plant["soc"] < 0.4:
            goal = self.random.choice([0.7, 0.8, 0.9, 0.98])
            while self.plant["soc"] < goal:
                self.step(_STEP, -0.4 if self.plant["soc"] < 0.85 else -0.15)
        goal = self.plant["soc"] - self.random.uniform(0.05, 0.25)
        while self.plant["soc"] > goal:
            rate = self.random.uniform(-0.3 * (self.plant["soc"] < 0.9), 1.2)
            for _ in range(self.random.integers(1, 7)):
                self.step(_STEP, rate)


def month(model: cellfmu.Model, period: float, seed: int, plant: cellfmu.Stepper | None = None) -> Month:
    """From full. Of every four stops, one ends in a restart from a saved state, and one from a stored SOC."""
    device, rises = _Device(model, plant or cellfmu.Stepper(model, temperature=_KELVIN), seed), []
    device.park(_AWAKE, _STEP)
    device.rows.clear()
    for count, seconds in enumerate(device.random.permutation(np.r_[_STOPS, _STOPS[:10]])):
        device.travel()
        before = device.error()
        if count % 2:
            device.restart(whole=count % 4 == 1)
        rows = len(device.rows)
        after = device.park(seconds, period)
        rises.append((after - before, max(row[2] for row in device.rows[rows:]) - before))
    seconds, rate, error, std = np.transpose(device.rows)
    inside = error <= 3 * std
    share = min(np.average(inside, weights=seconds), inside[rate != 0].mean())
    rise, meanwhile = 100 * np.max(rises, axis=0)
    return Month(rise, meanwhile, 100 * np.average(error**2, weights=seconds) ** 0.5, 100 * np.median(std), share)


def unlike(model: cellfmu.Model) -> cellfmu.Stepper:
    """A cell that its model gets wrong: it has 2 % less lithium, 10 % more resistance and slower diffusion."""
    wear = {"lithium_loss": 0.02, "resistance_scale": 1.1, "diffusivity_scale_neg": 0.8, "diffusivity_scale_pos": 0.8}
    return cellfmu.Stepper(model, temperature=_KELVIN, parameters=wear)


def _rows(seeds: range) -> Iterator[list[str]]:
    for cell in CELLS:
        model = cellfmu.Model(cell)
        for name, period in PARKING.items():
            for label, plant in (("as modelled", lambda _: None), ("unlike", unlike)):
                rise, meanwhile, rmse, _, inside = np.transpose(
                    [month(model, period, seed, plant(model)) for seed in seeds]
                )
                worst = (f"{each.max():.1f}" for each in (rise, meanwhile, rmse))
                yield [f"`{cell}`", name, label, *worst, f"{100 * inside.min():.0f} %"]


def main() -> None:
    warnings.simplefilter("ignore", cellfmu.CellfmuWarning)
    headings = ["cell", "a stop is", "the cell is", "rise after a stop", "rise during one", "RMSE", "inside"]
    print_table("The worst of 10 months, points", headings, _rows(range(400, 410)))


if __name__ == "__main__":
    main()

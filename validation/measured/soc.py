"""SOC errors against coulomb counting from full, for an observer that starts from a guess of 0.2."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import cellfmu
from cellfmu.blocks.cell.coverage import SETTLING_TIME
from cellfmu.records.resampling import running_integral
from cellfmu.support.arrays import Array

from ..common import rms

GUESS = 0.2


class Case(NamedTuple):
    test: str = "DriveCycle"
    bias: float = 0.0  # added to the current, as a fraction of 1C
    start: float = 0.0  # s of the log that the observer never sees


CASES = {
    "whole": Case(),
    "bias +2 %": Case(bias=0.02),
    "bias -2 %": Case(bias=-0.02),
    "from 2000 s": Case(start=2000),
    "from 4000 s": Case(start=4000),
}
CONSTANT_CASES = {"1C": Case("1C"), "C/20": Case("Co20")}


class Outcome(NamedTuple):
    """In points, and the share of the time for which the error is inside three standard deviations."""

    rmse: float
    median_std: float = np.nan
    inside: float = np.nan

    def __str__(self) -> str:
        return f"{self.rmse:.2f} / {self.median_std:.1f} / {100 * self.inside:.0f} %"


@dataclass(frozen=True)
class Trial:
    """What an observer is given, and the truth."""

    time: Array
    current: Array
    voltage: Array
    truth: Array
    temperature: Array | None = None

    @classmethod
    def of(cls, log: cellfmu.Record, capacity: float, case: Case) -> "Trial":
        assert log.current is not None and log.voltage is not None
        truth = 1 - running_integral(log.time, log.current[1:]) / (3600 * capacity)
        seen = log.time >= case.start
        kelvin = None if log.temperature is None else log.temperature[seen]
        return cls(log.time[seen], log.current[seen] + case.bias * capacity, log.voltage[seen], truth[seen], kelvin)

    def judge(self, soc: Array, std: Array | None = None) -> Outcome:
        settled = self.time >= self.time[0] + SETTLING_TIME
        error = 100 * (soc - self.truth)[settled]
        if std is None:
            return Outcome(rms(error))
        return Outcome(
            rms(error), 100 * float(np.median(std[settled])), float(np.mean(abs(error) <= 300 * std[settled]))
        )

    def count(self, capacity: float, first: float) -> Outcome:
        return self.judge(first - running_integral(self.time, self.current[1:]) / (3600 * capacity))

    def observe(
        self,
        model: cellfmu.Model,
        observer: str = "kalman",
        parameters: dict[str, float] | None = None,
        temperature: float | None = None,
        guess: float = GUESS,
    ) -> Outcome:
        log = cellfmu.Record(self.time, self.current, self.voltage, temperature=self.temperature)
        result = cellfmu.estimate(
            log, model, observer=observer, soc=guess, parameters=parameters, temperature=temperature
        )
        return self.judge(result["soc"], result.columns.get("soc_std"))

"""Fits to what people might have: measured logs that are cut, thinned, rounded and mixed at random.

It asks whether the stated uncertainty covers the true capacity, and whether a fit that is called good is good.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

import cellfmu
from cellfmu.records.resampling import HeldSignal

from ..common import print_table, rms
from .cases import A123, LEAF, PANASONIC, about_energy, files, log, samsung

BLIND = range(2000, 2060)  # the seeds below 2000 served to choose the method


class Source(NamedTuple):
    name: str
    capacity: float  # A h: what its slowest discharge counts
    logs: Sequence[cellfmu.Record]


@cache
def sources() -> list[Source]:
    """The Panasonic's slow test miscounts, so its rating stands in."""
    cycles = [f"25C_{name}" for name in ("mixed1", "mixed3", "us06", "hwfet_a", "la92", "nn", "hppc")]
    found = [Source("Panasonic", 2.9, [*map(log, files(PANASONIC, *cycles, "25C_1c_discharge_fresh_a"))])]
    tests = ("Co20", "1C", "DriveCycle")
    for name, logs in (
        ("A123", [*map(log, files(A123, "25C_c30_discharge", "25C_dyn20", "25C_dyn50", "25C_udds"))]),
        ("About:Energy NMC", [*map(log, about_energy("NMC", *tests))]),
        ("About:Energy LFP", [*map(log, about_energy("LFP", *tests))]),
        ("Samsung 30Q", [*map(samsung, ("C10", "1C", "2C", "3C"))]),
        ("Leaf", [*map(log, files(LEAF, "cell-low-current-hppc-25c-2", "cell-discharge-bitrode-1c"))]),
    ):
        assert logs[0].current is not None
        found.append(Source(name, float(np.ptp(np.cumsum(logs[0].current[1:] * np.diff(logs[0].time)))) / 3600, logs))
    return [found[0], *found]


def _rows(record: cellfmu.Record, rows: np.ndarray) -> cellfmu.Record:
    """With the mean current between them, as a logger that counts would give."""
    assert record.current is not None and record.voltage is not None
    time = record.time[rows]
    current = np.r_[record.current[rows[0]], HeldSignal(record.time, record.current[1:]).means(time)]
    kelvin = None if record.temperature is None else record.temperature[rows]
    return cellfmu.Record(time, current, record.voltage[rows], kelvin, source=record.source)


def spoilt(record: cellfmu.Record, random: np.random.Generator) -> tuple[cellfmu.Record, str]:
    assert record.voltage is not None
    first, last = random.choice([0, random.uniform(0.05, 0.4)]), random.choice([1, random.uniform(0.6, 0.95)])
    seconds = random.choice([0, 0, 5, 20])
    ends = record.time.searchsorted(record.time[0] + np.ptp(record.time) * np.array([first, last]), side="right") - 1
    rows = np.arange(ends[0], ends[1] + 1)
    if seconds:
        rows = rows[np.unique(record.time[rows] // seconds, return_index=True)[1]]
    words = f"{100 * first:.0f}-{100 * last:.0f} %" + f" at {seconds} s" * bool(seconds)
    if random.random() < 0.25:
        record, words = replace(record, voltage=record.voltage.round(2)), f"{words} in 10 mV"
    if random.random() < 0.3:
        record = replace(record, temperature=None)
    return _rows(record, rows), words


class Trial(NamedTuple):
    cell: str
    logs: str
    verdict: str
    error: float = np.nan  # of the capacity, relative
    std: float = np.nan
    held_out: float = np.nan  # V: the worst RMSE above 20 % SOC


def trial(seed: int) -> Trial:
    random, source = np.random.default_rng(seed), sources()[seed % len(sources())]
    order = random.permutation(len(source.logs))
    count = min(random.integers(1, 4), len(order) - 1)
    logs, words = zip(*(spoilt(source.logs[index], random) for index in order[:count]), strict=True)
    text = "; ".join(
        f"{each.source.rpartition('/')[2].split('.')[0]} {how}" for each, how in zip(logs, words, strict=True)
    )
    try:
        fit = cellfmu.fit(list(logs))
    except cellfmu.CellfmuError:
        return Trial(source.name, text, "unusable")
    found, errors = fit.values["capacity"], [_within_range(fit.model, source.logs[index]) for index in order[count:]]
    worst = float(np.fmax.reduce(errors))
    return Trial(source.name, text, fit.verdict, found.value / source.capacity - 1, found.std / source.capacity, worst)


def _within_range(model: cellfmu.Model, record: cellfmu.Record) -> float:
    """The RMSE above 20 % SOC, up to where the run says that it leaves the range of the fitted logs."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = cellfmu.simulate(model, record, soc="auto")
        except cellfmu.CellfmuError:
            return np.nan
    left = [re.search(r"extrapolating.*t = (\S+) s", str(each.message)) for each in caught]
    end = min((float(match[1]) for match in left if match), default=np.inf)
    rows = (result["time_s"] > record.time[0]) & (result["time_s"] < end) & (result["soc"] > 0.2)
    error = result["voltage_V"] - result.references["measured_voltage_V"]
    return rms(error[rows]) if rows.any() and np.ptp(result["time_s"][rows]) > 600 else np.nan


def _summary(trials: Sequence[Trial]) -> Iterator[list[str]]:
    for verdict in ("good", "rough"):
        own = [each for each in trials if each.verdict == verdict]
        held = np.array([each.held_out for each in own if not np.isnan(each.held_out)])
        covered = sum(abs(each.error) <= 2 * each.std for each in own)
        error, std = 100 * np.median([(abs(each.error), each.std) for each in own], axis=0)
        sizes = f"{error:.1f}", f"{std:.1f}", str(len(held)), f"{1e3 * held.max():.0f}", str(np.sum(held > 0.04))
        yield [verdict, str(len(own)), str(covered), *sizes]
    yield ["unusable", str(sum(each.verdict == "unusable" for each in trials)), *[""] * 6]


def awkward(seeds: Sequence[int] = BLIND) -> None:
    headings = ["verdict", "fits", "capacity within 2 std", "median error, %", "median std, %"]
    headings += ["with a held-out log in range", "its worst RMSE, mV", "over 40 mV"]
    print_table(f"{len(seeds)} such fits:", headings, _summary([trial(seed) for seed in seeds]))

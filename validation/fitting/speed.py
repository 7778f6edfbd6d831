"""How long a fit takes, and how that grows with the rows."""

import time
from collections.abc import Callable, Iterator

import numpy as np

import cellfmu

from ..common import print_table
from . import cases


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and of the processor."""
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - processor


def _finer(log: cellfmu.Record, factor: int) -> cellfmu.Record:
    """The same test sampled `factor` times as often, with the fitted cell's voltage and noise."""
    assert log.current is not None
    times = np.interp(np.arange((len(log.time) - 1) * factor + 1) / factor, np.arange(len(log.time)), log.time)
    current, random = np.r_[0, np.repeat(log.current[1:], factor)], np.random.default_rng(factor)
    model = cases.fitted(cases.PANASONIC_25).model
    voltage = cellfmu.simulate(model, (times, current, 0 * times + 3.7))["voltage_V"]
    return cellfmu.Record(
        times, current + random.normal(0, 0.005, len(times)), voltage + random.normal(0, 0.001, len(times))
    )


def _rows() -> Iterator[list[str]]:
    logs = [cases.log(file) for file in cases.PANASONIC_25]
    trials = [(f"mixed1, with {factor} times the rows", [_finer(logs[-1], factor)]) for factor in (1, 100, 1000)]
    for name, records in [("Panasonic: C/20, pulses, mixed1", logs), *trials]:
        seconds = timed(lambda records=records: cellfmu.fit(records))  # type: ignore[misc]
        yield [name, f"{sum(len(record.time) for record in records):,}", *(f"{each:.1f}" for each in seconds)]


def speed() -> None:
    print_table(
        "A whole fit, with the logs read and the unit compiled:",
        ["logs", "rows", "by the clock, s", "processor time, s"],
        _rows(),
    )

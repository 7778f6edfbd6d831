"""Timing, and how a ratio is judged."""

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple


class Ratio(NamedTuple):
    label: str
    value: float
    least: float | None = None
    most: float | None = None

    def row(self) -> list[str]:
        if self.least is None and self.most is None:
            return [self.label, f"{self.value:.3g}", "", ""]
        met = self.value >= self.least if self.least is not None else self.value <= (self.most or 0)
        target = f"at least {self.least:g}" if self.least is not None else f"at most {self.most:g}"
        return [
            self.label,
            f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}",
            target,
            "met" if met else "MISSED",
        ]


def best(work: Callable[[], object], seconds: float = 1.0, least: int = 3) -> float:
    """The shortest of as many timed calls as fit in `seconds`, after one that warms up."""
    work()
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return min(times)


def shown(seconds: float) -> str:
    size, unit = next(each for each in ((1, "s"), (1e-3, "ms"), (1e-6, "us"), (0, "ns")) if seconds >= each[0])
    return f"{seconds / (size or 1e-9):.3g} {unit}"

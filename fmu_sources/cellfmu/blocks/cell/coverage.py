"""Whether a run stays within what its cell's data cover. coverage.h is the same in C.

This is the one place that raises that doubt. Every block that holds a cell has a `Coverage`, and whoever runs the block
passes its words on: so a command, a sweep and an FMU in another tool all say the same.
"""

from typing import Any

from ..declaration import LARGEST, Block
from .data import CellData

CURRENT, SUSTAINED, TEMPERATURE, SOC, COVERED = range(5)
SUSTAINED_TIME, BUCKETS = 300.0, 10  # a current is averaged over this many s to tell a long load from a pulse
BUCKET_TIME = SUSTAINED_TIME / BUCKETS
SETTLING_TIME = 300.0  # s in which an observer forgets its first guess, so that its SOC is not judged or scored
# The keys of a cell file that may lack an activation energy, by their bits in `fixed_rates`.
RATES = (
    *(f"{side}.{rate}" for side in ("negative", "positive") for rate in ("diffusivity", "exchange_current")),
    "electrolyte.conductivity",
    "electrolyte.diffusivity",
)
OPENINGS = "the model is extrapolating beyond the logs that this cell was fitted to: ", "the run reaches "
_HOLDS = ". That holds for "
_FREEZING = 273.15


class Coverage:
    """`v` has the outputs of `ports.COVERAGE`. `least` and `most` are the farthest values beyond what is trusted."""

    def __init__(self, d: CellData, v: Any) -> None:
        self._d = d
        self.least, self.most = list(map(float, d.trusted_low)), list(map(float, d.trusted_high))
        self.buckets, self.filling, self.filled = [0.0] * BUCKETS, 0.0, 0.0  # A s, A s and s
        self.elapsed, self.strained, self.fresh = 0.0, False, False
        v.beyond_data, v.beyond_data_first, v.beyond_data_duration = False, LARGEST, 0.0

    def watch(self, v: Any, time: float, h: float, current: float, temperature: float, soc: float | None) -> None:
        """Take a step of one cell. `soc` is None while it is not known."""
        beyond = self._beyond(TEMPERATURE, temperature)
        if self._d.from_logs:
            beyond |= self._beyond(CURRENT, current) | self._sustain(h, current)
            beyond |= soc is not None and self._beyond(SOC, min(max(soc, 0.0), 1.0))
        self.elapsed += h
        v.beyond_data = bool(beyond)
        if beyond:
            v.beyond_data_first = min(v.beyond_data_first, time + h)
            v.beyond_data_duration += h

    def settled(self, soc: float) -> float | None:
        """An observer's SOC, once it counts."""
        return soc if self.elapsed >= SETTLING_TIME else None

    def doubt(self, v: Any, last: bool) -> str | None:
        """A sentence when the run has left the data in a new way, and at its end one that sums it up."""
        if not (v.beyond_data_duration > 0 if last else self.fresh):
            return None
        self.fresh, what = False, self.what()
        if not last:
            return f"{what}. It began in the step to t = {v.beyond_data_first:.6g} s"
        return summed_up(what, v.beyond_data_duration, self.elapsed, v.beyond_data_first)

    def what(self) -> str:
        """In which ways the run has left the data."""
        return self._past_logs() if self._d.from_logs else self._past_temperatures()

    def _beyond(self, i: int, value: float) -> bool:
        low, high = self._d.trusted_low[i], self._d.trusted_high[i]
        if low <= value <= high:
            return False
        self.fresh |= bool(self.least[i] == low if value < low else self.most[i] == high)
        self.least[i], self.most[i] = min(self.least[i], value), max(self.most[i], value)
        return True

    def _sustain(self, h: float, current: float) -> bool:
        """The mean current over SUSTAINED_TIME, whenever a bucket is full. More than all of them changes nothing.

        A step that outlasts them all is not blamed for the load before it.
        """
        left, beyond, inherited = h, False, self.strained and h > SUSTAINED_TIME
        for _ in range(BUCKETS + 1):
            if (room := BUCKET_TIME - self.filled) > left:
                break
            self.buckets = [*self.buckets[1:], self.filling + current * room]
            self.filling, self.filled, left = 0.0, 0.0, left - room
            self.strained = self._beyond(SUSTAINED, sum(self.buckets) / SUSTAINED_TIME)
            beyond |= self.strained
        left %= BUCKET_TIME
        self.filling, self.filled = self.filling + current * left, self.filled + left
        return (beyond and not inherited) or self.strained

    def _farthest(self, i: int) -> float | None:
        below, above = self._d.trusted_low[i] - self.least[i], self.most[i] - self._d.trusted_high[i]
        return None if max(below, above) <= 0 else self.least[i] if below > above else self.most[i]

    def _past_logs(self) -> str:
        d, ways = self._d, []
        sides = (
            ("discharges", 1, self.most, d.trusted_high, d.seen_high),
            ("charges", -1, self.least, d.trusted_low, d.seen_low),
        )
        for verb, sign, reached, trusted, seen in sides:
            i = CURRENT if reached[CURRENT] != trusted[CURRENT] else SUSTAINED
            if reached[i] != trusted[i]:
                known = f"{sign * seen[i]:.3g} A at most" if sign * seen[i] > 1e-3 * d.capacity else "never"
                long = " for 5 minutes" if i == SUSTAINED else ""
                ways.append(f"it {verb} at {sign * reached[i]:.3g} A{long} (the logs: {known})")
        if (kelvin := self._farthest(TEMPERATURE)) is not None:
            reach, low, high = (_celsius(each) for each in (kelvin, d.seen_low[TEMPERATURE], d.seen_high[TEMPERATURE]))
            ways.append(f"it reaches {reach} degC (the logs: {low} to {high} degC)")
        if (soc := self._farthest(SOC)) is not None:
            ways.append(f"it reaches SOC {soc:.2f} (the logs: {d.seen_low[SOC]:.2f} to {d.seen_high[SOC]:.2f})")
        return OPENINGS[0] + "; ".join(ways)

    def _past_temperatures(self) -> str:
        kelvin, usual = self._farthest(TEMPERATURE) or 0.0, self._d.reference_temperature
        fixed = [key for bit, key in enumerate(RATES) if int(self._d.fixed_rates) >> bit & 1]
        listed = " and ".join(filter(None, (", ".join(fixed[:-1]), *fixed[-1:])))
        return (
            f"{OPENINGS[1]}{_celsius(kelvin)} degC, but the cell has no activation energy for {listed}, so it keeps "
            f"the values of {_celsius(usual)} degC there, and its losses are probably too "
            f"{'small' if kelvin < usual else 'large'}"
        )


class CoveredBlock(Block):
    """A block that holds a cell. It makes its `coverage` at the start, and has it watch each step."""

    coverage: Coverage

    def doubt(self, last: bool) -> str | None:
        return self.coverage.doubt(self, last)


def summed_up(doubt: str, duration: float, elapsed: float, first: float) -> str:
    """The doubt with when it held, in place of any such times that it has."""
    what = doubt.partition(_HOLDS)[0]
    return f"{what}{_HOLDS}{duration:.6g} s of {elapsed:.6g} s, from the step to t = {first:.6g} s"


def _celsius(kelvin: float) -> int:
    return round(kelvin - _FREEZING)

"""A profile or a log in SI units."""

from dataclasses import dataclass

from ..support.arrays import Array


@dataclass(frozen=True, eq=False)
class Record:
    """Signals on strictly increasing times, in s, A, V, K, W and m/s. Current and power are positive in discharge.

    With a voltage it is a log: a row's current is what flowed since the row before.
    Without one it is a profile: a row's value holds until the next row.
    """

    time: Array
    current: Array | None = None
    voltage: Array | None = None
    temperature: Array | None = None
    power: Array | None = None
    speed: Array | None = None
    grade: Array | None = None  # rise over run
    source: str = "arrays"
    notes: tuple[str, ...] = ()  # what was understood: columns, units, sign, mended rows

    @property
    def is_log(self) -> bool:
        return self.voltage is not None

    def held(self, signal: Array) -> Array:
        """The value that `signal` holds over each interval between two rows."""
        return signal[1:] if self.is_log else signal[:-1]

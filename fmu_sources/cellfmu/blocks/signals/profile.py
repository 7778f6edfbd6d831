"""Sources that play a table of current or of power."""

from typing import ClassVar

from ..declaration import Block, Data, Variable, output, parameter
from .schedule import Schedule, ScheduleData


class CurrentProfile(Block):
    """A schedule of current, positive in discharge."""

    source, data_type = "profile", ScheduleData
    equations = (
        "The output is scale times the mean of the table over the step just finished, so its integral is exact.\n"
        "The first row is at time 0, each row holds until the next, and outside the table the output is 0."
    )
    quantity: ClassVar[tuple[str, str]] = ("current", "A")

    scale: float
    repeat: bool

    @classmethod
    def declare(cls, data: Data) -> list[Variable]:
        name, unit = cls.quantity
        return [
            parameter("scale", "1", "Factor on the table's values", 1.0, tunable=True),
            parameter("repeat", "", "Start the table again at its end", False),
            output(name, unit, f"Mean {name} of the step just finished, positive in discharge"),
        ]

    def start(self, time: float) -> None:
        self.schedule = Schedule(self._data)
        setattr(self, self.quantity[0], 0.0)

    def step(self, time: float, h: float) -> None:
        setattr(self, self.quantity[0], self.scale * self.schedule.mean(time, h, self.repeat))


class PowerProfile(CurrentProfile):
    """A schedule of power, positive in discharge."""

    quantity = ("power", "W")

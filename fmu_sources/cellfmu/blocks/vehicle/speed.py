"""A source that plays a table of speed and grade."""

import math
from dataclasses import dataclass

import numpy as np

from ..declaration import Block, Data, Variable, output, parameter
from ..signals.schedule import Schedule, ScheduleData, schedule_data


@dataclass(frozen=True, eq=False)
class SpeedData(ScheduleData):
    """The schedule's values are the grades."""

    speeds: np.ndarray
    steepest: float


def speed_data(times: np.ndarray, speeds: np.ndarray, grades: np.ndarray) -> SpeedData:
    """The table for a speed at each time, and a grade over each interval between them."""
    return SpeedData(**vars(schedule_data(times, grades)), speeds=speeds, steepest=float(np.abs(grades).max()))


class SpeedProfile(Block):
    """A schedule of speed and road grade."""

    source, data_type = "speed", SpeedData
    equations = (
        "speed is scale times the table at the end of the step, on a straight line between rows.\n"
        "grade is the table's mean over the step just finished, with each row held until the next.\n"
        "The first row is at time 0. Outside the table the speed keeps its end value and the road is level."
    )

    scale: float
    repeat: bool

    @classmethod
    def declare(cls, data: Data) -> list[Variable]:
        return [
            parameter("scale", "1", "Factor on the table's speeds", 1.0, tunable=True),
            parameter("repeat", "", "Start the table again at its end", False),
            output("speed", "m/s", "Speed at the end of the step just finished"),
            output("grade", "1", "Mean rise over run of the step just finished"),
        ]

    def start(self, time: float) -> None:
        self.schedule = Schedule(self._data)
        self.speed, self.grade = self.scale * self._speed_at(time), 0.0

    def step(self, time: float, h: float) -> None:
        self.speed = self.scale * self._speed_at(time + h)
        if steepest := self._data.steepest:
            # The bound holds off the rounding of a step that is tiny beside the time.
            self.grade = min(max(self.schedule.mean(time, h, self.repeat), -steepest), steepest)

    def _speed_at(self, time: float) -> float:
        times, speeds = self._data.times, self._data.speeds
        period = float(times[-1])
        if self.repeat and not 0 <= time <= period:
            time -= period * (math.ceil(time / period) - 1.0)
        time = min(max(time, 0.0), period)
        i = self.schedule.row(time)
        return float(speeds[i] + (speeds[i + 1] - speeds[i]) * ((time - times[i]) / (times[i + 1] - times[i])))

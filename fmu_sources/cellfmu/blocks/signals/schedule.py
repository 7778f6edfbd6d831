"""A table of values on times that start at 0. schedule.h is the same in C."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from ..declaration import Data


@dataclass(frozen=True, eq=False)
class ScheduleData(Data):
    rows: int
    times: np.ndarray
    values: np.ndarray
    areas: np.ndarray  # the integral of the values up to each row


def schedule_data(times: np.ndarray, held: np.ndarray) -> ScheduleData:
    """The table for one value over each interval between the times."""
    areas = np.concatenate([[0.0], np.cumsum(held * np.diff(times))])
    return ScheduleData(len(times), times - times[0], np.append(held, 0.0), areas)


class Schedule:
    def __init__(self, data: ScheduleData) -> None:
        self._times, self._values, self._areas = data.times.tolist(), data.values.tolist(), data.areas.tolist()

    def row(self, time: float) -> int:
        """The last row at or before `time`, and never the final one."""
        return bisect_right(self._times, time, 1, len(self._times) - 1) - 1

    def mean(self, time: float, h: float, repeat: bool) -> float:
        """The mean over a step of the values, each held until the next row. Outside the table they are 0, or repeat."""
        times, values, areas = self._times, self._values, self._areas
        period, end, periods = times[-1], time + h, 0
        if repeat:
            time -= period * math.floor(time / period)
            periods = math.floor((time + h) / period)
            end = time + h - period * periods
        begin, finish = min(max(time, 0.0), period), min(max(end, 0.0), period)
        first, last = self.row(begin), self.row(finish)
        if periods == 0 and begin == time and end <= times[first + 1]:
            return values[first]
        if periods == 0 and first == last:
            return values[first] * (finish - begin) / h
        head, tail = values[first] * (times[first + 1] - begin), values[last] * (finish - times[last])
        return (head + (areas[last] - areas[first + 1] + periods * areas[-1]) + tail) / h

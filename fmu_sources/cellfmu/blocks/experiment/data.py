"""The numbers of an experiment: its cell's, and its protocol's."""

from dataclasses import dataclass

import numpy as np

from ..cell.data import CellData


@dataclass(frozen=True, eq=False)
class ExperimentData(CellData):
    """All but the table's room are floats, so that another protocol needs no compiler."""

    room: int  # the rows of `protocol`
    protocol: np.ndarray  # one Step in each of the first `steps` rows
    steps: float
    default_cycles: float
    stop_at_limits: float  # 1 if crossing a voltage limit ends the protocol
    ends_run: float  # 1 if the run ends with the protocol; otherwise the cell rests from then on
    quiet: float  # 1 if the master reads the outputs that tell of trouble, and so needs no warnings

    # With a heat capacity the cell warms itself, and the temperature input is that of its surroundings.
    heat_capacity: float  # J/K, or 0
    cooling: float  # W/K

    # With a pace of n, each call runs on to the n-th next row of the cycler's log, whatever the master's step size.
    # Rows are the ends of steps, and multiples of the step's period, or else of this one, or else the ends of strides.
    pace: float
    period: float

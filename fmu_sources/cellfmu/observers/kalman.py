"""The numbers of the Kalman observer that come from the cell: where its hypotheses start."""

import numpy as np

from ..model.kernel_data import BlockData
from ..model.model import Model

_HYPOTHESES = 24
_VOLTS_PER_SOC = 2.0  # a stretch of curve counts as long when the SOC or the voltage moves far along it


def kalman_data(model: Model) -> BlockData:
    """Cut the open-circuit curve into equally long stretches, short enough for each to be nearly straight."""
    grid = np.linspace(0, 1, 4001)
    stretches = np.hypot(np.diff(grid), np.diff(model.cell.open_circuit_voltage(grid)) / _VOLTS_PER_SOC)
    length = np.r_[0.0, np.cumsum(stretches)]
    edges = np.interp(np.linspace(0, length[-1], _HYPOTHESES + 1), length, grid)
    return {"hypotheses": _HYPOTHESES, "seed_soc": (edges[1:] + edges[:-1]) / 2, "seed_width": np.diff(edges)}

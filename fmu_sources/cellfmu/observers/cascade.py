"""A solution of Theorem 3 in closed form: correct the SOC alone, and let the modes decay by themselves.

It exists whenever the open-circuit voltage rises with SOC at every vertex. It scales the LMI for the solver, and it is
the design where the solver is too slow or fails.
"""

import numpy as np

from ..support.arrays import Array
from .error_system import ErrorSystem


def cascade_weights(system: ErrorSystem, gain: float, decay_rate: float, scales: tuple[float, ...] = ()) -> Array:
    """The diagonal of a P that proves `decay_rate` for L = (gain, 0, ..., 0), and convergence at other `scales`.

    H + 2 decay_rate P is an arrow matrix, negative definite when the sum of need_k / P_kk is below 1.
    """
    need = np.zeros(len(system.rates) - 1)
    for scale, rate in [(1.0, decay_rate), *((scale, 0.0) for scale in scales)]:
        rows = scale * gain * system.vertices
        asked = rows[:, 1:] ** 2 / (4 * (rows[:, :1] - rate) * (system.rates[1:] - rate))
        need = np.maximum(need, asked.max(axis=0))
    return np.r_[1.0, np.maximum(2 * np.sqrt(need) * np.sqrt(need).sum(), np.diag(system.norm)[1:])]

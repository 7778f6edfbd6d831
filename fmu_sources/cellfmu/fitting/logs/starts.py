"""Where a log starts on the finished cell: its SOC, and what told it."""

import numpy as np

from ...cosim.start import find_start
from ...model.model import Model
from ...model.starting_soc import starting_soc
from ...records import Record
from ...support.errors import CellfmuError, notice
from .kernel_runs import Kernel
from .placing import Place, Placer
from .traces import Trace

_WORTHWHILE = 0.6  # of the error


def checked_start(kernel: Kernel, model: Model, trace: Trace) -> tuple[float, str]:
    kelvin = trace.temperature if model.physics == "extended" else None
    try:
        found = find_start(model, Record(trace.time, trace.current, trace.voltage, kelvin))
    except CellfmuError as cause:
        notice(f"{trace.name}: {cause}")  # a check must not cost the fit
        return fitted_start(kernel, model, trace)
    if trace.opens_discharging and found.soc + 2 * found.std > 0.97:
        return 1.0, "steady discharge"
    band = f"{found.soc:.3f} +/- {2 * found.std:.3f}"
    unsettled = f"it does not start at a settled rest. Its first minutes give SOC {band}"
    for doubt in found.doubts or [unsettled] * (found.source == "first minutes"):
        notice(f"{trace.name}: {doubt}")
    return found.soc, found.source


def fitted_start(kernel: Kernel, model: Model, trace: Trace) -> tuple[float, str]:
    """A fitted log starts from its first voltage. That can mislead: under load, or on a plateau. Where a start that
    suits the whole log does far better, that one is taken, and the score says so."""
    kelvin = float(trace.temperature[0]) if model.physics == "extended" else None
    try:
        first = starting_soc(model, float(trace.voltage[0]), float(trace.current[0]), kelvin)
    except CellfmuError:
        first = None
    if first and not first.doubts:
        return first.soc, "first voltage"
    placer = Placer(kernel, trace, model._data.cell_hysteresis)
    best = Place(round(float(np.clip(placer.start(placer.anywhere()).soc, 0, 1)), 4))
    if first and placer.size(best) > _WORTHWHILE * placer.size(Place(first.soc)):
        return first.soc, "first voltage"
    return best.soc, "whole log"

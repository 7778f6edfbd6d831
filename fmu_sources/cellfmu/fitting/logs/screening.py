"""Logs that cannot support a fit, and show it on sight, are refused with the cause."""

from collections.abc import Sequence

import numpy as np

from ...support.errors import CellfmuError, notice
from .traces import Trace

# V: no single cell goes above the one, and none of lithium or sodium stays below the other.
_HIGHEST, _LOWEST = 4.9, 1.7
_FEWEST_ROWS, _LEAST_MOVEMENT = 8, 0.01  # V


def check_single_cell(trace: Trace) -> None:
    """Refuse a log that is not of one cell, or whose current has the wrong sign."""
    usual, highest = float(np.median(trace.voltage)), float(np.quantile(trace.voltage, 0.99))
    if highest > _HIGHEST:
        raise CellfmuError(
            f"{trace.name}: at about {usual:.4g} V this is a pack, of some {max(round(usual / 3.6), 2)} cells in "
            "series. Give its --series and --parallel to fit one of its cells, or check those that you gave"
        )
    if highest < _LOWEST:
        raise CellfmuError(
            f"{trace.name}: it stays below {highest:.2f} V, which is too low for a lithium-ion or sodium-ion cell. "
            "Check the voltage's column and unit, and any --series"
        )
    if not _rests(trace) and _rises_in_discharge(trace):
        raise CellfmuError(
            f"{trace.name}: the voltage rises with discharge, so the current has the wrong sign. Discharge must be "
            "positive; for a file, see --discharge. Or the cell only rests, and the current is its sensor's offset"
        )


def usable(traces: Sequence[Trace]) -> list[bool]:
    """Which logs hold something to fit. At least one must."""
    faults = [
        f"it has only {len(trace.time)} rows"
        if len(trace.time) < _FEWEST_ROWS
        else "the cell only rests, or its voltage never moves"
        if _rests(trace)
        else ""
        for trace in traces
    ]
    if all(faults):
        raise CellfmuError(f"{traces[0].name}: {faults[0]}. A fit needs a log that charges or discharges the cell")
    for trace, fault in zip(traces, faults, strict=True):
        if fault:
            notice(f"{trace.name}: {fault}, so it is left out of the fit")
    return [not fault for fault in faults]


def _rests(trace: Trace) -> bool:
    return not trace.current[1:].any() or float(np.ptp(trace.voltage)) < _LEAST_MOVEMENT


def _rises_in_discharge(trace: Trace) -> bool:
    """Both the steps of the current and the charge that has passed are asked, and neither may say otherwise."""

    def correlation(one: np.ndarray, other: np.ndarray) -> float:
        return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-300))

    jumps = np.diff(trace.current)
    large = np.flatnonzero(np.abs(jumps) > 0.2 * np.abs(trace.current).max())
    # Over two rows, since some cyclers log the voltage a row late.
    steps = correlation(jumps[large], trace.voltage[np.minimum(large + 2, len(jumps))] - trace.voltage[large])
    trend = correlation(trace.charge - trace.charge.mean(), trace.voltage - trace.voltage.mean())
    return (steps > 0.3 and (trend > -0.3 or len(large) > 20)) or (trend > 0.5 and steps > -0.3)


def check_limits(traces: Sequence[Trace], lower: float | None, upper: float | None) -> None:
    """The logs may pass a limit that was given, but must mostly lie on its inner side."""
    low, high = np.quantile(np.concatenate([trace.voltage for trace in traces]), [0.3, 0.7])
    if upper and upper < low:
        raise CellfmuError(f"voltage_max is {upper:g} V, but the logs lie mostly above {low:.2f} V")
    if lower and lower > high:
        raise CellfmuError(f"voltage_min is {lower:g} V, but the logs lie mostly below {high:.2f} V")

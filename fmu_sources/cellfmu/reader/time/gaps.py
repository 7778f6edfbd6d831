"""What flowed while a log was silent, where no counter tells: the load of the row after the gap, or nothing."""

import numpy as np

from ...support.arrays import Array
from ..columns.rows import Signals
from ..findings import Findings, count
from ..table import Column, typical

SHIFT_VOLTS = 0.05  # a rest voltage that moves further has seen a load

_DROPOUT_SECONDS, _GAP_STEPS = 120.0, 30.0  # a gap is longer than both: this time, and this many usual steps
_STOP_SECONDS, _NOTABLE = 600.0, 0.02  # a shorter gap is no stop, and is named if it holds this share of all the charge
_REST, _OFFSET = 0.01, 0.03  # of the largest current: no load, and what a sensor may read at rest
_STILL_VOLTS = 0.002  # in the direction of a current, for each of the log's swings of charge that it implies


def is_loaded(current: Array, share: float = _REST) -> np.ndarray:
    return np.asarray(np.abs(current) > share * np.abs(current).max())


def find_gaps(signals: Signals) -> np.ndarray:
    """The intervals without rows, by the row before each, unless the log says that its device was off."""
    steps = np.diff(signals.values["time"])
    gaps = np.flatnonzero(steps > max(_DROPOUT_SECONDS, _GAP_STEPS * typical(steps)))
    return gaps[signals.values["off"][gaps + 1] != 1] if "off" in signals.values else gaps


def switch_off(signals: Signals, column: Column, findings: Findings) -> None:
    """No current flows while a log says that its device was off."""
    off = signals.values["off"] = np.nan_to_num(signals.values["off"])
    if len(wrong := np.flatnonzero((off != 0) & (off != 1))):
        cause = "must be 1 where the device was off since the row before, and else 0; or pass --column off=none"
        raise findings.error(f"{column.title} {cause}", signals.rows[wrong[0]])
    current, steps = signals.values["current"], np.diff(signals.values["time"], prepend=-np.inf)
    if len(rows := np.flatnonzero((off == 1) & (steps < _STOP_SECONDS) & is_loaded(current, _OFFSET))):
        findings.notice(
            f"{column.title} says that the device was off at {findings.places(signals.rows[rows])}, so the "
            f"{np.abs(current[rows]) @ steps[rows] / 3600:.3g} Ah logged there is left out; to keep it, pass "
            "--column off=none"
        )
    current[off == 1] = 0
    findings.note(f"off: {column.title}; the cell rests for {steps[1:] @ off[1:]:.10g} s in all")


def bridge(signals: Signals, gaps: np.ndarray, our_names: bool, exact: bool, findings: Findings) -> None:
    """Mark the gaps in which the logger was off, and say what is assumed of each gap. An `exact` log stays as it is.

    A cycler that writes few rows holds its load or lets it fade, or writes a step's only row just before a rest. Any
    other change of load across a gap is a logger that woke. The voltage can overrule either: it may show none of a
    doubtful charge, or it may show that one flowed, where rows are sparse or `our_names` promise mean currents.
    """
    current, steps = signals.values["current"], np.diff(signals.values["time"])
    loaded, stop, ahead = (
        is_loaded(current),
        steps[gaps] > _STOP_SECONDS,
        np.minimum(gaps[:, None] + range(2, 7), len(steps)),
    )
    before, after, padded = current[gaps], current[gaps + 1], np.r_[0, steps, 0]
    implied, loud = np.abs(after) * steps[gaps] / 3600, loaded[gaps + 1]
    sparse = 10 * np.maximum(padded[gaps], padded[gaps + 2]) > steps[gaps]
    swings, fallen = _evidence(signals, gaps)
    still = np.abs(np.diff(signals.values["voltage"])[gaps]) < 2 * _STILL_VOLTS
    fades = sparse & still & (before * after > 0) & (np.abs(after) < 0.98 * np.abs(before))
    goes_on = (10 * padded[gaps + 2] > steps[gaps]) & np.isclose(current[ahead[:, 0]], after, 0.02, 0)
    held = np.isclose(before, after, 0.02, 0) | goes_on | fades | (sparse & ~loud)
    closes = loud & ~sparse & ~loaded[ahead].any(axis=1)
    felt = fallen >= _STILL_VOLTS * swings
    relaxes = loaded[gaps] & (before * after < 0)
    shown = np.where(sparse, fallen > SHIFT_VOLTS * swings, our_names & ~relaxes & (fallen > SHIFT_VOLTS))
    doubtful = (swings > 1) | ~is_loaded(current, _OFFSET)[gaps + 1]
    judged = stop & ~closes & ~fades & (not exact and len(current) > _GAP_STEPS)
    resumed = judged & ~held & ~shown
    unfelt = judged & ~resumed & doubtful & ~felt & (after != 0)
    kept = ~resumed & ~unfelt & (after != 0) & ~(sparse & (fades | felt))
    notable = ~stop & ~sparse & (implied > _NOTABLE * (np.abs(current[1:]) @ steps) / 3600) & (not exact)
    _check_rests(signals, gaps, findings)
    if len(off := gaps[resumed | unfelt] + 1):
        current[off] = 0
        signals.values.setdefault("off", np.zeros(len(current)))[off] = 1
    throughout = "; the current after a gap is taken to have flowed throughout, {:.3g} Ah in all"
    woke = "; the log resumes under another load, so the cell is taken to have rested"
    for which, say, kind, what in (
        (kept & stop, findings.notice, "gap", f"{throughout}. If the device was off, say so in a column 'off'"),
        (kept & notable, findings.notice, "short gap", throughout),
        (unfelt, findings.notice, "gap", "; the voltage shows no load, so the {:.3g} Ah implied is left out"),
        (resumed & loud, findings.notice, "gap", woke),
        (stop & ~sparse & ~loud & (resumed | (after == 0)), findings.note, "gap", ", at rest"),
    ):
        if len(rows := gaps[which]):
            where = f"of up to {steps[rows].max():g} s, before {findings.places(signals.rows[rows + 1])}"
            say(f"{count(len(rows), kind)} {where}{what.format(implied[which].sum())}")


def _evidence(signals: Signals, gaps: np.ndarray) -> tuple[Array, Array]:
    """The charge that each gap implies, as 1 to 10 of the log's swings, and how far the voltage went the way of it.

    Gaps in succession with one direction count together. The drop across the cell's resistance does not count.
    """
    current, moves = signals.values["current"], np.diff(signals.values["voltage"])
    charges, changes, after = current[1:] * np.diff(signals.values["time"]), np.diff(current), current[gaps + 1]
    runs = np.cumsum(np.r_[False, (np.diff(gaps) > 1) | ~np.isclose(after[1:], after[:-1], 0.7, 0)])
    implied, across = np.bincount(runs, np.abs(charges[gaps]))[runs], changes[gaps]
    charges[gaps] = changes[gaps] = 0
    resistance = max(-(moves @ changes) / (changes @ changes or 1), 0)
    fallen = np.bincount(runs, -(moves[gaps] + resistance * across) * np.sign(after))[runs]
    return np.clip(implied / max(np.ptp(charges.cumsum()), 1e-30), 1, 10), fallen


def _check_rests(signals: Signals, gaps: np.ndarray, findings: Findings) -> None:
    """At rest the voltage only goes on recovering from the last load."""
    current, voltage = signals.values["current"], signals.values["voltage"]
    loaded = is_loaded(current)
    gaps = gaps[~loaded[gaps] & ~loaded[gaps + 1]]
    last = np.maximum.accumulate(np.where(loaded, np.arange(len(current)), 0))[gaps]
    shifts, recovered = voltage[gaps + 1] - voltage[gaps], np.abs(voltage[gaps] - voltage[last])
    against = shifts * np.sign(current[last]) * loaded[last] < -SHIFT_VOLTS / 2
    if (moved := against | (np.abs(shifts) > 2 * SHIFT_VOLTS + 5 * recovered)).any():
        findings.notice(
            f"the rest voltage moves by up to {np.abs(shifts[moved]).max():.3g} V in the gaps before "
            f"{findings.places(signals.rows[gaps[moved] + 1])}, so charge may have flowed that is not logged"
        )

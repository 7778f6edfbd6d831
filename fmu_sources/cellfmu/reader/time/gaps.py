"""What flowed where a table has no rows, and no counter tells: in a log's gaps, and in a profile's holes."""

import numpy as np

from ...support.arrays import Array
from ..draft import Draft
from ..findings import count
from ..table import typical

SHIFT_VOLTS = 0.05  # a rest voltage that moves further has seen a load

_DROPOUT_SECONDS, _GAP_STEPS = 120.0, 30.0  # a gap is longer than both: this time, and this many usual steps
STOP_SECONDS, _NOTABLE = 600.0, 0.02  # a shorter gap is no stop, and is named if it holds this share of all the charge
_JITTER_SECONDS = 3.0  # gaps that are this alike come from a timer, and not from stops
_REST, _OFFSET = 0.01, 0.03  # of the largest current: no load, and what a sensor may read at rest
_STILL_VOLTS = 0.002  # in the direction of a current, for each of the log's swings of charge that it implies
_LEAST_ROWS, _EVEN_SHARE = 50, 0.9  # a measured profile has this many rows, and this part of them evenly spaced
_HOLE_STEPS = 5  # of its usual steps
_AMOUNTS = {"speed": (1e3, "km"), "power": (3.6e6, "kWh"), "current": (3600.0, "Ah"), "c_rate": (3600.0, "capacities")}


def is_loaded(current: Array, share: float = _REST) -> np.ndarray:
    return np.asarray(np.abs(current) > share * np.abs(current).max())


def find_gaps(draft: Draft) -> np.ndarray:
    """The intervals without rows, by the row before each, unless the log says that its device was off."""
    steps = draft.steps
    gaps = np.flatnonzero(steps > max(_DROPOUT_SECONDS, _GAP_STEPS * typical(steps)))
    return gaps[draft.values["off"][gaps + 1] != 1] if "off" in draft.values else gaps


def mark_off(draft: Draft, gaps: np.ndarray) -> None:
    if len(gaps):
        draft.values["current"][gaps + 1] = 0
        draft.values.setdefault("off", np.zeros(len(draft.rows)))[gaps + 1] = 1


def switch_off(draft: Draft) -> None:
    """No current flows while a log says that its device was off."""
    off = draft.values["off"] = np.nan_to_num(draft.values["off"])
    if len(wrong := np.flatnonzero((off != 0) & (off != 1))):
        cause = "must be 1 where the device was off since the row before, and else 0; or pass --column off=none"
        raise draft.error(f"{draft.title('off')} {cause}", draft.rows[wrong[0]])
    current, steps = draft.values["current"], np.diff(draft.values["time"], prepend=-np.inf)
    if len(rows := np.flatnonzero((off == 1) & (steps < STOP_SECONDS) & is_loaded(current, _OFFSET))):
        draft.notice(
            f"{draft.title('off')} says that the device was off at {draft.at(rows)}, so the "
            f"{np.abs(current[rows]) @ steps[rows] / 3600:.3g} Ah logged there is left out; to keep it, pass "
            "--column off=none"
        )
    current[off == 1] = 0
    draft.note(f"off: {draft.title('off')}; the cell rests for {steps[1:] @ off[1:]:.10g} s in all")


def bridge(draft: Draft, gaps: np.ndarray) -> None:
    """Mark the gaps in which the logger was off, and say what is assumed of each gap.

    A cycler that writes few rows holds its load, lets it fade, keeps a timer, or writes a step's only row before a
    rest. Any other change of load across a gap is a logger that woke. The voltage can overrule either: it may show none
    of a doubtful charge, or show that one flowed, where rows are sparse or our own names promise mean currents.
    """
    current, steps, our_names = draft.values["current"], draft.steps, draft.table.has_our_names
    exact = draft.table.is_result or (our_names and "off" in draft.chosen)
    loaded, stop = is_loaded(current), steps[gaps] > STOP_SECONDS
    ahead = np.minimum(gaps[:, None] + range(2, 7), len(steps))
    before, after, padded = current[gaps], current[gaps + 1], np.r_[0, steps, 0]
    implied, loud = np.abs(after) * steps[gaps] / 3600, loaded[gaps + 1]
    sparse = 10 * np.maximum(padded[gaps], padded[gaps + 2]) > steps[gaps]
    swings, fallen = _evidence(draft, gaps)
    still = np.abs(np.diff(draft.values["voltage"])[gaps]) < 2 * _STILL_VOLTS
    fades = sparse & still & (before * after > 0) & (np.abs(after) < 0.98 * np.abs(before))
    goes_on = (10 * padded[gaps + 2] > steps[gaps]) & np.isclose(current[ahead[:, 0]], after, 0.02, 0)
    timed = (np.abs(np.pad(steps, 2)[gaps[:, None] + [0, 1, 3, 4]] - steps[gaps, None]) < _JITTER_SECONDS).any(axis=1)
    timed &= loaded[gaps] | (10 * padded[gaps + 2] > steps[gaps])  # an idle logger also wakes by its timer
    held = np.isclose(before, after, 0.02, 0) | goes_on | fades | (sparse & (timed | ~loud))
    felt, relaxes = fallen >= _STILL_VOLTS * swings, loaded[gaps] & (before * after < 0)
    credible = (felt & ~relaxes) | (our_names and ~(swings > 1)) | (loaded.sum() == loud.sum())  # or its only load
    closes = loud & ~sparse & ~loaded[ahead].any(axis=1) & credible
    shown = np.where(sparse, fallen > SHIFT_VOLTS * swings, our_names & ~relaxes & (fallen > SHIFT_VOLTS))
    doubtful = (swings > 1) | ~is_loaded(current, _OFFSET)[gaps + 1]
    judged = stop & ~closes & ~fades & (not exact and len(current) > _GAP_STEPS)
    resumed = judged & ~held & ~shown
    unfelt = judged & ~resumed & doubtful & ~felt & (after != 0)
    kept = ~resumed & ~unfelt & (after != 0) & ~(sparse & (fades | felt))
    notable = ~stop & ~sparse & (implied > _NOTABLE * (np.abs(current[1:]) @ steps) / 3600) & (not exact)
    _check_rests(draft, gaps)
    mark_off(draft, gaps[resumed | unfelt])
    throughout = "; the current after a gap is taken to have flowed throughout, {:.3g} Ah in all"
    woke = "; the log resumes under another load, so the cell is taken to have rested"
    for which, say, kind, what in (
        (kept & stop, draft.notice, "gap", f"{throughout}. If the device was off, say so in a column 'off'"),
        (kept & notable, draft.notice, "short gap", throughout),
        (unfelt, draft.notice, "gap", "; the voltage shows no load, so the {:.3g} Ah implied is left out"),
        (resumed & loud, draft.notice, "gap", woke),
        (stop & ~sparse & ~loud & (resumed | (after == 0)), draft.note, "gap", ", at rest"),
    ):
        if len(rows := gaps[which]):
            where = f"of up to {steps[rows].max():g} s, before {draft.at(rows + 1)}"
            say(f"{count(len(rows), kind)} {where}{what.format(implied[which].sum())}")


def _evidence(draft: Draft, gaps: np.ndarray) -> tuple[Array, Array]:
    """The charge that each gap implies, as 1 to 10 of the log's swings, and how far the voltage went the way of it.

    Gaps in succession with one direction count together. The drop across the cell's resistance does not count.
    """
    current, moves = draft.values["current"], np.diff(draft.values["voltage"])
    charges, changes, after = current[1:] * draft.steps, np.diff(current), current[gaps + 1]
    runs = np.cumsum(np.r_[False, (np.diff(gaps) > 1) | ~np.isclose(after[1:], after[:-1], 0.7, 0)])
    implied, across = np.bincount(runs, np.abs(charges[gaps]))[runs], changes[gaps]
    charges[gaps] = changes[gaps] = 0
    resistance = max(-(moves @ changes) / (changes @ changes or 1), 0)
    fallen = np.bincount(runs, -(moves[gaps] + resistance * across) * np.sign(after))[runs]
    return np.clip(implied / max(np.ptp(charges.cumsum()), 1e-30), 1, 10), fallen


def _check_rests(draft: Draft, gaps: np.ndarray) -> None:
    """At rest the voltage only goes on recovering from the last load."""
    current, voltage = draft.values["current"], draft.values["voltage"]
    loaded = is_loaded(current)
    gaps = gaps[~loaded[gaps] & ~loaded[gaps + 1]]
    last = np.maximum.accumulate(np.where(loaded, np.arange(len(current)), 0))[gaps]
    shifts, recovered = voltage[gaps + 1] - voltage[gaps], np.abs(voltage[gaps] - voltage[last])
    against = shifts * np.sign(current[last]) * loaded[last] < -SHIFT_VOLTS / 2
    if (moved := against | (np.abs(shifts) > 2 * SHIFT_VOLTS + 5 * recovered)).any():
        draft.notice(
            f"the rest voltage moves by up to {np.abs(shifts[moved]).max():.3g} V in the gaps before "
            f"{draft.at(gaps[moved] + 1)}, so charge may have flowed that is not logged"
        )


def even_step(draft: Draft) -> float:
    """The time between the rows of a measured profile, and 0 for a schedule that someone wrote."""
    steps = draft.steps
    usual = typical(steps) if len(steps) >= _LEAST_ROWS else 0.0
    return usual if usual > 0 and np.mean(np.abs(steps - usual) <= 0.2 * usual) >= _EVEN_SHARE else 0.0


def mention_holes(draft: Draft) -> None:
    """Say how much a measured profile's load amounts to where it has no rows."""
    if not (usual := even_step(draft)):
        return
    load, steps, size = draft.load, draft.steps, np.abs(draft.values[draft.load])
    held = (size[1:] + size[:-1]) / 2 if load == "speed" else size[:-1]
    holes = (steps > max(STOP_SECONDS, _HOLE_STEPS * usual)) & (held > 0)
    amount, (scale, unit) = float(np.dot(held[holes], steps[holes])), _AMOUNTS[load]
    if amount > 0.001 * np.dot(held, steps):
        draft.notice(
            f"there are no rows for up to {steps[holes].max() / 3600:.3g} h, and the {load} is kept up meanwhile, "
            f"which makes {amount / scale:.3g} {unit}; if it was 0, add rows that say so after "
            f"{draft.places(draft.rows[:-1][holes])}"
        )

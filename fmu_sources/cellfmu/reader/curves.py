"""A curve of voltage against capacity or time, as a datasheet has it, made into a log by its constant current."""

import numpy as np

from ..records.record import LOADS
from ..support.arrays import Array
from ..support.errors import CellfmuError, HasCurrent
from .checks.scaling import to_si
from .columns.choosing import best_column, choose, named_columns, only_column
from .columns.counters import amp_hours, is_counter
from .columns.rows import load
from .columns.voltage_column import at_cell_level
from .draft import Draft
from .options import Options
from .table import Table

_SLACK = 0.03  # of the curve's length: how far before 0 a digitised point may lie
_WOBBLE_VOLTS, _RECOVERY_VOLTS = 0.02, 0.1


def ask_for_current(table: Table, options: Options, source: str, error: CellfmuError) -> CellfmuError:
    """A refusal that names --current, if the table holds a voltage and no load and is no profile of voltage."""
    claims = {*options.columns, *(meaning for column in table.columns for meaning in column.claims)}
    others = [each for each in table.columns if each.kind == "number" and not (each.claims or is_counter(each))]
    volts = [column for column in others if at_cell_level(column, 1)]
    wanted = options.need in ("current", "voltage") or (options.need == "any" and "time" not in claims)
    plain = len(table.columns) == 2 or volts == others or "capacity" in claims
    if not (wanted and plain and claims.isdisjoint(LOADS) and (volts or "voltage" in claims)):
        return error
    cause = f"{source}: it has a voltage and no current" if table.has_header or options.need == "voltage" else error
    return CellfmuError(f"{cause}. If it is a curve at a constant current, as in a datasheet, give that with --current")


def read_curve(draft: Draft, amperes: float) -> None:
    hours = _choose(draft)
    load(draft)
    to_si(draft, timed=not hours)
    time = draft.values["time"] * (3600 * hours / abs(amperes) if hours else 1)
    time = -time if -time.min() > time.max() else time  # a discharge may be counted downwards
    if not -_SLACK * time.max() <= time.min() < 0.5 * time.max():
        raise draft.error(f"{draft.title('time')} must count from 0, at the curve's start", draft.rows[time.argmin()])
    _check_shape(draft, time, amperes)
    time, first, which = np.unique(np.maximum(time, 0), return_index=True, return_inverse=True)
    means = {key: np.bincount(which, each) / np.bincount(which) for key, each in draft.values.items()}
    draft.rows, draft.values = draft.rows[first], means | {"time": time}
    draft.note(f"current: {amperes:g} A, as given; the sorted points end at {abs(amperes) * time[-1] / 3600:.4g} Ah")
    if time[0] > 0:
        draft.keep(np.r_[0, : len(time)])
        draft.values["time"][0] = 0
    draft.values["current"] = np.full(len(draft.rows), amperes / draft.options.parallel)


def _choose(draft: Draft) -> float | None:
    """Choose the columns, with the axis as `time`. Returns the A h in the axis's unit, if it is a capacity."""
    named, given = named_columns(draft), draft.options.columns
    free = [column for column in draft.table.columns if column not in named.values()]
    loads = {"current", "power"} - given.keys()
    if own := named.get("current") or next((column for column in free if loads & column.claims.keys()), None):
        raise HasCurrent(
            f"{draft.source}: --current is for a curve, but {own.title} is its current or power; see --column"
        )
    counters = [column for column in free if is_counter(column) and "capacity" not in given]
    time = named.get("time") or (None if any(map(amp_hours, counters)) else best_column(draft, "time", free, False))
    capacity = named.get("capacity") or (None if time else only_column(draft, "capacity", counters, True))
    if not (axis := capacity or time):
        raise draft.error(
            "no heading says what the voltage is plotted against. If column 1 is a capacity, pass --column "
            "capacity=1 --unit capacity=mAh (or Ah); if it is a time, --column time=1 --unit time=s (or min, h)"
        )
    choose(draft, {key: named[key] for key in ("voltage", "temperature") if key in named} | {"time": axis})
    if not capacity:
        return None
    if not (hours := unit.scale if (unit := draft.options.units.get("capacity")) else amp_hours(capacity)):
        raise draft.error(f"{capacity.title} states no unit of charge; pass --unit capacity=mAh or --unit capacity=Ah")
    draft.note(f"capacity: {capacity.title}, in {'Ah' if hours == 1 else 'mAh' if hours == 1e-3 else f'{hours:g} Ah'}")
    return hours


def _check_shape(draft: Draft, time: Array, amperes: float) -> None:
    """Under a constant discharge the voltage sinks, but for a digitiser's wobble and a cold cell's warming."""
    voltage = draft.values["voltage"][np.lexsort((-amperes * draft.values["voltage"], time))]
    level = voltage * np.sign(amperes)
    if level[-1] >= level[0]:
        raise draft.error(
            f"the voltage goes from {voltage[0]:.4g} to {voltage[-1]:.4g} V, which {amperes:g} A does not do: "
            "--current is positive in discharge and negative in charge, and a curve counts from its start"
        )
    rises = np.diff(level)
    if rises[rises > _WOBBLE_VOLTS].sum() > 0.5 * np.ptp(level) or level[-1] - level.min() > _RECOVERY_VOLTS:
        raise draft.error("the voltage turns back, so this is not one curve at one current; keep the points of one")

"""Which signals of a result share a panel, and in what order the panels stand."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..records.result import Result
from ..support.arrays import Array
from .plots import Line, Panel
from .thinning import kept_rows

SOC_ERROR = "SOC error (points)"

_CONCENTRATION = "mol/m\N{SUPERSCRIPT THREE}"
_LEADING = {
    "A": "Current (A)",
    "V": "Voltage (V)",
    "SOC": "SOC (%)",
    "error": SOC_ERROR,
    "neg": f"Negative ({_CONCENTRATION})",
    "pos": f"Positive ({_CONCENTRATION})",
    "mol/m3": f"Concentration ({_CONCENTRATION})",
}
_QUANTITIES = {
    "W": "Power (W)",
    "K": "Temperature (K)",
    "m/s": "Speed (m/s)",
    "s": "Duration (s)",
    "m": "Distance (m)",
    "J": "Energy (J)",
}
_SIDE = re.compile(r"(?<![a-z])(neg|pos)(?![a-z])")


def panels(result: Result) -> list[Panel]:
    """Current, voltage, SOC and its error, concentrations, then the rest by unit."""
    time = result["time_s"]
    signals = {name: values for name, values in (result.references | result.columns).items() if name != "time_s"}
    socs = [name for name in signals if result.units.get(name) == "SOC"]
    bands = {name: f"{name}_std" for name in socs if f"{name}_std" in socs}
    groups: dict[str, list[Line]] = {label: [] for label in _LEADING.values()}
    for name, values in signals.items():
        unit = result.units.get(name, "")
        if name in bands:
            line = _percent(f"{name} \N{PLUS-MINUS SIGN} 2 std", time, values, signals[bands[name]])
        elif name in bands.values():
            continue
        elif unit == "SOC":
            line = _percent(name, time, values)
        else:
            line = Line(name, time, values, "steps" if unit == "A" or _is_flag(unit, values) else "line")
        groups.setdefault(_label(name, unit, values), []).append(line)

    errors = _soc_errors(result, signals, [name for name in socs if not name.endswith("_std")])
    found = {
        label: Panel(label, lines, limits=(-0.1, 1.1) if label == "Flags" else None) for label, lines in groups.items()
    }
    found[SOC_ERROR] = Panel(SOC_ERROR, errors, limits=settled_limits(errors))
    if bands:
        found[_LEADING["SOC"]] = replace(found[_LEADING["SOC"]], limits=_soc_limits(groups[_LEADING["SOC"]]))
    return [panel for panel in found.values() if panel.lines]


def settled_limits(errors: Sequence[Line]) -> tuple[float, float] | None:
    """An axis for what follows the first tenth of the time, where a wrong first guess would otherwise flatten it."""
    overall = settled = 0.0
    for line in errors:
        time, spread = np.asarray(line.x), 0 if line.spread is None else np.asarray(line.spread)
        size = np.nan_to_num(np.abs(line.y) + spread, posinf=0)
        overall = max(overall, float(size.max()))
        settled = max(settled, float(size[time.searchsorted(time[0] + (time[-1] - time[0]) / 10) :].max()))
    return (-1.3 * settled, 1.3 * settled) if 0 < 4 * settled < overall else None


def _soc_limits(lines: Sequence[Line]) -> tuple[float, float]:
    """The lines' own range, which the wide band around a first guess would otherwise squeeze."""
    values = np.concatenate([np.asarray(line.y) for line in lines])
    values = values[np.isfinite(values)]
    return float(values.min(initial=100)) - 5, float(values.max(initial=0)) + 5


def _label(name: str, unit: str, values: Array) -> str:
    if unit == "mol/m3" and (side := _SIDE.search(name.rpartition(".")[2])):
        return _LEADING[side[1]]
    if unit == "SOC" and name.endswith("_std"):
        return "SOC std (points)"
    if unit == "A" and "current_bias" in name:
        return "Current bias (A)"
    if unit == "W" and name.endswith("heat"):
        return "Heat (W)"
    if unit in ("", "1"):  # these have nothing in common but their lack of a unit
        return "Flags" if _is_flag(unit, values) else name.rpartition(".")[2]
    return _LEADING[unit] if unit in ("A", "V", "SOC", "mol/m3") else _QUANTITIES.get(unit, unit)


def _is_flag(unit: str, values: Array) -> bool:
    return unit == "" and bool(((values == 0) | (values == 1)).all())


def _soc_errors(result: Result, signals: dict[str, Array], socs: list[str]) -> list[Line]:
    """Each estimate minus the counted SOC, or else the first cell's, or else the first that was recorded."""
    plants = {box.name for box in result._boxes if box.kind in ("Cell", "ReferenceCell", "Pack")}
    truths = [name for name in socs if name in result.references or name.partition(".")[0] in plants] or socs[:1]
    time, minus = result["time_s"], "\N{MINUS SIGN}"
    return [
        _percent(
            f"{name} {minus} {truths[0]}", time, signals[name] - signals[truths[0]], signals.get(f"{name}_std"), colour
        )
        for colour, name in enumerate(socs)
        if name not in truths
    ]


def _percent(name: str, time: Array, values: Array, std: Array | None = None, colour: int | None = None) -> Line:
    """Thinned before it is scaled, so that no copy of a long signal is kept."""
    rows = kept_rows(time, values)
    if std is not None:
        rows = np.union1d(rows, kept_rows(time, std))
    return Line(name, time[rows], 100 * values[rows], spread=None if std is None else 200 * std[rows], colour=colour)

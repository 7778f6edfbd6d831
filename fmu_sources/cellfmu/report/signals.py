"""Which signals of a result share a panel, and in what order the panels stand."""

import re

import numpy as np

from ..records.result import Result
from ..support.arrays import Array
from .plots import Line, Panel
from .thinning import kept_rows

_CONCENTRATION = "mol/m\N{SUPERSCRIPT THREE}"
_LEADING = {
    "A": "Current (A)",
    "V": "Voltage (V)",
    "SOC": "SOC (%)",
    "error": "SOC error (points)",
    "neg": f"Negative ({_CONCENTRATION})",
    "pos": f"Positive ({_CONCENTRATION})",
    "mol/m3": f"Concentration ({_CONCENTRATION})",
}
_QUANTITIES = {"W": "Power (W)", "K": "Temperature (K)", "m/s": "Speed (m/s)", "s": "Duration (s)"}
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

    truth, estimates = _truth_and_estimates(result, socs)
    order = [name for name in socs if name not in bands.values() and not name.endswith("_std")]
    errors = [
        _percent(name, time, signals[name] - signals[truth], colour=order.index(name)) for name in estimates if truth
    ]
    groups[_LEADING["error"]] = errors
    return [Panel(label, lines) for label, lines in groups.items() if lines]


def _label(name: str, unit: str, values: Array) -> str:
    if unit == "mol/m3" and (side := _SIDE.search(name.rpartition(".")[2])):
        return _LEADING[side[1]]
    if unit == "SOC" and name.endswith("_std"):
        return "SOC std (points)"
    if unit == "A" and "current_bias" in name:
        return "Current bias (A)"
    if unit in ("", "1"):  # these have nothing in common but their lack of a unit
        return "Flags" if _is_flag(unit, values) else name.rpartition(".")[2]
    return _LEADING[unit] if unit in ("A", "V", "SOC", "mol/m3") else _QUANTITIES.get(unit, unit)


def _is_flag(unit: str, values: Array) -> bool:
    return unit == "" and bool(((values == 0) | (values == 1)).all())


def _truth_and_estimates(result: Result, socs: list[str]) -> tuple[str, list[str]]:
    """The SOC of the first cell, or the counted one, and those of the observers."""
    if counted := [name for name in socs if name in result.references]:
        return counted[0], [name for name in socs if name == "soc"]
    kinds = {box.name: box.kind for box in result._boxes}
    owners = {name: kinds.get(name.partition(".")[0], "") for name in socs if not name.endswith("_std")}
    plants = [name for name, kind in owners.items() if kind.endswith(("Cell", "Pack"))]
    return plants[0] if plants else "", [name for name, kind in owners.items() if kind.endswith("Observer")]


def _percent(name: str, time: Array, values: Array, std: Array | None = None, colour: int | None = None) -> Line:
    """Thinned before it is scaled, so that no copy of a long signal is kept."""
    rows = kept_rows(time, values)
    if std is not None:
        rows = np.union1d(rows, kept_rows(time, std))
    return Line(name, time[rows], 100 * values[rows], spread=None if std is None else 200 * std[rows], colour=colour)

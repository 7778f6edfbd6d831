"""Which signals of a result share a panel, in what unit, and which panels come first."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import CellfmuWarning
from ..outcome import Outcome
from .plots import Line, Panel
from .scales import Scale, bare, labelled, scale, time_scale
from .thinning import kept_rows

SOC_ERROR, RESIDUAL = "SOC error", "Voltage error"

_QUANTITIES = {
    "A": "Current",
    "V": "Voltage",
    "SOC": "SOC",
    "mol/m3": "Concentration",
    "W": "Power",
    "K": "Temperature",
    "m/s": "Speed",
    "s": "Duration",
    "m": "Distance",
    "J": "Energy",
    "Wh": "Energy",
    "Ah": "Charge",
    "C": "C-rate",
}
# Signals that would be lost on the axis of their unit: that unit, a pattern for the name, and their own quantity.
_APART = (
    ("mol/m3", r"(?<![a-z])neg(?![a-z])", "Negative"),
    ("mol/m3", r"(?<![a-z])pos(?![a-z])", "Positive"),
    ("SOC", r"_std$", "SOC std"),
    ("A", r"current_bias", "Current bias"),
    ("V", r"anode_potential", "Anode potential"),
    ("W", r"heat(_W)?$", "Heat"),
    ("W", r"available", "Available power"),
    ("Ah", r"capacity", "Capacity"),
)
_ORDER = ("Current", "Voltage", RESIDUAL, "SOC", SOC_ERROR, "Negative", "Positive", "Concentration")
_USUAL = ("Current", "Voltage", RESIDUAL, "SOC", SOC_ERROR, "Temperature")
_ON_THE_ROAD = ("Speed", "Power", "SOC", SOC_ERROR, "Temperature")
_ERRORS = {"SOC": SOC_ERROR, "Voltage": RESIDUAL}
_MODELLED_AND_MEASURED = (("voltage_estimate_V", "voltage_V"), ("voltage_V", "measured_voltage_V"))
_MOST_LEADING = 6
_CELL_VOLTS = 6.0
_MINUS = "\N{MINUS SIGN}"


class Group(NamedTuple):
    """A panel, and the names of the signals that it shows."""

    panel: Panel
    signals: tuple[str, ...]

    @property
    def is_flat(self) -> bool:
        return all(len(np.unique(line.y)) == 1 for line in self.panel.lines)


class Drawing:
    """The panels of a result, by their quantity."""

    def __init__(self, result: Outcome) -> None:
        self._lead, self._boxes = result._lead, result._boxes
        self._is_schedule = "Profile" in result.inputs and not result._boxes  # as it was read, and not a run on it
        if result._finer:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CellfmuWarning)  # the run itself has given them
                result = result._finer()
        self._units, self._references, self._time = result.units, result.references, result["time_s"]
        self.rows = len(self._time)
        self._clock, self.time_label = time_scale(self._time)
        self.signals = {name: each for name, each in (result.references | result.columns).items() if name != "time_s"}
        self._bands = {name: std for name in self.signals if (std := self._std_name(name)) in self.signals}
        names: dict[tuple[str, str], list[str]] = {}
        for name in self.signals:
            if name not in self._bands.values():
                names.setdefault((self._quantity(name), self._unit(name)), []).append(name)
        groups = {}
        for (quantity, unit), together in names.items():
            groups[f"{quantity} ({unit})" if quantity in groups else quantity] = self._group(quantity, unit, together)
        scored = result.scores["voltage"].largest if "voltage" in result.scores else 0.0
        for quantity, unit, errors, least in (
            (SOC_ERROR, "points", list(self._soc_errors(names.get(("SOC", "SOC"), []))), 0.0),
            (RESIDUAL, "mV", list(self._residuals()), scored),
        ):
            if errors:
                limits = settled_limits(errors, least)
                groups[quantity] = Group(Panel(labelled(quantity, unit), errors, limits=limits), ())
        self.groups = {quantity: groups[quantity] for quantity in (*_ORDER, *groups) if quantity in groups}

    def leading(self) -> list[str]:
        """The quantities that matter most: the job's choice, or else the usual ones that vary."""
        if chosen := self.showing(self._lead):
            return chosen[:_MOST_LEADING]
        usual = _ON_THE_ROAD if "Speed" in self.groups else _USUAL
        found = [quantity for quantity in usual if quantity in self.groups]
        found = [each for each in found if each != "Temperature" or not self.groups[each].is_flat]
        return found if len(found) > 1 else list(self.groups)[:4]

    def showing(self, names: Sequence[str]) -> list[str]:
        """The quantities that show these signals, each followed by its error."""
        found = (quantity for name in names for quantity, group in self.groups.items() if name in group.signals)
        return list(dict.fromkeys(each for one in found for each in (one, _ERRORS.get(one)) if each in self.groups))

    def _unit(self, name: str) -> str:
        unit = self._units.get(name, "")
        return "" if unit == "1" else unit

    def _std_name(self, name: str) -> str:
        stem = bare(name, self._unit(name))
        return f"{stem}_std{name.removeprefix(stem)}"

    def _quantity(self, name: str) -> str:
        unit, variable = self._unit(name), name.rpartition(".")[2]
        for its_unit, pattern, quantity in _APART:
            if unit == its_unit and re.search(pattern, variable):
                return quantity
        if unit == "V" and self._is_pack(name) and not all(map(self._is_pack, self._in_unit("V"))):
            return "Pack voltage"
        if not unit:  # these have nothing in common but their lack of a unit
            return "Flags" if self._is_flag(name) else variable
        return _QUANTITIES.get(unit, unit)

    def _in_unit(self, unit: str) -> list[str]:
        return [name for name in self.signals if self._unit(name) == unit and "anode" not in name]

    def _is_pack(self, name: str) -> bool:
        return bool(self.signals[name][-1] > _CELL_VOLTS)

    def _is_flag(self, name: str) -> bool:
        values = self.signals[name]
        counts = name.rpartition(".")[2] in ("step", "cycle")
        return self._units.get(name, "") == "" and not counts and bool(((values == 0) | (values == 1)).all())

    def _group(self, quantity: str, unit: str, names: list[str]) -> Group:
        shown = scale(unit, *(self.signals[name] for name in names))
        lines = []
        for name in names:
            std, label = self.signals.get(self._bands.get(name, "")), name if shown.unit == unit else bare(name, unit)
            held = quantity in ("Current", "C-rate", "Power", "Flags", "step", "cycle")
            held |= self._is_schedule and quantity != "Speed"
            style = "line" if not held else "schedule" if self._is_schedule else "steps"
            label += "" if std is None else " \N{PLUS-MINUS SIGN} 2 std"
            lines.append(self._line(label, self.signals[name], shown, std, style))
        bands = [self._bands[name] for name in names if name in self._bands]
        limits = (-0.1, 1.1) if quantity == "Flags" else _own_limits(lines) if bands else None
        if quantity == "Anode potential":
            limits = _near_plating(lines)
        label = quantity if quantity == shown.unit else labelled(quantity, shown.unit)
        return Group(Panel(label, lines, limits=limits), (*names, *bands))

    def _soc_errors(self, socs: list[str]) -> Iterator[Line]:
        """Each estimate minus the counted SOC, or else the first cell's, or else the first that was recorded."""
        plants = {box.name for box in self._boxes if box.kind in ("Cell", "ReferenceCell", "Pack", "Experiment")}
        truths = [name for name in socs if name in self._references or name.partition(".")[0] in plants] or socs[:1]
        for colour, name in enumerate(socs):
            if name not in truths:
                error, std = self.signals[name] - self.signals[truths[0]], self.signals.get(f"{name}_std")
                yield self._line(f"{name} {_MINUS} {truths[0]}", error, Scale("points", 100.0), std, colour=colour)

    def _residuals(self) -> Iterator[Line]:
        for modelled, measured in _MODELLED_AND_MEASURED:
            if modelled in self.signals and measured in self.signals:
                error = self.signals[modelled] - self.signals[measured]
                yield self._line(f"model {_MINUS} measured", error, Scale("mV", 1e3))

    def _line(
        self,
        name: str,
        y: Array,
        shown: Scale,
        std: Array | None = None,
        style: str = "line",
        colour: int | None = None,
    ) -> Line:
        """Thinned before it is scaled, so that no copy of a long signal is kept."""
        rows = kept_rows(self._time, y)
        if std is not None:
            rows = np.union1d(rows, kept_rows(self._time, std))
        spread = None if std is None else 2 * shown.factor * std[rows]
        return Line(name, self._clock(self._time[rows]), shown(y[rows]), style, spread, colour)


def settled_limits(errors: Sequence[Line], least: float = 0.0) -> tuple[float, float] | None:
    """An axis for what follows the first transient, where a wrong first guess would otherwise flatten it.

    It shows errors up to `least` in any case.
    """
    overall, settled = 0.0, least
    for line in errors:
        size = np.nan_to_num(np.abs(line.y) + (0 if line.spread is None else np.asarray(line.spread)), posinf=0)
        overall, settled = max(overall, float(size.max())), max(settled, float(size[_settled(line)].max()))
    return (-1.3 * settled, 1.3 * settled) if 0 < 4 * settled < overall else None


def _settled(line: Line) -> slice:
    """All but the first tenth: of the time, or of the rows if that is less, as where a long stop follows a drive."""
    time = np.asarray(line.x)
    return slice(min(time.searchsorted(time[0] + (time[-1] - time[0]) / 10), math.ceil((len(time) - 1) / 10)), None)


def _near_plating(lines: Sequence[Line]) -> tuple[float, float] | None:
    """What matters is how near it comes to 0 V, which an empty anode's 1 V would flatten."""
    values = np.concatenate([np.asarray(line.y) for line in lines])
    return (min(float(values.min()), 0) - 0.02, min(float(values.max()), 0.3) + 0.02) if values.min() < 0.15 else None


def _own_limits(lines: Sequence[Line]) -> tuple[float, float] | None:
    """The lines and their settled bands, which the wide band around a first guess would otherwise squeeze."""
    parts = [np.asarray(line.y) for line in lines]
    for line in lines:
        if line.spread is not None:
            y, spread = np.asarray(line.y)[_settled(line)], np.asarray(line.spread)[_settled(line)]
            parts += [y - spread, y + spread]
    values = np.concatenate(parts)
    values = values[np.isfinite(values)]
    if not len(values) or not (room := 0.05 * float(np.ptp(values))):
        return None
    return float(values.min()) - room, float(values.max()) + room

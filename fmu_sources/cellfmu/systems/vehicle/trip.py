"""The figures that sum up a run with a pack, a vehicle or a temperature.

They come from cumulative outputs, so they do not depend on how often rows are recorded.
"""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from ...records.outcome import Figure
from ...support.arrays import Array
from ..system import Port, System

_KWH, _CELSIUS = 3.6e6, 273.15
_MUCH_LEFT, _PAST_FULL, _NARROW = 0.15, 0.005, 0.5  # SOC
_LIMITS = "cell_voltage_min", "cell_voltage_max"
_PAST_LIMIT = 0.05  # V
_PACKED = ("delivered_energy", "unmet_energy", "stored_energy", "full_energy", "limited_duration")
_FLOWS = {"discharged_energy": "Energy out", "charged_energy": "Energy in", "refused_energy": "Charge refused"}
_OUTPUTS = {"Vehicle": ("distance",), "Pack": (*_PACKED, *_FLOWS), "Thermal": ("temperature", "peak_temperature")}
_LATER = _FLOWS | {"full_energy": "Pack energy", "usable_energy": "Usable pack energy"}
LATER_COLUMNS = tuple(f"{name}_kWh" for name in _LATER)  # a sweep's table once lacked these, so they end it
_STORAGE = "discharged_energy", "charged_energy", "unmet_energy", "refused_energy", "peak_temperature", "usable_energy"
_FINALS = {"Pack": ("full_soc", "empty_soc", "usable_energy")}


class Reach(NamedTuple):
    """The end of the last step before the pack first fell short."""

    time: float
    distance: float  # m
    soc: float
    notes: tuple[str, ...] = ()


def trip_ports(system: System) -> list[Port]:
    """What the figures need recorded."""
    return _of_firsts(system, _OUTPUTS)


def trip_finals(system: System) -> list[Port]:
    """What the figures need read at the end."""
    return _of_firsts(system, _FINALS)


def storage_first(system: System) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The figures and the columns that lead the report of a pack that follows a power, and drives no vehicle."""
    packs = [pack.name for pack in system.units_of("Pack")[:1]]
    powered = any(target.unit in packs and target.variable == "power" for _, target in system.connections)
    if not powered or system.units_of("Vehicle"):
        return (), ()
    ports = [Port(packs[0], name) for name in ("soc", "delivered_power")]
    ports += [Port(unit.name, "temperature") for unit in system.units_of("Thermal")]
    columns = {port: column for column, port in system.record.items()}
    return _STORAGE, tuple(columns[port] for port in ports if port in columns) if ports[0] in columns else ()


def _of_firsts(system: System, outputs: Mapping[str, tuple[str, ...]]) -> list[Port]:
    """These outputs of the first unit of each kind. One that an earlier release built may lack some."""
    firsts = ((unit, names) for block, names in outputs.items() for unit in system.units_of(block)[:1])
    return [Port(unit.name, name) for unit, names in firsts for name in names if name in unit.interface.signals]


class Trip:
    """One run's totals. `short` is where its pack first fell short, and `reach` where that of the range's drive did."""

    def __init__(self, system: System, columns: Mapping[Port, Array], finals: Mapping[Port, float]) -> None:
        self._end = {port.variable: float(columns[port][-1]) for port in trip_ports(system) if port in columns}
        self._end |= {port.variable: value for port, value in finals.items()}
        self._packed, self._packs = self._end.keys() >= set(_PACKED), system.units_of("Pack")
        self._moved = self._packed and self._end.get("distance", 0.0) > 0
        self.driven = self._moved and system.units_of("Vehicle")[0].name in system.feeding([self._packs[0].name])
        self.fell_short = self._packed and self._end["unmet_energy"] > 0
        # A store that is refilled runs empty in the course of things, and its figures lead with what it lacked.
        refilled = self._end.get("charged_energy", 0.0) > self._end.get("usable_energy", inf)
        self._stores = refilled and not system.units_of("Vehicle")

    @property
    def full_soc(self) -> float | None:
        """What the pack's limits call full. One that an earlier release built does not tell."""
        return self._end.get("full_soc", None if "cell_voltage_max" in self._packs[0].parameters else 1.0)

    @property
    def _asked(self) -> float:
        return self._end["delivered_energy"] + self._end["unmet_energy"]

    def laps(self) -> float:
        """How many such trips the full pack's energy would pay for; 0 for one that goes nowhere or gains energy."""
        energy = max(self._end.get("usable_energy", self._end.get("full_energy", 0.0)), 1.0)
        return energy / self._asked if self.driven and self._asked > 0 else 0.0

    def figures(self, short: Reach | None, reach: Reach | None) -> dict[str, Figure]:
        """Each figure whose outputs were recorded."""
        end, figures = self._end, {}
        if "distance" in end:
            figures["distance"] = Figure("Distance", (short.distance if short else end["distance"]) / 1e3, "km")
        if self.driven:
            figures["consumption"] = Figure("Consumption", 1e5 * self._asked / _KWH / end["distance"], "kWh/100 km")
        if reach:
            figures["range"] = Figure("Range from full", reach.distance / 1e3, "km")
        if self._packed:
            figures["delivered_energy"] = Figure("Net energy delivered", end["delivered_energy"] / _KWH, "kWh")
            figures["unmet_energy"] = Figure("Energy not delivered", end["unmet_energy"] / _KWH, "kWh")
            figures["time_limited"] = Figure("Time limited", end["limited_duration"], "s")
        if end.keys() >= set(_OUTPUTS["Thermal"]):
            figures["peak_temperature"] = Figure("Peak temperature", end["peak_temperature"] - _CELSIUS, "degC")
            figures["final_temperature"] = Figure("Final temperature", end["temperature"] - _CELSIUS, "degC")
        if reach:
            figures["range_soc"] = Figure("SOC at the range's end", 100 * reach.soc, "%")
        if self._packed:
            figures |= {name: Figure(label, end[name] / _KWH, "kWh") for name, label in _LATER.items() if name in end}
        return figures

    def notes(self, short: Reach | None, reach: Reach | None) -> list[str]:
        notes = []
        if self.fell_short and not self._stores:
            unmet = self._end["unmet_energy"] / _KWH
            notes.append(f"the pack reached its limits, and did not deliver {unmet:.4g} kWh of what was asked")
        if short:
            notes[0] += (
                f". The distance ends where it first fell short, at t = {short.time:.10g} s; the signals and the "
                f"consumption go on over the schedule's {self._end['distance'] / 1e3:.4g} km"
            )
        if reach and reach.soc - self._end.get("empty_soc", 0.0) > _MUCH_LEFT:
            notes.append(
                f"the range ends for lack of power, not of energy: after {reach.distance / 1e3:.4g} km the pack cannot "
                f"follow the route, with SOC {reach.soc:.2f} left"
            )
        return notes + (self._about_the_pack() if self._packed else [])

    def _window(self) -> str:
        if "full_soc" not in self._end:
            return ""
        return f": they now give it SOC {self._end['empty_soc']:.2f} to {self._end['full_soc']:.2f}"

    def _about_the_pack(self) -> list[str]:
        pack, notes = self._packs[0], []
        if (start := float(pack.value("initial_soc"))) > (full := self._end.get("full_soc", 1.0)) + _PAST_FULL:
            notes.append(
                f"{pack.name} starts at SOC {start:.3g}, which no charge gives it: it is full at {full:.3f}, at its "
                "cell_voltage_max. See its initial_soc"
            )
        if full - self._end.get("empty_soc", 0.0) < _NARROW:
            used = "{:g} to {:g} V".format(*map(pack.value, _LIMITS))
            rated = "{:g} to {:g} V".format(*(pack.interface.signals[name].start for name in _LIMITS))
            notes.append(
                f"the voltage limits of {pack.name}, {used}, leave most of its cell unused{self._window()}. "
                f"The cell works from {rated}"
            )
        for name, side in zip(_LIMITS, (-1, 1), strict=True):
            given, own = float(pack.value(name)), float(pack.interface.signals[name].start)
            if side * (given - own) > _PAST_LIMIT:
                notes.append(
                    f"{pack.name}.{name} is {given:g} V, {'above' if side > 0 else 'below'} the {own:g} V that its "
                    f"cell allows. Set both voltage limits for this cell{self._window()}"
                )
        if self._moved and not self.driven:
            notes.append(f"there is no consumption or range: the first vehicle draws no power from {pack.name}")
        elif len(self._packs) > 1:
            figures = "energies, the consumption and the range" if self.driven else "energies"
            notes.append(f"the {figures} are those of {pack.name} alone, the first of {len(self._packs)} packs")
        return notes

"""What a cell is, in SI units. Every reader produces these classes."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from .curves.curve import Curve

if TYPE_CHECKING:
    from .fit_record import FitRecord

# The paper's values (Table I), kept so that its figures reproduce; they are within 5e-6 of the SI values.
FARADAY = 96485.0
GAS_CONSTANT = 8.3145

DIFFUSIONS = ("corrected", "uncorrected", "fitted", "exact")
MESHES = ("volume", "radius")
PHYSICS = ("basic", "extended")


@dataclass(frozen=True)
class Layer:
    """A porous layer that the electrolyte fills. `transport_efficiency` scales its conductivity and diffusivity."""

    thickness: float
    porosity: float
    transport_efficiency: float


@dataclass(frozen=True)
class Hysteresis:
    """The potential is ocp + state half_gap, with state = 1 on the delithiation branch and -1 on the other.

    The state follows the mean stoichiometry x:  d state = -decay (dx + state |dx|).
    """

    half_gap: Curve  # V
    decay: float  # per unit of stoichiometry
    initial: float = 0.0  # the state at the start of a run


@dataclass(frozen=True)
class Lag:
    """A slow polarisation v that the particle does not explain:  time dv/dt = resistance I - v."""

    resistance: float
    time: float
    activation: float = 0.0  # J/mol; the resistance and the time fall alike with temperature


@dataclass(frozen=True)
class Electrode:
    """One electrode, reduced to one spherical particle."""

    thickness: float
    particle_radius: float
    diffusivity: float  # times `diffusivity_factor`, where it varies
    active_fraction: float
    max_concentration: float
    stoichiometry_empty: float  # at SOC 0
    stoichiometry_full: float  # at SOC 1
    exchange_current: float  # A/m2, in the middle of the window
    ocp: Curve  # V
    conductivity: float = math.inf  # effective, of the solid, S/m
    entropic: Curve | None = None  # V/K
    diffusivity_activation: float = 0.0  # J/mol
    reaction_activation: float = 0.0  # J/mol
    # Positive factors on `diffusivity` and `exchange_current`, over stoichiometry. Past its ends a factor is held.
    diffusivity_factor: Curve | None = None
    reaction_factor: Curve | None = None
    hysteresis: Hysteresis | None = None

    @property
    def diffusion_time(self) -> float:
        """tau = R^2 / D, in s."""
        return self.particle_radius**2 / self.diffusivity

    @property
    def window(self) -> float:
        """The change of stoichiometry from SOC 0 to SOC 1; negative in the positive electrode."""
        return self.stoichiometry_full - self.stoichiometry_empty

    def stoichiometry(self, soc: ArrayLike) -> Array:
        return self.stoichiometry_empty + self.window * np.asarray(soc, dtype=float)

    def charge(self, area: float) -> float:
        """The charge between stoichiometry 0 and 1, in A s."""
        return FARADAY * self.active_fraction * area * self.thickness * self.max_concentration


@dataclass(frozen=True)
class Electrolyte:
    """The electrolyte at its initial concentration, and the three layers that it fills."""

    negative: Layer
    separator: Layer
    positive: Layer
    conductivity: float
    concentration: float | None = None
    diffusivity: float | None = None
    transference: float | None = None
    conductivity_activation: float = 0.0
    diffusivity_activation: float = 0.0
    thermodynamic_factor: float = 1.0


class ModelChoices(NamedTuple):
    """How a cell is modelled. None leaves a choice open."""

    diffusion: str | None = None
    shells: int | tuple[int, int] | None = None
    mesh: str | tuple[float, ...] | None = None
    physics: str | None = None


class Source(NamedTuple):
    """The keys of a cell file that a cell was read from, and its electrodes before `voltage_empty` moved SOC 0."""

    document: dict[str, Any]
    electrodes: tuple[Electrode, Electrode]


@dataclass(frozen=True)
class CellParameters:
    """A cell at its reference `temperature`. `area` counts all electrode pairs."""

    name: str
    area: float
    negative: Electrode
    positive: Electrode
    electrolyte: Electrolyte | None
    temperature: float
    voltage_min: float
    voltage_max: float
    series_resistance: float = 0.0
    heat_capacity: float | None = None  # J/K
    description: str = ""
    lags: tuple[Lag, ...] = ()
    double_layer_time: float = 0.0  # s: the reactions see the current through a lag of this length
    series_activation: float = 0.0  # J/mol, of the series conductance
    cooling: float | None = None  # W/K, from the cell to its surroundings
    nominal_capacity: float | None = None  # A h, as rated
    model: ModelChoices = ModelChoices()  # noqa: RUF009 (a tuple)
    fit: "FitRecord | None" = None
    # Set by the reader. `dataclasses.replace` drops it, so it never disagrees with the fields.
    _source: Source | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def electrodes(self) -> tuple[Electrode, Electrode]:
        return self.negative, self.positive

    @property
    def has_known_electrodes(self) -> bool:
        """False where a fit matched no known materials: only the whole cell's voltage and SOC then have a meaning."""
        return self.fit is None or self.fit.electrodes

    @property
    def capacity(self) -> float:
        """The charge between SOC 0 and 1, in A h, by the negative electrode's window."""
        return self.negative.charge(self.area) * self.negative.window / 3600

    @property
    def one_c(self) -> float:
        """The current of 1C, in A: by the rated capacity where that is known."""
        return self.nominal_capacity or self.capacity

    @property
    def has_extended_data(self) -> bool:
        """Whether the electrolyte's transport is known, which the extended physics needs."""
        liquid = self.electrolyte
        return liquid is not None and None not in (liquid.concentration, liquid.diffusivity, liquid.transference)

    def lithium(self, soc: float = 1.0) -> float:
        """The lithium in both electrodes at rest (the paper's Q), in A h."""
        return sum(side.charge(self.area) * float(side.stoichiometry(soc)) for side in self.electrodes) / 3600

    def open_circuit_voltage(self, soc: ArrayLike) -> Array:
        return self.positive.ocp(self.positive.stoichiometry(soc)) - self.negative.ocp(self.negative.stoichiometry(soc))

"""The electrodes of a BPX file, each reduced to one particle with one open-circuit curve."""

import math
from dataclasses import replace

import numpy as np

from .. import quantities
from ..fields import Fields
from ..functions import Function
from ..parameters import FARADAY, Electrode
from ..potentials import entropic_curve, open_circuit_curve
from ..profiles import solid_diffusivity
from . import document as names

_LEAST, _MOST = "Minimum stoichiometry", "Maximum stoichiometry"
_CONCENTRATION = "Maximum concentration [mol.m-3]"
_RADIUS = "Particle radius [m]"
_SURFACE = "Surface area per unit volume [m-1]"
_RATE = "Reaction rate constant [mol.m-2.s-1]"
_RATE_ACTIVATION = "Reaction rate constant activation energy [J.mol-1]"
_OCP = "OCP [V]"
_BRANCHES = ("OCP (lithiation) [V]", "OCP (delithiation) [V]")
_DECAY = "OCP hysteresis decay constant"
_ENTROPIC = "Entropic change coefficient [V.K-1]"
_BLEND = "Particle"

_ELECTRODE_KEYS = (*names.LAYER_KEYS, names.CONDUCTIVITY)
_PARTICLE_KEYS = (
    *(_LEAST, _MOST, _CONCENTRATION, _RADIUS, _SURFACE, names.DIFFUSIVITY, names.DIFFUSIVITY_ACTIVATION),
    *(_RATE, _RATE_ACTIVATION, _OCP, *_BRANCHES, _DECAY, _ENTROPIC),
)
_MOST_MATERIALS = 100
_SAME_POTENTIAL = 1e-3  # V


def user_branch_keys(name: str) -> tuple[str, str]:
    """Where BPX 0.x files, which have no field for hysteresis, keep its branches in `User-defined`."""
    return f"{name} lithiation OCP [V]", f"{name} delithiation OCP [V]"


def read_electrode(parts: Fields, name: str) -> Electrode:
    side = parts.section(name)
    user = parts.section(names.USER_DEFINED, required=False)
    if _BLEND not in side:
        side.allow((*_ELECTRODE_KEYS, *_PARTICLE_KEYS))
        return _read_particle(side, side, user, name)
    side.allow((*_ELECTRODE_KEYS, _BLEND))
    blend = side.section(_BLEND)
    if not 1 <= len(blend.values) <= _MOST_MATERIALS:
        raise side.error(_BLEND, f"expected 1 to {_MOST_MATERIALS} materials, found {len(blend.values)}")
    materials = {}
    for label in blend.values:
        particle = blend.section(label)
        particle.allow(_PARTICLE_KEYS)
        materials[label] = _read_particle(side, particle, user, name)
    return _merge_sizes(side, materials)


def _read_particle(side: Fields, particle: Fields, user: Fields, name: str) -> Electrode:
    low, high = (particle.quantity(key, quantities.STOICHIOMETRY) for key in (_LEAST, _MOST))
    if high - low < quantities.NARROWEST_WINDOW:
        raise particle.error(_LEAST, f"{low:g} must be clearly below the {_MOST}, {high:g}")
    radius = particle.quantity(_RADIUS, quantities.RADIUS)
    active_fraction = particle.quantity(_SURFACE, quantities.SPECIFIC_AREA) * radius / 3
    particle.physical(_SURFACE, active_fraction, quantities.FRACTION, f" as the active fraction (this x {_RADIUS} / 3)")
    middle = (low + high) / 2
    diffusivity, factor = solid_diffusivity(particle.function(names.DIFFUSIVITY), low, high)
    ocp = open_circuit_curve(_potential(particle, user, name, low, high), low, high)
    return Electrode(
        thickness=side.quantity(names.THICKNESS, quantities.THICKNESS),
        particle_radius=radius,
        diffusivity=diffusivity,
        diffusivity_factor=factor,
        active_fraction=active_fraction,
        max_concentration=particle.quantity(_CONCENTRATION, quantities.SOLID_CONCENTRATION),
        stoichiometry_empty=low if name == names.NEGATIVE else high,
        stoichiometry_full=high if name == names.NEGATIVE else low,
        exchange_current=FARADAY * particle.quantity(_RATE, quantities.RATE_CONSTANT) * math.sqrt(middle - middle**2),
        ocp=ocp,
        conductivity=side.quantity(names.CONDUCTIVITY, quantities.SOLID_CONDUCTIVITY, math.inf),
        entropic=entropic_curve(particle.function(_ENTROPIC), ocp, low, high) if _ENTROPIC in particle else None,
        diffusivity_activation=particle.quantity(names.DIFFUSIVITY_ACTIVATION, quantities.ACTIVATION, 0.0),
        reaction_activation=particle.quantity(_RATE_ACTIVATION, quantities.ACTIVATION, 0.0),
    )


def _potential(particle: Fields, user: Fields, name: str, low: float, high: float) -> Function:
    """The file's `OCP [V]`, or the mean of the hysteresis branches where that is only a placeholder."""
    branches = [particle.function(key) for key in _BRANCHES if key in particle]
    branches = branches or [user.function(key) for key in user_branch_keys(name) if key in user]
    if not branches:
        if _DECAY in particle:
            particle.notice(_DECAY, "hysteresis is not modelled, so this is not used")
        return particle.function(_OCP)
    x = np.linspace(low, high, 257)
    if _OCP in particle and (given := particle.function(_OCP))(x).min() != given(x).max():
        chosen, how = given, "this curve"
    elif len(branches) == 2:
        first, second = branches
        source = f"{particle.source(_OCP)} (the mean of its hysteresis branches)"
        known = max(first.low, second.low), min(first.high, second.high)
        chosen = Function(source, lambda at: first(at) / 2 + second(at) / 2, *known)
        how = "the mean of the lithiation and delithiation branches"
    else:
        raise particle.error(_OCP, "give this curve or both hysteresis branches; the file has only one branch")
    with np.errstate(all="ignore"):
        gap = max(float(np.mean(np.abs(branch(x) - chosen(x)))) for branch in branches)
    particle.notice(
        _OCP, f"hysteresis is not modelled. The model uses {how}, on average {1e3 * gap:.0f} mV from a branch"
    )
    return chosen


def _merge_sizes(side: Fields, materials: dict[str, Electrode]) -> Electrode:
    """One particle with the volume, the surface and the mean diffusion time of several sizes of one material."""
    (label, first), *others = materials.items()
    if not others:
        return first
    for other_label, other in others:
        if difference := _difference(first, other):
            raise side.error(
                _BLEND,
                f"'{label}' and '{other_label}' differ in {difference}. A blend of different materials cannot be "
                "modelled: give the electrode as one material, with the blend's overall curve",
            )
    sizes = list(materials.values())
    volumes = [size.active_fraction for size in sizes]
    surfaces = [3 * size.active_fraction / size.particle_radius for size in sizes]
    currents = [surface * size.exchange_current for surface, size in zip(surfaces, sizes, strict=True)]
    lags = [size.active_fraction * size.diffusion_time for size in sizes]
    volume = side.physical(_BLEND, sum(volumes), quantities.FRACTION, " as the sum of the active fractions")
    radius, diffusion_time = 3 * volume / sum(surfaces), sum(lags) / volume
    side.notice(
        _BLEND,
        f"the blend of {len(sizes)} particle sizes is approximated by one particle of radius {radius:.3g} m, with the "
        f"same volume, surface and mean diffusion time ({diffusion_time:.4g} s). Short pulses are less accurate",
    )
    return replace(
        first,
        particle_radius=radius,
        diffusivity=radius**2 / diffusion_time,
        active_fraction=volume,
        exchange_current=sum(currents) / sum(surfaces),
        diffusivity_activation=float(np.average([size.diffusivity_activation for size in sizes], weights=lags)),
        reaction_activation=float(np.average([size.reaction_activation for size in sizes], weights=currents)),
    )


def _difference(one: Electrode, other: Electrode) -> str | None:
    """What makes two particles different materials, if anything."""
    x = one.stoichiometry(np.linspace(0, 1, 257))
    if np.abs(one.ocp(x) - other.ocp(x)).max() > _SAME_POTENTIAL:
        return _OCP
    if not math.isclose(one.max_concentration, other.max_concentration, rel_tol=1e-3):
        return _CONCENTRATION
    if np.abs(one.stoichiometry([0, 1]) - other.stoichiometry([0, 1])).max() > 1e-3:
        return "their stoichiometry limits"
    first, second = (size.entropic(x) if size.entropic else 0 * x for size in (one, other))
    return _ENTROPIC if np.abs(first - second).max() > 1e-5 else None

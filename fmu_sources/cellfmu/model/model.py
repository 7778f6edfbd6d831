"""A cell together with the choice of how to model it."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..blocks.cell.data import CellData
from ..cells import load_cell
from ..cells.file.changes import dotted, with_parameters
from ..cells.parameters import DIFFUSIONS, PHYSICS, CellParameters
from ..support import electrodes
from ..support.arguments import checked_arguments
from ..support.arrays import Array, digest
from ..support.errors import CellfmuError, notice, require_choice
from ..support.files import PathLike
from . import fitted
from . import shells as shell_model
from .exact import exact_particle
from .kernel_data import kernel_data
from .particle import Particle
from .state_space import StateSpace, state_space

if TYPE_CHECKING:
    from .linear import Linearization

_LARGE_CORRECTION = 5.0
_ROUGH = "Rough: the cell follows its own logs only loosely. The [fit] table of its cell file has the errors."
# The ends of the keys that only the extended physics reads, and of those that need an electrolyte.
_EXTENDED_KEYS = ("activation", "entropic", "electrolyte.diffusivity", "electrolyte.concentration")
_LAYER_KEYS = ("porosity", "bruggeman", "transport_efficiency")
# What models share that differ only in their cells' values.
_STRUCTURE = ("_given", "_diffusion", "_shells", "_mesh", "_radii", "_physics", "_particles")


class Model:
    """A single-particle model of a cell. It never changes; `replace` makes a variant.

    cell:       a name that `cells()` lists, a BPX or TOML file, a `pybamm.ParameterValues`, or a loaded cell.
    parameters: new values for keys of a cell file, such as {"negative.diffusivity": 4e-14}. None removes a key.
    diffusion:  "corrected" (the default) or "uncorrected" shells, "fitted" poles, or the "exact" series.
    shells:     states per electrode, or a (negative, positive) pair; 4 unless `mesh` gives radii.
    mesh:       "volume" (the default) or "radius" for equal volumes or thicknesses, or the shells' outer radii.
    physics:    "basic" (the paper's) or "extended"; by default extended where the cell has the data.

    A choice that is not given is taken from the cell file's [model] table, if that makes it.
    """

    @checked_arguments
    def __init__(
        self,
        cell: CellParameters | PathLike | Any = "paper",
        *,
        parameters: Mapping[str, Any] | None = None,
        diffusion: str | None = None,
        shells: int | tuple[int, int] | None = None,
        mesh: str | Sequence[float] | None = None,
        physics: str | None = None,
    ) -> None:
        loaded = cell if isinstance(cell, CellParameters) else load_cell(cell)
        self._cell = loaded if parameters is None else with_parameters(loaded, parameters)
        self._file = os.fspath(cell) if isinstance(cell, str | os.PathLike) else ""
        self._changes = dotted(parameters or {})
        self._given: dict[str, Any] = {"diffusion": diffusion, "shells": shells, "mesh": mesh, "physics": physics}
        stored = self._cell.model
        if mesh is None and (shells is None or isinstance(stored.mesh, str)):
            mesh = stored.mesh
        self._mesh = "volume" if mesh is None else mesh
        if shells is None and (self._given["mesh"] is None or isinstance(mesh, str)):
            shells = stored.shells
        self._diffusion = (stored.diffusion or "corrected") if diffusion is None else diffusion
        require_choice("diffusion", self._diffusion, DIFFUSIONS)
        self._shells = _counts(shells, self._mesh, self._diffusion)
        self._radii = [shell_model.mesh_radii(self._mesh, count) for count in self._shells]
        if not isinstance(self._mesh, str):
            self._mesh = self._given["mesh"] = tuple(map(float, self._mesh))
        self._physics = physics or stored.physics or ("extended" if self._cell.has_extended_data else "basic")
        require_choice("physics", self._physics, PHYSICS)
        if self._physics == "extended" and not self._cell.has_extended_data:
            raise CellfmuError(
                f"{cell if isinstance(cell, str | os.PathLike) else self._cell.name}: the extended physics needs the "
                "electrolyte's concentration, diffusivity and transference number, which this cell lacks; use the "
                "basic physics"
            )
        if self._diffusion == "corrected":
            _mention_large_correction(self.correction)
        self._mention_unused(parameters)

    @property
    def cell(self) -> CellParameters:
        return self._cell

    @property
    def diffusion(self) -> str:
        return self._diffusion

    @property
    def shells(self) -> tuple[int, int]:
        return self._shells

    @property
    def physics(self) -> str:
        return self._physics

    @property
    def correction(self) -> tuple[Array, Array]:
        """K_j of the negative and the positive electrode. The fitted and exact models need none: theirs are 1."""
        negative, positive = self._particles
        return negative.correction.copy(), positive.correction.copy()

    def state_space(self) -> StateSpace:
        """The matrices and the output equation, under the paper's assumptions whatever `physics` is.

        The states are concentrations. They are not physical unless `cell.has_known_electrodes`.
        """
        return state_space(self._cell, self._particles, self._diffusion in ("corrected", "uncorrected"))

    @checked_arguments
    def linearize(self, soc: float, *, temperature: float | None = None) -> "Linearization":
        """The response to a small current about rest at this SOC and temperature in K, and so the impedance."""
        from .linear import linearize

        return linearize(self._data, soc, temperature, self._cell.has_known_electrodes)

    @checked_arguments
    def replace(
        self, *, parameters: Mapping[str, Any] | None = None, diffusion: str | None = None, physics: str | None = None
    ) -> "Model":
        """This model with new values for keys of its cell file, another diffusion model, or other physics."""
        cell = self._cell if parameters is None else with_parameters(self._cell, parameters)
        same_choices = (diffusion or self._diffusion, physics or self._physics) == (self._diffusion, self._physics)
        if same_choices and cell is self._cell:
            return self
        if same_choices and (cell.model, cell.has_extended_data) == (self._cell.model, self._cell.has_extended_data):
            variant = object.__new__(Model)
            vars(variant).update({name: getattr(self, name) for name in _STRUCTURE}, _cell=cell)
        else:
            chosen: dict[str, Any] = {"diffusion": diffusion, "physics": physics}
            variant = Model(cell, **self._given | {name: value for name, value in chosen.items() if value})
        variant._file, variant._changes = self._file, self._changes | dotted(parameters or {})
        variant._mention_unused(parameters)
        return variant

    @property
    def _inputs(self) -> dict[str, str]:
        """How a report names this cell, so that its reader can make it again."""
        changes = ", ".join(f"{key}={value!s:.60}" for key, value in self._changes.items())
        named = {"Cell": str(self), "Read from": self._file, "Changed": changes}
        return {label: text for label, text in named.items() if text} | dict(self._caveats)

    @property
    def _caveats(self) -> list[tuple[str, str]]:
        """What a report or an export says of the cell's fit, for a reader who never saw that."""
        rough = [("Fit", _ROUGH)] if self._cell.fit and self._cell.fit.verdict == "rough" else []
        return rough if self._cell.has_known_electrodes else [*rough, electrodes.FACT]

    def _mention_unused(self, parameters: Mapping[str, Any] | None) -> None:
        """A change that the physics ignores would pass for one that does not matter to the cell."""
        if self._physics == "basic" and parameters:
            unread = _EXTENDED_KEYS if self._cell.electrolyte else _EXTENDED_KEYS + _LAYER_KEYS
            if unused := [
                key for key, value in dotted(parameters).items() if key.endswith(unread) and value is not None
            ]:
                notice(f"parameters: the basic physics does not use {', '.join(unused)}")

    @checked_arguments
    def save(self, path: PathLike) -> Path:
        """Write one self-contained cell file, from which `Model(path)` makes this model again.

        A name that ends in .json gives BPX, with a warning for each term that BPX cannot hold, and what that costs.
        """
        from ..cells.file.saving import write_cell
        from .bpx import write_bpx

        if Path(path).suffix.lower() not in (".toml", ".json"):
            raise CellfmuError(f"{path}: the name of a cell file must end in .toml, or in .json for BPX")
        shells = self._shells[0] if self._shells[0] == self._shells[1] else self._shells
        choices = {"diffusion": self._diffusion, "shells": shells, "mesh": self._mesh, "physics": self._physics}
        stored = self._cell.model._asdict()
        made = {name: value for name, value in choices.items() if not (self._given[name] is None is stored[name])}
        cell = with_parameters(self._cell, {f"model.{name}": value for name, value in made.items()})
        if Path(path).suffix.lower() == ".json":
            return write_bpx(cell, self._data_of, path)
        return write_cell(cell, path)

    def _data_of(self, cell: CellParameters) -> CellData:
        """Another cell's numbers with this model's particles, and with its physics unless that cell names one."""
        return kernel_data(cell, self._particles, (cell.model.physics or self._physics) == "extended")

    def __str__(self) -> str:
        count = " + ".join(map(str, dict.fromkeys(self._shells)))
        kinds = {"volume": "equal volumes", "radius": "equal thicknesses"}
        mesh = kinds[self._mesh] if isinstance(self._mesh, str) else "given radii"
        diffusion = {"fitted": f"{count} fitted states", "exact": "exact diffusion"}.get(
            self._diffusion, f"{count} {self._diffusion} shells of {mesh}"
        )
        return f"{self._cell.name}; {diffusion}; {self._physics} physics"

    def __repr__(self) -> str:
        return f"<Model: {self}>"

    @cached_property
    def _particles(self) -> tuple[Particle, Particle]:
        def particle(radii: Array) -> Particle:
            if self._diffusion == "exact":
                return exact_particle(radii)
            if self._diffusion == "fitted":
                return fitted.fitted_particle(radii)
            return shell_model.shell_particle(radii, self._diffusion == "corrected")

        negative = particle(self._radii[0])
        return negative, negative if self._shells[0] == self._shells[1] else particle(self._radii[1])

    @cached_property
    def _data(self) -> CellData:
        return kernel_data(self._cell, self._particles, self._physics == "extended")

    @cached_property
    def _key(self) -> str:
        """Equal for two models exactly when their units would be equal."""
        return digest(vars(self._data), str(self), self._cell.description)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise CellfmuError(f"model: give a Model, as in cellfmu.Model('paper'), not a {type(model).__name__}")


def _counts(shells: int | tuple[int, int] | None, mesh: str | Sequence[float], diffusion: str) -> tuple[int, int]:
    if shells is None:
        shells = 4 if isinstance(mesh, str) else int(np.size(mesh))
    pair = tuple(shells) if isinstance(shells, tuple | list) else (shells, shells)
    if len(pair) != 2 or not all(isinstance(count, Integral) for count in pair):
        raise CellfmuError(f"shells: give a whole number, or a pair of them, not {shells!r}")
    kind = fitted if diffusion == "fitted" else shell_model
    for count in pair:
        if not kind.FEWEST <= count <= kind.MOST:
            raise CellfmuError(
                f"shells: the {diffusion} model takes {kind.FEWEST} to {kind.MOST} per electrode, not {count}"
            )
    return int(pair[0]), int(pair[1])


def _mention_large_correction(corrections: tuple[Array, Array]) -> None:
    worst = max(corrections, key=lambda K: np.abs(K).max())
    shell = int(np.abs(worst).argmax())
    if abs(worst[shell]) > _LARGE_CORRECTION:
        notice(
            f"the correction K_{shell + 1} of {len(worst)} shells is large ({worst[shell]:.3g}), so the corrected "
            "concentration of that inner shell is unreliable while the current varies; voltage and SOC do not use it"
        )

"""A cell together with the choice of how to model it."""

import os
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral

import numpy as np

from ..cells import load_cell
from ..cells.parameters import CellParameters
from ..support.arrays import Array, digest
from ..support.errors import CellfmuError, notice, require_choice
from ..support.files import PathLike
from . import fitted
from . import shells as shell_model
from .exact import exact_particle
from .kernel_data import BlockData, kernel_data
from .particle import Particle
from .state_space import StateSpace, state_space

DIFFUSIONS = ("corrected", "uncorrected", "fitted", "exact")
PHYSICS = ("basic", "extended")
_LARGE_CORRECTION = 5.0


class Model:
    """A single-particle model of a cell. It never changes; `replace` makes a variant.

    cell:      "paper", a BPX or TOML file, or what `load_cell` returned.
    diffusion: "corrected" or "uncorrected" shells, "fitted" poles, or the "exact" series.
    shells:    states per electrode, or a (negative, positive) pair; 4 unless `mesh` gives radii.
    mesh:      "volume" or "radius" for equal volumes or thicknesses, or the shells' outer radii in any one unit.
    physics:   "basic" (the paper's) or "extended"; by default extended where the cell has the data.
    """

    def __init__(
        self,
        cell: CellParameters | PathLike = "paper",
        *,
        diffusion: str = "corrected",
        shells: int | tuple[int, int] | None = None,
        mesh: str | Sequence[float] = "volume",
        physics: str | None = None,
    ) -> None:
        require_choice("diffusion", diffusion, DIFFUSIONS)
        if not isinstance(cell, CellParameters | str | os.PathLike):
            raise CellfmuError(f"cell: give 'paper', a file or a loaded cell, not {type(cell).__name__}")
        self._cell = cell if isinstance(cell, CellParameters) else load_cell(cell)
        self._diffusion = diffusion
        self._shells = _counts(shells, mesh, diffusion)
        self._radii = [shell_model.mesh_radii(mesh, count) for count in self._shells]
        self._mesh = mesh if isinstance(mesh, str) else tuple(mesh)
        self._physics = physics or ("extended" if self._cell.has_extended_data else "basic")
        require_choice("physics", self._physics, PHYSICS)
        if self._physics == "extended" and not self._cell.has_extended_data:
            raise CellfmuError(
                f"{self._cell.name if cell is self._cell else cell}: the extended physics needs the electrolyte's "
                "concentration, diffusivity and transference number, which this cell lacks; use the basic physics"
            )
        if diffusion == "corrected":
            _mention_large_correction(self.correction)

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
        """The matrices and the output equation, under the paper's assumptions whatever `physics` is."""
        return state_space(self._cell, self._particles, self._diffusion in ("corrected", "uncorrected"))

    def replace(self, *, diffusion: str | None = None, physics: str | None = None) -> "Model":
        """The same cell and mesh with another diffusion model or physics."""
        diffusion, physics = diffusion or self._diffusion, physics or self._physics
        if (diffusion, physics) == (self._diffusion, self._physics):
            return self
        return Model(self._cell, diffusion=diffusion, shells=self._shells, mesh=self._mesh, physics=physics)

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
    def _data(self) -> BlockData:
        return kernel_data(self._cell, self._particles, self._physics == "extended")

    @cached_property
    def _key(self) -> str:
        """Equal for two models exactly when their units would be equal."""
        return digest(self._data, str(self), self._cell.description)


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

"""What a block must say for the importer's solver to integrate it."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from ..cell.data import FIRST_SLOW, LAYER, CellData
from ..declaration import Block, Variable


class ContinuousBlock(Block):
    """A block whose C gives derivatives in place of steps; export/exchange.inc has the contract. It has no Python."""

    event_indicators: ClassVar[int] = 0

    @classmethod
    def follows(cls, output: str, data: Any) -> tuple[str, ...]:
        """The inputs that an output depends on directly."""
        raise NotImplementedError

    @classmethod
    def euler_step(cls, data: Any) -> float | None:
        """A power of ten that Euler's method can take, as fmusim does by default. None if no useful step is stable."""
        if not isinstance(data, CellData):
            return 1.0
        speed = data.diffusivity_factor.max() if data.varying_diffusivity else 1.0
        modes = speed * np.r_[data.rate[0::2][: data.modes_neg], data.rate[1::2][: data.modes_pos]]
        present = [data.extended] * LAYER + [data.double_layer] + [True] * (data.lags - FIRST_SLOW)
        fastest = np.r_[modes, np.compress(present, data.lag_rate)].max(initial=0)
        return next((step for step in (1.0, 0.1, 0.01) if step * fastest <= 1), None)


def adapted(variables: Iterable[Variable], changes: Mapping[str, str | None]) -> list[Variable]:
    """A stepping block's variables, with another description for some, and without those whose change is None."""
    kept = (variable for variable in variables if changes.get(variable.name, "") is not None)
    return [variable._replace(description=changes.get(variable.name) or variable.description) for variable in kept]


def state(name: str, unit: str, description: str, nominal: float) -> Variable:
    """The solver's states count from where the parameters put them, so each starts at 0."""
    return Variable(name, "state", unit, description, nominal=float(nominal))


def with_derivatives(states: list[Variable]) -> list[Variable]:
    """The states, and then their derivatives in the same order. They end a declaration."""
    units = {"1": "1/s", "K": "K/s", "A": "A/s", "V": "V/s"}
    return states + [Variable(f"der_{s.name}", "derivative", units[s.unit], f"Rate of {s.name}") for s in states]


def mode_states(data: CellData, stem: str, text: str) -> list[Variable]:
    """A mode's nominal value moves its surface by 0.01 of stoichiometry."""
    return [
        state(f"{stem}_{side}_{k + 1}", "1", f"{text} {k + 1}, {side}", 0.01 / max(abs(weights[k]), 0.01))
        for side, count, weights in (
            ("neg", data.modes_neg, data.surface[0::2]),
            ("pos", data.modes_pos, data.surface[1::2]),
        )
        for k in range(count)
    ]


def kernel_states(data: CellData) -> list[Variable]:
    """In the order of `kernel_places` in continuous.h."""

    def pair(name: str, description: str, nominal: float) -> list[Variable]:
        return [state(f"{name}_{side}", "1", f"{description}, {side}", nominal) for side in ("neg", "pos")]

    states = pair("mean_change", "Change of the mean stoichiometry since the start", 0.1)
    states += mode_states(data, "mode", "Diffusion mode")
    if data.extended:
        states += pair("salt", "Relative change of the salt", 0.1)
    if data.double_layer:
        states.append(state("double_layer", "A", "The double layer's charge, as a current", data.capacity))
    states += [state(f"lag_{i + 1}", "V", "A slow polarisation", 0.1) for i in range(data.lags - FIRST_SLOW)]
    if data.hysteresis:
        states += pair("hysteresis_change", "Change of the curve's branch since the start", 1.0)
    return states

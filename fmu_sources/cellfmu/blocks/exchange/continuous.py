"""What a block must say for the importer's solver to integrate it."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from ..cell.data import FIRST_SLOW, CellData
from ..declaration import Block, Variable


class ContinuousBlock(Block):
    """A block whose C gives derivatives in place of steps; export/exchange.inc has the contract. It has no Python."""

    event_indicators: ClassVar[int] = 0

    @classmethod
    def follows(cls, output: str, data: Any) -> tuple[str, ...]:
        """The inputs that an output depends on directly."""
        raise NotImplementedError


def adapted(variables: Iterable[Variable], changes: Mapping[str, str | None]) -> list[Variable]:
    """A stepping block's variables, with another description for some, and without those whose change is None."""
    kept = (variable for variable in variables if changes.get(variable.name, "") is not None)
    return [variable._replace(description=changes.get(variable.name) or variable.description) for variable in kept]


def state(name: str, unit: str, description: str, start: float, nominal: float) -> Variable:
    """`start` is its value for the default parameters; initialisation works it out from the actual ones."""
    return Variable(name, "state", unit, description, start=float(start), nominal=float(nominal))


def with_derivatives(states: list[Variable]) -> list[Variable]:
    """The states, and then their derivatives in the same order. They end a declaration."""
    units = {"1": "1/s", "K": "K/s", "A": "A/s", "V": "V/s"}
    return states + [Variable(f"der_{s.name}", "derivative", units[s.unit], f"Rate of {s.name}") for s in states]


def mode_states(data: CellData, stem: str, text: str) -> list[Variable]:
    """A mode's nominal value moves its surface by 0.01 of stoichiometry."""
    return [
        state(f"{stem}_{side}_{k + 1}", "1", f"{text} {k + 1}, {side}", 0.0, 0.01 / max(abs(weights[k]), 0.01))
        for side, count, weights in (
            ("neg", data.modes_neg, data.surface[0::2]),
            ("pos", data.modes_pos, data.surface[1::2]),
        )
        for k in range(count)
    ]


def kernel_states(data: CellData, soc: float) -> list[Variable]:
    """In the order of `kernel_places` in continuous.h."""
    sides = tuple(enumerate(("neg", "pos")))
    states = [
        state(f"mean_{side}", "1", f"Mean stoichiometry, {side}", data.empty[s] + data.window[s] * soc, 0.1)
        for s, side in sides
    ]
    states += mode_states(data, "mode", "Diffusion mode")
    if data.extended:
        states += [state(f"salt_{side}", "1", f"Relative change of the salt, {side}", 0.0, 0.1) for _, side in sides]
    if data.double_layer:
        states.append(state("double_layer", "A", "The double layer's charge, as a current", 0.0, data.capacity))
    states += [state(f"lag_{i + 1}", "V", "A slow polarisation", 0.0, 0.1) for i in range(data.lags - FIRST_SLOW)]
    if data.hysteresis:
        branches = -data.cell_hysteresis, data.cell_hysteresis
        states += [
            state(f"hysteresis_{side}", "1", f"Branch of the {side} curve", branches[s], 1.0) for s, side in sides
        ]
    return states

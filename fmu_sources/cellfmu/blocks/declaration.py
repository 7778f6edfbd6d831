"""How a block declares its variables, once for the XML, both runtimes and the docs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

# No input, parameter or time may exceed this in size, which keeps every product in a step finite.
LARGEST = 1e12

Data = Mapping[str, Any]


@dataclass(frozen=True)
class Variable:
    name: str
    causality: str  # "parameter", "input" or "output"
    unit: str  # empty where there is none
    description: str
    kind: str = "Real"  # or "Integer", "Boolean"
    start: float = 0.0
    minimum: float = -LARGEST
    maximum: float = LARGEST
    derived: bool = False  # an output that is computed when read, by `Block.derive`
    at_start: bool = False  # an input that the outputs at the start time depend on


def parameter(
    name: str, unit: str, description: str, start: float, minimum: float = -LARGEST, maximum: float = LARGEST
) -> Variable:
    """A parameter, whose type is that of `start`."""
    kind = "Boolean" if isinstance(start, bool) else "Integer" if isinstance(start, int) else "Real"
    return Variable(name, "parameter", unit, description, kind, start, minimum, maximum)


def input_(name: str, unit: str, description: str, **more: Any) -> Variable:
    return Variable(name, "input", unit, description, **more)


def output(name: str, unit: str, description: str, **more: Any) -> Variable:
    return Variable(name, "output", unit, description, **more)


class Block:
    """One unit's behaviour. Each variable that is not derived is an attribute of the same name.

    Every attribute whose name does not start with an underscore is state, and is saved and restored with it: numbers,
    lists, arrays, and helper objects that follow the same rule. The C twin is described in export/fmi2.c.
    """

    source: ClassVar[str]  # the stem of the block's .py and .c files
    equations: ClassVar[str]  # plain text for the unit's documentation page

    def __init__(self, data: Data) -> None:
        self._data = data

    @classmethod
    def declare(cls, data: Data) -> list[Variable]:
        raise NotImplementedError

    @classmethod
    def variables(cls, data: Data) -> list[Variable]:
        """The variables in the order of their value references: the derived ones come last."""
        return sorted(cls.declare(data), key=lambda variable: variable.derived)

    def start(self, time: float) -> None:
        """Set the whole state, and the outputs, from the parameters. It may be called more than once."""
        raise NotImplementedError

    def step(self, time: float, h: float) -> None:
        """Hold the inputs from `time` to `time + h`, and set the outputs for the end of the step."""
        raise NotImplementedError

    def derive(self, index: int) -> float:
        """The value of the derived output with this place among the derived ones."""
        raise NotImplementedError

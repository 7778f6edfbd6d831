"""Everything that decides what one FMU is."""

import uuid
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..blocks.declaration import Block, Data, Variable
from ..blocks.exchange.continuous import ContinuousBlock
from ..support.arrays import digest
from ..support.cache import source_digest
from ..support.electrodes import NOT_KNOWN, of_one_electrode
from ..support.errors import require_choice
from ..support.version import __version__
from . import image

RUNTIMES = ("native", "python")


@dataclass(frozen=True, eq=False)
class Blueprint:
    """A block with its numbers. `subject` and `facts` are text for the unit's description and its documentation."""

    block: type[Block]
    data: Data
    runtime: str = "native"
    subject: str = ""
    facts: tuple[tuple[str, str], ...] = ()
    order: Any = field(default=None, repr=False)  # what it was made from, for whoever needs a variant
    prefix: str = ""  # of its identifier, so that the sources of several cells can be linked together
    stop: float = 3600.0  # s: where an importer stops by default
    starts: tuple[tuple[str, float], ...] = ()  # parameters, each with a start value other than its block's
    electrodes: bool = True  # False for a cell whose electrodes are not known

    def __post_init__(self) -> None:
        require_choice("runtime", self.runtime, RUNTIMES)

    @property
    def name(self) -> str:
        return self.block.__name__

    @property
    def identifier(self) -> str:
        """The name of its files, and the prefix of the functions in its sources."""
        return f"{self.prefix}_{self.name}" if self.prefix else self.name

    @property
    def continuous(self) -> type[ContinuousBlock] | None:
        """The block, if it is one for Model Exchange."""
        return self.block if issubclass(self.block, ContinuousBlock) else None

    @property
    def description(self) -> str:
        stiff = self.continuous and self.continuous.euler_step(self.data) != 1
        text = f"{self.block.__doc__} {self.subject}".strip() + (" It needs a stiff solver." if stiff else "")
        return text if self.electrodes else f"{text} It has no anode_potential: {NOT_KNOWN}."

    @cached_property
    def variables(self) -> list[Variable]:
        declared, starts = self.block.declare(self.data), dict(self.starts)
        return [v._replace(start=starts[v.name]) if v.name in starts else v for v in declared]

    @cached_property
    def offered(self) -> dict[int, Variable]:
        """The variables that a master is told of, by value reference. The code is the same whichever they are."""
        if self.electrodes:
            return dict(enumerate(self.variables))
        return {
            reference: v._replace(description=f"{v.description}; not physical") if _is_electrode_state(v) else v
            for reference, v in enumerate(self.variables)
            if not of_one_electrode(v.name)
        }

    @cached_property
    def key(self) -> str:
        return digest(self._content, self.subject, self.facts, self.prefix, self.stop, self.starts, self.electrodes)

    @cached_property
    def _content(self) -> str:
        code = source_digest("blocks", "export")
        return digest(__version__, code, self.block.__name__, self.block.source, vars(self.data), self.runtime)

    @cached_property
    def structure(self) -> tuple[object, ...]:
        """Equal for two blueprints when one loaded binary can run either. A Python unit reads its own numbers."""
        if self.runtime == "python":
            return (self.key,)
        shapes = map(image.shape, image.members(self.data).values())
        return self.name, self.block.source, self.electrodes, *image.constants(self.data).values(), *shapes

    def image(self, guid: str = "{in memory}") -> bytes:
        """All its numbers, as a native binary reads them."""
        return image.image_bytes(guid, self.variables, self.data)

    @property
    def guid(self) -> str:
        """It follows the content, and not the platforms, so a saved state moves between them."""
        return two_part_guid(self._content, self.key)


def _is_electrode_state(variable: Variable) -> bool:
    return variable.causality == "state" and not {"neg", "pos"}.isdisjoint(variable.name.split("_"))


def two_part_guid(content: str, whole: str) -> str:
    """From two digests. Its lineage, to which a saved state belongs, comes from the first."""
    return f"{{{uuid.UUID(content[:20] + whole[20:])}}}"

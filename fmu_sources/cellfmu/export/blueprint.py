"""Everything that decides what one FMU is."""

import uuid
from dataclasses import dataclass
from functools import cached_property

from .. import __version__
from ..blocks.declaration import Block, Data, Variable
from ..support.arrays import digest
from ..support.cache import source_digest
from ..support.errors import require_choice

RUNTIMES = ("native", "python")


@dataclass(frozen=True, eq=False)
class Blueprint:
    """A block with its numbers. `subject` and `facts` are text for the unit's description and its documentation."""

    block: type[Block]
    data: Data
    runtime: str = "native"
    subject: str = ""
    facts: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        require_choice("runtime", self.runtime, RUNTIMES)

    @property
    def name(self) -> str:
        return self.block.__name__

    @property
    def description(self) -> str:
        return f"{self.block.__doc__} {self.subject}".strip()

    @cached_property
    def variables(self) -> list[Variable]:
        return self.block.variables(self.data)

    @cached_property
    def key(self) -> str:
        code = source_digest("blocks", "export")
        return digest(__version__, code, self.name, self.data, self.runtime, self.subject, self.facts)

    @property
    def guid(self) -> str:
        """It follows the content, and not the platforms, so a saved state moves between them."""
        return f"{{{uuid.UUID(self.key)}}}"

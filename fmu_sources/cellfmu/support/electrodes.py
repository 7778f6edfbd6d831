"""What is held back of a cell whose electrodes are not known, and the words that say why."""

import re

NOT_KNOWN = (
    "the cell's fit matched no known materials, so its two electrodes are only a way to write the whole cell's curve, "
    "and nothing is known of either one, or of plating"
)
FACT = "Electrodes", f"Not physical: {NOT_KNOWN}."

_OF_ONE = re.compile(
    r"(lowest_)?anode_potential(_min)?|c_(surf|mean|neg|pos)_\w+|(health_)?(lithium_loss|active_material_loss_\w+)"
)


def of_one_electrode(variable: str) -> bool:
    """Whether a unit's variable is a figure for one electrode, for the balance of the two, or for plating."""
    return _OF_ONE.fullmatch(variable) is not None

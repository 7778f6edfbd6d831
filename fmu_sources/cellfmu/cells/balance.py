"""How the two electrodes share a cell's lithium."""

from dataclasses import replace

from .parameters import CellParameters, Electrode

Pair = tuple[Electrode, Electrode]

_CLOSE = 1e-13  # in stoichiometry


def balance(cell: CellParameters) -> float:
    """The charge in the positive electrode's window over that in the negative's."""
    return window_ratio(cell.electrodes)


def window_ratio(sides: Pair) -> float:
    negative, positive = sides
    return -positive.charge(1.0) * positive.window / (negative.charge(1.0) * negative.window)


def voltage_at(sides: Pair, negative_stoichiometry: float) -> float:
    """The open-circuit voltage after a discharge from full to this state, with no lithium lost."""
    negative, positive = sides
    return positive.ocp.at(_partner(sides, negative_stoichiometry)) - negative.ocp.at(negative_stoichiometry)


def emptied_at(sides: Pair, voltage: float) -> Pair:
    """The electrodes with SOC 0 where a slow discharge from full reaches `voltage`, or else the end of a curve."""
    negative, positive = sides
    full, ratio = negative.stoichiometry_full, negative.charge(1.0) / positive.charge(1.0)
    room = min(positive.ocp.high, 1.0) - positive.stoichiometry_full
    low, high = max(negative.ocp.low, 0.0, full - room / ratio), full

    def excess(x: float) -> float:
        return positive.ocp.at(positive.stoichiometry_full + ratio * (full - x)) - negative.ocp.at(x) - voltage

    if excess(low) < 0:
        while high - low > _CLOSE:
            middle = (low + high) / 2
            low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return replace(negative, stoichiometry_empty=low), replace(positive, stoichiometry_empty=_partner(sides, low))


def _partner(sides: Pair, negative_stoichiometry: float) -> float:
    negative, positive = sides
    moved = (negative.stoichiometry_full - negative_stoichiometry) * negative.charge(1.0)
    return positive.stoichiometry_full + moved / positive.charge(1.0)

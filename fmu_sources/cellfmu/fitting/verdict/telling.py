"""What the fit has found out about the cell, in words that go no further than the logs do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..logs.ages import Age
from ..logs.scoring import Comparison
from ..search.candidate import Candidate, Request
from ..search.chemistry import FARTHEST, distance
from ..unknowns.materials import NICKEL, Pairing

_ALIKE = 1.35, 4.0  # a rival whose cost is within this factor of the best's, plus this much, is not ruled out
_LEAST_SEEN = 0.5  # of the SOC's range
# Real nickel oxides differ as much within a kind as between the two. So one is named only if its curve is this near.
_NICKEL, _EXACT = set(NICKEL.split(" or ")), 0.003  # V
_NEAREST = "the library's nearest pair of materials"


class Materials(NamedTuple):
    chemistry: str  # what the logs support: one of the library's, "nmc or nca", one that the user named, or ""
    curves: str  # whose curves the fit started from
    doubt: str = ""
    electrodes: bool = True


def materials(candidate: Candidate, request: Request, tried: Sequence[tuple[Pairing, float]]) -> Materials:
    pairing, base = candidate.pairing, request.base
    if pairing is None:
        assert base
        earlier = (base.fit.chemistry, base.fit.electrodes) if base.fit else ("", True)
        return Materials(earlier[0], f"the cell {base.name}", "", earlier[1])
    if not pairing.known:
        why = "no known pair of materials fits" if request.chemistry == "auto" else "the library has no such materials"
        named = "" if pairing.chemistry == "other" else pairing.chemistry
        return Materials(
            named, "the cell itself", f"{why}, so there is no figure for an electrode or for plating", False
        )
    apart = distance(candidate)
    if apart > FARTHEST:
        doubt = "it had to be bent far, so the cell may be of other materials; see --chemistry other"
        return Materials("", _NEAREST if request.chemistry == "auto" else str(pairing), doubt)
    if request.chemistry != "auto":
        return Materials(request.chemistry, str(pairing))
    kinds = {each.chemistry for each, cost in tried if cost < _ALIKE[0] * tried[0][1] + _ALIKE[1]}
    if 1 - sum(candidate.unseen()) < _LEAST_SEEN or (len(kinds) > 1 and kinds != _NICKEL):
        return Materials("", _NEAREST, "the logs do not tell the chemistry")
    if kinds <= _NICKEL and (len(kinds) > 1 or apart > _EXACT):
        return Materials(
            NICKEL,
            "a nickel oxide against graphite",
            "the logs do not tell NMC from NCA, nor whether there is silicon",
        )
    return Materials(pairing.chemistry, str(pairing))


def age(each: Comparison) -> str:
    """Which part of a long log the cell describes, and what became of the cell after it."""
    young = each.ages[: np.argmin([age.young for age in each.ages] + [False])]
    origin, sure = each.ages[0].first, [age for age in each.ages[1:] if age.sure]

    def until(age: Age) -> str:
        return f"{_cycles(age.cycles[1])} ({_duration(age.last - origin)})"

    if len(young) == len(each.ages):
        told = "in which no ageing shows" if each.ages[-1].sure else "which do not show whether it aged"
        return f"{each.score.name} throughout its {until(young[-1])}, {told}"
    opening = f"{each.score.name} in its first {until(young[-1])}"
    if not sure or sure[-1].young:
        return f"{opening}. Later it differs, but the log does not show how"
    return (
        f"{opening}. After {until(sure[-1])} it has {100 * sure[-1].capacity_scale:.0f} % of this capacity and "
        f"{100 * sure[-1].resistance_scale:.0f} % of this resistance"
    )


def _cycles(count: float) -> str:
    return f"{count:.{1 if count < 10 else 0}f} full cycles"


def _duration(seconds: float) -> str:
    return f"{seconds / 86400:.0f} days" if seconds > 3 * 86400 else f"{seconds / 3600:.0f} h"


def description(found: Materials, compared: Sequence[Comparison]) -> str:
    """For the cell's file."""
    sentences = [f"Fitted to {len(compared)} log{'s' * (len(compared) > 1)}, on the curves of {found.curves}"]
    sentences[0] += f"; {found.doubt}" * bool(found.doubt)
    sentences += [f"It is the cell of {age(each)}" for each in compared if each.ages][:2]
    sentences.append(
        "Logs tell only groups of values, which fit.values lists; radii, thicknesses and porosities are not measured."
    )
    return ". ".join(sentences)

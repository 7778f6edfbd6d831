"""What is proved about the gains that the study uses, and the verdict on the emulated observer."""

import cellfmu
from cellfmu import Design

from .models import VARIANTS, paper_model
from .section import Check, Section, Settings, Table


def certificates(settings: Settings) -> Section:
    rows, checks = [], []
    for variant in VARIANTS:
        gain = None if variant == "fitted" else "printed"
        design = cellfmu.design(paper_model(variant), gain=gain, gain_scales=[0.1, 10])
        scales = "{:.3g} to {:.3g}".format(*design.gain_scales) if design.certified else "none"
        rows.append((variant, "printed L" if gain else "our design", verdict(design), scales))
        checks.append(design.certified and design.gain_scales[0] <= 0.1 and design.gain_scales[1] >= 10)
    emulations = []
    for label, gain in (("our design for the uncorrected model", None), ("printed L", "printed")):
        design = cellfmu.design(paper_model("corrected"), method="emulation", gain=gain)
        margins = (f"{'holds' if margin > 0 else 'fails'}, {margin:.3g} 1/s" for margin in design.margins.values())
        emulations.append((label, *margins, verdict(design)))
    return Section(
        "Certificates",
        [
            "Theorem 3, with a P of our own, verified by eigenvalues.",
            Table(("Model", "Gain", "Verdict", "Certified scales of the gain"), rows),
            "Theorem 2: does a gain for the uncorrected model carry over? Each margin is the decay rate that is left.",
            Table(("Gain", "The paper's 4 vertices", "All 16 vertices", "Verdict"), emulations),
        ],
        [Check("Observers of Table III certified from L/10 to 10L", sum(checks), least=len(VARIANTS))],
    )


def verdict(design: Design) -> str:
    return "certified" if design.certified else "not certified"

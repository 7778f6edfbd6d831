"""Run the parts of the study, and write its report."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from cellfmu import CellfmuWarning
from cellfmu.report.page import Page

from . import calibration, gains, independent, measured, models, observers
from .section import Section, Settings, Table

Part = Callable[[Settings], Section]

PARTS: tuple[Part, ...] = (
    models.step_response,
    models.curves,
    models.table_2,
    models.states,
    models.fitted_model,
    observers.table_3,
    gains.certificates,
    partial(measured.tables_4_and_5, "NMC"),
    partial(measured.tables_4_and_5, "LFP"),
    calibration.current_gain,
    independent.against_pybamm,
)

_INTRODUCTION = (
    'M. Khalil, R. Postoyan and S. Ra\N{LATIN SMALL LETTER E WITH DIAERESIS}l, "Enhancing accuracy of '
    'finite-dimensional models for lithium-ion batteries, observer design and experimental validation", rerun as FMU '
    "co-simulations. The printed figures stand in brackets beside ours. The paper's curves, current, reference model "
    "and measurements are not public, so the two can agree in trend, not in digits."
)
_QUICK = "This is the quick form: two initial SOCs, the gain L alone, and few model sizes."


def run_study(settings: Settings) -> list[Section]:
    """The sections, headed by one that gathers all their checks."""
    sections = [_run(part, settings) for part in PARTS]
    table = Table(("Figure", "Measured", "Bound", "Verdict"), [check.row() for s in sections for check in s.checks])
    return [Section("Summary", [_INTRODUCTION, table], notes=[_QUICK] if settings.quick else []), *sections]


def write_study(sections: Sequence[Section], path: Path) -> Path:
    page = Page("The paper's study, rerun through the FMUs")
    for section in sections:
        section.add_to(page)
    return page.write(path)


def _run(part: Part, settings: Settings) -> Section:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CellfmuWarning)
        # Only the 4-shell models have their inner shells read here, and their K_j are small.
        warnings.filterwarnings("ignore", "the correction K_", CellfmuWarning)
        warnings.filterwarnings("ignore", ".*the final rest calibrates", CellfmuWarning)  # its table says so
        section = part(settings)
    section.notes += dict.fromkeys(str(each.message) for each in caught if each.category is CellfmuWarning)
    return section

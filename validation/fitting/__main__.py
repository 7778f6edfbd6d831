"""python -m validation.fitting [PART ...]: write the tables of docs/evidence/fit.md."""

import argparse
import warnings
from importlib import import_module

import cellfmu

from ..common import ROOT, into_page

_PARTS = {"panasonic": "measured", "others": "measured", "terms": "measured", "ageing": "measured"}
_PARTS |= {"porous": "porous", "chemistries": "porous", "field": "field", "awkward": "awkward", "speed": "speed"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(_PARTS))
    parts = parser.parse_args().parts or list(_PARTS)
    if unknown := set(parts) - set(_PARTS):
        parser.error(f"unknown part {min(unknown)}")
    warnings.simplefilter("ignore", cellfmu.CellfmuWarning)
    for part in parts:
        work = getattr(import_module(f".{_PARTS[part]}", __package__), part)
        into_page(ROOT / "docs" / "evidence" / "fit.md", part, work)


main()

"""python -m validation.fitting [PART ...]: the tables of docs/fit.md. All parts take about ten minutes."""

import argparse
import warnings
from importlib import import_module

import cellfmu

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
        getattr(import_module(f".{_PARTS[part]}", __package__), part)()


main()

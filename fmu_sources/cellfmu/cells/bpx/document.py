"""A BPX file as JSON, and the names that the standard gives its fields."""

import json
import re
from pathlib import Path
from typing import Any

from ...support.errors import CellfmuError
from ...support.files import read_document
from ..fields import NAME_CHARACTERS, Fields, clean_text

NEWEST_MAJOR = 1

NEGATIVE, POSITIVE = "Negative electrode", "Positive electrode"
USER_DEFINED = "User-defined"

THICKNESS = "Thickness [m]"
POROSITY = "Porosity"
TRANSPORT = "Transport efficiency"
CONDUCTIVITY = "Conductivity [S.m-1]"
CONDUCTIVITY_ACTIVATION = "Conductivity activation energy [J.mol-1]"
DIFFUSIVITY = "Diffusivity [m2.s-1]"
DIFFUSIVITY_ACTIVATION = "Diffusivity activation energy [J.mol-1]"
LAYER_KEYS = (THICKNESS, POROSITY, TRANSPORT)


def load_document(path: Path) -> Fields:
    """The top level of a BPX file of a version that we know. A null counts as an absent field."""

    def section(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for raw, value in pairs:
            key = clean_text(raw, NAME_CHARACTERS)
            if values.setdefault(key, value) is not value and values[key] != value:
                raise CellfmuError(f"{path}: {key}: given twice in one section, with different values")
        return {key: value for key, value in values.items() if value is not None}

    text = read_document(path)
    try:
        values = json.loads(text, object_pairs_hook=section, strict=False)
    except RecursionError:
        raise CellfmuError(f"{path}: not valid JSON: it is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise CellfmuError(f"{path}: not valid JSON: {_explain(error)}") from None
    except ValueError:
        raise CellfmuError(f"{path}: not valid JSON: a number has thousands of digits") from None
    if not isinstance(values, dict) or not values.keys() & {"Header", "Parameterisation"}:
        raise CellfmuError(f"{path}: not a BPX file, which has the sections Header and Parameterisation")
    document = Fields(values, path)
    document.allow(("Header", "Parameterisation", "State", "Validation", "$schema"))
    _check_header(document.section("Header"))
    return document


def _explain(error: json.JSONDecodeError) -> str:
    if "trailing comma" in error.msg:  # Python 3.13 points at the comma, and earlier ones at the bracket after it
        error = json.JSONDecodeError(error.msg, error.doc, len(error.doc) - len(error.doc[error.pos + 1 :].lstrip()))
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not after or error.msg.startswith("Unterminated"):
        cause = "the file is cut short"
    elif before.endswith(",") and after[0] in "}]":
        cause = "JSON allows no comma before a closing bracket"
    elif after.startswith(("//", "/*", "#")):
        cause = "JSON allows no comments"
    elif after.startswith("```"):
        cause = "remove the ``` lines around the JSON"
    elif after[0] in "'\u201c\u201d\u2018\u2019":
        cause = "JSON needs straight double quotes"
    elif re.fullmatch(r"\d,", before[-2:]) and after[0].isdigit():
        cause = "JSON needs a decimal point, not a comma"
    else:
        cause = error.msg
    return f"line {error.lineno}, column {error.colno}: {cause}"


def _check_header(header: Fields) -> None:
    header.allow(("BPX", "Title", "Description", "References", "Model"))
    version = clean_text(str(header.get("BPX", (str, int, float), 'a version such as "1.0.0"')), 20)
    major = re.fullmatch(r"v?(\d+)(\.\d+.*)?", version)
    if not major or int(major[1]) > NEWEST_MAJOR:
        raise header.error("BPX", f"this release reads versions 0.x and 1.x, not '{version}'")

"""What BPX has no field for, as sentences of the header's References: the [model] table, and unknown electrodes."""

import json
import re
from dataclasses import replace
from typing import Any

from ...support.electrodes import NOT_KNOWN
from ..fields import Fields
from ..fit_record import FitRecord, fit_table
from ..parameters import ModelChoices

VERSION = 1
_SENTENCE = re.compile(r"cellfmu reads it with these choices \(version (\d{1,9})\): (\{[^{}]*\})")
_FIT = "cellfmu reads its fit as: "


def choices_sentence(choices: ModelChoices) -> str:
    made = {name: value for name, value in choices._asdict().items() if value is not None}
    return f"cellfmu reads it with these choices (version {VERSION}): {json.dumps(made)}" if made else ""


def electrodes_sentences(fit: FitRecord) -> str:
    """For a cell whose electrodes are not known. The record keeps them so when the file is read back."""
    record = json.dumps(fit_table(replace(fit, logs=(), values=())))
    return f"The electrodes are not physical: {NOT_KNOWN}. {_FIT}{record}"


def read_fit(header: Fields) -> Any:
    references = header.values.get("References")
    if not isinstance(references, str) or _FIT not in references:
        return None
    try:
        return json.JSONDecoder().raw_decode(references.partition(_FIT)[2])[0]
    except (ValueError, RecursionError):
        raise header.error("References", "cellfmu's record of the fit is not valid JSON; mend it") from None


def read_choices(header: Fields) -> dict[str, Any] | None:
    references = header.values.get("References")
    if not (found := isinstance(references, str) and _SENTENCE.search(references)):
        return None
    if int(found[1]) != VERSION:
        raise header.error("References", f"this release reads choices of version {VERSION}; upgrade cellfmu")
    try:
        return dict(json.loads(found[2]))
    except (ValueError, RecursionError):
        raise header.error("References", "cellfmu's choices are not valid JSON; mend or remove them") from None

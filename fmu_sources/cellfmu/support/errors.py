"""The one error and the one warning that users see."""

import sys
import warnings
from collections.abc import Iterable


class CellfmuError(Exception):
    """Bad input or a job that cannot be done. The message names the file, the place and the cause."""


class HasCurrent(CellfmuError):
    """A table has a load of its own, so it takes no `--current`."""


class CellfmuWarning(UserWarning):
    """Something was approximated, mended or assumed, and the job went on."""


def notice(message: str) -> None:
    """Tell the user something that does not stop the job. The warning points at their own line, not at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "cellfmu",
        "contextlib",
        "functools",
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CellfmuWarning, stacklevel=level)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists the choices when none is near."""
    import difflib

    known = list(choices)
    folded = {choice.lower(): choice for choice in known}
    near = difflib.get_close_matches(word.lower(), folded, n=1, cutoff=0.7)
    if near:
        return f"Did you mean '{folded[near[0]]}'?"
    if not known:
        return "There are none."
    return f"Choose from: {', '.join(known[:16])}{', ...' if len(known) > 16 else ''}."


def require_choice(what: str, value: str, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the choices."""
    known = list(choices)
    if value not in known:
        raise CellfmuError(f"unknown {what} '{value}'. {suggest(str(value), known)}")

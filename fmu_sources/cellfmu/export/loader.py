"""Remedies for faults in the compiled loader of pythonfmu 0.7. A Python FMU carries this file."""

import atexit
import ctypes
import os
import sys
from contextlib import suppress
from typing import Any

_add_reference = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))
_libraries: set[str] = set()


def retain(*objects: Any) -> None:
    """Add a reference that is never dropped, where the loader drops one that it does not own.

    It does so for the script's globals at each instantiation, and for the slave, its class and its log queue after
    each exception. Without this the host crashes later on freed memory.
    """
    for item in objects:
        _add_reference(item)


def tidy_after_loading(resources: str, name: str) -> None:
    """Undo the entry that the loader adds to the import path for each instance, and remember its library."""
    with suppress(ValueError):
        sys.path.remove(resources)
    if sys.platform == "linux":
        library = os.path.join(os.path.dirname(resources.rstrip("/")), "binaries", "linux64", f"{name}.so")
        _libraries.add(library)


@atexit.register
def _release_libraries() -> None:
    """A loader still in memory at exit releases its interpreter handle twice, and so writes to freed memory.

    Releasing the handle first leaves nothing for either to do.
    """
    for library in _libraries:
        with suppress(OSError, AttributeError):  # it was unloaded in time
            ctypes.CDLL(library, os.RTLD_NOLOAD).finalizePythonInterpreter()

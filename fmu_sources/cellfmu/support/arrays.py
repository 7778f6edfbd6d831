"""The array type, and a digest of plain numbers and arrays."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]


def digest(*values: Any) -> str:
    """A hex digest of nested mappings, sequences, arrays, bytes, text and numbers."""
    state = hashlib.sha256()

    def add(value: Any) -> None:
        if isinstance(value, Mapping):
            add(sorted(value.items()))
        elif isinstance(value, list | tuple):
            state.update(b"[%d" % len(value))
            for item in value:
                add(item)
        elif isinstance(value, np.ndarray):
            state.update(f"{value.dtype}{value.shape}".encode())
            state.update(value.tobytes())
        else:
            raw = value if isinstance(value, bytes) else repr(value).encode()
            state.update(b"%d:" % len(raw) + raw)

    add(values)
    return state.hexdigest()[:32]

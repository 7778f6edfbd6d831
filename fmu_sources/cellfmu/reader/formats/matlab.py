"""MATLAB files up to version 7.2, through scipy.

A table is a set of vectors of one length that sit side by side, at the top level or in a struct, or it is a matrix.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from ...support.errors import CellfmuError, suggest
from ..findings import listed, quoted
from ..table import Table, claimed, is_usable
from .vectors import Vector, vector_table

_DEPTH = 8


def open_matlab(path: Path, sheet: str | None) -> Table:
    tables = dict(_tables(_load(path), "", 0))
    if not tables:
        raise CellfmuError(
            f"{path}: found no vectors of numbers. A MATLAB table or timeseries cannot be read; "
            "save its columns as vectors, or write it with writetable"
        )
    if sheet is None:
        names = [name for name, vectors in tables.items() if is_usable(claimed([each.name for each in vectors]))]
    else:
        names = [name for name in tables if name == sheet] or [name for name in tables if name.startswith(f"{sheet}.")]
        if not names:
            raise CellfmuError(f"{path}: there is no table {quoted(sheet)}. {suggest(sheet, tables)}")
    names = names or list(tables)
    if len(names) > 1:
        choice = listed([quoted(name) for name in names], ", ")
        raise CellfmuError(f"{path}: it holds {len(names):,} tables; choose with --sheet: {choice}")
    return vector_table(f"MATLAB, {quoted(names[0])}", tables[names[0]], preamble=names[0])


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(loadmat(file, simplify_cells=True))
    except NotImplementedError:
        raise CellfmuError(f"{path}: MATLAB 7.3 files cannot be read; save it again with save(..., '-v7')") from None
    except Exception as error:  # scipy raises many kinds on a damaged file
        raise CellfmuError(f"{path}: cannot be read as a MATLAB file: {error}") from None


def _vector(value: Any) -> np.ndarray | None:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = np.array(value)
    if not isinstance(value, np.ndarray) or value.ndim != 1 or len(value) < 2:
        return None
    text = value.dtype.kind == "O" and all(isinstance(item, str) for item in value)
    return value if text or value.dtype.kind in "fiuU" else None


def _tables(value: Any, name: str, depth: int) -> Iterator[tuple[str, list[Vector]]]:
    if depth > _DEPTH:
        return
    if hasattr(value, "_fieldnames"):
        value = {key: getattr(value, key) for key in value._fieldnames}
    if isinstance(value, dict):
        fields = {key: item for key, item in value.items() if not key.startswith("__")}
        by_length: dict[int, list[Vector]] = {}
        for key, item in fields.items():
            if (vector := _vector(item)) is not None:
                by_length.setdefault(len(vector), []).append(Vector(key, vector))
            else:
                yield from _tables(item, f"{name}.{key}" if name else key, depth + 1)
        groups = [vectors for vectors in by_length.values() if len(vectors) > 1]
        for vectors in groups:
            yield (name or "workspace") + (f"[{len(vectors[0][1])}]" if len(groups) > 1 else ""), vectors
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu" and min(value.shape) > 1:
        yield name, [Vector("", vector) for vector in (value.T if value.shape[0] >= value.shape[1] else value)]
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind == "O"):
        for position, item in enumerate(value if isinstance(value, list) else value.ravel(order="F"), 1):
            yield from _tables(item, f"{name}({position})", depth + 1)

"""One way from whatever a user passes as a profile or a log to a record."""

import os
from dataclasses import replace
from typing import Any, cast

from numpy.typing import ArrayLike

from ..records import Record, checked, from_arrays
from ..records.result import Result
from ..support.errors import CellfmuError
from ..support.files import PathLike
from .formats.vectors import is_frame
from .reading import Frame, read

Source = Record | Result | PathLike | Frame | tuple[ArrayLike, ...]


def as_record(source: Source, need: str = "current", *, name: str = "profile", **options: Any) -> Record:
    """The record of a file, a DataFrame, a dict of columns, a record, a result, or (time, current[, voltage]).

    `need` and `options` are those of `read`, and an option that is None is not given. `name` is the caller's word for
    the argument, for messages.
    """
    options = {key: value for key, value in options.items() if value is not None and value != {}}
    if isinstance(source, str | os.PathLike) or (is_frame(source) and not isinstance(source, Result)):
        return read(cast(PathLike | Frame, source), need=need, **options)
    if options:
        raise CellfmuError(f"{min(options)} tells how to read a file or a DataFrame, and {name} is neither")
    if isinstance(source, Record):
        record = checked(source)
    elif isinstance(source, Result):
        signals = source.columns | source.references
        if "current_A" not in signals:
            raise CellfmuError(f"{name}: this result has no column current_A; give (time, current) from its columns")
        arrays = from_arrays(source["time_s"], *map(signals.get, ("current_A", "voltage_V", "temperature_K")))
        record = replace(arrays, source="the result")
    elif isinstance(source, tuple | list) and len(source) in (2, 3):
        record = from_arrays(*source)
    else:
        raise CellfmuError(
            f"{name}: give a file, a record, or arrays as (time, current) or (time, current, voltage), or a DataFrame, "
            f"not {type(source).__name__}"
        )
    for signal in {"any": (), "voltage": ("current", "voltage")}.get(need, (need,)):
        if getattr(record, signal) is None:
            raise CellfmuError(f"{record.source}: it has no {signal}")
    return record

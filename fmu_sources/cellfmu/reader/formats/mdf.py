"""ASAM MDF 3 and 4 files, through asammdf.

Each group of channels has times of its own. The table's rows are the load's samples, and every other channel gives its
nearest one.
"""

import gc
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from ...records.record import LOADS
from ...support import limits
from ...support.errors import CellfmuError
from ..findings import Findings, count, quoted
from ..table import SAMPLE_ROWS, Block, Column, Table, claimed
from ..words.numbers import Numbers, Parser
from .vectors import cells, texts

_Address = tuple[None, int, int]  # as asammdf selects a channel: no name, its group and its index
_REACH = 5  # of a channel's usual steps; a sample that is further away says nothing of a row


def open_mdf(path: Path) -> Table:
    with _opened(path) as file:
        if max((group.channel_group.cycles_nr for group in file.groups), default=0) > limits.TABLE_ROWS:
            raise CellfmuError(f"{path}: it has more rows than the limit of {limits.TABLE_ROWS:,}")
        addresses: list[_Address] = [
            (None, g, k)
            for g, group in enumerate(file.groups)
            for k in range(len(group.channels))
            if k != file.masters_db.get(g) and group.channel_group.cycles_nr > 1
        ]
        heads = file.select(addresses, record_count=SAMPLE_ROWS, validate=True) if addresses else []
        plain = [head.samples.ndim == 1 and head.samples.dtype.kind in "fiuSUO" for head in heads]
        found = list(compress(zip(addresses, heads, strict=True), plain))
        if not found:
            raise CellfmuError(f"{path}: it holds no decoded signals; decode raw bus frames with their DBC file first")
        columns = [Column(0, "Total time", "s", texts(found[0][1].timestamps))]
        for _, head in found:
            # A channel that is named as a time must not rival the file's own.
            name, unit = ("", "") if "time" in claimed([head.name], [head.unit]) else (head.name, head.unit)
            columns.append(Column(len(columns), name, unit, texts(head.samples)))
        blocks = partial(_blocks, path, [address for address, _ in found])
        return Table(f"ASAM MDF {file.version}, {count(len(found), 'channel')}", columns, blocks, word="sample")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from asammdf import MDF
    except ImportError:
        raise CellfmuError(f"{path}: an MDF file needs asammdf; pip install 'cellfmu[mdf]'") from None
    # On a damaged file asammdf also logs a traceback, and fails again when its half-made object is collected.
    logger = logging.getLogger("asammdf")
    before = logger.disabled, sys.unraisablehook
    logger.disabled, sys.unraisablehook = True, lambda _: None
    try:
        try:
            with path.open("rb") as raw, MDF(raw, process_bus_logging=False) as file:  # type: ignore[call-arg]
                yield file
            return
        except CellfmuError:
            raise
        except Exception as error:  # of many kinds
            cause = str(error)
        gc.collect()
        raise CellfmuError(f"{path}: cannot be read as an MDF file: {cause}")
    finally:
        logger.disabled, sys.unraisablehook = before


def _blocks(
    path: Path, addresses: list[_Address], parsers: Mapping[int, Parser], findings: Findings
) -> Iterator[Block]:
    with _opened(path) as file:
        select = partial(file.select, validate=True)
        plain = {k: isinstance(parser, Numbers) for k, parser in parsers.items() if k}
        channels = {k: select([addresses[k - 1]], ignore_value2text_conversions=plain[k])[0] for k in plain}
    pacing = next((k for k in channels if parsers[k].meaning in LOADS), next(iter(channels)))
    times = np.array(channels[pacing].timestamps, dtype=np.float64)
    columns: dict[int, Any] = {0: times}
    kept = np.ones(len(times), bool)
    for k, channel in channels.items():
        values, near = channel.samples, np.ones(len(times), bool)
        if not np.array_equal(own := channel.timestamps, times):
            if len(own) < 2:
                values = np.full(len(times), np.nan)
            else:
                nearest = np.searchsorted((own[1:] + own[:-1]) / 2, times)
                values, near = values[nearest], np.abs(own[nearest] - times) <= _REACH * np.median(np.diff(own))
                findings.note(f"{quoted(channel.name)} has times of its own, so each row takes its nearest sample")
        if parsers[k].meaning == "voltage":
            kept = near
        numeric = plain[k] and values.dtype.kind in "fiu"
        columns[k] = np.where(near, values.astype(np.float64), np.nan) if numeric else values
    rows = np.arange(1, len(times) + 1)
    findings.left_out(rows[~kept], "with no voltage near them")
    yield Block(rows[kept], {k: cells(each[kept], parsers[k]) for k, each in columns.items()})

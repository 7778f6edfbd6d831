"""Logs run through the C of the Cell unit, the very one that is exported, on as many threads as there are cores."""

import ctypes
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ...blocks.cell.cell import Cell
from ...cells.parameters import CellParameters
from ...export.blueprint import Blueprint
from ...export.compiler import PLATFORMS, compile_library, host_platform, toolchain
from ...export.sources import c_sources
from ...model.kernel_data import kernel_data
from ...model.model import Model
from ...support.arrays import Array, digest
from ...support.cache import cached, source_digest
from .traces import Trace

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 4  # more would only wait for Python's lock


class Conditions(NamedTuple):
    """How a log is run. The last two are the unit's parameters of those names."""

    trace: Trace
    current: Array
    soc: float
    hysteresis: float
    capacity_scale: float = 1.0
    resistance_scale: float = 1.0


class Run(NamedTuple):
    voltage: Array
    soc: Array
    surface: Array  # stoichiometries, as (electrode, row)
    derived: Array  # the heat and the anode's potential, if they were asked for


class _Log(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("rows", "with_derived")),
        *((name, ctypes.c_void_p) for name in ("time", "current", "temperature", "surfaces", "out")),
        *((name, ctypes.c_double) for name in Conditions._fields[2:]),
    )


class Runner:
    """Runs cells that all make the same model choices. Results do not depend on the threads."""

    def __init__(self) -> None:
        self._model: Model | None = None
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._pool = ThreadPoolExecutor(min(cores, _MOST_THREADS))
        self._functions: dict[object, Callable[..., None]] = {}
        self._loading = threading.Lock()

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        return list(self._pool.map(function, items))

    def load(self, cell: CellParameters) -> "Kernel":
        self._model = self._model or Model(cell)
        made = Blueprint(Cell, kernel_data(cell, self._model._particles, self._model.physics == "extended"))
        with self._loading:
            if made.structure not in self._functions:
                self._functions[made.structure] = _compiled(made)
        return Kernel(self._functions[made.structure], made.image())

    def runs(self, cell: CellParameters, logs: Sequence[Conditions]) -> list[Run]:
        """One log to a thread, so call it from outside `map`."""
        return self.map(self.load(cell).run, logs)


class Kernel(NamedTuple):
    """A cell that is ready to run. Unlike a unit, it may start past empty or full."""

    function: Callable[..., None]
    image: bytes

    def run(self, log: Conditions, surfaces: Array | None = None, derived: bool = False) -> Run:
        """With the `surfaces` of an earlier run only the rest of the cell is stepped, and the SOC means nothing."""
        out = np.empty((6 if derived else 4, len(log.current)))
        given = (log.trace.time, log.current, log.trace.temperature, surfaces, out)
        arrays = [None if array is None else np.ascontiguousarray(array, float) for array in given]
        places = (None if array is None else array.ctypes.data for array in arrays)
        self.function(self.image, _Log(len(log.current), derived, *places, *log[2:]))
        return Run(out[0], out[1], out[2:4], out[4:])


def _compiled(made: Blueprint) -> Callable[..., None]:
    source, platform = Path(__file__).with_name("run_log.c").read_bytes(), host_platform()

    def make(path: Path) -> None:
        path.write_bytes(compile_library("run_log", c_sources(made, blank=True) | {"run_log.c": source}, platform))

    key = digest(made.structure, source, source_digest("blocks", "export"), platform, toolchain())
    function = ctypes.CDLL(str(cached("tools", f"run_log-{key}{PLATFORMS[platform].suffix}", make))).cellfmu_run_log
    function.argtypes, function.restype = [ctypes.c_char_p, ctypes.POINTER(_Log)], None
    return function

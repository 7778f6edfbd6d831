"""Stepping in compiled code: loop.c, handed the functions of the units that FMPy loaded."""

import ctypes
from collections.abc import Callable, Sequence
from ctypes import c_double, c_int64, c_void_p
from functools import cache
from pathlib import Path

import numpy as np
from fmpy.fmi1 import FMICallException

from ..export.compiler import PLATFORMS, compile_library, fmi_headers, host_platform, toolchain
from ..support.arrays import Array, digest
from ..support.cache import cached, source_digest
from ..systems.clock import Clock
from .instance import Instance
from .plain_loop import PlainLoop, UnitFailed
from .plan import Call, Plan

_VERBS = {("step", True): 0, ("set", True): 1, ("get", True): 2, ("set", False): 3, ("get", False): 4}
_SCALE = 5


class _Call(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("verb", "count")),
        *((name, c_void_p) for name in ("function", "component", "references", "slots", "values")),
        ("gather", c_int64),
    )


class _Run(ctypes.Structure):
    _fields_ = (
        ("calls", c_void_p),
        ("stepping", c_int64),
        ("recording", c_int64),
        ("slots", c_void_p),
        ("integers", c_void_p),
        ("feeds", c_void_p),
        ("feed_count", c_int64),
        ("columns", c_void_p),
        ("column_count", c_int64),
        ("rows", c_void_p),
        ("row_count", c_int64),
        ("times", c_void_p),
        *((name, c_double) for name in ("start", "stop", "step", "last_step")),
        *((name, c_int64) for name in ("steps", "every", "failed_call", "status")),
        ("failed_time", c_double),
    )


@cache
def _compiled() -> Callable[..., int]:
    source, platform = Path(__file__).with_name("loop.c").read_bytes(), host_platform()

    def make(path: Path) -> None:
        path.write_bytes(compile_library("loop", {"loop.c": source, **fmi_headers()}, platform))

    name = f"loop-{digest(source, platform, toolchain(), source_digest('export'))}{PLATFORMS[platform].suffix}"
    function = ctypes.CDLL(str(cached("tools", name, make))).cellfmu_advance
    function.argtypes = [ctypes.POINTER(_Run), c_int64, c_int64]
    return function


def _function(call: Call) -> str:
    return "fmi2DoStep" if call.verb == "step" else f"fmi2{call.verb.title()}{call.kind}"


class FastLoop(PlainLoop):
    def __init__(self, plan: Plan, instances: Sequence[Instance]) -> None:
        super().__init__(plan, instances)
        # Our own steps are known to be short. Anyone else's are timed first, so that Ctrl-C is always heard soon.
        self.first_chunk = 8192 if all(instance.interface.block for instance in instances) else 1
        self._advance = _compiled()
        self._order = plan.stepping + plan.recording
        self._kept: list[np.ndarray] = []
        self._calls = (_Call * len(self._order))(*map(self._compile, self._order))
        self._feeds = (c_void_p * plan.slots)()
        self._run = _Run(
            calls=ctypes.addressof(self._calls),
            stepping=len(plan.stepping),
            recording=len(plan.recording),
            slots=self.slots.ctypes.data,
            integers=self._keep(np.zeros(max(len(call.slots) for call in self._order) + 1, np.intc)),
            feeds=ctypes.addressof(self._feeds),
            columns=self._keep(np.array(plan.columns, np.int64)),
            column_count=len(plan.columns),
        )

    def _keep(self, array: np.ndarray) -> int:
        self._kept.append(array)
        return array.ctypes.data

    def _compile(self, call: Call) -> _Call:
        count, slots = len(call.slots), self._keep(np.array(call.slots, np.int64))
        if call.verb == "scale":
            return _Call(verb=_SCALE, slots=slots, values=self._keep(np.array(call.scale, float)))
        consecutive = count and call.slots == tuple(range(call.slots[0], call.slots[0] + count))
        return _Call(
            verb=_VERBS[call.verb, call.kind == "Real"],
            count=count,
            function=ctypes.cast(getattr(self.instances[call.unit].fmu.dll, _function(call)), c_void_p),
            references=self._keep(np.array(call.references, np.uintc)),
            slots=slots,
            values=self.slots[call.slots[0] :].ctypes.data if consecutive else self._keep(np.zeros(count)),
            gather=0 if consecutive else count,
        )

    def begin(self, clock: Clock, rows: Array) -> None:
        for compiled, call in zip(self._calls, self._order, strict=True):
            compiled.component = self.instances[call.unit].fmu.component
        run = self._run
        run.rows, run.row_count = rows.ctypes.data, rows.shape[1]
        run.times = None if clock.times is None else clock.times.ctypes.data
        run.start, run.stop, run.step, run.last_step = clock.start, clock.stop, clock.step, clock.last_step
        run.steps, run.every = clock.steps, clock.every

    def advance(self, first: int, last: int, feeds: Sequence[Array]) -> None:
        run, arrays = self._run, [np.ascontiguousarray(feed, dtype=float) for feed in feeds]
        for index, array in enumerate(arrays):
            assert len(array) == last - first
            self._feeds[index] = array.ctypes.data
        run.feed_count = len(arrays)
        if self._advance(run, first, last):
            call = self._order[run.failed_call]
            raise UnitFailed(call.unit, run.failed_time, FMICallException(_function(call), min(run.status, 4)))

"""FMI 2.0 co-simulation for any Python block, through pythonfmu. A Python FMU carries this file beside the blocks.

It refuses the same calls as fmi2.c. pythonfmu can only report a refusal as fmi2Fatal, and only logs its cause while
logging is on.
"""

import ctypes
import math
from pathlib import Path
from typing import Any, ClassVar, NoReturn
from weakref import WeakSet

import numpy as np
from pythonfmu import Fmi2Slave

from ..blocks import state
from ..blocks.declaration import LARGEST, Block, Variable

_BEFORE, _DURING, _AFTER = "before initialisation", "during initialisation", "after initialisation"
_ENDED = "after termination"
_LIVING: WeakSet["BlockSlave"] = WeakSet()


def retain(*objects: Any) -> None:
    """Add a reference that is never dropped, where pythonfmu 0.7 drops one that it does not own.

    It does so for the script's globals at each instantiation, and for the slave after each exception.
    Without this the host crashes later on freed memory.
    """
    for item in objects:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(item))


class BlockSlave(Fmi2Slave):
    block_type: ClassVar[type[Block]]
    unit_guid: ClassVar[str]

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        _LIVING.add(self)
        with np.load(Path(self.resources) / "data.npz") as stored:
            data = {name: array if array.ndim else array.item() for name, array in stored.items()}
        self.block = self.block_type(data)
        variables = self.block_type.variables(data)
        self.stored = sum(not variable.derived for variable in variables)
        self.declared: dict[str, dict[int, Variable]] = {kind: {} for kind in ("Real", "Integer", "Boolean", "String")}
        for reference, variable in enumerate(variables):
            self.declared[variable.kind][reference] = variable
            if not variable.derived:
                setattr(self.block, variable.name, variable.start)
        self.phase, self.time, self.stale = _BEFORE, 0.0, True
        self._start_if_stale()

    def _refuse(self, cause: str) -> NoReturn:
        retain(self, type(self), self.log_queue)
        raise ValueError(cause)

    def _move(self, function: str, source: str, target: str) -> None:
        if self.phase != source:
            self._refuse(f"{function} is not allowed {self.phase}")
        self.phase = target

    def _start_if_stale(self) -> None:
        if self.stale:
            self.block.start(self.time)
            self.stale = False

    def setup_experiment(self, start_time: float, stop_time: float | None, tolerance: float | None) -> None:
        self._move("fmi2SetupExperiment", _BEFORE, _BEFORE)
        if not abs(start_time) <= LARGEST:
            self._refuse(f"the start time must be finite and within 1e12 s, not {start_time:g}")
        self.time, self.stale = start_time, True

    def enter_initialization_mode(self) -> None:
        self._move("fmi2EnterInitializationMode", _BEFORE, _DURING)

    def exit_initialization_mode(self) -> None:
        self._move("fmi2ExitInitializationMode", _DURING, _AFTER)
        self._start_if_stale()

    def terminate(self) -> None:
        self._move("fmi2Terminate", _AFTER, _ENDED)

    def do_step(self, current_time: float, step_size: float) -> bool:
        if self.phase != _AFTER:
            self._refuse(f"fmi2DoStep is not allowed {self.phase}")
        if not 0 < step_size <= LARGEST:
            self._refuse(f"the step size must be positive and at most 1e12 s, not {step_size:g}")
        if not abs(current_time) <= LARGEST:
            self._refuse(f"the time must be finite and within 1e12 s, not {current_time:g}")
        try:
            self.block.step(current_time, step_size)
        except Exception as error:  # an edited block may raise anything
            self._refuse(f"the step failed: {error!r}".replace("%", "%%"))
        return True

    def _unknown(self, kind: str, reference: int) -> NoReturn:
        self._refuse(f"there is no {kind} variable with the value reference {reference % 2**32}")

    def _get(self, kind: str, references: list[int]) -> list[Any]:
        self._start_if_stale()
        declared, block, values = self.declared[kind], self.block, []
        for reference in references:
            variable = declared.get(reference) or self._unknown(kind, reference)
            values.append(block.derive(reference - self.stored) if variable.derived else getattr(block, variable.name))
        return values

    def _set(self, kind: str, references: list[int], values: list[Any]) -> None:
        declared, accepted = self.declared[kind], {}
        for reference, value in zip(references, values, strict=False):
            variable = declared.get(reference) or self._unknown(kind, reference)
            if variable.causality != "input" or self.phase == _ENDED:
                self._check_settable(variable)
            if not variable.minimum <= value <= variable.maximum:
                if not math.isfinite(value):
                    self._refuse(f"{variable.name} must be finite, not {'NaN' if math.isnan(value) else 'infinite'}")
                limits = f"{variable.minimum:g} and {variable.maximum:g}"
                self._refuse(f"{variable.name} must be between {limits}, not {value:g}")
            accepted[variable.name] = value
        vars(self.block).update(accepted)
        self.stale = self.phase in (_BEFORE, _DURING)

    def _check_settable(self, variable: Variable) -> None:
        if variable.causality == "output":
            self._refuse(f"{variable.name} is an output and cannot be set")
        if self.phase in (_AFTER, _ENDED):
            what = "an input" if variable.causality == "input" else "a parameter"
            self._refuse(f"setting {what} is not allowed {self.phase}")

    def get_real(self, vrs: list[int]) -> list[float]:
        return self._get("Real", vrs)

    def get_integer(self, vrs: list[int]) -> list[int]:
        return self._get("Integer", vrs)

    def get_boolean(self, vrs: list[int]) -> list[bool]:
        return self._get("Boolean", vrs)

    def get_string(self, vrs: list[int]) -> list[str]:
        return self._get("String", vrs)

    def set_real(self, vrs: list[int], values: list[float]) -> None:
        self._set("Real", vrs, values)

    def set_integer(self, vrs: list[int], values: list[int]) -> None:
        self._set("Integer", vrs, values)

    def set_boolean(self, vrs: list[int], values: list[bool]) -> None:
        self._set("Boolean", vrs, values)

    def set_string(self, vrs: list[int], values: list[str]) -> None:
        self._set("String", vrs, values)

    def _get_fmu_state(self) -> dict[str, Any]:
        plumbing = [self.phase, self.time, self.stale]
        return {"guid": self.unit_guid, "plumbing": plumbing, "block": state.capture(self.block)}

    def _set_fmu_state(self, saved: dict[str, Any]) -> None:
        if saved["guid"] != self.unit_guid:
            self._refuse("the state is from another unit")
        self.phase, self.time, self.stale = saved["plumbing"]
        state.restore(self.block, saved["block"])

    @classmethod
    def _fmu_state_to_bytes(cls, saved: dict[str, Any]) -> bytes:
        return state.to_bytes(saved["guid"], saved)

    @classmethod
    def _fmu_state_from_bytes(cls, raw: bytes) -> dict[str, Any]:
        try:
            return state.from_bytes(cls.unit_guid, raw)
        except ValueError:
            for slave in _LIVING:  # pythonfmu calls this on the class, so any instance may be the one it drops
                retain(slave, type(slave), slave.log_queue)
            raise

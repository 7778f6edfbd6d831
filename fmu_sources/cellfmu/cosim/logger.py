"""Giving a unit a logger in Python, although FMI's takes a format and any number of arguments, which ctypes cannot."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

from fmpy import fmi2 as fmi

_WITH_ONE_ARGUMENT = ctypes.CFUNCTYPE(
    None, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p
)


@cache
def _proxy() -> Callable[[Any], None] | None:
    """FMPy's compiled proxy formats the message. It is not built for every machine, such as Linux on Arm."""
    try:
        from fmpy.logging import addLoggerProxy
    except (ImportError, OSError):
        return None
    return addLoggerProxy


_kept: dict[int, Any] = {}


def _without_proxy(logger: Any) -> Any:
    """Our native units always pass "%s" and one text. Any other format is shown as it is."""

    def log(environment: int | None, name: bytes, status: int, category: bytes, message: bytes, first: int) -> None:
        logger(environment, name, status, category, ctypes.string_at(first) if message == b"%s" else message)

    if id(logger) not in _kept:
        _kept[id(logger)] = _WITH_ONE_ARGUMENT(log)
    return ctypes.cast(_kept[id(logger)], fmi.fmi2CallbackLoggerTYPE)


def attach_logger(callbacks: Any, logger: Any) -> None:
    proxy = _proxy()
    callbacks.logger = logger if proxy else _without_proxy(logger)
    if proxy:
        proxy(ctypes.byref(callbacks))

"""One unit that is fed from arrays, on a session that stays loaded for the next such run."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache

from ..export.blueprint import Blueprint
from ..support.arrays import Array
from ..support.errors import CellfmuError
from ..systems.catalogue import Order, blueprint
from ..systems.checks import misfit
from ..systems.clock import Clock
from ..systems.system import Port, System, Unit
from .session import Feeder, Recording, Session

_KEPT_SESSIONS = 8
_idle: dict[object, Session] = {}
_lock = threading.Lock()


@lru_cache(maxsize=_KEPT_SESSIONS)
def _made(block: str, order: Order) -> Blueprint:
    """An observer's design is verified whenever its blueprint is made, which takes longer than many a run."""
    return blueprint(block, order)


@cache
def _ports(unit: str, variables: tuple[str, ...]) -> list[Port]:
    return [Port(unit, variable) for variable in variables]


def drive(
    block: str,
    name: str,
    order: Order,
    inputs: tuple[str, ...],
    outputs: Mapping[str, str],
    parameters: Mapping[str, float],
    clock: Clock,
    feeder: Feeder,
    finals: Sequence[str] = (),
    quiet: bool = False,
) -> Recording:
    """Run one unit. Its library stays loaded for the next unit of the same structure.

    `finals` are outputs to read at the end. With `quiet` the notes are only returned, and not given as warnings.
    Outputs that the unit withholds, as its cell's electrodes are not known, are left out.
    """
    if not clock.open_ended:
        clock.check_size(len(outputs) + 1, name)
    unit = Unit(name, made := _made(block, order), parameters)
    if not made.electrodes:
        outputs = {column: port for column, port in outputs.items() if not unit.interface.withheld(port)}
        finals = [port for port in finals if not unit.interface.withheld(port)]

    def load() -> Session:
        system = System((unit,), record={column: Port(name, port) for column, port in outputs.items()})
        return Session(system, [Port(name, port) for port in inputs], quiet=quiet)

    with _borrowed((made.structure, name, quiet, inputs, *outputs.items()), load) as session:
        for parameter, value in parameters.items():
            if (
                cause := "it comes from the log"
                if parameter in inputs
                else misfit(session.system.units[0], parameter, value)
            ):
                raise CellfmuError(f"{parameter}: {cause}")
        return session.run(clock, [unit], feeder, _ports(name, tuple(finals)))


def slices(signals: list[Array]) -> Feeder:
    """Feed signals that have one value for each step."""
    return lambda first, last: [signal[first:last] for signal in signals]


@contextmanager
def _borrowed(key: object, load: Callable[[], Session]) -> Iterator[Session]:
    """A session that no other thread is using. The most recent few are kept."""
    with _lock:
        session = _idle.pop(key, None)
    if session and not all(instance.intact for instance in session.instances):
        session.close()
        session = None
    session = session or load()
    try:
        yield session
    finally:
        with _lock:
            spare = _idle.pop(key, None)
            _idle[key] = session
            if spare is None and len(_idle) > _KEPT_SESSIONS:
                spare = _idle.pop(next(iter(_idle)))
        if spare:
            spare.close()

"""Our blocks by name, and the numbers that each gets from a model, a design or a profile."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..blocks.cell.cell import Cell, ReferenceCell
from ..blocks.cell.curves import potential
from ..blocks.cell.data import CellData
from ..blocks.declaration import Block, Data
from ..blocks.observers.observer import Observer
from ..blocks.signals.profile import CurrentProfile, PowerProfile
from ..blocks.signals.schedule import schedule_data
from ..blocks.signals.sensor import SensorBias
from ..blocks.vehicle.pack import Pack
from ..blocks.vehicle.speed import SpeedProfile, speed_data
from ..blocks.vehicle.thermal import Thermal
from ..blocks.vehicle.vehicle import Vehicle
from ..export.blueprint import Blueprint
from ..model.model import Model
from ..records.record import Record
from ..records.stand_in import stand_in_profile
from ..support import limits
from ..support.errors import CellfmuError, require_choice
from .vehicle.generated_home import home_year
from .vehicle.generated_routes import mixed_power, mixed_schedule

if TYPE_CHECKING:
    from ..observers.design import Design
    from .experiments.protocol import Protocol


@dataclass(frozen=True)
class Order:
    """What a block may be made from. Each takes what it needs."""

    model: Model
    runtime: str = "native"
    profile: Record | None = None
    design: "Design | None" = None
    protocol: "Protocol | None" = None


def model_blueprint(block: type[Block], order: Order, model: Model, data: Data, *more: tuple[str, str]) -> Blueprint:
    """A block that holds a cell: `data` has the model's numbers, and any of its own."""
    cell = model.cell
    facts = (
        ("Model", str(model)),
        ("Cell", cell.description or cell.name),
        ("Capacity", f"{cell.capacity:.4g} A h"),
        ("Open-circuit voltage", "{:.3f} V empty, {:.3f} V full".format(*_ends(model._data))),
        ("Reference temperature", f"{cell.temperature:g} K"),
        *model._caveats,
    )
    return Blueprint(block, data, order.runtime, f"{model}.", facts + more, order, electrodes=cell.has_known_electrodes)


def profile_blueprint(block: type[Block], order: Order, quantity: str, table: Callable[[Record], Data]) -> Blueprint:
    """A block that plays a record."""
    profile = order.profile
    if profile is None or getattr(profile, quantity) is None:
        raise CellfmuError(f"{block.__name__} needs a profile of {quantity}")
    if len(profile.time) > limits.PROFILE_ROWS:
        raise CellfmuError(
            f"{profile.source}: {len(profile.time)} rows are too many for a profile unit; the limit is "
            f"{limits.PROFILE_ROWS}. simulate and estimate take longer logs"
        )
    subject = f"{len(profile.time)} rows over {profile.time[-1] - profile.time[0]:g} s."
    return Blueprint(block, table(profile), order.runtime, subject, order=order)


def _ends(data: CellData) -> list[float]:
    """The open-circuit voltage at SOC 0 and 1, without the cost of arrays."""
    sides = [[potential(data, s, data.empty[s] + data.window[s] * soc)[0] for s in (0, 1)] for soc in (0, 1)]
    return [positive - negative for negative, positive in sides]


def _holding(block: type[Block], order: Order, model: Model) -> Blueprint:
    return model_blueprint(block, order, model, model._data)


def _observer(order: Order) -> Blueprint:
    from ..observers.block_data import observer_data

    model, data, facts = observer_data(order.model, order.design)
    return model_blueprint(Observer, order, model, data, *facts)


def _kalman(order: Order) -> Blueprint:
    from ..blocks.observers.kalman import KalmanObserver
    from ..observers.block_data import kalman_data

    return model_blueprint(KalmanObserver, order, order.model, kalman_data(order.model))


def _experiment(order: Order) -> Blueprint:
    from .experiments.data import experiment_data

    block, data, facts = experiment_data(order.model, order.protocol)
    return model_blueprint(block, order, order.model, data, *facts)


def _schedule(block: type[CurrentProfile]) -> Callable[[Order], Blueprint]:
    quantity = block.quantity[0]

    def table(record: Record) -> Data:
        return schedule_data(record.time, record.held(getattr(record, quantity)))

    return lambda order: profile_blueprint(block, order, quantity, table)


def _speed_table(record: Record) -> Data:
    assert record.speed is not None
    grade = np.zeros(len(record.time)) if record.grade is None else record.grade
    return speed_data(record.time, record.speed, record.held(grade))


BLOCKS: dict[str, Callable[[Order], Blueprint]] = {
    "Cell": lambda order: _holding(Cell, order, order.model),
    "ReferenceCell": lambda order: _holding(ReferenceCell, order, order.model.replace(diffusion="exact")),
    "Observer": _observer,
    "KalmanObserver": _kalman,
    "CurrentProfile": _schedule(CurrentProfile),
    "PowerProfile": _schedule(PowerProfile),
    "SensorBias": lambda order: Blueprint(SensorBias, Data(), order.runtime, order=order),
    "Pack": lambda order: _holding(Pack, order, order.model),
    "Thermal": lambda order: Blueprint(Thermal, Data(), order.runtime, order=order),
    "Vehicle": lambda order: Blueprint(Vehicle, Data(), order.runtime, order=order),
    "SpeedProfile": lambda order: profile_blueprint(SpeedProfile, order, "speed", _speed_table),
    "Experiment": _experiment,
}
# What each block that plays a file reads from it.
PROFILES = {"CurrentProfile": "current", "PowerProfile": "power", "SpeedProfile": "speed"}
# The profiles that a system file can ask for by name, made from the model and a seed.
GENERATED: dict[str, Callable[[Model, int], Record]] = {
    "hybrid": lambda model, seed: stand_in_profile(model.cell.capacity, seed),
    "mixed": lambda _, seed: mixed_schedule(seed),
    "mixed_power": lambda _, seed: mixed_power(seed),
    "home_year": lambda _, seed: home_year(seed),
}
# The blocks that stand for the real battery, and those that estimate its SOC.
PLANTS = ("Cell", "ReferenceCell", "Pack", "Experiment")
OBSERVERS = ("Observer", "KalmanObserver")


def blueprint(block: str, order: Order) -> Blueprint:
    require_choice("block", block, BLOCKS)
    return BLOCKS[block](order)

"""Our blocks by name, and the numbers that each gets from a model, a design or a profile."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..blocks.cell.cell import Cell, ReferenceCell
from ..blocks.declaration import Block
from ..blocks.observers.observer import Observer
from ..blocks.signals.profile import CurrentProfile, PowerProfile
from ..blocks.signals.schedule import schedule_data
from ..blocks.signals.sensor import SensorBias
from ..blocks.vehicle.pack import Pack, pack_data
from ..blocks.vehicle.speed import SpeedProfile, speed_data
from ..blocks.vehicle.thermal import Thermal
from ..blocks.vehicle.vehicle import Vehicle
from ..export.blueprint import Blueprint
from ..model.kernel_data import BlockData, interleave
from ..model.model import Model
from ..model.shells import volumes
from ..model.state_space import conserving_windows
from ..records.record import Record
from ..records.stand_in import stand_in_profile
from ..support import limits
from ..support.errors import CellfmuError, notice, require_choice
from .generated_routes import mixed_power, mixed_schedule

if TYPE_CHECKING:
    from ..observers.design import Design


@dataclass(frozen=True)
class Order:
    """What a block may be made from. Each takes what it needs."""

    model: Model
    runtime: str = "native"
    profile: Record | None = None
    design: "Design | None" = None


def model_blueprint(
    block: type[Block], order: Order, model: Model, data: BlockData, *more: tuple[str, str]
) -> Blueprint:
    """A block that holds a cell: the model's numbers, and its own."""
    cell = model.cell
    facts = (
        ("Model", str(model)),
        ("Cell", cell.description or cell.name),
        ("Capacity", f"{cell.capacity:.4g} A h"),
        ("Open-circuit voltage", "{:.3f} V empty, {:.3f} V full".format(*cell.open_circuit_voltage([0, 1]))),
        ("Reference temperature", f"{cell.temperature:g} K"),
    )
    return Blueprint(block, model._data | data, order.runtime, f"{model}.", facts + more)


def profile_blueprint(
    block: type[Block], order: Order, quantity: str, table: Callable[[Record], BlockData]
) -> Blueprint:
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
    return Blueprint(block, table(profile), order.runtime, subject)


def _conserving(model: Model) -> BlockData:
    """An observer knows the amount of lithium: that of the full cell."""
    window = conserving_windows(model.cell)
    return {"window": window, "empty": model._data["empty"] + model._data["window"] - window}


def _observer(order: Order) -> Blueprint:
    from ..observers.synthesis import design

    model = order.model.replace(physics="basic")
    space, (negative, _) = model.state_space(), model._particles
    chosen = (order.design or design(model))._verified_for(str(model), space)
    if not chosen.certified:
        notice(f"the observer's gain is not certified: {chosen.reason}")
    L = np.linalg.solve(space.T, chosen.L)
    modes = len(negative.rates)
    corrected_mean = (volumes(negative.radii) * negative.correction) @ negative.profile
    if model.diffusion in ("fitted", "exact"):  # these have no correction, and their mean is a state
        corrected_mean = 0 * corrected_mean
    least, most = chosen.gain_scales if chosen.certified else (1.0, 0.0)
    data = _conserving(model) | {
        "soc_gain": float(L[0]),
        "mode_gain": interleave(L[1 : 1 + modes], L[1 + modes :]),
        "corrected_soc": interleave(corrected_mean / model.cell.negative.window, 0 * L[1 + modes :]),
        "least_scale": least,
        "most_scale": most,
    }
    return model_blueprint(Observer, order, model, data, *chosen._facts())


def _kalman(order: Order) -> Blueprint:
    from ..blocks.observers.kalman import KalmanObserver
    from ..observers.kalman import kalman_data

    return model_blueprint(KalmanObserver, order, order.model, _conserving(order.model) | kalman_data(order.model))


def _schedule(block: type[CurrentProfile]) -> Callable[[Order], Blueprint]:
    quantity = block.quantity[0]

    def table(record: Record) -> BlockData:
        return dict(schedule_data(record.time, record.held(getattr(record, quantity))))

    return lambda order: profile_blueprint(block, order, quantity, table)


def _speed_table(record: Record) -> BlockData:
    assert record.speed is not None
    grade = np.zeros(len(record.time)) if record.grade is None else record.grade
    return dict(speed_data(record.time, record.speed, record.held(grade)))


BLOCKS: dict[str, Callable[[Order], Blueprint]] = {
    "Cell": lambda order: model_blueprint(Cell, order, order.model, {}),
    "ReferenceCell": lambda order: model_blueprint(ReferenceCell, order, order.model.replace(diffusion="exact"), {}),
    "Observer": _observer,
    "KalmanObserver": _kalman,
    "CurrentProfile": _schedule(CurrentProfile),
    "PowerProfile": _schedule(PowerProfile),
    "SensorBias": lambda order: Blueprint(SensorBias, {}, order.runtime),
    "Pack": lambda order: model_blueprint(Pack, order, order.model, dict(pack_data(order.model._data))),
    "Thermal": lambda order: Blueprint(Thermal, {}, order.runtime),
    "Vehicle": lambda order: Blueprint(Vehicle, {}, order.runtime),
    "SpeedProfile": lambda order: profile_blueprint(SpeedProfile, order, "speed", _speed_table),
}
# What each block that plays a file reads from it.
PROFILES = {"CurrentProfile": "current", "PowerProfile": "power", "SpeedProfile": "speed"}
# The profiles that a system file can ask for by name, made from the model and a seed.
GENERATED: dict[str, Callable[[Model, int], Record]] = {
    "hybrid": lambda model, seed: stand_in_profile(model.cell.capacity, seed),
    "mixed": lambda _, seed: mixed_schedule(seed),
    "mixed_power": lambda _, seed: mixed_power(seed),
}
# The blocks that stand for the real battery, and those that estimate its SOC.
PLANTS = ("Cell", "ReferenceCell", "Pack")
OBSERVERS = ("Observer", "KalmanObserver")


def blueprint(block: str, order: Order) -> Blueprint:
    require_choice("block", block, BLOCKS)
    return BLOCKS[block](order)

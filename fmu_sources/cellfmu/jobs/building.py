"""From a model to a folder of FMUs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from ..blocks.signals.schedule import ScheduleData
from ..export.blueprint import Blueprint
from ..export.compiler import choose_platforms
from ..export.fmu import fmu_file
from ..model.model import Model, require_model
from ..observers.design import Design
from ..observers.synthesis import design as design_observer
from ..reader import read
from ..records import Record, checked
from ..records.stand_in import stand_in_profile
from ..support.errors import CellfmuError, notice
from ..support.files import PathLike, check_outputs
from ..systems.catalogue import BLOCKS, PROFILES, Order, blueprint
from ..systems.defaults import with_defaults
from ..systems.ssp.writing import system_ssp
from ..systems.system import Port, System, Unit
from .running import write_together
from .single_unit import Table, as_record


def build(
    model: Model,
    out: PathLike,
    *,
    profile: Table | None = None,
    design: Design | None = None,
    runtime: str = "native",
    platform: str | Sequence[str] | None = None,
    discharge: str | None = None,
) -> dict[str, Path]:
    """Write every FMU for this model into the folder `out`, and `system.ssp`, which wires a test bench from them.

    profile:  what CurrentProfile plays; by default a generated hybrid-vehicle current. A file of power or speed adds
              a PowerProfile or a SpeedProfile. The bench plays a current, or a power into a Pack of one cell.
    design:   the Observer's gain; by default that of `design(model)`.
    platform: "linux64", "win64", "darwin64", "aarch64-darwin", "aarch64-linux" or "all"; by default this machine's.
    Returns the files by name, without their suffix.
    """
    require_model(model)
    platforms, folder = choose_platforms(platform), Path(out)
    check_outputs([folder / "system.ssp", *(folder / f"{block}.fmu" for block in BLOCKS)], [profile])
    records = [stand_in_profile(model.cell.capacity)]
    if isinstance(profile, str | os.PathLike):
        records.insert(0, read(profile, need="any", discharge=discharge))
    elif profile is not None:
        records.insert(0, checked(profile) if isinstance(profile, Record) else as_record(profile, "current", discharge))

    blueprints: dict[str, Blueprint] = {}
    for block in BLOCKS:
        record = next((each for each in records if getattr(each, PROFILES.get(block, "time")) is not None), None)
        if block == "Observer":
            design = design or _default_design(model, folder)
        if record and (design or block != "Observer"):
            blueprints[block] = blueprint(block, Order(model, runtime, record, design))
    built = {f"{block}.fmu": fmu_file(each, platforms).read_bytes() for block, each in blueprints.items()}
    given = records[0]
    if given.current is None and given.power is None:
        notice("a speed needs a vehicle, so system.ssp plays the generated current; see build/car.toml for a car")
    quantity = "power" if given.current is None and given.power is not None else "current"
    built["system.ssp"] = system_ssp(bench(blueprints, quantity), platforms)
    write_together({folder / name: content for name, content in built.items()})
    return {Path(name).stem: folder / name for name in built}


def _default_design(model: Model, folder: Path) -> Design | None:
    try:
        return design_observer(model)
    except CellfmuError as cause:
        stale = f"; the one in {folder} is from an earlier build" if (folder / "Observer.fmu").exists() else ""
        notice(f"Observer.fmu is not built{stale}. {cause}")
        return None


def bench(blueprints: dict[str, Blueprint], quantity: str = "current") -> System:
    """Source, cell, two perfect sensors, and an observer that starts half-way. Power drives a pack of one cell."""
    by_power = quantity == "power"
    source = blueprints["PowerProfile" if by_power else "CurrentProfile"]
    units = (
        Unit("source", source),
        Unit("cell", blueprints["Pack" if by_power else "Cell"], {"initial_soc": 1.0}),
        Unit("current_sensor", blueprints["SensorBias"], {"seed": 1}),
        Unit("voltage_sensor", blueprints["SensorBias"], {"seed": 2}),
        Unit("observer", blueprints.get("Observer") or blueprints["KalmanObserver"], {"initial_soc": 0.5}),
    )
    wires = (
        (f"source.{quantity}", f"cell.{quantity}"),
        ("cell.cell_current" if by_power else "cell.terminal_current", "current_sensor.u"),
        ("cell.cell_voltage" if by_power else "cell.voltage", "voltage_sensor.u"),
        ("current_sensor.y", "observer.current"),
        ("voltage_sensor.y", "observer.voltage"),
    )
    connections = tuple((Port.parse(start), Port.parse(end)) for start, end in wires)
    stop = float(cast(ScheduleData, source.data).times[-1])
    return with_defaults(System(units, connections, stop=stop, title="Cell, sensors and observer", source="system.ssp"))

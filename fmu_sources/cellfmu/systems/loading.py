"""A system from either kind of file."""

import os
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..cells.file.changes import names_a_file
from ..model.model import Model
from ..reader import Source, as_record
from ..records import Record
from ..support.errors import CellfmuWarning, notice
from ..support.files import PathLike
from ..support.statements import state
from ..support.toml_table import with_named_files
from .catalogue import PROFILES, Order, blueprint
from .checks import check_system
from .defaults import with_defaults
from .idle import idle_in_file
from .played import needless_rows, past_the_route, profiles, unused_columns
from .settings import Setting, changed, port_values, resolve
from .ssp.reading import read_ssp
from .surroundings import with_surroundings
from .system import System, Unit
from .system_file import blocks_in, load_system


def load(
    path: PathLike,
    profile: Source | None = None,
    *,
    step: float | None = None,
    stop: float | None = None,
    values: Mapping[str, Any] | None = None,
) -> System:
    """Read and check a TOML system file or an SSP, ready to run.

    `profile` takes the place of what the system's one profile unit plays, `step` and `stop` that of its own, and
    `values` that of what their names set.
    """
    system, values = read_system(path, profile, step, stop), values or {}
    return with_surroundings(with_settings(system, resolve(system, values), values))


def read_system(path: PathLike, profile: Source | None, step: float | None, stop: float | None) -> System:
    """The system as its file has it, before `with_settings` and `with_surroundings`."""
    file = Path(path)
    if _is_archive(file):
        system = read_ssp(file, step, stop)
        system = with_defaults(system if profile is None else _playing(system, profile, stop))
        check_system(system)
    else:
        system = load_system(file, profile, step, stop)
    for record in profiles(system):
        if record.notes:
            state(f"Read {record.source}", record.notes)
    for line in needless_rows(system):
        notice(f"{system.source}: {line}")
    return system


def with_settings(system: System, settings: Mapping[str, Setting], values: Mapping[str, Any]) -> System:
    """The system with the values of those `settings` that have one, checked. The others are about to be varied."""
    for line in (*unused_columns(system, settings), *past_the_route(system, settings), *idle_in_file(system, settings)):
        notice(line)
    if values:
        system = changed(system, port_values(system, settings, values))
        check_system(system)
    return system


def input_files(path: PathLike, profile: object = None, values: Mapping[str, Any] | None = None) -> list[Path]:
    """A system's file, those that it names, its profile and curves in `values`: no result may overwrite them."""
    file, played = Path(path), profile.source if isinstance(profile, Record) else profile
    given = [value for key, value in (values or {}).items() if names_a_file(str(key), value)]
    given += [played] if isinstance(played, str | os.PathLike) else []
    return [*([file] if _is_archive(file) else with_named_files(file)), *map(Path, given)]


def played_quantity(path: PathLike) -> str:
    """What a profile for this system must hold; "any" if it has no single profile unit, which loading it then says."""
    if _is_archive(file := Path(path)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CellfmuWarning)  # the run itself will give them
            blocks = [unit.interface.block for unit in read_ssp(file, 1.0, None).units]
    else:
        blocks = blocks_in(file)
    quantities = [PROFILES[block] for block in blocks if block in PROFILES]
    return quantities[0] if len(quantities) == 1 else "any"


def _is_archive(file: Path) -> bool:
    return file.suffix.lower() == ".ssp" or (os.path.isfile(file) and zipfile.is_zipfile(file))


def _playing(system: System, profile: Any, stop: float | None) -> System:
    """An SSP's profile unit has its table compiled in, so it is built anew. The run lasts as long as the new table."""
    players = system.units_of(*PROFILES)
    if len(players) != 1:
        raise system.error("units", f"a given profile needs one profile unit to play it, not {len(players)}")
    old, block = players[0], players[0].interface.block
    record = as_record(profile, PROFILES[block])
    order = Order(Model(), "python" if old.interface.python else "native", record)
    new = Unit(old.name, blueprint(block, order), old.parameters)
    units = tuple(new if unit is old else unit for unit in system.units)
    return replace(system, units=units, stop=float(record.time[-1] - record.time[0]) if stop is None else stop)

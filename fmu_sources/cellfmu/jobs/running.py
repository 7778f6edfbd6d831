"""Run a system file."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ..cosim.effect import without_effect
from ..reader import Source
from ..records.result import Result
from ..runs.system import run_into, run_outputs
from ..support.arguments import checked_arguments
from ..support.errors import notice
from ..support.files import PathLike, check_outputs
from ..systems.loading import input_files, read_system, with_settings
from ..systems.settings import resolve, with_temperature
from ..systems.surroundings import with_surroundings


@checked_arguments
def run(
    system: PathLike,
    out: PathLike | None = None,
    *,
    profile: Source | None = None,
    step: float | None = None,
    stop: float | None = None,
    temperature: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    drive_out: bool = True,
) -> Result:
    """Co-simulate a TOML system file or an SSP.

    out:         a folder for `result.csv`, `report.html` and `system.ssp`, which repeats the run.
    profile:     a file, a DataFrame or what `read` returned, for the system's profile unit to play in place of its own.
    step, stop:  seconds, in place of the system's own.
    temperature: kelvin, for the battery at the start, its surroundings, its coolant and the air round the cabin.
    parameters:  other values, as in {"car.mass": 2000}, and keys of the cell, as in {"negative.diffusivity": 4e-14}.
    drive_out:   whether to find a vehicle's range, by repeating the run's route until the pack cannot follow.
    """
    values, paths = with_temperature(parameters, temperature), [] if out is None else run_outputs(system, out)
    if paths:
        check_outputs(paths, input_files(system, profile, values))
    if len(paths) == 2 and (values or any(change is not None for change in (profile, step, stop))):
        notice(f"{system} is the input, so it is left as it is, without this run's changes")
    as_written = read_system(system, profile, step, stop)
    settings = resolve(as_written, values)
    loaded = with_surroundings(with_settings(as_written, settings, values))
    options = {"temperature": temperature, "parameters": dict(parameters) if parameters else None}
    review = partial(without_effect, as_written, settings, values, drive_out)
    return run_into(loaded, paths, None, drive_out, options, review)

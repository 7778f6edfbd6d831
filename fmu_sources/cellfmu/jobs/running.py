"""Run a system file."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..cosim.results import run_system
from ..reader import Source
from ..records.result import Result
from ..support.arguments import checked_arguments
from ..support.cache import cache_folder
from ..support.errors import CellfmuError, notice
from ..support.files import PathLike, check_outputs, replacing
from ..systems.loading import input_files, load
from ..systems.settings import model_of, with_temperature
from ..systems.ssp.writing import system_ssp
from ..systems.system import System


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
    loaded = load(system, profile, step=step, stop=stop, values=values)
    options = {"temperature": temperature, "parameters": dict(parameters) if parameters else None}
    return run_into(loaded, paths, None, drive_out, system_inputs(loaded, profile), options)


def system_inputs(system: System, profile: object = None) -> dict[str, str]:
    """What a report names as the inputs of a run or a sweep."""
    inputs = {"System": system.source}
    if models := dict.fromkeys(str(model) for model in map(model_of, system.units) if model):
        inputs["Cell"] = "\n".join(models)
    if isinstance(played := getattr(profile, "source", profile), str | os.PathLike):
        inputs["Profile"] = str(played)
    return inputs


def _run(system: System, drive_out: bool) -> Result:
    """An SSP's units are unpacked in the cache, so their errors are made to name the archive instead."""
    try:
        return run_system(system, drive_out=drive_out)
    except CellfmuError as error:
        for unit in system.units:
            file = unit.origin
            if isinstance(file, Path) and file.is_relative_to(cache_folder()) and str(error).startswith(f"{file}: "):
                raise system.error(f"component {unit.name}", str(error).removeprefix(f"{file}: ")) from None
        raise


def run_outputs(system: PathLike, out: PathLike) -> list[Path]:
    """What a run writes. An SSP that is run in its own folder is not written again."""
    paths = [Path(out) / name for name in ("result.csv", "report.html", "system.ssp")]
    return paths[:2] if paths[2].resolve() == Path(system).resolve() else paths


def run_into(
    system: System,
    paths: list[Path],
    more: Mapping[Path, bytes] | None = None,
    drive_out: bool = True,
    inputs: dict[str, str] | None = None,
    options: Mapping[str, object] | None = None,
) -> Result:
    """Run a system, and write the files of `run_outputs`, if there are any, and `more`."""
    contents = {path: system_ssp(system) for path in paths[2:]} | dict(more or {})
    used = {"step": system.step, "stop": system.stop, **(options or {})}
    result = replace(_run(system, drive_out), inputs=inputs or system_inputs(system), options=used)
    if paths:
        from ..report import write_report

        write_together(contents, {paths[0]: result.save, paths[1]: partial(write_report, result)})
    return result


def write_together(
    contents: Mapping[Path, bytes], writers: Mapping[Path, Callable[[Path], object]] | None = None
) -> None:
    """No file takes its place until all are whole."""
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(replacing(path)).write_bytes(content)
        for path, write in (writers or {}).items():
            scratch = stack.enter_context(replacing(path))
            try:
                write(scratch)
            except CellfmuError as error:
                raise CellfmuError(str(error).replace(str(scratch), str(path))) from None

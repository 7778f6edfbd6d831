"""Run a system file."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ..cosim.results import run_system
from ..records import Record
from ..records.result import Result
from ..support.cache import cache_folder
from ..support.errors import CellfmuError, notice
from ..support.files import PathLike, check_outputs, replacing
from ..systems.loading import input_files, load
from ..systems.ssp.writing import system_ssp
from ..systems.system import System


def run(
    system: PathLike,
    out: PathLike | None = None,
    *,
    profile: Record | PathLike | None = None,
    step: float | None = None,
    stop: float | None = None,
) -> Result:
    """Co-simulate a TOML system file or an SSP.

    out:        a folder for `result.csv`, `report.html` and `system.ssp`, which repeats the run.
    profile:    a file, or what `read` returned, for the system's profile unit to play in place of its own.
    step, stop: seconds, in place of the system's own.
    """
    if out is None:
        return _run(load(system, profile, step=step, stop=stop))
    paths = run_outputs(system, out)
    check_outputs(paths, [*input_files(system), profile.source if isinstance(profile, Record) else profile])
    if len(paths) < 3 and any(change is not None for change in (profile, step, stop)):
        notice(f"{system} is the input, so it is left as it is, without this run's changes")
    return run_into(load(system, profile, step=step, stop=stop), paths)


def _run(system: System) -> Result:
    """An SSP's units are unpacked in the cache, so their errors are made to name the archive instead."""
    try:
        return run_system(system)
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


def run_into(system: System, paths: list[Path], more: Mapping[Path, bytes] | None = None) -> Result:
    """Run a system, and write the files of `run_outputs` and any `more`."""
    from ..report import write_report

    contents = {path: system_ssp(system) for path in paths[2:]} | dict(more or {})
    result = _run(system)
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

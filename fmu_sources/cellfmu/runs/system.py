"""A run of a system, and the files that it writes."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..cosim.results import run_system
from ..records.result import Result
from ..support.cache import cache_folder
from ..support.errors import CellfmuError, notice
from ..support.files import PathLike, write_together
from ..systems.played import profiles
from ..systems.settings import model_of
from ..systems.ssp.writing import system_ssp
from ..systems.surroundings import assumed_temperatures
from ..systems.system import Port, System


def system_inputs(system: System, varied: Collection[Port] = ()) -> dict[str, str]:
    """What a report names as the inputs of a run or a sweep."""
    inputs = {"System": system.source}
    if models := {str(model): model for model in map(model_of, system.units) if model}:
        inputs["Cell"] = "\n".join(models)
    cells = {model.cell.name: model for model in models.values()}
    for name, model in cells.items():
        for label, text in model._caveats:
            inputs[label if len(cells) == 1 else f"{label} of {name}"] = text
    if records := profiles(system):
        inputs["Profile"] = "\n".join(record.source for record in records)
    if notes := [note for record in records for note in record.notes]:
        inputs["Read as"] = "\n".join(notes)
    if assumed := assumed_temperatures(system, varied):
        inputs["Temperature"] = assumed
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
    options: Mapping[str, object] | None = None,
    review: Callable[[Result], Iterable[str]] = lambda result: (),
) -> Result:
    """Run a system, and write the files of `run_outputs`, if there are any, and `more`. `review` adds warnings."""
    contents = {path: system_ssp(system) for path in paths[2:]} | dict(more or {})
    used = {"step": system.step, "stop": system.stop, **(options or {})}
    result = _run(system, drive_out)
    for note in (added := tuple(review(result))):
        notice(note)
    result = replace(result, inputs=system_inputs(system), options=used, notes=result.notes + added)
    if paths:
        from ..report import write_report

        write_together(contents, {paths[0]: result.save, paths[1]: partial(write_report, result)})
    return result

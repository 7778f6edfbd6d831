"""Run a system many times, over a grid or random draws of its parameters."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..reader import Source
from ..report.sweep import write_sweep_report
from ..runs.system import system_inputs
from ..support import progress
from ..support.arguments import checked_arguments
from ..support.errors import notice, require_choice
from ..support.files import PathLike, check_outputs
from ..support.statements import state
from ..sweeps.cluster import cluster, require_dask
from ..sweeps.dispatch import dispatch, local, usable_cores
from ..sweeps.effect import sweep_without_effect
from ..sweeps.identity import identity
from ..sweeps.job import Metrics, make_job
from ..sweeps.journal import open_journal
from ..sweeps.plan import make_plan, whole_number
from ..sweeps.spread import trouble
from ..sweeps.table import FORMATS, Table, make_table, write_table
from ..systems.loading import input_files, read_system, with_settings
from ..systems.settings import resolve, with_temperature
from ..systems.vehicle.trip import storage_first


@checked_arguments
def sweep(
    system: PathLike,
    out: PathLike | None = None,
    *,
    vary: Mapping[str, str | Iterable[float | str]],
    runs: int | None = None,
    seed: int = 0,
    metrics: Metrics | None = None,
    profile: Source | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    format: str = "csv",
    step: float | None = None,
    stop: float | None = None,
    temperature: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    drive_out: bool = True,
) -> dict[str, np.ndarray]:
    """Run a system for many values of its parameters, and return one row a run, as columns.

    out: a folder for `runs.csv` or `runs.parquet`, `report.html` and the journal. A sweep that was stopped goes on
        from there when it is called again.
    vary: for each name, a list of values or a text such as "0:1:0.1", "uniform(0, 1)" or "integers(1, 99)". Lists and
        ranges form a grid. A name is a "unit.parameter", "temperature", a key of the cell file such as
        "negative.diffusivity", or several of these joined by "+".
    runs, seed: the number of random draws, each of which runs at every point of the grid, and their seed.
    metrics: a function from a run's `Result` to a dict of numbers, which become further columns.
    workers, scheduler: the number of processes, by default one a core; or the address of a Dask scheduler.
    format: "csv" or "parquet".
    profile, step, stop, temperature, parameters, drive_out: as in `run`, for every run.
    """
    return sweep_table(**locals()).columns


def sweep_table(
    system: PathLike,
    out: PathLike | None,
    vary: Mapping[str, object],
    runs: int | None,
    seed: int,
    metrics: Metrics | None,
    profile: Source | None,
    workers: int | None,
    scheduler: str | None,
    format: str,
    step: float | None,
    stop: float | None,
    temperature: float | None,
    parameters: Mapping[str, Any] | None,
    drive_out: bool,
) -> Table:
    """`sweep`, with the labels and units of the columns."""
    require_choice("format", format, FORMATS)
    workers = None if workers is None else whole_number("workers", workers, 1, 1024)
    if scheduler is not None:
        require_dask(scheduler)
    names = ("journal.sqlite", f"runs.{format}", "report.html")
    outputs = [] if out is None else [Path(out) / name for name in names]
    fixed = with_temperature(parameters, temperature)
    check_outputs(outputs, input_files(system, profile, fixed))
    as_written = read_system(system, profile, step, stop)
    settings = resolve(as_written, fixed, vary)
    loaded = with_settings(as_written, settings, fixed)
    plan = make_plan(loaded, settings, vary, runs, seed)
    if seed and runs is None:
        notice("the seed changes nothing: it is that of random draws, and this sweep is a grid")
    inputs = system_inputs(loaded, [port for axis in plan.axes for port in axis.ports])
    if "Temperature" in inputs:
        state(f"Temperature: {inputs['Temperature']}")
    job = make_job(loaded, plan, metrics, drive_out)
    with open_journal(outputs[0] if outputs else None, identity(loaded, plan, metrics, drive_out)) as journal:
        missing = journal.missing(plan.size)
        done = plan.size - len(missing)
        if journal.sealed:
            notice(
                f"{out}: this folder holds {done} of {plan.size} runs, made by another release of cellfmu. They are "
                "written out as they are, even if the system has changed since, and none is added. To run the sweep "
                "with this release, choose another folder"
            )
        elif done:
            notice(f"{out}: {done} of {plan.size} runs were finished before, and are not run again")
        if missing and not journal.sealed:
            processes = min(workers or usable_cores(), len(missing))
            place = local(job, processes) if scheduler is None else cluster(job, scheduler, workers)
            with place as backend, progress.task(f"Sweeping {plan.size} runs", plan.size) as advance:
                advance(done)
                for rows in dispatch(backend, plan, missing):
                    journal.add(rows)
                    advance(done := done + len(rows))
        table = make_table(plan, journal.rows(), storage_first(loaded)[0])
        if outputs:
            for scrap in (file for path in outputs[1:] for file in path.parent.glob(f".{path.name}.*.part")):
                scrap.unlink()  # of a sweep that was killed while it wrote
            write_table(table, outputs[1])
            options = {"runs": runs, "seed": seed if runs else None, "step": loaded.step, "stop": loaded.stop, **fixed}
            write_sweep_report(loaded.title, table, outputs[2], inputs=inputs, options=options)
    for sentence in trouble(table.columns, 3):
        notice(sentence)
    if not journal.sealed:
        for sentence in sweep_without_effect(as_written, settings, fixed, plan, table, drive_out):
            notice(sentence)
    return table

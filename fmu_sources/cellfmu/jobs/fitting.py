"""Make a cell from logs."""

import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..blocks.cell.ports import COLDEST, HOTTEST
from ..cells import CellParameters
from ..fitting.logs.traces import Trace, whole_trace
from ..fitting.procedure import fit_cell
from ..fitting.search.candidate import Request
from ..fitting.search.rough import ROOM
from ..fitting.unknowns.materials import CHEMISTRIES
from ..fitting.unknowns.of_cell import GROUPS
from ..fitting.verdict.outcome import Fit
from ..model.model import Model
from ..reader import Source, as_record
from ..records import Record
from ..support.arguments import checked_arguments, require_number
from ..support.errors import CellfmuError, CellfmuWarning, notice, require_choice, suggest
from ..support.files import PathLike, check_outputs

PerLog = float | Mapping[Any, float] | None

_REFINED = ("capacity", "resistance", "diffusion", "thermal")


@checked_arguments
def fit(
    logs: Source | Sequence[Source],
    *,
    check: Source | Sequence[Source] = (),
    chemistry: str = "auto",
    from_: Model | CellParameters | PathLike | None = None,
    free: str | Sequence[str] | None = None,
    capacity: float | None = None,
    voltage_min: float | None = None,
    voltage_max: float | None = None,
    soc: PerLog = None,
    temperature: PerLog = None,
    current: PerLog = None,
    name: str | None = None,
    discharge: str | None = None,
    out: PathLike | None = None,
    report: PathLike | None = None,
) -> Fit:
    """Fit a cell to logs of current and voltage. The same logs always give the same cell.

    The result's `verdict` is "good" or "rough". An unusable fit is an error, and writes nothing.

    logs, check: one log or a list of them: files, DataFrames, records, or tuples (time, current, voltage). A check is
                 only scored.
    chemistry:   "auto" to try them all, or "nmc", "nca", "nmc or nca", "lfp", "lco" or "lmo". With "sodium", "lto" or
                 "other" the cell gets its own curve, as it does when none of the others fits.
    from_:       a cell to refine. The result then says how much lithium and active material it has lost.
    free:        the groups of values that may change, or "all". By default all, or with `from_` its capacity,
                 resistance, diffusion and thermal values.
    capacity:    in A h; with the voltage limits, it is found from the logs unless given.
    soc:         where the logs start. temperature: in K, for logs that have none. current: in A, for a datasheet's
                 curves of voltage against capacity or time. Each is one number for all logs, or a dictionary by a log's
                 file name or its place in the list, counted from 0 through the checks.
    out, report: a cell file and an HTML page to write.
    """
    require_choice("chemistry", chemistry, ("auto", *CHEMISTRIES))
    if out is not None and Path(out).suffix.lower() != ".toml":
        raise CellfmuError(f"{out}: the name of a cell file must end in .toml")
    sources, checks = _listed(logs), _listed(check)
    if not sources:
        raise CellfmuError("logs: give at least one log")
    check_outputs([out, report], [*sources, *checks, from_])
    base = None if from_ is None else _base(from_)
    if base and chemistry != "auto":
        raise CellfmuError("a cell that is refined keeps its materials, so give either --from or --chemistry")
    _check_given(capacity, voltage_min, voltage_max)
    groups = _groups(free, base)
    if capacity and "capacity" not in groups:
        raise CellfmuError("a capacity is given, so the group capacity must be free")
    named = [("logs", source) for source in sources] + [("check", source) for source in checks]
    files = [os.fspath(source) if isinstance(source, str | os.PathLike) else "" for _, source in named]
    records = [
        as_record(source, "voltage", name=word, discharge=discharge, current=amperes)
        for (word, source), amperes in zip(named, _per_log("current", current, files, (-1e6, 1e6), "in A"), strict=True)
    ]
    starts = _per_log("soc", soc, [record.source for record in records], (0, 1), "a fraction")
    request = Request(chemistry, groups, base, capacity, voltage_min, voltage_max)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CellfmuWarning)
        traces = _traces(records, temperature, base.temperature if base else ROOM)
        traces = [replace(trace, start=soc) for trace, soc in zip(traces, starts, strict=True)]
        found = fit_cell(
            traces[: len(sources)], traces[len(sources) :], request, name or (Path(out).stem if out else "fitted cell")
        )
    found = replace(
        found, notes=tuple(dict.fromkeys(str(each.message) for each in caught if each.category is CellfmuWarning))
    )
    for note in found.notes:
        notice(note)
    if out is not None:
        found.save(out)
    if report is not None:
        from ..report.fit import write_fit_report

        given = {"capacity": capacity, "voltage_min": voltage_min, "voltage_max": voltage_max}
        options = {"chemistry": chemistry, "free": ",".join(groups), "soc": soc, "temperature": temperature}
        options |= {"current": current}
        write_fit_report(found, report, options | given | {"from": base and base.name})
    return found


def _listed(logs: Any) -> list[Any]:
    """A sequence of columns of numbers is one log, not several."""
    if not isinstance(logs, list | tuple):
        return [logs]
    first = logs[0] if logs else None
    is_column = getattr(first, "ndim", 0) == 1 or (
        isinstance(first, list | tuple) and first and isinstance(first[0], int | float)
    )
    return [logs] if is_column else list(logs)


def _base(cell: Model | CellParameters | PathLike) -> CellParameters:
    """The cell with its model's choices written into it."""
    model = cell if isinstance(cell, Model) else Model(cell)
    choices = {"diffusion": model.diffusion, "shells": model.shells, "mesh": model._mesh, "physics": model.physics}
    return model.replace(parameters={f"model.{key}": value for key, value in choices.items()}).cell


def _check_given(capacity: float | None, lower: float | None, upper: float | None) -> None:
    if capacity is not None and not 1e-9 < capacity < 1e6:
        raise CellfmuError(f"capacity is in A h and positive, not {capacity:g}")
    for key, volts, least, most in (("voltage_min", lower, 0.8, 3.6), ("voltage_max", upper, 1.8, 4.9)):
        if volts is not None and not least <= volts <= most:
            raise CellfmuError(f"{key} is that of one cell, from {least:g} to {most:g} V, not {volts:g}")
    if lower and upper and upper - lower < 0.3:
        raise CellfmuError(f"voltage_min, {lower:g} V, must be well below voltage_max, {upper:g} V")


def _groups(free: str | Sequence[str] | None, base: CellParameters | None) -> tuple[str, ...]:
    if free is None:
        return _REFINED if base else GROUPS
    named = [word.strip() for word in (free.split(",") if isinstance(free, str) else free)]
    for word in named:
        require_choice("group", word, ("all", *GROUPS))
    groups = tuple(group for group in GROUPS if group in named or "all" in named)
    if not base and not {"capacity", "resistance"} <= set(groups):
        raise CellfmuError("without --from there is no capacity or resistance to keep, so both groups must be free")
    if not set(groups) - {"thermal"}:
        raise CellfmuError(f"free: name at least one of {', '.join(GROUPS[:-1])}")
    return groups


def _per_log(
    what: str, given: PerLog, sources: Sequence[str], span: tuple[float, float], kind: str
) -> list[float | None]:
    found: list[float | None] = [None] * len(sources)
    values = {} if given is None else given if isinstance(given, Mapping) else {"": given}
    for key, value in sorted(values.items(), key=lambda item: item[0] != ""):
        require_number(what, value)
        if not span[0] <= value <= span[1]:
            raise CellfmuError(f"{what} is {kind}, from {span[0]:g} to {span[1]:g}, not {value:g}")
        word = os.fspath(key) if isinstance(key, os.PathLike) else key
        names = [("", index, source, Path(source).name) for index, source in enumerate(sources)]
        meant = [
            index
            for index, own in enumerate(names)
            if word in own or (isinstance(word, str) and str(Path(word)) in own)
        ]
        if not meant:
            raise CellfmuError(f"{what}: '{key}' is none of the logs. {suggest(str(key), (own[-1] for own in names))}")
        for index in meant:
            found[index] = float(value)
    return found


def _traces(records: Sequence[Record], temperature: PerLog, usual: float) -> list[Trace]:
    """Logs are called by their files' names where those differ, so that a cell file holds no folder."""
    given = _per_log("temperature", temperature, [record.source for record in records], (COLDEST, HOTTEST), "in kelvin")
    counts = Counter(Path(record.source).name for record in records)
    traces = []
    for index, (record, kelvin) in enumerate(zip(records, given, strict=True)):
        name = Path(record.source).name
        name = name if counts[name] == 1 else f"{name} ({index + 1})"
        if (
            record.temperature is not None
            and not COLDEST <= record.temperature.min() <= record.temperature.max() <= HOTTEST
        ):
            raise CellfmuError(
                f"{record.source}: its temperature leaves {COLDEST:g} to {HOTTEST:g} K; to do without it, pass "
                "--column temperature=none"
            )
        trace = whole_trace(replace(record, source=name), kelvin or usual)
        source = record.source * (name != Path(record.source).name)
        traces.append(replace(trace, source=source, assumed_temperature=not (trace.has_temperature or kelvin)))
    served = {kelvin for kelvin, trace in zip(given, traces, strict=True) if not trace.has_temperature}
    if idle := [trace.name for kelvin, trace in zip(given, traces, strict=True) if kelvin and kelvin not in served]:
        notice(
            f"{', '.join(idle)}: the temperature that is given is not used, as the log has its own; to replace that, "
            "pass --column temperature=none"
        )
    unknown = [trace.name for trace in traces if trace.assumed_temperature]
    if unknown and any(abs(trace.usual_temperature - usual) > 8 for trace in traces):
        notice(f"{', '.join(unknown)}: no temperature, so {usual - 273.15:.0f} degC is assumed; see --temperature")
    return traces

"""Run a system file."""

from pathlib import Path

from ..cosim.outcome import run_system
from ..cosim.system_file import load_system
from ..records import Record
from ..records.result import Result
from ..support.files import PathLike, check_outputs


def run(system: PathLike, out: PathLike | None = None, *, profile: Record | PathLike | None = None) -> Result:
    """Co-simulate a system file. The folder `out`, if given, receives `result.csv` and `report.html`.

    profile: a file, or what `read` returned, for the system's profile unit to play in place of its own.
    """
    outputs = [] if out is None else [Path(out) / "result.csv", Path(out) / "report.html"]
    check_outputs(outputs, [system, profile])
    result = run_system(load_system(Path(system), profile))
    if outputs:
        result.save(outputs[0])
    return result

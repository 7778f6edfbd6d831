"""Run a system file."""

from pathlib import Path

from ..cosim.outcome import run_system
from ..cosim.system_file import load_system
from ..records.result import Result
from ..support.files import PathLike, check_outputs


def run(system: PathLike, out: PathLike | None = None) -> Result:
    """Co-simulate a system file. The folder `out`, if given, receives `result.csv` and `report.html`."""
    outputs = [] if out is None else [Path(out) / "result.csv", Path(out) / "report.html"]
    check_outputs(outputs, [system])
    result = run_system(load_system(Path(system)))
    if outputs:
        result.save(outputs[0])
    return result

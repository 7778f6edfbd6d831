"""The paper's cell, two biased sensors and an observer that starts from the wrong SOC."""

from pathlib import Path

from ..records.result import Result
from ..support.files import PathLike, write_file
from .running import run

_SYSTEM = Path(__file__).with_name("demo.toml")


def demo(out: PathLike = "cellfmu-demo") -> Result:
    """Run the demonstration. `out` receives its system file, its FMUs, `result.csv` and `report.html`."""
    return run(write_file(Path(out) / "demo.toml", _SYSTEM.read_bytes()), out)

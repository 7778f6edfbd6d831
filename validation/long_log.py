"""Time and peak memory of `cellfmu estimate` on a log of 5 million rows and on a tenth of it.

    python validation/long_log.py [--rows 5000000] [--read-only]

It exits with 1 if the long log needs more than 1.5 GB, or if time or memory grows faster than the rows.
Peak memory comes from `os.wait4`, so this runs on Linux and macOS.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MOST_BYTES = 1.5e9
MOST_GROWTH = 12  # for ten times the rows, with room for a busy machine
READ = "import sys, cellfmu.reader; cellfmu.reader.read(sys.argv[1], need='voltage')"


def write_log(path: Path, rows: int) -> None:
    """A row a second of pulses that swing a cell about mid-charge, with discharge negative as cyclers have it.

    The rows are made one at a time, since a child's peak memory starts from that of this process.
    """
    period = 7200
    cycle = []
    for second in range(period):
        phase = 2 * math.pi * second / period
        current = 2 * math.sin(phase) + (3 if second // 10 % 2 else -3)
        voltage = 3.75 + 0.1 * math.cos(phase) - 0.01 * current
        cycle.append(f",{-current:.5f},{voltage:.5f},{25 + math.sin(phase):.2f}\n")
    with path.open("w", encoding="utf-8") as file:
        file.write("Test Time (s),Current (A),Voltage (V),Temperature (degC)\n")
        file.writelines(f"{second}.000{cycle[second % period]}" for second in range(rows))


def measure(arguments: list[str]) -> tuple[float, float]:
    """The wall time in s and the peak resident memory in bytes of one Python process."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(f"{' '.join(arguments)} failed:\n{output.read().decode(errors='replace')}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=5_000_000, help="rows of the long log")
    parser.add_argument("--read-only", action="store_true", help="measure the reader alone")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        log, result = Path(scratch) / "log.csv", Path(scratch) / "result.csv"
        estimate = ["-m", "cellfmu", "estimate", str(log), "--out", str(result)]
        command = ["-c", READ, str(log)] if options.read_only else estimate
        write_log(log, 1000)
        measure(command)  # fills the cache of designs and units, which is no cost of a log's length
        figures = []
        print(f"{'rows':>10} {'log MB':>8} {'seconds':>8} {'peak MB':>8}")
        for rows in (options.rows // 10, options.rows):
            write_log(log, rows)
            result.unlink(missing_ok=True)
            seconds, peak = measure(command)
            figures.append((seconds, peak))
            print(f"{rows:>10,} {log.stat().st_size / 1e6:>8.0f} {seconds:>8.2f} {peak / 1e6:>8.0f}")
    slower, larger = (long / short for short, long in zip(*figures, strict=True))
    print(f"10 times the rows take {slower:.1f} times the time and {larger:.1f} times the memory")
    return int(figures[1][1] > MOST_BYTES or max(slower, larger) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())

"""On a machine for which FMPy has no compiled logging proxy, such as Linux on Arm."""

import subprocess
import sys


def test_a_unit_s_refusal_is_still_told_with_its_cause(bench):
    system = bench(('"pulses.csv"', '"pulses.csv"\nparameters.scale = 1e11'))
    code = f"import sys; sys.modules['fmpy.logging'] = None; import cellfmu; cellfmu.run({str(system)!r})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "the unit cell failed at t = 25.5 s: current must be between" in done.stderr

"""python -m validation.fitting.against_pybop [EVALUATIONS]: both tools on the Panasonic's mixed1. It needs PyBOP.

PyBOP gets PyBaMM's SPMe with the LG M50's parameters, cut down to the Panasonic's size, and seven free values.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pybamm
import pybop

import cellfmu
from cellfmu.fitting.logs.kernel_runs import Conditions, Runner
from cellfmu.fitting.logs.traces import whole_trace

from ..common import print_table, rms
from . import cases
from .speed import timed

_FREE = {
    "Negative electrode active material volume fraction": (0.75, 0.6, 0.9),
    "Positive electrode active material volume fraction": (0.665, 0.5, 0.85),
    "Negative particle diffusivity [m2.s-1]": (3.3e-14, 3e-15, 1e-12),
    "Positive particle diffusivity [m2.s-1]": (4e-15, 4e-16, 1e-13),
    "Contact resistance [Ohm]": (0.01, 0.001, 0.05),
    "Negative reaction factor": (5.0, 0.3, 100.0),
    "Positive reaction factor": (1.0, 0.1, 100.0),
}


def _problem(log: cellfmu.Record) -> Any:
    values = pybamm.ParameterValues("Chen2020")
    values["Electrode width [m]"] *= 2.9 / 5.0
    values.update({"Lower voltage cut-off [V]": 1.0, "Upper voltage cut-off [V]": 5.0})
    for side in ("Negative", "Positive"):
        key, factor = f"{side} electrode exchange-current density [A.m-2]", pybamm.Parameter(f"{side} reaction factor")
        values[key] = lambda *state, usual=values[key], factor=factor: factor * usual(*state)
    for key, (start, *bounds) in _FREE.items():
        values.update(
            {key: pybop.Parameter(initial_value=start, bounds=bounds, transformation=pybop.LogTransformation())}
        )
    data = pybop.Dataset({"Time [s]": log.time, "Current [A]": log.current, "Voltage [V]": log.voltage})
    model = pybamm.lithium_ion.SPMe({"contact resistance": "true"})
    return pybop.Problem(pybop.pybamm.Simulator(model, values, protocol=data), pybop.RootMeanSquaredError(data))


def _pybop_row(log: cellfmu.Record, held_out: list[cellfmu.Record], evaluations: int) -> tuple[float, list[str]]:
    problem, start = _problem(log), {key: value for key, (value, _, _) in _FREE.items()}
    problem(start)
    one = timed(lambda: problem(start))[1]
    options = pybop.SciPyMinimizeOptions(method="COBYQA", maxiter=evaluations, solver_options={"maxfev": evaluations})
    results: list[Any] = []
    whole = timed(lambda: results.append(pybop.SciPyMinimize(problem, options=options).run()))[1]
    found = [1e3 * float(np.ravel(_problem(other)(results[0].best_inputs))[0]) for other in held_out]
    own = 1e3 * float(np.ravel(results[0].best_cost)[0])
    return one, [
        f"PyBOP {pybop.__version__}",
        f"{1e3 * one:.0f}",
        f"{whole:.0f}",
        f"{own:.1f}",
        f"{np.median(found):.1f}",
    ]


def _own_row(log: cellfmu.Record, held_out: list[cellfmu.Record]) -> tuple[float, list[str]]:
    fits = [cellfmu.fit(log)]  # which also compiles the unit, if that is still to do
    whole = timed(lambda: fits.append(cellfmu.fit(log)))[1]
    model, trace = fits[-1].model, whole_trace(log, 298.15)
    with Runner() as runner:

        def evaluate() -> float:
            return rms(runner.load(model.cell).run(Conditions(trace, trace.current, 1, 0)).voltage - trace.voltage)

        evaluate()
        one = timed(lambda: [evaluate() for _ in range(50)])[1] / 50
    found = np.median([cases.errors(model, other).whole for other in held_out])
    return one, ["cellfmu", f"{1e3 * one:.1f}", f"{whole:.1f}", f"{1e3 * fits[-1].logs[0].rmse:.1f}", f"{found:.1f}"]


def main() -> None:
    warnings.simplefilter("ignore")
    log, held_out = cases.log(cases.PANASONIC_25[-1]), [cases.log(file) for file in cases.other_cycles("25C")]
    ours, own_row = _own_row(log, held_out)
    theirs, pybop_row = _pybop_row(log, held_out, int(sys.argv[1]) if sys.argv[1:] else 120)
    headings = ["tool", "one evaluation, ms", "whole fit, s", "RMSE on mixed1, mV", "median on the other cycles, mV"]
    print_table("Processor time", headings, [own_row, pybop_row])
    print(f"\nOne evaluation is {theirs / ours:.0f} times faster.")


if __name__ == "__main__":
    main()

"""One cell: a whole profile, and single steps, each with its error against the exact solution."""

from collections.abc import Callable
from functools import partial

import numpy as np

import cellfmu
from cellfmu.cosim.instance import Instance
from cellfmu.records.stand_in import stand_in_profile
from cellfmu.support.arrays import Array
from cellfmu.systems.catalogue import Order, blueprint
from cellfmu.systems.system import Unit

from ..common import print_table, rms
from . import peers
from .timing import Ratio, best, shown

_STEPS = 300
_OURS = (("corrected", 4), ("fitted", 4), ("fitted", 6), ("exact", 4))


def _profile() -> tuple[Array, Array]:
    record = stand_in_profile(cellfmu.load_cell().capacity)
    assert record.current is not None
    return record.time, record.current


def _voltage(model: cellfmu.Model, profile: tuple[Array, Array]) -> Array:
    return cellfmu.simulate(model, profile)["voltage_V"][1:]


def _measure(title: str, runs: dict[str, Callable[[], object]], count: int, per: int) -> dict[str, tuple[float, float]]:
    exact = _voltage(cellfmu.Model(diffusion="exact"), _profile())[:count]
    found = {name: (best(run) / per, 1e3 * rms(np.array(run()) - exact)) for name, run in runs.items()}
    rows = ([name, shown(time), f"{error:.2f}"] for name, (time, error) in found.items())
    print_table(title, ["model", "time", "voltage RMSE against exact, mV"], rows)
    return found


def whole_profile() -> list[Ratio]:
    profile = _profile()
    runs: dict[str, Callable[[], object]] = {f"PyBaMM SPM, {name}": run for name, run in peers.pybamm_solves(*profile)}
    theirs = list(runs)
    for diffusion, shells in _OURS:
        name = "cellfmu, exact" if diffusion == "exact" else f"cellfmu, {shells} {diffusion}"
        runs[name] = partial(_voltage, cellfmu.Model(diffusion=diffusion, shells=shells), profile)
    found = _measure("4500 s of the hybrid profile at 1 s, warm", runs, 4500, 1)
    fastest, error = min(found.pop(name) for name in theirs)
    as_good = next(name for name, (_, ours) in found.items() if ours <= error)
    return [
        Ratio("PyBaMM's best solve / our default model", fastest / found["cellfmu, 4 corrected"][0], least=30),
        Ratio(f"PyBaMM's best solve / ours at no larger error ({as_good[9:]})", fastest / found[as_good][0], least=30),
    ]


def _fmpy_stepper(runtime: str) -> Callable[[list[float]], list[float]]:
    """Set, step and get through FMPy's own functions."""
    instance = Instance(Unit("cell", blueprint("Cell", Order(cellfmu.Model(), runtime))))
    fmu, signals = instance.fmu, instance.interface.signals
    instance.instantiate()
    fmu.setupExperiment(startTime=0.0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    full, current, voltage = fmu.getFMUstate(), [signals["current"].reference], [signals["voltage"].reference]

    def steps(currents: list[float]) -> list[float]:
        instance.fmu.setFMUstate(full)
        voltages = []
        for time, value in enumerate(currents):
            fmu.setReal(current, [value])
            fmu.doStep(time, 1.0)
            voltages.append(fmu.getReal(voltage)[0])
        return voltages

    return steps


def single_steps() -> list[Ratio]:
    steppers = {f"PyBaMM SPM, {name}": steps for name, steps in peers.pybamm_steppers()}
    theirs = list(steppers)
    steppers |= {"thevenin, one RC pair": peers.thevenin_stepper()}
    steppers |= {f"cellfmu, {runtime}": _fmpy_stepper(runtime) for runtime in ("native", "python")}
    currents = _profile()[1][:_STEPS].tolist()
    runs: dict[str, Callable[[], object]] = {name: partial(steps, currents) for name, steps in steppers.items()}
    time = {name: pair[0] for name, pair in _measure("One step of 1 s from Python", runs, _STEPS, _STEPS).items()}
    pybamm, circuit = min(time[name] for name in theirs), time["thevenin, one RC pair"]
    return [
        Ratio("PyBaMM's best step / native Cell", pybamm / time["cellfmu, native"], least=30),
        Ratio("thevenin's step / native Cell", circuit / time["cellfmu, native"], least=15),
        Ratio("thevenin's step / pythonfmu Cell", circuit / time["cellfmu, python"], least=5),
    ]

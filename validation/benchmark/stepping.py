"""An observer stepped from Python: through a Stepper, and through FMPy's own set, step and get."""

import numpy as np

import cellfmu
from cellfmu.cosim.instance import Instance
from cellfmu.systems.catalogue import Order, blueprint
from cellfmu.systems.system import Unit

from ..common import print_table
from .timing import Ratio, best, shown

_SAMPLES = 2000


def stepping() -> list[Ratio]:
    model, time = cellfmu.Model("lg_m50"), np.arange(_SAMPLES + 1.0)
    log = cellfmu.simulate(model, (time, 3 + 4 * np.sin(time / 9)), soc=0.9)
    samples = list(zip(log["current_A"][1:].tolist(), log["voltage_V"][1:].tolist(), strict=True))

    observer = cellfmu.Stepper(model, observer="kalman")
    start = observer.save()

    def ours() -> float:
        observer.restore(start)
        for current, voltage in samples:
            soc = observer.step(1.0, current, voltage)
        return soc

    instance = Instance(Unit("observer", blueprint("KalmanObserver", Order(model, "native"))))
    fmu, signals = instance.fmu, instance.interface.signals
    instance.instantiate()
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    first, inputs = fmu.getFMUstate(), [signals["current"].reference, signals["voltage"].reference]
    outputs = [signals["soc"].reference]

    def bare() -> float:
        fmu.setFMUstate(first)
        for second, sample in enumerate(samples):
            fmu.setReal(inputs, sample)
            fmu.doStep(second, 1.0)
            (soc,) = fmu.getReal(outputs)
        return soc

    times = {name: best(run) / _SAMPLES for name, run in (("Stepper", ours), ("FMPy", bare))}
    rows = ([name, shown(times[name]), f"{run():.6f}"] for name, run in (("Stepper", ours), ("FMPy", bare)))
    print_table("One sample of the Kalman observer from Python", ["through", "time", "final SOC"], rows)
    instance.unload()
    return [Ratio("Stepper's sample / a bare FMPy step", times["Stepper"] / times["FMPy"], most=1.2)]

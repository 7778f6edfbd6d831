"""Drive an FMU file by variable name with plain FMPy, apart from our own master."""

import shutil
from contextlib import contextmanager

import fmpy
from fmpy.fmi2 import FMU2Slave

from cellfmu.export.fmu import fmu_file
from cellfmu.systems.catalogue import Order, blueprint

RUNTIMES = ("native", "python")


def built(block, model, runtime="native", **order):
    return fmu_file(blueprint(block, Order(model, runtime, **order)))


class Driver:
    def __init__(self, fmu, description):
        self.fmu, self.time = fmu, 0.0
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.outputs = [name for name, variable in self.variables.items() if variable.causality == "output"]

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def step(self, h, count=1, **inputs):
        self.set(**inputs)
        for _ in range(count):
            self.fmu.doStep(self.time, h)
            self.time += h

    def all_outputs(self):
        return [self[name] for name in self.outputs]


@contextmanager
def started(path, start=0.0, **parameters):
    """An initialised instance of the FMU at `path`."""
    description, folder = fmpy.read_model_description(str(path)), fmpy.extract(str(path))
    identifier = description.coSimulation.modelIdentifier
    fmu = FMU2Slave(guid=description.guid, unzipDirectory=folder, modelIdentifier=identifier)
    fmu.instantiate()
    try:
        driver = Driver(fmu, description)
        driver.time = start
        fmu.setupExperiment(startTime=start)
        driver.set(**parameters)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        yield driver
    finally:
        fmu.freeInstance()
        shutil.rmtree(folder)

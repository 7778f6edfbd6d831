"""Draw a pack's available power for 10 s from random states, and see how it ends. validation/vehicle.py prints it."""

import shutil
from collections.abc import Iterator
from typing import Any, NamedTuple

import fmpy
import numpy as np

from cellfmu.export.fmu import fmu_file
from cellfmu.model.model import Model
from cellfmu.systems.catalogue import Order, blueprint

STEPS = (1.0, 0.5, 0.1, 0.02)  # s, the finest last


class Draw(NamedTuple):
    step: float
    limited: float  # s, from the start of the first limited step to the end
    gap: float  # V from the limit at the end
    ends_tightest: bool  # at the finest step the voltage was nearest its limit at the end, and not before
    spent: bool  # the cell ended empty or full, so the voltage limit is not what binds


class _Pack:
    """One cell as a pack, by variable name."""

    def __init__(self, folder: str) -> None:
        description = fmpy.read_model_description(folder)
        self.fmu: Any = fmpy.instantiate_fmu(folder, description)
        self.references = {variable.name: [variable.valueReference] for variable in description.modelVariables}

    def __getitem__(self, name: str) -> float:
        return self.fmu.getReal(self.references[name])[0]

    def __setitem__(self, name: str, value: float) -> None:
        self.fmu.setReal(self.references[name], [value])

    def age(self, random: np.random.Generator, capacity: float) -> None:
        """Start at any SOC, often near an end, from -20 to 50 degC, then take up to three pulses of about 3C."""
        low, high = ((0.0, 1.0), (0.0, 0.1), (0.9, 1.0))[random.choice(3, p=[0.6, 0.2, 0.2])]
        self.fmu.reset()
        self["initial_soc"], self["temperature"] = random.uniform(low, high), random.uniform(253.15, 323.15)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        for _ in range(random.integers(4)):
            self["current"], h = 3 * capacity * random.normal(), random.uniform(0.1, 3)
            for _ in range(10):
                self.fmu.doStep(0.0, h)
        self["current"] = 0.0

    def draw(self, power: float, limit: float, h: float) -> Draw:
        self["power"], gaps, limited = power, [], 0.0
        for left in range(round(10 / h), 0, -1):
            self.fmu.doStep(0.0, h)
            gaps.append(abs(self["cell_voltage"] - limit))
            if not limited and self.fmu.getBoolean(self.references["limited"])[0]:
                limited = left * h
        room = self["soc"] if power > 0 else 1 - self["soc"]
        return Draw(h, limited, gaps[-1], gaps[-1] <= min(gaps), room < 1e-4)


def draws(model: Model, states: int, seed: int = 0) -> Iterator[Draw]:
    """For each state, in discharge and in charge where any power is available, at each step size."""
    folder, random = fmpy.extract(str(fmu_file(blueprint("Pack", Order(model))))), np.random.default_rng(seed)
    pack = _Pack(folder)
    try:
        for _ in range(states):
            pack.age(random, model.cell.capacity)
            asked = (
                (pack["available_discharge_power"], model.cell.voltage_min),
                (-pack["available_charge_power"], model.cell.voltage_max),
            )
            saved = pack.fmu.getFMUstate()
            for power, limit in asked:
                found = []
                for h in STEPS if power else ():
                    pack.fmu.setFMUstate(saved)
                    found.append(pack.draw(power, limit, h))
                yield from (draw._replace(ends_tightest=found[-1].ends_tightest) for draw in found)
            pack.fmu.freeFMUstate(saved)
    finally:
        pack.fmu.freeInstance()
        shutil.rmtree(folder, ignore_errors=True)

"""One lumped temperature, between a source of heat, the ambient and a coolant."""

import math

from ..cell.ports import COLDEST, HOTTEST
from ..declaration import Block, Data, Variable, input_, output, parameter

ROOM = 298.15  # K


class Thermal(Block):
    """One temperature for a whole cell or pack, with losses to the ambient and to a coolant."""

    source = "thermal"
    equations = (
        "heat_capacity dT/dt = heat - ambient_conductance (T - ambient_temperature)\n"
        "                           - cooling_conductance (T - coolant_temperature),   solved exactly over each step"
    )

    heat_capacity: float
    initial_temperature: float
    ambient_conductance: float
    heat: float
    ambient_temperature: float
    cooling_conductance: float
    coolant_temperature: float

    @classmethod
    def declare(cls, data: Data) -> list[Variable]:
        kelvin = {"start": ROOM, "minimum": COLDEST, "maximum": HOTTEST}
        return [
            parameter("heat_capacity", "J/K", "Heat capacity of all that shares the temperature", 2e5, 1e-6),
            parameter("initial_temperature", "K", "Temperature at the start", ROOM, COLDEST, HOTTEST),
            parameter(
                "ambient_conductance",
                "W/K",
                "Heat lost to the ambient for each kelvin above it",
                20.0,
                0.0,
                tunable=True,
            ),
            input_("heat", "W", "Heat put in over the coming step"),
            input_("ambient_temperature", "K", "Temperature of the surroundings", **kelvin),
            input_("cooling_conductance", "W/K", "Heat lost to the coolant for each kelvin above it", minimum=0.0),
            input_("coolant_temperature", "K", "Temperature of the coolant", **kelvin),
            output("temperature", "K", "Temperature at the end of the step"),
            output("peak_temperature", "K", "Highest temperature since the start"),
            output("removed_heat", "W", "Mean loss to the ambient and the coolant over the step just finished"),
        ]

    def start(self, time: float) -> None:
        self.temperature = self.peak_temperature = self.initial_temperature
        self.removed_heat = 0.0

    def step(self, time: float, h: float) -> None:
        exponent = (self.ambient_conductance + self.cooling_conductance) * h / self.heat_capacity
        loss = self.ambient_conductance * (self.temperature - self.ambient_temperature)
        loss += self.cooling_conductance * (self.temperature - self.coolant_temperature)
        kept = (self.heat - loss) * (-math.expm1(-exponent) / exponent if exponent > 0 else 1.0)
        self.temperature += kept * h / self.heat_capacity
        self.removed_heat = self.heat - kept
        self.peak_temperature = max(self.peak_temperature, self.temperature)

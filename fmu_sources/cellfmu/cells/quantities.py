"""What each quantity of a cell can physically be. The bounds are wide: they catch a wrong sign or unit."""

from typing import NamedTuple


class Quantity(NamedTuple):
    least: float
    most: float
    unit: str = ""
    may_be_zero: bool = False

    def admits(self, value: float) -> bool:
        return self.least <= value <= self.most or (self.may_be_zero and value == 0)

    def __str__(self) -> str:
        span = f"{self.least:g} to {self.most:g} {self.unit}".rstrip()
        return f"0, or {span}" if self.may_be_zero else span


NARROWEST_WINDOW = 1e-3  # of stoichiometry

FRACTION = Quantity(1e-4, 1)
STOICHIOMETRY = Quantity(0, 1)
TRANSFERENCE = Quantity(-1, 1)  # negative values are measured in concentrated and polymer electrolytes
PAIRS = Quantity(1, 1e6)
AREA = Quantity(1e-8, 1e4, "m2")
THICKNESS = Quantity(1e-7, 1e-2, "m")
RADIUS = Quantity(1e-9, 1e-3, "m")
SPECIFIC_AREA = Quantity(1, 1e10, "m2/m3")
SOLID_DIFFUSIVITY = Quantity(1e-23, 1e-8, "m2/s")
SOLID_CONCENTRATION = Quantity(500, 1e6, "mol/m3")
SOLID_CONDUCTIVITY = Quantity(1e-6, 1e10, "S/m")
RATE_CONSTANT = Quantity(1e-12, 1, "mol/(m2 s)")
EXCHANGE_CURRENT = Quantity(1e-7, 1e5, "A/m2")
LIQUID_DIFFUSIVITY = Quantity(1e-15, 1e-7, "m2/s")
LIQUID_CONCENTRATION = Quantity(20, 3e4, "mol/m3")
LIQUID_CONDUCTIVITY = Quantity(1e-5, 100, "S/m")
ACTIVATION = Quantity(200, 5e5, "J/mol", may_be_zero=True)
TEMPERATURE = Quantity(200, 450, "K")
VOLTAGE = Quantity(0, 6, "V")
RESISTANCE = Quantity(0, 1e4, "ohm")
CAPACITY = Quantity(1e-9, 1e6, "A h")
HEAT_CAPACITY = Quantity(1e-6, 1e8, "J/K")
SPECIFIC_HEAT = Quantity(50, 1e4, "J/(kg K)")
DENSITY = Quantity(100, 2e4, "kg/m3")
VOLUME = Quantity(1e-10, 10, "m3")
FACTOR = Quantity(1e-6, 1e6)
THERMODYNAMIC_FACTOR = Quantity(0.01, 100)
BRUGGEMAN = Quantity(0, 10)
HALF_GAP = Quantity(-1, 1, "V")
DECAY = Quantity(0, 1e6)
HYSTERESIS_STATE = Quantity(-1, 1)
TIME = Quantity(1e-6, 1e8, "s")
TIME_OR_NONE = TIME._replace(may_be_zero=True)
COOLING = Quantity(0, 1e6, "W/K")
LOSS = Quantity(0, 0.95, "as a fraction")
HEAT_TRANSFER = Quantity(0, 1e6, "W/(m2 K)")

"""The lumped temperature for Model Exchange."""

from ..declaration import Data, Variable
from ..vehicle import thermal
from .continuous import ContinuousBlock, adapted, state, with_derivatives

_CHANGES = {
    "heat": "Heat put in",
    "temperature": "The temperature",
    "removed_heat": "Loss to the ambient and the coolant",
    "peak_temperature": None,
}


class Thermal(ContinuousBlock):
    """One temperature for a whole cell or pack, with losses to the ambient and to a coolant."""

    source, data_type = "thermal_exchange", thermal.Thermal.data_type
    equations = thermal.Thermal.equations.partition(",   solved")[0]

    @classmethod
    def declare(cls, data: Data) -> list[Variable]:
        warmth = state("warming", "K", "Rise of the temperature since the start", 10.0)
        return [*adapted(thermal.Thermal.declare(data), _CHANGES), *with_derivatives([warmth])]

    @classmethod
    def follows(cls, output: str, data: Data) -> tuple[str, ...]:
        return () if output == "temperature" else ("ambient_temperature", "cooling_conductance", "coolant_temperature")

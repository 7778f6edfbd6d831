"""Whether a cell's data say how it behaves at a run's temperatures."""

from ..cells.parameters import CellParameters
from .model import Model

_NOTABLE = 10.0  # K: a usual activation energy, 30 kJ/mol, changes a rate by half over this much


def lacking_temperature_data(model: Model, coldest: float, hottest: float) -> tuple[str, ...]:
    """One sentence if a run strays from the cell's reference temperature while some of its rates cannot follow.

    The basic physics takes no temperature, and `fit_record.extrapolation` speaks for a fitted cell: both give none.
    """
    cell = model.cell
    farthest = coldest if cell.temperature - coldest > hottest - cell.temperature else hottest
    if abs(farthest - cell.temperature) <= _NOTABLE or model.physics == "basic" or getattr(cell, "fit", None):
        return ()
    if not (fixed := _fixed_rates(cell)):
        return ()
    listed = " and ".join(filter(None, (", ".join(fixed[:-1]), fixed[-1])))
    return (
        f"the run reaches {farthest - 273.15:.0f} degC, but the cell has no activation energy for {listed}, so it "
        f"keeps the values of {cell.temperature - 273.15:.0f} degC there, and its losses are probably too "
        f"{'small' if farthest < cell.temperature else 'large'}",
    )


def _fixed_rates(cell: CellParameters) -> list[str]:
    """The keys of the cell file whose values do not change with temperature."""
    energies = {}
    for name, side in zip(("negative", "positive"), cell.electrodes, strict=True):
        energies[f"{name}.diffusivity"] = side.diffusivity_activation
        energies[f"{name}.exchange_current"] = side.reaction_activation
    if cell.electrolyte is not None:
        energies["electrolyte.conductivity"] = cell.electrolyte.conductivity_activation
        energies["electrolyte.diffusivity"] = cell.electrolyte.diffusivity_activation
    return [key for key, energy in energies.items() if not energy]

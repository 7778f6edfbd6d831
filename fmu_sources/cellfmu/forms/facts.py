"""What every form says of its cell."""

from ..model.model import Model
from ..support.version import __version__


def cell_facts(model: Model) -> list[tuple[str, str]]:
    cell = model.cell
    facts = [
        ("Model", str(model)),
        ("Cell", cell.description or cell.name),
        ("Capacity", f"{cell.capacity:.4g} A h"),
        ("Voltage limits", f"{cell.voltage_min:g} V to {cell.voltage_max:g} V"),
    ]
    if cell.fit:
        seen = cell.fit.range
        amps, soc = "{:.3g} A to {:.3g} A".format(*seen.current), "SOC {:.2f} to {:.2f}".format(*seen.soc)
        degrees = "{:.0f} to {:.0f} degC".format(*(kelvin - 273.15 for kelvin in seen.temperature))
        facts.append(("Fitted to logs of", f"{amps} (discharge is positive), {degrees}, {soc}"))
    return [*facts, *model._caveats, ("Made by", f"cellfmu {__version__}")]

"""Variables that the blocks holding a cell have in common."""

from functools import cache

from ..declaration import Variable, input_, output, parameter
from .data import CellData

_SIDES = (("neg", "negative"), ("pos", "positive"))
COLDEST, HOTTEST = 200.0, 400.0  # K; a value in degrees Celsius is refused
LOSSES = -0.2, 0.9  # a cell may hold a little more than its file says, and an observer may learn that

ANODE_POTENTIAL = output(
    "anode_potential", "V", "Negative electrode against lithium, at the separator; below 0 it can plate", derived=True
)
CROSSINGS = (
    output("below_minimum_first", "s", "When a discharge first took the voltage below its minimum; 1e12 until then"),
    output("above_maximum_first", "s", "When a charge first took the voltage above its maximum; 1e12 until then"),
)
COVERAGE = (
    output("beyond_data", "", "The run is beyond the cell's logs, or the temperatures of its data", kind="Boolean"),
    output("beyond_data_first", "s", "When beyond_data was first raised; 1e12 until then"),
    output("beyond_data_duration", "s", "Total time for which beyond_data has been raised"),
)
OFF = input_("off", "", "True over a step in which the device was off: the cell rests, unread", kind="Boolean")
_CONDITION = (
    parameter("capacity_scale", "1", "Factor on the capacity; the resistances stay", 1.0, 1e-3, 1e3),
    parameter(
        "resistance_scale", "1", "Factor on the voltage lost under load, but for diffusion", 1.0, 1e-3, 1e3, True
    ),
    *(
        parameter(f"{name}_scale_{s}", "1", f"Factor on the {what}, {side} electrode", 1.0, 1e-6, 1e6)
        for name, what in (("diffusivity", "particle's diffusivity"), ("reaction_rate", "exchange current"))
        for s, side in _SIDES
    ),
    parameter("lithium_loss", "1", "Part of the lithium lost; empty and full keep their voltages", 0.0, *LOSSES),
    *(
        parameter(f"active_material_loss_{s}", "1", f"Part of the {side} active material that is lost", 0.0, *LOSSES)
        for s, side in _SIDES
    ),
)


def condition_parameters(data: CellData) -> tuple[Variable, ...]:
    """What scales or ages the cell. At their start values they change nothing."""
    if not data.hysteresis:
        return _CONDITION
    text = "Branch of the open-circuit voltage at the start: 1 after a charge, -1 after a discharge"
    return *_CONDITION, parameter("initial_hysteresis", "1", text, data.cell_hysteresis, -1.0, 1.0)


def initial_soc(description: str, start: float) -> Variable:
    return parameter("initial_soc", "1", description, start, 0.0, 1.0)


def series_resistance(data: CellData) -> Variable:
    text = "Resistance in series with one cell, such as tabs and wiring"
    return parameter("series_resistance", "Ohm", text, data.cell_series_resistance, 0.0, 1e6, tunable=True)


def current_input() -> Variable:
    return input_("current", "A", "Current over the coming step, positive in discharge")


def temperature_input(data: CellData) -> Variable:
    text = "Cell temperature over the coming step; the basic physics is isothermal and does not use it"
    start = data.reference_temperature
    return input_("temperature", "K", text, start=start, minimum=COLDEST, maximum=HOTTEST, at_start=True)


def measurement_inputs() -> list[Variable]:
    return [
        input_("current", "A", "Measured current over the coming step, positive in discharge"),
        input_("voltage", "V", "Measured voltage at the end of that step; zero or less counts as no reading"),
        input_("valid", "", "False while there is no voltage reading: the estimate coasts", kind="Boolean", start=True),
    ]


def range_outputs() -> list[Variable]:
    text = "The cell is past empty or full, beyond its curves' range, or out of electrolyte"
    return [
        output("out_of_range", "", text, kind="Boolean"),
        output("out_of_range_first", "s", "Time at which out_of_range was first raised, if it has been"),
        output("out_of_range_duration", "s", "Total time for which out_of_range has been raised"),
    ]


def concentration_outputs(data: CellData) -> list[Variable]:
    """Derived outputs, in the order in which the kernel's `concentration` numbers them."""
    return _concentration_outputs(data.shells_neg, data.shells_pos)


@cache
def _concentration_outputs(*counts: int) -> list[Variable]:
    named = [(f"c_surf_{s}", f"Surface concentration that sets the voltage, {side} electrode") for s, side in _SIDES]
    named += [(f"c_mean_{s}", f"Mean concentration, {side} electrode") for s, side in _SIDES]
    for infix, text in (("", "Concentration"), ("_cor", "Corrected concentration")):
        for (s, side), count in zip(_SIDES, counts, strict=True):
            shells = range(1, count + 1)
            named += [(f"c_{s}{infix}_{j}", f"{text} of shell {j} from the centre, {side} electrode") for j in shells]
    return [output(name, "mol/m3", text, derived=True) for name, text in named]

"""Variables that the blocks holding a cell have in common."""

from ..declaration import Data, Variable, input_, output, parameter

_SIDES = (("neg", "negative"), ("pos", "positive"))
COLDEST, HOTTEST = 200.0, 400.0  # K; a value in degrees Celsius is refused


def initial_soc(description: str, start: float) -> Variable:
    return parameter("initial_soc", "1", description, start, 0.0, 1.0)


def series_resistance(data: Data) -> Variable:
    text = "Resistance in series with one cell, such as tabs and wiring"
    return parameter("series_resistance", "Ohm", text, data["cell_series_resistance"], 0.0, 1e6)


def current_input() -> Variable:
    return input_("current", "A", "Current over the coming step, positive in discharge")


def temperature_input(data: Data) -> Variable:
    text = "Cell temperature over the coming step; the basic physics is isothermal and does not use it"
    start = data["reference_temperature"]
    return input_("temperature", "K", text, start=start, minimum=COLDEST, maximum=HOTTEST, at_start=True)


def measurement_inputs() -> list[Variable]:
    return [
        input_("current", "A", "Measured current over the coming step, positive in discharge"),
        input_("voltage", "V", "Measured voltage at the end of that step; zero or less counts as no reading"),
        input_("valid", "", "False while there is no voltage reading: the estimate coasts", kind="Boolean", start=True),
    ]


def range_outputs() -> list[Variable]:
    return [
        output("out_of_range", "", "The cell is past empty or full, or beyond its curves' range", kind="Boolean"),
        output("out_of_range_first", "s", "Time at which out_of_range was first raised, if it has been"),
        output("out_of_range_duration", "s", "Total time for which out_of_range has been raised"),
    ]


def concentration_outputs(data: Data) -> list[Variable]:
    """Derived outputs, in the order in which the kernel's `concentration` numbers them."""
    named = [(f"c_surf_{s}", f"Surface concentration that sets the voltage, {side} electrode") for s, side in _SIDES]
    named += [(f"c_mean_{s}", f"Mean concentration, {side} electrode") for s, side in _SIDES]
    for infix, text in (("", "Concentration"), ("_cor", "Corrected concentration")):
        for s, side in _SIDES:
            shells = range(1, data[f"shells_{s}"] + 1)
            named += [(f"c_{s}{infix}_{j}", f"{text} of shell {j} from the centre, {side} electrode") for j in shells]
    return [output(name, "mol/m3", text, derived=True) for name, text in named]

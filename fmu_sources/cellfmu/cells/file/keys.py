"""The keys of a cell file, in the order in which a saved file has them. `template.toml` explains each."""

VERSION = 3

LAYER = ("thickness", "porosity", "transport_efficiency", "bruggeman")
WINDOW = ("stoichiometry_empty", "stoichiometry_full", "concentration_empty", "concentration_full")
ELECTRODE = (
    *(*LAYER, "particle_radius", "active_fraction", "conductivity", "effective_conductivity", "max_concentration"),
    *(*WINDOW, "diffusivity", "diffusivity_factor", "diffusivity_activation"),
    *("exchange_current", "reaction_factor", "reaction_activation", "ocp", "entropic", "hysteresis"),
)
HYSTERESIS = ("decay", "initial", "half_gap")
TRANSPORT = ("concentration", "diffusivity", "transference")
ELECTROLYTE = ("conductivity", *TRANSPORT, "thermodynamic_factor", "conductivity_activation", "diffusivity_activation")
LAG = ("resistance", "time", "activation")
MODEL = ("diffusion", "shells", "mesh", "physics")
CELL = (
    *("version", "name", "description", "area", "temperature", "voltage_min", "voltage_max", "voltage_empty"),
    *("series_resistance", "series_activation", "double_layer_time", "nominal_capacity", "heat_capacity", "cooling"),
    *("model", "negative", "positive", "separator", "electrolyte", "lags", "fit"),
)

SECTIONS = {
    "": CELL,
    "negative": ELECTRODE,
    "positive": ELECTRODE,
    "negative.hysteresis": HYSTERESIS,
    "positive.hysteresis": HYSTERESIS,
    "separator": LAYER,
    "electrolyte": ELECTROLYTE,
    "model": MODEL,
}

# Pairs of keys that say one thing in two ways.
ALTERNATIVES = (
    ("transport_efficiency", "bruggeman"),
    ("conductivity", "effective_conductivity"),
    ("stoichiometry_empty", "concentration_empty"),
    ("stoichiometry_full", "concentration_full"),
)

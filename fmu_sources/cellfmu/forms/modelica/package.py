"""package.mo, filled in for one model."""

from html import escape
from pathlib import Path
from string import Template

import numpy as np

from ...blocks.cell.coverage import TEMPERATURE
from ...blocks.cell.ports import condition_parameters
from ...blocks.declaration import Variable
from ...blocks.observers.observer import ObserverData
from ...cells.parameters import FARADAY, GAS_CONSTANT
from ...model.model import Model
from ...observers.block_data import observer_data
from ...observers.design import Design
from ...runs.single_unit import drive, slices
from ...support.electrodes import NOT_KNOWN, of_one_electrode
from ...support.errors import notice
from ...systems.catalogue import Order
from ...systems.clock import Clock
from ..facts import cell_facts
from .numbers import cell_record, of_modes, terms
from .text import literal, require_free, string, with_terms

_SOURCE = Path(__file__).with_name("package.mo")
# For the example of a cell that has no thermal data, for each A h: about those of a cylindrical cell in still air.
_USUAL_HEAT_CAPACITY, _USUAL_COOLING = 15.0, 0.015
_EXAMPLE_SECONDS, _EXAMPLE_SOC = 1800, 0.9  # as in Examples.Resistor
_WARMING_SHARE = 0.8  # of the way to the warmest that the cell's data cover


def modelica_package(model: Model, name: str, design: Design | None) -> str:
    """The text of NAME.mo. Without a design it has no observer."""
    cell, data, facts = model.cell, model._data, cell_facts(model)
    require_free(name)
    if not data.extended:
        notice(
            f"the basic physics is isothermal: {name}.Cell gives off heat, but behaves as at "
            f"{cell.temperature - 273.15:.3g} degC whatever the temperature of its heat port"
        )
    known = cell.has_known_electrodes
    if not known:
        notice(f"{name}.Cell has no anode_potential: {NOT_KNOWN}")
    words = _example(model) | {
        "name": name,
        "title": string(f"A lithium-ion cell: {model}"),
        "gas_constant": literal(GAS_CONSTANT),
        "faraday": literal(FARADAY),
        "condition_parameters": "\n      ".join(
            _parameter(v, known) for v in condition_parameters(data) if v.name != "initial_hysteresis"
        ),
        "numbers": literal(cell_record(data)),
    }
    if design:
        _, observer, designed = observer_data(model, design)
        words |= _gain(observer)
        facts += [(f"Observer: {label}", text) for label, text in designed]
    rows = "".join(f"<tr><td>{escape(label)}</td><td>{escape(text)}</td></tr>\n" for label, text in facts)
    words["documentation"] = string(f"<html>\n<p>Start with the Examples.</p>\n<table>\n{rows}</table>\n</html>")
    present = terms(data) | {"observer": design is not None, "electrodes": known, "no_electrodes": not known}
    return Template(with_terms(_SOURCE.read_text(encoding="utf-8"), present)).substitute(words)


def _parameter(v: Variable, electrodes: bool) -> str:
    if not electrodes and of_one_electrode(v.name):
        return f'final parameter Real {v.name} = {v.start:g} "It has no meaning for this cell";'
    return (
        f"parameter Real {v.name}(min={v.minimum:g}, max={v.maximum:g}) = {v.start:g}\n        "
        f'{string(v.description)} annotation (Dialog(group="Scaling and ageing"));'
    )


def _gain(data: ObserverData) -> dict[str, str]:
    numbers = {
        "observer_empty": data.empty[1],
        "observer_full": data.empty[1] + data.window[1],
        "soc_gain": data.soc_gain,
        "negative_gain": of_modes(data, 0, data.mode_gain * data.surface),
        "positive_gain": of_modes(data, 1, data.mode_gain * data.surface),
        "least_scale": data.least_scale,
        "most_scale": data.most_scale,
    }
    return {word: literal(value) for word, value in numbers.items()}


def _example(model: Model) -> dict[str, str]:
    cell, least = model.cell, {"heat_capacity": 0.0, "cooling": _least_cooling(model)}
    words = {"load_resistance": f"{cell.open_circuit_voltage(0.5) / cell.capacity:.3g}"}
    for word, known, usual, text in (
        ("heat_capacity", cell.heat_capacity, _USUAL_HEAT_CAPACITY, "Of one cell"),
        ("cooling", cell.cooling, _USUAL_COOLING, "From one cell to the air"),
    ):
        value, doubt = (usual * cell.capacity, "; a guess, as its data give none") if known is None else (known, "")
        if value < least[word]:
            value, doubt = least[word], "; forced air, to keep it within the temperatures of its data"
        words[word] = f"{value:.4g} {string(text + doubt)}"
    return words


def _least_cooling(model: Model) -> float:
    """In W/K: what keeps the example within the temperatures that the cell's data cover."""
    cell = model.cell
    room = model._data.trusted_high[TEMPERATURE] - cell.temperature
    if not terms(model._data)["bounded_temperature"] or room <= 0:
        return 0.0
    time = np.linspace(0, _EXAMPLE_SECONDS, 61)
    clock, feeder = Clock.at(time, 1, "the example"), slices([np.full(len(time), cell.capacity)])
    start = {"initial_soc": _EXAMPLE_SOC}
    run = drive("Cell", "cell", Order(model), ("current",), {"heat": "heat"}, start, clock, feeder, quiet=True)
    return float(run.columns["heat"].max() / (_WARMING_SHARE * room))

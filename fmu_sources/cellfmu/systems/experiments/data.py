"""The numbers that the Experiment block gets from a model and a protocol."""

import numpy as np

from ...blocks.experiment.data import ExperimentData
from ...blocks.experiment.experiment import DrivenCell, Experiment
from ...blocks.experiment.steps import ANODE, BY_CURRENT, BY_POWER, BY_VOLTAGE, NONE, Step
from ...model.model import Model
from ...support.electrodes import NOT_KNOWN
from ...support.errors import CellfmuError, notice
from .protocol import Protocol, usual_cycle

_LEAST_ROOM = 64  # steps; a table grows eightfold, so that few sizes are ever compiled
_CONTROLS = {"current": BY_CURRENT, "power": BY_POWER, "voltage": BY_VOLTAGE}


def experiment_data(
    model: Model, protocol: Protocol | None
) -> tuple[type[Experiment], ExperimentData, list[tuple[str, str]]]:
    """The block, its numbers, and facts for its page."""
    cell = model.cell
    protocol = protocol or Protocol(usual_cycle(cell))
    if protocol.self_heating and cell.heat_capacity is None:
        raise CellfmuError(
            f"{cell.name}: it has no heat capacity, so it cannot warm itself; give one in J/K, as in "
            "--param heat_capacity=45"
        )
    steps = protocol.steps(cell.one_c)
    for step, text in zip(steps, protocol.texts, strict=True):
        if _watches_anode(step) and not cell.has_known_electrodes:
            raise CellfmuError(f"the step '{text}' needs the anode's potential, but {NOT_KNOWN}")
        if step.temperature_max < NONE and not protocol.self_heating:
            raise CellfmuError(
                f"the step '{text}' limits the temperature, which needs a cell that warms itself; add --self-heating, "
                "or self_heating = true in a system file"
            )
        if step.temperature_max < NONE and not cell.cooling:
            raise CellfmuError(
                f"the step '{text}' limits the temperature, but the cell has no cooling, so no current could flow at "
                "the limit; give one in W/K, as in --param cooling=0.05"
            )
    if not protocol.quiet:
        for doubt in protocol_doubts(model, protocol):
            notice(doubt)
    if protocol.follows:  # with a duration, however long, a cell at rest does not count as stuck
        steps = [Step(_CONTROLS[protocol.follows], 0.0, duration=NONE / 2, opens_cycle=True)]
    rows, room = [step.row() for step in steps], 1 if protocol.follows else _LEAST_ROOM
    while room < len(rows):
        room *= 8
    table = np.zeros((room, len(rows[0])))
    table[: len(rows)] = rows
    data = ExperimentData(
        **vars(model._data),
        room=room,
        protocol=table,
        steps=float(len(rows)),
        default_cycles=float(protocol.cycles),
        stop_at_limits=float(protocol.stop_at_limits),
        ends_run=float(protocol.ends_run),
        quiet=float(protocol.quiet),
        heat_capacity=float(cell.heat_capacity or 0) * protocol.self_heating,
        cooling=float(cell.cooling or 0),
        pace=float(protocol.pace),
        period=float(protocol.period),
    )
    facts = [("Protocol", protocol.listing().replace("\n", "; ")), ("1C", f"{cell.one_c:.4g} A")]
    if protocol.self_heating:
        facts.append(("Warms itself", f"{data.heat_capacity:.4g} J/K, cooled by {data.cooling:.4g} W/K"))
    return DrivenCell if protocol.follows else Experiment, data, facts


def _watches_anode(step: Step) -> bool:
    return max(step.anode_min, step.low[ANODE], -step.high[ANODE]) > -NONE


def protocol_doubts(model: Model, protocol: Protocol) -> list[str]:
    """A sentence for each thing that the protocol asks of the model, and that the model's data do not support."""
    cell, doubts = model.cell, []
    if protocol.self_heating and cell.cooling is None:
        doubts.append("the cell has no cooling, so it keeps all its heat; give one in W/K, as in --param cooling=0.05")
    if protocol.self_heating and model.physics == "basic":
        doubts.append("the basic physics is isothermal: the cell warms, but its voltage does not follow")
    steps = protocol.steps(cell.one_c)
    if any(map(_watches_anode, steps)):
        if cell.fit:
            doubts.append(
                "this cell was fitted to logs that show only the sum of its two electrodes, which leaves the anode's "
                f"potential uncertain by {1000 * cell.fit.anode_potential_std:.0f} mV at 1C; allow for that in a margin"
            )
        elif model.physics == "basic":
            doubts.append(
                "the basic physics leaves out the electrolyte's concentration, so in a fast charge the anode's "
                "potential is too high"
            )
    return doubts

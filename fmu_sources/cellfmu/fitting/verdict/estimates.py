"""The cell's values that logs can tell, each with its uncertainty and whether it was measured or assumed.

The covariance of the unknowns is the inverse of J^T J at the optimum. Before the logs it was the identity. A value's
uncertainty follows from its gradient, and how much the logs shrank it says whether they pinned it.
"""

import numpy as np

from ...cells.fit_record import Estimate
from ...cells.parameters import FARADAY, GAS_CONSTANT, CellParameters
from ...model.voltage import AVERAGED_SHARE, kinetic_factors, resistances
from ...support.arrays import Array
from ..logs.kernel_runs import Conditions, Kernel, Runner
from ..logs.traces import made_trace
from ..search.candidate import Candidate, Request
from ..search.problem import derivatives
from ..unknowns.of_cell import SIDES

Quantities = dict[str, tuple[float, str]]

_FITTED, _WEAK = 0.2, 0.7  # the uncertainty that is left before widening, as a share of the prior's
# A model's form errs in ways that no residual shows, as fits to a porous-electrode model bear out.
_WIDENING = 2.0
_UNSEEN_SHARE = 0.15
_MIDDLE = np.linspace(0.1, 0.9, 17)
ANODE = "anode potential in a 1C charge"
_OF_ELECTRODES = (*SIDES, "lithium", ANODE)


def estimates(candidate: Candidate, covariance: Array, request: Request, electrodes: bool) -> list[Estimate]:
    """What a refined cell has lost comes first. Without known `electrodes`, there are only values of the whole cell."""
    problem, u, base = candidate.problem, candidate.problem.u, request.base

    def quantities(u: Array) -> Quantities:
        cell = candidate.cell(u)
        found = (_losses(cell, base) if base else {}) | _quantities(cell, problem.runner)
        return {name: each for name, each in found.items() if electrodes or not name.startswith(_OF_ELECTRODES)}

    slopes = derivatives(lambda u: np.array([value for value, _ in quantities(u).values()]), u)
    found = []
    for (name, (value, unit)), slope in zip(quantities(u).items(), slopes, strict=True):
        before, after = float(np.linalg.norm(slope)), float(np.sqrt(slope @ covariance @ slope))
        if before <= 1e-9 * max(abs(value), 1e-3):
            found.append(Estimate(name, round(value, 9) + 0.0, 0.0, unit, "given"))
            continue
        if base is None and (doubt := _library_doubt(name, value)):
            found.append(Estimate(name, value, float(np.hypot(_WIDENING * after, doubt)), unit, "weak"))
            continue
        status = "fitted" if after < _FITTED * before else "weak" if after < _WEAK * before else "assumed"
        found.append(Estimate(name, value, min(_WIDENING * after, max(before, after)), unit, status))
    return found


def _library_doubt(name: str, value: float) -> float:
    """How much of an electrode lies outside the cell's window is seen by no log, and taken from the library."""
    if name in ("lithium", "negative capacity", "positive capacity"):
        return _UNSEEN_SHARE * value
    return _UNSEEN_SHARE * min(value, 0.6) if "stoichiometry" in name else 0.0


def _losses(cell: CellParameters, base: CellParameters) -> Quantities:
    """As the parameters lithium_loss and active_material_loss_neg and _pos of a unit count them."""
    found = {"capacity lost": 1 - cell.capacity / base.capacity, "lithium lost": 1 - cell.lithium() / base.lithium()}
    for name, side, fresh in zip(SIDES, cell.electrodes, base.electrodes, strict=True):
        found[f"{name} material lost"] = 1 - side.charge(cell.area) / fresh.charge(base.area)
    return {name: (value, "1") for name, value in found.items()}


def _quantities(cell: CellParameters, runner: Runner) -> Quantities:
    """Where a value varies with SOC, its geometric mean from 10 to 90 %."""
    found = {
        "capacity": (cell.capacity, "A h"),
        **_under_load(cell, runner.load(cell)),
        "ohmic resistance": (sum(resistances(cell, AVERAGED_SHARE)) + cell.series_resistance, "ohm"),
        "lithium": (cell.lithium(), "A h"),
    }
    for name, side, kinetic in zip(SIDES, cell.electrodes, kinetic_factors(cell), strict=True):
        x = side.stoichiometry(_MIDDLE)
        diffusion, reaction = (
            float(np.exp(np.log(factor(x.clip(factor.low, factor.high))).mean())) if factor else 1.0
            for factor in (side.diffusivity_factor, side.reaction_factor)
        )
        thermal_voltage = 2 * GAS_CONSTANT * cell.temperature / FARADAY
        found |= {
            f"{name} capacity": (side.charge(cell.area) / 3600, "A h"),
            f"{name} stoichiometry when empty": (side.stoichiometry_empty, "1"),
            f"{name} stoichiometry when full": (side.stoichiometry_full, "1"),
            f"{name} diffusion time": (side.diffusion_time / diffusion, "s"),
            f"{name} reaction resistance": (thermal_voltage * float(kinetic) / reaction, "ohm"),
            f"{name} diffusion activation": (side.diffusivity_activation, "J/mol"),
            f"{name} reaction activation": (side.reaction_activation, "J/mol"),
        }
        if side.hysteresis:
            found["hysteresis, half the gap"] = (float(side.hysteresis.half_gap(x).mean()), "V")
    for number, lag in enumerate(cell.lags, 1):
        found |= {f"lag {number} resistance": (lag.resistance, "ohm"), f"lag {number} time": (lag.time, "s")}
    if cell.double_layer_time:
        found["double-layer time"] = (cell.double_layer_time, "s")
    return found


def pulse_drop(cell: CellParameters, kernel: Kernel) -> float:
    """The voltage that is lost in 10 s at 1C, at half charge and the reference temperature."""
    pulse = made_trace("pulse", [0, 5, 10], [0, cell.capacity, cell.capacity], cell.temperature)
    return float(np.ptp(kernel.run(Conditions(pulse, pulse.current, 0.5, -1.0)).voltage))


def _under_load(cell: CellParameters, kernel: Kernel) -> Quantities:
    charge = made_trace("charge", [0, 720], [0, -cell.capacity], cell.temperature)
    anode = kernel.run(Conditions(charge, charge.current, 0.5, 1.0), derived=True).derived[1]
    return {"resistance after 10 s": (pulse_drop(cell, kernel) / cell.capacity, "ohm"), ANODE: (float(anode[-1]), "V")}

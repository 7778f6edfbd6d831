"""The Kalman observer's data and variables."""

from dataclasses import dataclass

import numpy as np

from ..cell import ports
from ..cell.data import CellData
from ..declaration import Variable, output, parameter

HYPOTHESES, SHAPE_INTERVALS = 24, 20
PLAIN_OCV_STD, PLAIN_LOAD_STD, PLAIN_SHIFT_STD = 0.005, 0.1, 0.005  # the errors of a cell that was never fitted


@dataclass(frozen=True, eq=False)
class KalmanData(CellData):
    """Where the hypotheses start, and how large the model's errors are."""

    hypotheses: int
    seed_soc: np.ndarray
    seed_width: np.ndarray
    fitted_errors: bool
    rest_shape: np.ndarray  # factors on ocv_std and on load_error_std, over SOC 0 to 1
    load_shape: np.ndarray
    curve_span: float = 0.1  # the SOC over which the errors of the curve renew
    lasting_std: float = 0.0  # of SOC: an error that no number of readings takes away
    plateau_std: float = 0.0  # the same, until a steep part of the curve has been seen
    usual_soc_std: float = 0.5  # the start values of the parameters of such names
    usual_ocv_std: float = PLAIN_OCV_STD
    usual_load_error_std: float = PLAIN_LOAD_STD
    usual_diffusion_error_std: float = 1.0
    usual_shift_std: float = PLAIN_SHIFT_STD
    usual_past_current: float = 0.0


def kalman_variables(d: KalmanData) -> list[Variable]:
    def level(name: str, unit: str, text: str, start: float, least: float = 0.0, most: float = 10.0) -> Variable:
        return parameter(name, unit, text, start, least, most, tunable=True)

    def health(name: str, unit: str, text: str) -> Variable:
        return output(f"health_{name}", unit, text, derived=True)

    branch = parameter("initial_hysteresis_std", "1", "Doubt in initial_hysteresis", 0.7, 0.0, 1.0)
    past = "Likely size of the current before the start, if any flowed; 0 for a cell known to be rested"
    return [
        ports.initial_soc("First guess of the state of charge", 0.5),
        parameter("initial_soc_std", "1", "Doubt in that guess; lower it for a stored SOC", d.usual_soc_std, 1e-4, 1.0),
        parameter("initial_unrest_std", "V", "Polarisation left from use before the start", 0.01, 0.0, 10.0),
        level("current_bias_std", "A", "Size of the current sensor's bias; 3 % of 1C", 0.03 * d.capacity, most=1e6),
        level("charge_error_std", "1", "Error of charge counting over one full discharge", 0.01, most=1.0),
        level("voltage_std", "V", "Error of the voltage sensor", 0.002, least=1e-6),
        level("ocv_std", "V", "Error of the open-circuit curve", d.usual_ocv_std),
        level("load_error_std", "1", "Relative error of the voltage lost under load", d.usual_load_error_std),
        level("diffusion_error_std", "1", "Relative error of the surfaces' lag", d.usual_diffusion_error_std),
        ports.series_resistance(d),
        *ports.measurement_inputs(),
        ports.temperature_input(d),
        output("soc", "1", "Estimated state of charge, kept between 0 and 1"),
        output("soc_std", "1", "Its standard deviation"),
        output("current_bias", "A", "Estimated bias of the current sensor: measured minus true"),
        output("voltage_estimate", "V", "The model's terminal voltage at the estimated state"),
        *ports.concentration_outputs(d),
        *ports.condition_parameters(d),
        level("shift_std", "1", "Error of the open-circuit curve along the SOC", d.usual_shift_std, most=1.0),
        parameter("past_current", "A", past, d.usual_past_current, 0.0, 1e6),
        *([branch] if d.hysteresis else []),
        parameter("health", "", "Learn the losses and resistance_scale, from those parameters' values on", False),
        parameter("capacity_std", "Ah", "With health: doubt in the capacity at the start", 0.15 * d.capacity, 0.0, 1e6),
        parameter("resistance_scale_std", "1", "With health: doubt in resistance_scale at the start", 0.5, 0.0, 1e3),
        ports.ANODE_POTENTIAL,
        output("misfit", "", "The readings do not fit this cell, so the estimate means little", kind="Boolean"),
        health("capacity", "Ah", "Capacity from full to empty at rest"),
        health("capacity_std", "Ah", "Its standard deviation"),
        health("resistance_scale", "1", "Estimate of resistance_scale"),
        health("resistance_scale_std", "1", "Its standard deviation"),
        health("lithium_loss", "1", "Estimate of lithium_loss"),
        health("active_material_loss_neg", "1", "Estimate of active_material_loss_neg"),
        health("active_material_loss_pos", "1", "Estimate of active_material_loss_pos"),
        ports.OFF,
        output("parked", "", "The cell is taken to rest, so no charge is counted", kind="Boolean"),
        *ports.COVERAGE,
        output("misfit_first", "s", "When misfit was first raised; 1e12 until then"),
        output("misfit_last", "s", "When it was last raised; 1e12 until then"),
        output("misfit_duration", "s", "Total time for which misfit has been raised"),
        output("parked_load_soc", "1", "The largest error of SOC that a parked stretch has left, if it was a load"),
        output("parked_load_charge", "Ah", "What the current sensor read in that stretch"),
        output("parked_load_first", "s", "When that stretch began; 1e12 until then"),
        output("parked_load_last", "s", "When it ended, or the present time; 1e12 until then"),
        output("misfit_share", "1", "misfit_duration over the time with readings, which leaves out sleep"),
    ]

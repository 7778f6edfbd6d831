"""An experiment's rows, summed up for each step and each cycle."""

from collections.abc import Mapping

import numpy as np

from ..support.arrays import Array

UNITS = {
    "cycle": "",
    "step": "",
    "start_s": "s",
    "duration_s": "s",
    "discharge_Ah": "Ah",
    "charge_Ah": "Ah",
    "discharge_Wh": "Wh",
    "charge_Wh": "Wh",
    "coulombic_efficiency": "1",
    "energy_efficiency": "1",
    "peak_temperature_K": "K",
    "lowest_anode_potential_V": "V",
    "end_voltage_V": "V",
    "end_soc": "SOC",
}
# A cycle has efficiencies if its charge and its discharge agree within the first part. Up to the second it has one of
# energy, if it loses a larger part than that: the gap then moves the loss by a fifth at most.
_CLOSED, _NEARLY_CLOSED = 0.01, 0.05


def summaries(
    rows: Mapping[str, Array], peak_temperature: Array, lowest_anode: Array | None
) -> dict[str, dict[str, Array]]:
    """The tables `cycles` and `steps`. Current and power are means since the row before, so their sums are exact.

    The two extremes also cover the time between rows: the first since its cycle began, the second since the row before.
    """
    time, cycle, step = rows["time_s"], rows["cycle"][1:], rows["step"][1:]
    firsts = np.flatnonzero(np.r_[True, (cycle[1:] != cycle[:-1]) | (step[1:] != step[:-1])])
    lasts, spans = np.r_[firsts[1:], len(cycle)], np.diff(time)  # `lasts` counts the first row, and `firsts` does not
    flows = {}
    for unit, column in (("Ah", "current_A"), ("Wh", "power_W")):
        amounts = rows[column][1:] * spans
        flows[f"discharge_{unit}"] = np.add.reduceat(np.maximum(amounts, 0), firsts) / 3600
        flows[f"charge_{unit}"] = abs(np.add.reduceat(np.minimum(amounts, 0), firsts)) / 3600
    steps = {
        "cycle": cycle[firsts],
        "step": step[firsts],
        "start_s": time[firsts],
        "duration_s": time[lasts] - time[firsts],
        "discharge_Ah": flows["discharge_Ah"],
        "charge_Ah": flows["charge_Ah"],
        "end_voltage_V": rows["voltage_V"][lasts],
        "end_soc": rows["soc"][lasts],
    }
    if lowest_anode is not None:
        steps["lowest_anode_potential_V"] = np.minimum.reduceat(lowest_anode[1:], firsts)

    openers = np.flatnonzero(np.r_[True, np.diff(steps["cycle"]) != 0])
    sums = {
        name: np.add.reduceat(each, openers) for name, each in ({"duration_s": steps["duration_s"]} | flows).items()
    }
    near = abs(sums["discharge_Ah"] - sums["charge_Ah"]) < _NEARLY_CLOSED * sums["charge_Ah"]
    cycles = {"cycle": steps["cycle"][openers], **sums}
    by_charge, by_energy = (
        sums[f"discharge_{unit}"] / np.where(near, sums[f"charge_{unit}"], np.nan) for unit in ("Ah", "Wh")
    )
    # No charge is lost, so what is missing is still in the cell, and the energy is compared for equal charges.
    gap, by_energy = abs(by_charge - 1), by_energy / by_charge
    cycles["coulombic_efficiency"] = np.where(gap < _CLOSED, by_charge, np.nan)
    cycles["energy_efficiency"] = np.where(
        (by_energy <= 1) & (gap < np.fmax(_CLOSED, 1 - by_energy)), by_energy, np.nan
    )
    cycles["peak_temperature_K"] = np.maximum.reduceat(peak_temperature[lasts], openers)
    return {"cycles": cycles, "steps": steps}

"""The cell's response to a small current about a state of rest, and its impedance.

The kernel's states each follow the current alone, so A is diagonal and B is read off. C and D are the slopes of the
kernel's own voltage. A varying diffusivity takes its value at that SOC, since the modes that it scales are 0 at rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..blocks.cell.cell import Cell
from ..blocks.cell.coverage import Coverage
from ..blocks.cell.data import CellData
from ..blocks.cell.kernel import Kernel
from ..blocks.cell.ports import COLDEST, HOTTEST
from ..blocks.cell.voltage import Point
from ..support.arrays import Array
from ..support.errors import CellfmuError, notice

_NUDGE = 1e-7  # of a stoichiometry, a lag or an ampere
_LAGS = ("salt_neg", "salt_pos", "double_layer")


@dataclass(frozen=True, eq=False)
class Linearization:
    """dx/dt = A x + B I and V = voltage + C x + D I, with I in A and positive in discharge, and x = 0 at rest.

    It unpacks into its four matrices, as in `control.ss(*linear)`.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    voltage: float  # V, at rest
    states: tuple[str, ...]
    temperature: float = 298.15  # K

    def __iter__(self) -> Iterator[Array]:
        return iter((self.A, self.B, self.C, self.D))

    def __repr__(self) -> str:
        place = f"{self.voltage:.4f} V and {self.temperature - 273.15:.3g} degC"
        return f"<Linearization about {place}, with the states {', '.join(self.states)}>"

    def impedance(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Z = -V / I in ohms, at each frequency in Hz. As an analyser gives it, its real part is positive."""
        try:
            hertz = np.asarray(frequency, dtype=float)
        except (TypeError, ValueError):
            hertz = np.array(np.nan)
        if not (np.isfinite(hertz) & (hertz > 0)).all():
            raise CellfmuError("impedance: frequency must be a positive number of Hz, or an array of them")
        s = 2j * np.pi * hertz[..., None]
        return -(self.C[0] * self.B[:, 0] / (s - np.diag(self.A))).sum(axis=-1) - self.D[0, 0]


def linearize(data: CellData, soc: float, temperature: float | None, electrodes: bool = True) -> Linearization:
    """Without known `electrodes`, no state is named after one."""
    if not 0 <= soc <= 1:
        raise CellfmuError(f"soc is a fraction from 0 to 1, not {soc:g}")
    if temperature is not None and not data.extended:
        raise CellfmuError("the basic physics is isothermal, so it takes no temperature")
    if temperature is not None and not COLDEST <= temperature <= HOTTEST:
        raise CellfmuError(f"the temperature is in kelvin, from {COLDEST:g} to {HOTTEST:g}, not {temperature:g}")
    parameters = {variable.name: variable.start for variable in Cell.declare(data)} | {"initial_soc": float(soc)}
    variables, kelvin = SimpleNamespace(**parameters), temperature or data.reference_temperature
    kernel, coverage = Kernel(data, variables, kelvin), Coverage(data, variables)
    coverage.watch(variables, 0.0, 0.0, 0.0, kelvin, soc)
    if variables.beyond_data:
        notice(coverage.what())
    rest = np.r_[kernel.surface, kernel.hysteresis, kernel.lag, 0.0]

    def voltage(values: Array) -> float:
        *state, current = values.tolist()
        return kernel.voltage(Point(state[:2], state[2:4], state[4:]), current)

    slopes = np.array([voltage(rest + step) - voltage(rest - step) for step in _NUDGE * np.eye(len(rest))]) / _NUDGE / 2
    by_surface, by_hysteresis, by_lag, by_current = np.split(slopes, [2, 4, -1])

    # Hysteresis moves by -decay (dx + hysteresis |dx|). The mean of its two directions follows the SOC.
    by_mean = by_surface - by_hysteresis * data.hysteresis_decay
    per_charge = data.flux[0] / data.window[0]
    states = {"soc": (0.0, per_charge, by_mean @ data.flux / per_charge)}  # each its entries of A, B and C
    for index, (rate, drive, weight) in enumerate(zip(data.rate, data.drive, data.surface, strict=True)):
        number, s = divmod(index, 2)
        name = f"diffusion_{('neg', 'pos')[s]}_{number + 1}"
        states[name] = (-rate * kernel.speed_at(s), drive, weight * by_surface[s])
    for index, (rate, gain) in enumerate(zip(data.lag_rate, data.lag_gain, strict=True)):
        name = _LAGS[index] if index < len(_LAGS) else f"lag_{index - len(_LAGS) + 1}"
        states[name] = (-rate * kernel.lag_speed[index], rate * gain, by_lag[index])
    states = {name: entries for name, entries in states.items() if entries[1]}  # the kernel pads with idle ones
    poles, B, C = np.array(list(states.values())).T
    names = tuple(states) if electrodes else ("soc", *(f"relaxation_{k}" for k in range(1, len(states))))
    return Linearization(np.diag(poles), B[:, None], C[None], by_current[None], voltage(rest), names, kelvin)

"""The paper's observer, sampled: predict exactly, then correct through one scalar equation."""

import math
from dataclasses import dataclass

import numpy as np

from ..cell import ports
from ..cell.data import CellData
from ..cell.kernel import Kernel
from ..declaration import Block, Variable, output, parameter

_TOLERANCE, _MOST_ITERATIONS = 1e-13, 200


@dataclass(frozen=True, eq=False)
class ObserverData(CellData):
    """The gain in modal coordinates, and the range of gain_scale that was certified."""

    soc_gain: float
    mode_gain: np.ndarray
    corrected_soc: np.ndarray
    least_scale: float
    most_scale: float


class Observer(Block):
    """The polytopic state-of-charge observer of Khalil, Postoyan and Rael, on the basic physics."""

    source, data_type = "observer", ObserverData
    equations = (
        "dx/dt = A x + B current + K + gain_scale L r,   r = voltage - h(x) - g(current)\n"
        "Each step holds r at its value at the end of the step, which one scalar equation gives."
    )

    gain_scale: float
    current: float
    voltage: float
    valid: bool

    @classmethod
    def declare(cls, data: ObserverData) -> list[Variable]:
        return [
            ports.initial_soc("First guess of the state of charge", 0.5),
            parameter("gain_scale", "1", "Factor on the designed gain L; see certified", 1.0, 0.0, 1e6, True),
            ports.series_resistance(data),
            *ports.measurement_inputs(),
            output("soc", "1", "Estimated state of charge"),
            output("voltage_estimate", "V", "Terminal voltage of the estimated state"),
            output("certified", "", "The design's certificate was verified for these parameters", kind="Boolean"),
            output("soc_corrected", "1", "State of charge of the corrected negative concentrations", derived=True),
            *ports.concentration_outputs(data),
            *ports.condition_parameters(data),
        ]

    def start(self, time: float) -> None:
        self.kernel = kernel = Kernel(self._data, self, 0.0)
        self.residual = 0.0
        self._renew_gain()
        self.soc, self.voltage_estimate = kernel.soc(), kernel.open_circuit(kernel.surface)

    def step(self, time: float, h: float) -> None:
        kernel = self.kernel
        if kernel.prepare(self, time, h, 0.0) or self.gain_scale != self.last_scale:
            self._renew_gain()
        kernel.advance(h, self.current)
        load = kernel.load(kernel.at, self.current)
        if self.valid and self.voltage > 0:
            self.residual = r = self._solve(self.voltage - load)
            kernel.mode = kernel.mode + self.mode_gain * r
            kernel.mean = [kernel.mean[s] + self.mean_gain[s] * r for s in (0, 1)]
            kernel.surface = [kernel.surface[s] + self.surface_gain[s] * r for s in (0, 1)]
            self.voltage_estimate = self.voltage - r
        else:
            self.voltage_estimate = kernel.open_circuit(kernel.surface) + load
        self.soc = kernel.soc()

    def derive(self, index: int) -> float:
        if index == 0:
            return self.kernel.soc() + float(self._data.corrected_soc @ self.kernel.mode)
        return self.kernel.concentration(index - 1)

    def _certified(self) -> bool:
        """The resistances and the reaction rates enter only g(u), which the proof does not use."""
        proved = (v for v in ports.condition_parameters(self._data) if not v.name.startswith(("resist", "reaction")))
        as_designed = all(getattr(self, v.name) == v.start for v in proved)
        return as_designed and self._data.least_scale <= self.gain_scale <= self._data.most_scale

    def _renew_gain(self) -> None:
        """G = (integral of exp(A s) over the step) L, and what it does to each surface."""
        kernel, data, self.last_scale = self.kernel, self._data, self.gain_scale
        self.certified = self._certified()
        self.mode_gain = self.gain_scale * kernel.integral * data.mode_gain
        self.mean_gain = [self.gain_scale * kernel.h * data.soc_gain * window for window in kernel.cell.window]
        self.surface_gain = [sum(pair) for pair in zip(self.mean_gain, kernel.deviations(self.mode_gain), strict=True)]

    def _solve(self, measured: float) -> float:
        """The r with r + h(x + G r) = measured, by Newton's method from the last r, kept inside a bracket."""
        kernel, gain = self.kernel, self.surface_gain
        r, low, high = self.residual, -math.inf, math.inf
        for _ in range(_MOST_ITERATIONS):
            negative, negative_slope = kernel.potential(0, kernel.surface[0] + gain[0] * r)
            positive, positive_slope = kernel.potential(1, kernel.surface[1] + gain[1] * r)
            excess = r + (positive - negative) - measured
            if abs(excess) <= _TOLERANCE * (1 + abs(measured)):
                break
            low, high = (low, r) if excess > 0 else (r, high)
            following = r - excess / max(1 + positive_slope * gain[1] - negative_slope * gain[0], 0.5)
            if following != r and not low < following < high:
                following = (low + high) / 2
            if following == r:
                break
            r = following
        return r

"""A bank of extended Kalman filters for the state of charge and the current sensor's bias.

The model's errors last for minutes, so a filter that took them for noise would grow sure of a wrong SOC. Here they are
states, each a Gauss-Markov process:

    OFFSET      the open-circuit curve is too high or low; it changes as the SOC moves
    SHIFT       the surfaces sit at another SOC than the model says; it grows with their lag behind the mean
    LOAD        the voltage lost under load is wrong by a factor
    RELAXATION  a polarisation that the model lacks, which builds under load and fades at rest

One filter is not enough on a curve with plateaus. At the first reading, after a long gap, and whenever the readings
stop making sense, hypotheses are seeded along the curve. They are weighted by how well they predict, and merged or
dropped until one is left.

Every noise is a density in time or charge, so the sample rate does not matter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..cell import ports
from ..cell.data import CellData
from ..cell.kernel import TINY, Kernel
from ..declaration import Block, Variable, output, parameter

# Times in s.
NOISE_TIME = 20.0  # readings closer together than this share their error
MISFIT_TIME = 30.0  # memory of the unexplained error, which lowers the trust in the voltage
SIFTING_TIME = 60.0  # after seeding, every reading counts in full against the grossly wrong hypotheses
LOST_TIME = 120.0  # memory of the readings' strangeness
RELAXATION_TIME, LOAD_TIME, CURVE_TIME, BIAS_TIME = 300.0, 1000.0, 36000.0, 360000.0  # over which each error renews
CURVE_SPAN = 0.1  # the SOC over which OFFSET and SHIFT renew
LEAST_SHIFT = 0.005  # how well an open-circuit curve is placed along the SOC
MOST_MISFIT = 0.01  # V^2; a wilder reading is distrusted, but not remembered as such
MOST_SURPRISE = 10.0  # per s, so that one wild reading cannot end a hypothesis
MOST_DRIFT = 0.02  # of SOC that the bias may add between two readings, before the curve is searched again
LOST_LEVEL = 9.0  # three standard deviations, squared
LEAST_WEIGHT, LEAST_VARIANCE = 1e-12, 1e-12

SOC, BIAS, OFFSET, SHIFT, LOAD, RELAXATION = range(6)


@dataclass(frozen=True, eq=False)
class KalmanData(CellData):
    """Where along the SOC the hypotheses start, and how wide a stretch each covers."""

    hypotheses: int
    seed_soc: np.ndarray
    seed_width: np.ndarray


class _Comparison(NamedTuple):
    """How a reading compares with what one hypothesis expects."""

    innovation: float
    spread: float  # H P H'
    PH: np.ndarray
    loss: float  # the model's voltage minus the rested cell's
    strangeness: float  # the squared error over what even a wholly wrong loss could explain


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class KalmanObserver(Block):
    """A Kalman filter for the state of charge and the current sensor's bias. It has no global certificate."""

    source, data_type = "kalman", KalmanData
    equations = (
        "d soc/dt = -(current - bias) / capacity\n"
        "voltage = model(soc + shift, current - bias, temperature) + offset + load (model - rested) + relaxation\n"
        "bias, shift, offset, load and relaxation are Gauss-Markov states, estimated with the SOC."
    )

    initial_soc: float
    initial_soc_std: float
    initial_unrest_std: float
    current_bias_std: float
    charge_error_std: float
    voltage_std: float
    ocv_std: float
    load_error_std: float
    diffusion_error_std: float
    current: float
    voltage: float
    valid: bool
    temperature: float
    soc: float
    soc_std: float
    current_bias: float

    @classmethod
    def declare(cls, data: KalmanData) -> list[Variable]:
        one_c = data.capacity
        return [
            ports.initial_soc("First guess of the state of charge", 0.5),
            parameter("initial_soc_std", "1", "Doubt in that guess; lower it for a stored SOC", 0.5, 1e-4, 1.0),
            parameter("initial_unrest_std", "V", "Polarisation left from use before the start", 0.01, 0.0, 10.0),
            parameter("current_bias_std", "A", "Size of the current sensor's bias; 3 % of 1C", 0.03 * one_c, 0.0, 1e6),
            parameter("charge_error_std", "1", "Error of charge counting over one full discharge", 0.01, 0.0, 1.0),
            parameter("voltage_std", "V", "Error of the voltage sensor", 0.002, 1e-6, 10.0),
            parameter("ocv_std", "V", "Error of the open-circuit curve; raise it for hysteresis", 0.005, 0.0, 10.0),
            parameter("load_error_std", "1", "Relative error of the voltage lost under load", 0.1, 0.0, 10.0),
            parameter("diffusion_error_std", "1", "Relative error of the surfaces' lag", 1.0, 0.0, 10.0),
            ports.series_resistance(data),
            *ports.measurement_inputs(),
            ports.temperature_input(data),
            output("soc", "1", "Estimated state of charge, kept between 0 and 1"),
            output("soc_std", "1", "Its standard deviation"),
            output("current_bias", "A", "Estimated bias of the current sensor: measured minus true"),
            output("voltage_estimate", "V", "The model's terminal voltage at the estimated state"),
            *ports.concentration_outputs(data),
            *ports.condition_parameters(data),
        ]

    def start(self, time: float) -> None:
        self.kernel = Kernel(self._data, self, self.temperature)
        self._empty, self._window = self.kernel.cell.empty, self.kernel.cell.window
        self._begin(np.ones(1), np.array([self.initial_soc]), np.array([self.initial_soc_std]))
        self.seeded = False
        self.loss = self.blind = 0.0
        self._publish(0.0)

    def step(self, time: float, h: float) -> None:
        reading, current = self.valid and self.voltage > 0, self.current - self.current_bias
        self.kernel.prepare(self, time, h, self.temperature)
        self.kernel.advance(h, current)
        self._predict(h, current)
        self.blind += h
        if reading:
            adrift = self.blind * self.current_bias_std > MOST_DRIFT * 3600 * self.kernel.cell.capacity
            if not self.seeded or adrift or self.lost > LOST_LEVEL:
                self._publish(current)
                self._seed(self.soc, 1.0 if self.lost > LOST_LEVEL else self.soc_std)
            self.blind = 0.0
            self._correct(h, current)
            self._thin()
        self._publish(current)

    def derive(self, index: int) -> float:
        return self.kernel.concentration(index)

    def _begin(self, weights: np.ndarray, socs: np.ndarray, soc_stds: np.ndarray) -> None:
        std = np.r_[0, self.current_bias_std, self.ocv_std, LEAST_SHIFT, self.load_error_std, self.initial_unrest_std]
        self.weights, self.x = weights / weights.sum(), np.outer(socs, np.eye(6)[SOC])
        self.P = np.tile(np.diag(std**2), (len(socs), 1, 1))
        self.P[:, SOC, SOC] = soc_stds**2
        self.age = self.misfit = self.lost = 0.0

    def _seed(self, guess: float, spread: float) -> None:
        widths = self._data.seed_width
        shrink = spread / math.hypot(spread, 1 / len(widths))  # a confident guess draws the seeds towards it
        gaps = shrink * (self._data.seed_soc - guess)
        self._begin(widths * np.exp(-((gaps / spread) ** 2) / 2), guess + gaps, shrink * widths / 2)
        self.seeded = True

    def _predict(self, h: float, current: float) -> None:
        kernel, x, P = self.kernel, self.x, self.P
        per_ampere = h / (3600 * self.kernel.cell.capacity)
        moved = abs(current) * per_ampere
        curve = -moved / CURVE_SPAN - h / CURVE_TIME
        keep = np.array(list(map(math.exp, (0, -h / BIAS_TIME, curve, curve, -h / LOAD_TIME, -h / RELAXATION_TIME))))
        lag = max(abs((kernel.surface[s] - kernel.mean[s]) / self._window[s]) for s in (0, 1))
        shift, load = LEAST_SHIFT**2 + min(self.diffusion_error_std * lag, 1) ** 2, self.load_error_std**2
        noise = (1 - keep**2) * [0, self.current_bias_std**2, self.ocv_std**2, shift, load, load * self.loss]
        noise[SOC] = self.charge_error_std**2 * moved
        x[:, SOC] = np.clip(x[:, SOC] - per_ampere * (self.current - x[:, BIAS]), -1, 2)
        P[:, SOC] += per_ampere * P[:, BIAS]
        P[:, :, SOC] += per_ampere * P[:, :, BIAS]
        self.x, self.P = x * keep, P * np.outer(keep, keep) + np.diag(noise)

    def _compare(self, x: list[float], P: np.ndarray, current: float) -> _Comparison:
        kernel = self.kernel

        def surfaces(soc: float, lagging: bool = True) -> list[float]:
            return [
                self._empty[s] + self._window[s] * soc + (kernel.surface[s] - kernel.mean[s]) * lagging for s in (0, 1)
            ]

        soc = x[SOC] + x[SHIFT]
        doubt = max(float(P[SOC, SOC] + 2 * P[SOC, SHIFT] + P[SHIFT, SHIFT]), LEAST_VARIANCE)
        reach = math.sqrt(doubt)  # the slope is that of the stretch of curve in doubt, not of one point
        slope = (kernel.open_circuit(surfaces(soc + reach)) - kernel.open_circuit(surfaces(soc - reach))) / (2 * reach)
        voltage = kernel.voltage(kernel.at._replace(surface=surfaces(soc)), current)
        loss = voltage - kernel.open_circuit(surfaces(soc, lagging=False))
        H = np.array([slope, 0, 1, slope, loss, 1])
        PH = H @ P
        innovation = self.voltage - (voltage + x[OFFSET] + x[LOAD] * loss + x[RELAXATION])
        plausible = self.voltage_std**2 + self.ocv_std**2 + loss**2 + slope**2 * doubt
        return _Comparison(innovation, max(float(H @ PH), 0.0), PH, loss, (self.voltage - voltage) ** 2 / plausible)

    def _correct(self, h: float, current: float) -> None:
        found = (self._compare(x, P, current) for x, P in zip(self.x.tolist(), self.P, strict=True))
        innovation, spread, PH, loss, strangeness = map(np.array, zip(*found, strict=True))
        misfit = max(float((innovation**2 - spread).min()), 0.0)
        self.loss = float(self.weights @ loss**2)
        self.misfit += (min(misfit, MOST_MISFIT) - self.misfit) * h / (h + MISFIT_TIME)
        self.lost += (min(float(strangeness.min()), 4 * LOST_LEVEL) - self.lost) * h / (h + LOST_TIME)
        # All hypotheses share R. Otherwise each sample would favour the least noisy one, more so the faster the rate.
        variance = self.voltage_std**2 + (2 * self.load_error_std) ** 2 * self.loss + self.misfit + misfit
        samples = 1 + NOISE_TIME / max(h, TINY)
        R = variance * samples
        # A hypothesis does not bend towards a reading that is wild for it, even if another explains that reading.
        inverse = 1 / (R + spread + samples * np.maximum(innovation**2 - 9 * spread - misfit, 0))
        self.x += PH * (inverse * innovation)[:, None]
        self.P -= PH[:, :, None] * PH[:, None, :] * inverse[:, None, None]
        surprise = innovation**2 / (R + spread) + np.log1p(spread / R)
        # Choosing between hypotheses cannot be undone, so after the first sifting it rests on the calmest readings.
        share = (self.voltage_std**2 + self.ocv_std**2) / (variance + self.ocv_std**2)
        trust = 1.0 if self.age < SIFTING_TIME else math.sqrt(share)
        self.age += h
        self.weights *= np.exp(-trust * np.minimum(surprise - surprise.min(), MOST_SURPRISE * h) / 2)
        self.weights /= self.weights.sum()

    def _thin(self) -> None:
        """Drop the hopeless hypotheses, and merge neighbours that agree, keeping their mean and covariance."""
        weights, x, P = self.weights, self.x, self.P
        kept: list[int] = []
        for n in np.flatnonzero(weights >= LEAST_WEIGHT).tolist():
            last = kept[-1] if kept else n
            gap = x[n] - x[last]
            if kept and 4 * gap[SOC] ** 2 < min(P[n, SOC, SOC], P[last, SOC, SOC]):
                share = weights[n] / (weights[last] + weights[n])
                x[last] += share * gap
                P[last] += share * (P[n] - P[last] + (1 - share) * np.outer(gap, gap))
                weights[last] += weights[n]
            else:
                kept.append(n)
        self.weights, self.x, self.P = weights[kept] if len(kept) > 1 else np.ones(1), x[kept], P[kept]

    def _publish(self, current: float) -> None:
        kernel = self.kernel
        soc, bias = (self.weights @ self.x[:, :OFFSET]).tolist()
        variance = float(self.weights @ (self.P[:, SOC, SOC] + (self.x[:, SOC] - soc) ** 2))
        self.soc, self.soc_std = _within(soc, 0.0, 1.0), math.sqrt(_within(variance, LEAST_VARIANCE, 1.0))
        self.current_bias = _within(bias, -10 * self.current_bias_std, 10 * self.current_bias_std)
        mean = [self._empty[s] + self._window[s] * _within(soc, -1, 2) for s in (0, 1)]
        kernel.surface, kernel.mean = [kernel.surface[s] + (mean[s] - kernel.mean[s]) for s in (0, 1)], mean
        self.voltage_estimate = kernel.voltage(kernel.at, current)

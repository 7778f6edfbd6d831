"""A sensor with a gain error, an offset, a sinusoidal bias, noise and a finite resolution."""

import math

from ..declaration import Block, Data, Variable, input_, output, parameter

_MASK = (1 << 64) - 1
_FINEST = 1e-100  # a finer resolution is none, and dividing by it could overflow


class SensorBias(Block):
    """An imperfect sensor of any signal. With its default parameters it is perfect."""

    source = "sensor"
    equations = (
        "y = gain u + offset + amplitude sin(2 pi frequency t + phase) + noise, rounded to the resolution\n"
        "t is the end of the step; the noise is Gaussian, drawn anew at each step."
    )

    gain: float
    offset: float
    amplitude: float
    frequency: float
    phase: float
    noise_std: float
    resolution: float
    seed: int
    u: float

    @classmethod
    def declare(cls, data: Data) -> list[Variable]:
        return [
            parameter("gain", "1", "Factor on the signal", 1.0, tunable=True),
            parameter("offset", "", "Constant bias, in the signal's unit", 0.0, tunable=True),
            parameter("amplitude", "", "Amplitude of the sinusoidal bias, in the signal's unit", 0.0, tunable=True),
            parameter("frequency", "Hz", "Its frequency; the step must be at most a quarter period", 0.0, 0.0),
            parameter("phase", "rad", "Its phase at time 0", 0.0),
            parameter("noise_std", "", "Standard deviation of the noise on each sample", 0.0, 0.0, tunable=True),
            parameter("resolution", "", "Readings are multiples of this; 0 for none", 0.0, 0.0, tunable=True),
            parameter("seed", "", "Seed of the noise; give each sensor its own", 0, 0, 2**31 - 1),
            input_("u", "", "The true signal", at_start=True),
            output("y", "", "The reading"),
        ]

    def start(self, time: float) -> None:
        self.generator = self.seed
        self.y = self._reading(time, 0.0)

    def step(self, time: float, h: float) -> None:
        self.y = self._reading(time + h, self.noise_std * self._normal() if self.noise_std else 0.0)

    def _reading(self, time: float, noise: float) -> float:
        y = self.gain * self.u + self.offset + noise
        if self.amplitude:
            cycles = self.frequency * time
            y += self.amplitude * math.sin(math.tau * math.modf(math.modf(cycles)[0] + self.phase * (1 / math.tau))[0])
        return self.resolution * math.floor(y / self.resolution + 0.5) if self.resolution > _FINEST else y

    def _uniform(self) -> float:
        """The SplitMix64 generator, mapped to (0, 1]."""
        self.generator = z = (self.generator + 0x9E3779B97F4A7C15) & _MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & _MASK
        return (((z ^ z >> 31) >> 11) + 1) * 2.0**-53

    def _normal(self) -> float:
        radius = math.sqrt(-2 * math.log(self._uniform()))
        return radius * math.cos(math.tau * self._uniform())

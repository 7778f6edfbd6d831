"""The Kalman observer: a bank of filters, a test of its fit, and health. kalman.c is the same in C."""

import math

import numpy as np

from ..cell.coverage import Coverage
from ..cell.kernel import TINY
from ..declaration import LARGEST, Variable
from .ageing import RESISTANCE, negative_share, worn
from .bank import BIAS, LEAST_VARIANCE, LOAD, LOST_LEVEL, PAST, SOC, Bank
from .health import OF_CAPACITY, OF_RESISTANCE, STRETCH_TIME, Health
from .kalman_ports import KalmanData, kalman_variables
from .lull import FIRST_WAIT, LOADED, LULL_TIME, STEADY, WARY_WAIT, Lull
from .misfit import Misfit
from .parking import (
    SLEPT_TIME,
    Heeding,
    bound_odds,
    decide_rest,
    doubt_rest,
    favour_rest,
    follow_load,
    load_doubt,
    presume_rest,
    suppose_rest,
    suppose_use,
)
from .silence import Listener
from .uncounted import Uncounted

MOST_DRIFT = 0.02  # of SOC that the bias may add between two readings, before the curve is searched again
LARGE_CHANGE = 0.03  # of the capacity, after which it is searched again too
LASTING_SHARE = 0.98  # on a plateau, this much of a stored soc_std is taken to be the error that lasts
INFORMED_STD = 0.2  # a guess this good is a stored SOC, which a long first step must not wash away
DROPOUT_TIME, DROPOUT_STEPS = 120.0, 30.0  # s, and times the step before
UNSUPPOSED, SUPPOSED, FAVOURED, STOPPED = range(4)  # a rest, in this lull; the last is favoured for one step only


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class KalmanObserver(Listener):
    """A Kalman filter for the state of charge, the current sensor's bias and the health. It has no certificate."""

    source, data_type = "kalman", KalmanData
    equations = (
        "d soc/dt = -(current - bias) / capacity\n"
        "voltage = model(soc + shift, current - bias, temperature) + offset + load (model - rested) + relaxation\n"
        "bias, shift, offset, load and relaxation are Gauss-Markov states, estimated with the SOC.\n"
        "With health, the losses and resistance_scale are fitted to the last few sweeps of SOC by least squares."
    )

    initial_soc: float
    initial_soc_std: float
    current_bias_std: float
    diffusion_error_std: float
    health: bool
    current: float
    temperature: float
    soc: float
    soc_std: float
    current_bias: float

    @classmethod
    def declare(cls, data: KalmanData) -> list[Variable]:
        return kalman_variables(data)

    def start(self, time: float) -> None:
        self.bank = bank = Bank(self._data, self)
        self.ageing, self.test = Health(self._data, bank.kernel, self), Misfit()
        self._take_doubts()
        stored = self._data.plateau_std > 0 and self.initial_soc_std < INFORMED_STD
        self.lasting = LASTING_SHARE * self.initial_soc_std if stored else self._data.plateau_std
        bank.begin(self, [(1.0, self.initial_soc, math.sqrt(self.initial_soc_std**2 - self.lasting**2), 0.0)])
        self.lull, self.heeding, self.supposed = Lull(), Heeding(), UNSUPPOSED
        self.begun = self.seeded = self.parked = self.rested = self.misfit = False
        self.blind, self.slept, self.pace, self.silence = 0.0, 0.0, LARGEST, 0
        self.misfit_first = self.misfit_last = LARGEST
        self.misfit_duration = self.misfit_share = self.heard = 0.0
        self.coverage, self.uncounted = Coverage(self._data, self), Uncounted(self)
        self._publish(0.0)

    def step(self, time: float, h: float) -> None:
        bank, kernel, ageing = self.bank, self.bank.kernel, self.ageing
        reading = self.listen()
        gap, self.pace = h >= DROPOUT_TIME and h > DROPOUT_STEPS * self.pace, h
        self._follow_lull(h, reading, gap)
        follow_load(self._data, bank, self, h)
        still = self.parked = self.off or bank.rests()
        current = 0.0 if still else self.current - self.current_bias
        self.slept += h if self.off else 0.0
        self.blind += 0.0 if still else h
        if self.health and h > STRETCH_TIME and ageing.learn(kernel, self, broken=not ageing.parked(kernel, self)):
            self._rewear()
        kernel.prepare(self, time, h, self.temperature)
        moved = abs(current) * h / (3600 * kernel.cell.capacity)
        if self.health:
            ageing.count(self, h, moved)
        self._take_doubts()
        kernel.advance(h, current)
        bank.past.fade(kernel, h, current)
        bank.predict(self, h, current)
        if gap and not self.lull.time:
            self._doubt_step(moved)
        counts = 0.0 if not reading else self.heeding.worth(bank, self, h) if self.seeded else h
        if counts > 0:
            self._read(counts, current)
        self._publish(current)
        self.uncounted.watch(bank, self, time, h, gap and self.supposed != STOPPED)
        self.coverage.watch(self, time, h, current, self.temperature, self.coverage.settled(self.soc))
        if not reading:
            return
        self.misfit = self.test.judge(self, h, moved, bank.squared, bank.bias_std, bank.capacity_doubt)
        if self.misfit:
            self.misfit_first, self.misfit_last = min(self.misfit_first, time + h), time + h
            self.misfit_duration += h
        self.heard += h
        self.misfit_share = self.misfit_duration / max(self.heard, TINY)
        complete = self.health and ageing.note(kernel, self, h, current, bank.variance)
        if complete and ageing.learn(kernel, self, broken=False):
            self._rewear()

    def derive(self, index: int) -> float:
        kernel, std = self.bank.kernel, self.ageing.std
        if index < kernel.concentrations:
            return kernel.concentration(index)
        if index == kernel.concentrations:
            return kernel.anode(kernel.at, self.flowing)
        capacity, resistance = kernel.cell.capacity, kernel.resistance_scale
        health = capacity, std[OF_CAPACITY] * capacity, resistance, std[OF_RESISTANCE] * resistance, *self.ageing.wear
        return health[index - kernel.concentrations - 1]

    def _read(self, seconds: float, current: float) -> None:
        """Take a reading that stands for so many seconds."""
        bank, capacity = self.bank, self.bank.kernel.cell.capacity
        adrift = not bank.resting and self.blind * self.current_bias_std > MOST_DRIFT * 3600 * capacity
        lost = bank.lost > LOST_LEVEL
        if not self.seeded or adrift or lost:
            self._publish(current)
            if lost or bank.resting:
                self.supposed, bank.still = UNSUPPOSED, 0.0
            self._search(lost)
        if self.slept >= SLEPT_TIME and not self._data.plateau_std:
            suppose_use(bank)
        self.blind = self.slept = 0.0
        bank.correct(self, seconds, current)
        bound_odds(bank, self.supposed >= FAVOURED)
        bank.thin()
        held = self.lasting
        self.lasting = max(min(held, math.hypot(bank.placing, self.spread)), self._data.lasting_std)
        if self.lasting < held and self.initial_soc_std < INFORMED_STD:
            bank.P[:, SOC, SOC] += held**2 - self.lasting**2  # the readings must earn what a stored doubt gives up

    def _search(self, lost: bool) -> None:
        """Spread hypotheses around the estimate, or along the whole curve if that is lost."""
        self.bank.seed(self, self.soc, 1.0 if lost else self.spread, first=not self.begun)
        if lost:
            self.lasting = self._data.plateau_std
        if lost and self.initial_soc_std < INFORMED_STD and self.coverage.settled(self.soc) is None:
            self.test.strain = 0.0  # the guess was wrong, and not the cell
        self.begun = self.seeded = True

    def _doubt_step(self, moved: float) -> None:
        """A step far longer than the last may be a dropout, in which its current did not flow throughout."""
        self.bank.P[:, SOC, SOC] += (min(moved, 1) / 2) ** 2
        self.seeded &= moved <= LARGE_CHANGE

    def _follow_lull(self, h: float, reading: bool, gap: bool) -> None:
        """Suppose a rest once the current has been small and steady for long enough, and decide when it is not.

        A long `gap` that makes up most of its lull is a stop, whatever small load was read before it or at its end.
        """
        bank, lull = self.bank, self.lull.follow(self, h)
        stop = gap and h >= FIRST_WAIT and 0 < self.lull.time < 2 * h
        over = lull != STEADY or self.supposed == STOPPED or (stop and not bank.rests())
        if over and bank.resting:
            doubt, most = load_doubt(bank, self.soc), self._data.plateau_std
            self.lasting = min(math.sqrt(self.lasting**2 + doubt), max(most, self.lasting))
            decide_rest(bank, max(doubt - most**2, 0))
        if over:
            self.supposed = UNSUPPOSED
        if self.lull.time >= LULL_TIME and not self.supposed:
            if reading and not self.seeded and self.spread < INFORMED_STD:
                self._search(lost=False)
            self.lull.judge(self)
            if self.rested and self.lull.trust < 0:
                doubt_rest(bank)
                self.rested = False
            suppose_rest(bank, self, self.lull.mean)
            self.supposed = SUPPOSED
        # On a slope the readings hold the SOC, so there is no hurry.
        held = not self._data.plateau_std and h < FIRST_WAIT
        wait = max(self.lull.wait, WARY_WAIT if held else 0)
        if self.supposed == SUPPOSED and self.lull.time >= wait:
            favour_rest(bank)
            self.supposed, self.rested = FAVOURED, True
        if stop and not bank.rests():
            presume_rest(bank)
            self.supposed, self.rested = STOPPED, True
        bank.still = 0.0 if lull == LOADED or (self.supposed and not bank.rests()) else bank.still + h

    def _take_doubts(self) -> None:
        """Tell the filters what health believes, and how firmly."""
        bank, ageing = self.bank, self.ageing
        bank.lag_doubt = min(self.diffusion_error_std, ageing.lag_error)
        if self.health:
            bank.kernel.resistance_scale = ageing.wear[RESISTANCE]
            bank.capacity_doubt, bank.resistance_doubt = ageing.std

    def _rewear(self) -> None:
        """Give the filters the cell that health now believes in. The electrode that shapes the voltage stays put."""
        bank, kernel = self.bank, self.bank.kernel
        old, resistance, share = kernel.cell, kernel.resistance_scale, negative_share(self._data)
        kernel.age(worn(self, self.ageing.wear))
        self._take_doubts()
        cell = kernel.cell
        change = abs(cell.capacity / old.capacity - 1)
        socs = [(old.empty[s] + old.window[s] * bank.x[:, SOC] - cell.empty[s]) / cell.window[s] for s in (0, 1)]
        bank.x[:, SOC] = np.clip(share * socs[0] + (1 - share) * socs[1], -1, 2)
        bank.P[:, SOC, SOC] += change**2
        bank.P[:, LOAD, LOAD] += (resistance / kernel.resistance_scale - 1) ** 2
        self._publish(self.flowing)
        if change > LARGE_CHANGE:
            self.seeded, self.test.strain = False, 0.0

    def _publish(self, current: float) -> None:
        bank, kernel = self.bank, self.bank.kernel
        mean, variance = bank.estimate()
        self.soc = _within(mean[SOC], 0.0, 1.0)
        # An unknown capacity leaves one end of the scale in doubt, and the SOC by a ramp towards that end.
        variance += bank.capacity_doubt**2 / 3
        self.spread = math.sqrt(_within(variance, LEAST_VARIANCE, 1.0))
        self.soc_std = math.sqrt(_within(variance + self.lasting**2 + load_doubt(bank, self.soc), LEAST_VARIANCE, 1.0))
        self.current_bias = _within(mean[BIAS], -10 * self.current_bias_std, 10 * self.current_bias_std)
        if bank.past.matters:
            bank.past.apply(kernel, mean[PAST:])
        places = [kernel.cell.empty[s] + kernel.cell.window[s] * _within(mean[SOC], -1, 2) for s in (0, 1)]
        kernel.surface, kernel.mean = [kernel.surface[s] + (places[s] - kernel.mean[s]) for s in (0, 1)], places
        self.voltage_estimate, self.flowing = kernel.voltage(kernel.at, current), current

"""A pack of equal cells: power or current in, within its limits."""

import math

import numpy as np

from ..cell import ports
from ..cell.coverage import Coverage
from ..cell.data import CellData
from ..cell.demand import Demand, LoadedKernel, Supply
from ..cell.excursion import WatchedBlock
from ..cell.forecast import forecast_power
from ..cell.voltage import Point
from ..declaration import LARGEST, Variable, input_, output, parameter

MOST_CELLS = 1_000_000  # in series, and in parallel
LOWEST_LIMIT, HIGHEST_LIMIT = 0.01, 10.0  # V; a pack's voltage given as a cell's is refused
ENERGY_INTERVALS = 1024
NO_MARGIN = -1.0  # V: this anode_potential_min sets no limit
# One current cannot follow a power while the voltage moves, nor stop at a limit in mid-step. So a step of over a minute
# is taken in equal parts of at most PART seconds, or else in MOST_PARTS.
LONGEST_WHOLE, PART, MOST_PARTS = 60.001, 10.0, 1000
END_MARGIN, END_BISECTIONS = 5e-3, 40  # V: a limit this near the cell's own empty or full stands for that
# The derived outputs.
HEAT, DISCHARGE_POWER, CHARGE_POWER, STORED_ENERGY, FULL_ENERGY, ANODE, FULL_SOC, EMPTY_SOC, USABLE_ENERGY = range(9)


class Pack(WatchedBlock):
    """A pack of equal cells, driven by power or by current, that keeps within its limits."""

    source, data_type = "pack", CellData
    equations = (
        "Each cell is the Cell block.  voltage = series cell_voltage,   terminal_current = parallel cell_current\n"
        "terminal_current = current + power / voltage, with the voltage at the end of the step,\n"
        "or as much of that as the voltage limits, the current limit, the peak of power, and empty or full allow.\n"
        "A step of over a minute is taken in parts of 10 s; the currents, delivered_power and heat are then its means."
    )

    series: int
    parallel: int
    cell_voltage_min: float
    cell_voltage_max: float
    current_limit: float
    anode_potential_min: float
    power: float
    current: float
    temperature: float
    cell_current: float
    cell_voltage: float
    delivered_power: float
    limited: bool

    @classmethod
    def declare(cls, data: CellData) -> list[Variable]:
        def voltage_limit(name: str, text: str) -> Variable:
            default = getattr(data, name)
            return parameter(name, "V", text, default, min(LOWEST_LIMIT, default), max(HIGHEST_LIMIT, default), True)

        def available(direction: str) -> Variable:
            text = f"Constant {direction} power that can be kept up for the next 10 s; never negative"
            return output(f"available_{direction}_power", "W", text, derived=True)

        largest = "Largest current of the pack, either way; by default none"
        margin = "Anode potential at which charge is limited, such as 0.01 against plating; -1 sets no limit"
        return [
            parameter("series", "", "Cells in series", 1, 1, MOST_CELLS),
            parameter("parallel", "", "Cells in parallel", 1, 1, MOST_CELLS),
            ports.initial_soc("State of charge at the start, at rest", 1.0),
            voltage_limit("cell_voltage_min", "Voltage of one cell at which discharge is limited"),
            voltage_limit("cell_voltage_max", "Voltage of one cell at which charge is limited"),
            parameter("current_limit", "A", largest, LARGEST, 0.0, tunable=True),
            ports.series_resistance(data),
            input_("power", "W", "Power asked for over the coming step, positive in discharge; adds to current"),
            input_("current", "A", "Current asked for over the coming step, positive in discharge; adds to power"),
            ports.temperature_input(data),
            output("voltage", "V", "Terminal voltage of the pack"),
            output("terminal_current", "A", "The pack's current over the step just finished"),
            output("soc", "1", "State of charge, from the negative electrode's mean concentration"),
            output("delivered_power", "W", "Voltage times terminal current, over the step just finished"),
            output("limited", "", "The demand of the step just finished was not met", kind="Boolean"),
            output("cell_current", "A", "Current of one cell; feed an observer's sensor from this"),
            output("cell_voltage", "V", "Voltage of one cell; feed an observer's sensor from this"),
            output("delivered_energy", "J", "Energy delivered since the start, less that taken in"),
            output("unmet_energy", "J", "Energy asked for in discharge since the start, but not delivered"),
            output("limited_duration", "s", "Total time for which limited has been raised"),
            *ports.range_outputs(),
            output("heat", "W", "Heat given off by all cells and their series resistances", derived=True),
            available("discharge"),
            available("charge"),
            output(
                "stored_energy", "J", "Energy down to empty, without losses, at the reference temperature", derived=True
            ),
            output("full_energy", "J", "The stored energy of the full pack", derived=True),
            ports.ANODE_POTENTIAL,
            *ports.condition_parameters(data),
            parameter("anode_potential_min", "V", margin, NO_MARGIN, NO_MARGIN, 1.0, tunable=True),
            *ports.COVERAGE,
            output("discharged_energy", "J", "Energy that has left the terminals since the start"),
            output("charged_energy", "J", "Energy that has entered the terminals since the start"),
            output("refused_energy", "J", "Energy offered in charge since the start, but not taken"),
            output("full_soc", "1", "SOC at which a slow charge ends, at cell_voltage_max or full", derived=True),
            output("empty_soc", "1", "SOC at which a slow discharge ends, at cell_voltage_min or empty", derived=True),
            output("usable_energy", "J", "The stored energy between empty_soc and full_soc", derived=True),
        ]

    def start(self, time: float) -> None:
        self.kernel = LoadedKernel(self._data, self, self.temperature)
        self._energy = self._tabulate_energy()
        self.coverage = Coverage(self._data, self)
        self.out_of_range_first = self.out_of_range_duration = 0.0
        self.delivered_energy = self.unmet_energy = self.limited_duration = 0.0
        self.discharged_energy = self.charged_energy = self.refused_energy = 0.0
        self.mean_heat, self.parted = 0.0, False
        self._publish(Supply(0.0, self.kernel.voltage(self.kernel.at, 0.0), False))

    def step(self, time: float, h: float) -> None:
        parts = min(math.ceil(h / PART - 1e-6), MOST_PARTS) if h > LONGEST_WHOLE else 1
        current = power = heat = 0.0
        limited, self.parted = False, parts > 1
        for i in range(parts):
            self._hold(time + i * (h / parts), h / parts)
            if not self.parted:
                return
            current, power, limited = current + self.cell_current, power + self.delivered_power, limited or self.limited
            heat += self.kernel.heat(self.cell_current, self.cell_voltage)
        self.cell_current, self.delivered_power, self.mean_heat = current / parts, power / parts, heat / parts
        self.terminal_current, self.limited = self.parallel * self.cell_current, limited

    def derive(self, index: int) -> float:
        cells = self.series * self.parallel
        if index == HEAT:
            return cells * (self.mean_heat if self.parted else self.kernel.heat(self.cell_current, self.cell_voltage))
        if index in (DISCHARGE_POWER, CHARGE_POWER):
            return cells * forecast_power(self.kernel, self._limits(1.0 if index == DISCHARGE_POWER else -1.0))
        if index in (STORED_ENERGY, FULL_ENERGY):
            return cells * self._energy_at(self.soc if index == STORED_ENERGY else 1.0)
        if index == ANODE:
            return self.kernel.anode(self.kernel.at, self.last_current)
        if index in (FULL_SOC, EMPTY_SOC):
            return self._end_soc(1.0 if index == EMPTY_SOC else -1.0)
        return cells * max(self._energy_at(self._end_soc(-1.0)) - self._energy_at(self._end_soc(1.0)), 0.0)

    def _hold(self, time: float, h: float) -> None:
        """Hold one current."""
        self.kernel.prepare(self, time, h, self.temperature)
        supply = self._meet_demand(h)
        self.kernel.advance(h, supply.current)
        self._publish(supply)
        self.delivered_energy += h * self.delivered_power
        self.discharged_energy += h * max(self.delivered_power, 0.0)
        self.charged_energy += h * max(-self.delivered_power, 0.0)
        if supply.limited:
            missing = self.power + self.current * self.voltage - self.delivered_power
            self.limited_duration += h
            self.unmet_energy += h * max(missing, 0.0)
            self.refused_energy += h * max(-missing, 0.0)
        self.count_excursion(time, h)
        self.coverage.watch(self, time, h, supply.current, self.temperature, self.soc)

    def _rest_voltage(self, soc: float, branch: float) -> float:
        """At the reference temperature. `branch` is 1 after a charge, -1 after a discharge, and 0 midway."""
        kernel = self.kernel
        p = Point([kernel.cell.empty[s] + kernel.cell.window[s] * soc for s in (0, 1)], (-branch, branch), [])
        negative, positive = (kernel.potential(s, p.surface[s])[0] + kernel.branch(p, s) for s in (0, 1))
        return positive - negative

    def _end_soc(self, direction: float) -> float:
        """The SOC at which a slow discharge ends, or with direction -1 a slow charge."""
        limit, end, low, high = self._limits(direction).voltage_limit, 0.0 if direction > 0 else 1.0, 0.0, 1.0
        if direction * (self._rest_voltage(end, 0.0) - limit) > -END_MARGIN:
            return end
        for _ in range(END_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._rest_voltage(middle, -direction) < limit else (low, middle)
        return (low + high) / 2

    def _energy_at(self, soc: float) -> float:
        return float(np.interp(soc * ENERGY_INTERVALS, np.arange(ENERGY_INTERVALS + 1), self._energy))

    def _tabulate_energy(self) -> np.ndarray:
        """The energy in J that one cell stores, on an even grid of SOC: the integral of its open-circuit voltage."""
        cell, middles = self.kernel.cell, (np.arange(ENERGY_INTERVALS) + 0.5) / ENERGY_INTERVALS
        negative, positive = (
            np.array([self.kernel.potential(s, x)[0] for x in (cell.empty[s] + cell.window[s] * middles).tolist()])
            for s in (0, 1)
        )
        return np.r_[0.0, np.cumsum(positive - negative)] * (3600 * cell.capacity / ENERGY_INTERVALS)

    def _limits(self, direction: float, power: float = 0.0, current: float = 0.0, most: float = LARGEST) -> Demand:
        """A demand on one cell, with the limits in its direction."""
        voltage_limit = self.cell_voltage_min if direction > 0 else self.cell_voltage_max
        current_limit = min(self.current_limit / self.parallel, most)
        anode_limit = self.anode_potential_min if self.anode_potential_min > NO_MARGIN else -LARGEST
        return Demand(direction, power, current, voltage_limit, current_limit, anode_limit)

    def _meet_demand(self, h: float) -> Supply:
        kernel = self.kernel
        response = kernel.response(h)
        power, current = self.power / (self.series * self.parallel), self.current / self.parallel
        resting = kernel.probe(response, 0.0).voltage if power * current < 0 else 1.0
        direction = -1.0 if power + current * resting < 0 else 1.0
        demand = self._limits(direction, power, current, kernel.charge_left(direction) / h)
        supply = kernel.solve(response, demand, current + power / max(self.cell_voltage, self.cell_voltage_min))
        # The search may have started beyond a smaller current that does meet the power.
        return kernel.solve(response, demand, 0.0) if supply.limited and power > 0 else supply

    def _publish(self, supply: Supply) -> None:
        self.cell_current, self.cell_voltage, self.limited = supply
        self.last_current = supply.current
        self.terminal_current = self.parallel * supply.current
        self.voltage = self.series * supply.voltage
        self.delivered_power = self.voltage * self.terminal_current
        self.soc = min(max(0.0, self.kernel.soc()), 1.0)
        self.out_of_range = self.kernel.out_of_range()

"""The derivatives of the logs' voltages by the unknowns, with as little work of the kernel as will do.

Most of a run's time goes into the particles, so an unknown is handled by what it does to them:

- A change to a curve alters no state. Its effect follows from the surfaces of the run that is already there.
- Resistances, lags and reaction rates leave the particles alone, so their runs borrow those surfaces. The reaction rate
  and the hysteresis gap act only through the present surface: one run gives all their knots.
- A diffusivity moves only its own electrode's surface, so one run serves a knot of each electrode.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...cells.parameters import CellParameters
from ...support.arrays import Array
from ..logs.kernel_runs import Conditions, Kernel, Run, Runner
from ..logs.traces import Trace
from ..unknowns.assembly import Assembly, Values
from ..unknowns.of_cell import SIDES, Unknown, slope_integrals
from ..unknowns.of_logs import NUDGES, OWN, conditions

Slopes = dict[tuple[str, int], list[Array]]  # by an unknown and one of its knots, for each log

OF_CURVES = ("slope", "level", "entropic")
_OF_DIFFUSION = ("diffusivity", "diffusivity_activation")
_OF_CHARGE = ("capacity", "window", "start", "gain", "offset")  # these move both particles, and the rest too
_STEP, _SMALL_STEP = 1e-3, 2e-5


class Sensitivities:
    """Making it does the runs, on all threads. `own` are the logs' own unknowns, and `runs` those at this point."""

    def __init__(
        self,
        runner: Runner,
        assembly: Assembly,
        values: Values,
        own: Array,
        traces: Sequence[Trace],
        runs: Sequence[Run],
    ) -> None:
        self._runner, self._assembly, self._values, self._traces, self._runs = runner, assembly, values, traces, runs
        self._own, self._cell = own, assembly(values)
        self._kernel, self._logs = runner.load(self._cell), conditions(traces, own, assembly.start.capacity)
        self._by_surface = runner.map(self._surface_slopes, range(len(SIDES)))
        self._slopes: Slopes = {}
        for found in runner.map(lambda work: work(), list(self._work())):
            self._slopes |= found

    def _work(self) -> Iterator[Callable[[], Slopes]]:
        free = {name: each for name, each in self._assembly.unknowns.items() if not each.held}
        for name, unknown in free.items():
            if unknown.term in _OF_DIFFUSION and name.startswith(SIDES):
                if name.startswith(SIDES[0]):
                    yield from (partial(self._of_diffusion, unknown.term, knot) for knot in range(unknown.size))
            elif unknown.term not in OF_CURVES:
                yield partial(self._of_cell, unknown)
        idle = {"hysteresis"} - {"hysteresis" for side in self._cell.electrodes if side.hysteresis}
        idle |= set() if any(trace.age for trace in self._traces) else {"capacity"}
        yield from (partial(self._of_logs, name) for name in OWN if name not in idle)

    def _surface_slopes(self, side: int) -> list[Array]:
        move = _SMALL_STEP * np.eye(len(SIDES))[side, :, None]
        return [
            (self._kernel.run(log, run.surface + move).voltage - run.voltage) / _SMALL_STEP
            for log, run in zip(self._logs, self._runs, strict=True)
        ]

    def _of_diffusion(self, term: str, knot: int) -> Slopes:
        names = [f"{side}.{term}" for side in SIDES]
        nudged = {name: self._values[name] + _STEP * np.eye(len(self._values[name]))[knot] for name in names}
        kernel = self._runner.load(self._assembly({**self._values, **nudged}))
        moves = [
            (kernel.run(log).surface - run.surface) / _STEP for log, run in zip(self._logs, self._runs, strict=True)
        ]
        return {
            (name, knot): [move[side] * slope for move, slope in zip(moves, self._by_surface[side], strict=True)]
            for side, name in enumerate(names)
        }

    def _of_cell(self, unknown: Unknown) -> Slopes:
        step = _SMALL_STEP if unknown.term in _OF_CHARGE else _STEP
        cell = self._assembly({**self._values, unknown.name: self._values[unknown.name] + step})
        return {(unknown.name, 0): self._changes(self._runner.load(cell), self._logs, unknown.term, step)}

    def _of_logs(self, name: str) -> Slopes:
        """One run serves all logs, as each has its own."""
        step = NUDGES[OWN.index(name)]
        own = self._own + step * np.eye(len(OWN))[OWN.index(name)]
        logs = conditions(self._traces, own, self._assembly.start.capacity)
        return {(f"log.{name}", 0): self._changes(self._kernel, logs, name, step)}

    def _changes(self, kernel: Kernel, logs: Sequence[Conditions], term: str, step: float) -> list[Array]:
        return [
            (kernel.run(log, None if term in _OF_CHARGE else run.surface).voltage - run.voltage) / step
            for log, run in zip(logs, self._runs, strict=True)
        ]

    def of_log(self, index: int) -> Array:
        """As (unknown, row): the cell's unknowns, then this log's own."""
        nothing = [np.zeros(len(trace.time)) for trace in self._traces]
        shared = [self._rows(unknown, index) for unknown in self._assembly.unknowns.values()]
        return np.vstack([*shared, *(self._slopes.get((f"log.{name}", 0), nothing)[index] for name in OWN)])

    def _rows(self, unknown: Unknown, index: int) -> Array:
        surface = self._runs[index].surface[unknown.side]
        if unknown.held:
            return np.zeros((unknown.size, len(surface)))
        if unknown.term in OF_CURVES:
            return curve_slopes(self._assembly, self._cell, unknown, surface, self._traces[index].temperature)
        if unknown.term == "diffusivity" or unknown.size == 1:
            return np.array([self._slopes[unknown.name, knot][index] for knot in range(unknown.size)])
        return self._slopes[unknown.name, 0][index] * unknown.weights(surface)


def curve_slopes(
    assembly: Assembly, cell: CellParameters, unknown: Unknown, surface: Array, temperature: Array | float
) -> Array:
    """How an unknown of the curves moves the open-circuit voltage at its electrode's `surface`, as (knot, row)."""
    if unknown.term == "level":
        return np.ones((1, len(surface)))
    if unknown.term == "entropic":
        return unknown.weights(surface) * (temperature - cell.temperature)
    ocp = cell.electrodes[unknown.side].ocp
    falls = np.diff(ocp.values) * (1 if unknown.side else -1)
    table = slope_integrals(unknown, assembly.start.electrodes[unknown.side], falls)
    position = np.nan_to_num((surface - ocp.low) * ocp.density)
    below = np.clip(position, 0, len(falls) - 1).astype(int)
    return table.take(below, axis=1) + (position - below) * np.diff(table).take(below, axis=1)

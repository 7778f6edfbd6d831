"""Drive a Model Exchange unit in another process, through host.c."""

import struct

import numpy as np

from export.hosting import Instance


class Exchange(Instance):
    def __init__(self, host, unit, library=None):
        super().__init__(host, unit, library, kind=0)
        self.states = [variable.name for variable in unit.variables("state")]

    def start(self, time=0.0, values=None):
        super().start(time, values).call("NewDiscreteStates", bytes(32))
        self.call("EnterContinuousTimeMode")
        return self

    def vector(self, function):
        return np.frombuffer(self.call(function, bytes(8 * len(self.states)), len(self.states))[0])

    def move_to(self, states):
        self.call("SetContinuousStates", np.array(states, float).tobytes(), len(states))

    def steps(self, steps):
        """Not a solver: each step goes to a state of its own, near the last, where all is evaluated."""
        rows, nominals = [], self.vector("GetNominalsOfContinuousStates")
        for time, h, inputs in steps:
            self.call("SetTime", time)
            self.set(inputs)
            self.move_to(
                self.vector("GetContinuousStates") + 0.1 * nominals * np.sin(h * np.arange(1, len(nominals) + 1))
            )
            rows.append(self.values())
        return rows

    def slopes(self, unknowns, knowns, seeds):
        def references(names):
            return struct.pack(f"{len(names)}I", *(self.unit.named[name][0] for name in names)), len(names)

        arguments = *references(unknowns), *references(knowns), np.array(seeds, float).tobytes()
        return np.frombuffer(self.call("GetDirectionalDerivative", *arguments, bytes(8 * len(unknowns)))[-1])

"""Seeded random call sequences, legal and illegal. The C runs under the address and undefined-behaviour sanitizers."""

import math
import random
import struct
from contextlib import suppress

import pytest

from cellfmu.blocks.declaration import LARGEST
from export.hosting import ERROR, OK, Instance, Refused
from export.units import CASES, RICHEST, affordable, assert_close, ordinary, script, unit

BEFORE, DURING, STEPPING, ENDED = range(4)
MOVES = {"EnterInitializationMode": BEFORE, "ExitInitializationMode": DURING, "Terminate": STEPPING}
EXTREMES = (0.0, 5e-324, 1e-300, 1e-30, 1e-9, 1.0, 1e6, LARGEST)
FORBIDDEN = (math.nan, math.inf, -math.inf, 1e13, -1e300)


class Master:
    """Makes random calls, and knows from the standard and the declaration which of them must be refused."""

    def __init__(self, instance, seed):
        self.instance, self.unit, self.draw = instance, instance.unit, random.Random(seed)
        self.wild = (0.0, 0.1, 0.6)[seed % 3]  # the share of values that are extreme
        self.phase, self.time, self.steps = BEFORE, 0.0, 0
        self.state, self.saved_phase, self.since = instance.save(), BEFORE, []

    def run(self, count):
        for _ in range(count):
            stepping, ended = self.phase == STEPPING, self.phase == ENDED
            weights = {self.set: 12, self.step: 15 if stepping else 1, self.move: 0.3 if stepping else 6}
            weights |= {self.setup: 1, self.get: 1, self.reset: 9 if ended else 0.3}
            weights |= {self.save: 1, self.roll_back: 0.7, self.reload: 0.5}
            self.draw.choices(list(weights), list(weights.values()))[0]()
        self.instance.discard(self.state)

    def attempt(self, legal, method, *arguments):
        if not legal:
            with pytest.raises(Refused):
                method(*arguments)
            return False
        method(*arguments)
        costly = self.unit.blueprint.runtime == "native" or len(self.since) % 16 == 15
        values = self.instance.values(costly)
        assert all(map(math.isfinite, values.values())), f"after {arguments}: {values}"
        self.since.append((method, arguments, costly, repr(values)))  # a repr tells 0.0 from -0.0
        return True

    def number(self, usual, *limits):
        if self.draw.random() < 0.03:
            return self.draw.choice(FORBIDDEN)
        if self.draw.random() < self.wild:
            return self.draw.choice([*limits, self.draw.choice(EXTREMES) * self.draw.choice((1, 1, -1))])
        return usual

    def set(self):
        usual = ["parameter", "input"] if self.phase < STEPPING else ["input"]
        choices = self.unit.variables(*usual) if self.draw.random() < 0.9 else []
        variable = self.draw.choice(choices or self.unit.blueprint.variables)
        value = ordinary(variable, self.draw)
        if variable.kind != "Boolean":
            value = self.number(value, variable.minimum, variable.maximum)
        if variable.kind == "Integer":
            value = affordable(variable, int(value)) if abs(value) < 2**31 else -(2**31)
        possible = variable.minimum <= value <= variable.maximum or (value == 0 and variable.unit == "K")
        legal = (variable.causality in usual or variable.tunable) and self.phase != ENDED and possible
        self.attempt(legal, self.instance.set, {variable.name: float(value)})

    def get(self):
        kind = self.draw.choice(["Real", "Integer", "Boolean"])
        references = [self.draw.randrange(len(self.unit.named) + 2) for _ in range(self.draw.randrange(3))]
        legal = set(references) <= set(self.unit.by_kind.get(kind, {}).values())
        self.attempt(legal, self.instance.access, "Get", kind, references, [0] * len(references))

    def step(self):
        time, h = self.number(self.time, self.time), self.number(self.draw.choice([1.0, self.draw.uniform(0, 30)]))
        legal = self.phase == STEPPING and 0 < h <= LARGEST and abs(time) <= LARGEST
        if self.attempt(legal, self.instance.call, "DoStep", time, h):
            self.time, self.steps = min(time + h, LARGEST), self.steps + 1

    def setup(self):
        time = self.number(self.draw.uniform(-100, 100))
        if self.attempt(self.phase == BEFORE and abs(time) <= LARGEST, self.instance.call, "SetupExperiment", time):
            self.time = time

    def move(self):
        function = self.draw.choice(list(MOVES))
        self.phase += self.attempt(self.phase == MOVES[function], self.instance.call, function)

    def reset(self):
        self.attempt(True, self.instance.call, "Reset")
        self.phase, self.time = BEFORE, 0.0

    def save(self):
        self.state, self.saved_phase, self.since = self.instance.save(self.state), self.phase, []

    def reload(self):
        raw = self.instance.serialised()
        self.instance.call("Reset")
        self.instance.load(raw)

    def roll_back(self):
        """Replay without the calls that were refused: that also shows that they changed nothing."""
        self.instance.restore(self.state)
        for method, arguments, costly, expected in self.since:
            method(*arguments)
            assert repr(self.instance.values(costly)) == expected
        if self.draw.random() < 0.5:
            self.instance.restore(self.state)
            self.phase, self.since = self.saved_phase, []


def run_masters(host, made, seeds, count, library=None):
    steps = 0
    for seed in seeds:
        with Instance(host, made, library) as instance:
            master = Master(instance, seed)
            master.run(count)
            steps += master.steps
    assert steps > len(seeds) * count / 20


@pytest.mark.parametrize(("block", "cell"), CASES)
def test_the_sources_under_gcc_give_the_same_results_and_bear_random_calls(
    hosts, sanitized_host, sanitized, block, cell
):
    made = unit(block, cell)
    with sanitized_host() as host:
        with Instance(hosts(), made) as shipped, Instance(host, made, sanitized(made)) as compiled:
            assert_close(compiled.play(script(made)), shipped.play(script(made)), 1e-12)
        run_masters(host, made, range(6), 200, sanitized(made))


@pytest.mark.parametrize(("block", "cell"), RICHEST)
def test_random_calls_to_the_python(hosts, block, cell):
    run_masters(hosts("python"), unit(block, cell, "python"), range(1, 3), 120)


@pytest.mark.parametrize(("block", "cell"), CASES)
def test_outputs_stay_finite_when_held_at_the_limits(hosts, block, cell):
    """What grows at every step overflows only in a run longer than the random ones."""
    made, draw = unit(block, cell), random.Random(0)
    settable = made.variables("parameter", "input")
    for h in (5e-324, 1e-9, 1.0, 1e4, LARGEST):
        for _ in range(4):
            values = {v.name: affordable(v, draw.choice([v.minimum, v.start, v.maximum])) for v in settable}
            with Instance(hosts(), made) as instance:
                instance.start(0.0, values)
                for i in range(100):
                    instance.call("DoStep", min(i * h, LARGEST), h)
                assert all(map(math.isfinite, instance.values().values())), (h, values)


def test_the_sanitizers_would_notice(sanitized_host, sanitized):
    made = unit("SensorBias")
    with pytest.raises(AssertionError, match="memory leaks"), sanitized_host() as host:
        for _ in range(5):
            Instance(host, made, sanitized(made))
    with pytest.raises(AssertionError, match="heap-buffer-overflow"), sanitized_host() as host:
        Instance(host, made, sanitized(made)).call("GetReal", bytes(8), 2, bytes(8))


def with_checksum(body):
    total = 0xCBF29CE484222325
    for byte in body:
        total = (total ^ byte) * 0x100000001B3 % 2**64
    return body + total.to_bytes(8, "little")


@pytest.mark.parametrize(("block", "cell"), CASES)
def test_states_with_a_right_checksum_and_nonsense_inside(sanitized_host, sanitized, block, cell):
    made, draw = unit(block, cell), random.Random(0)
    run = script(made, count=3)
    words = [struct.pack("d", value) for value in (*FORBIDDEN, -1.0, 0.0, 3e9)]
    words += [struct.pack("2i", value, value) for value in (-1, 2**31 - 1, -(2**31), 10**6)]
    with sanitized_host() as host, Instance(host, made, sanitized(made)) as instance:
        instance.play(run)
        body = instance.serialised()[:-8]
        instance.load(with_checksum(body))
        with pytest.raises(Refused, match="impossible values"):
            instance.load(with_checksum(body[:40] + b"\xff" * (len(body) - 40)))
        hidden = 56 + 8 * sum(not variable.derived for variable in made.blueprint.variables)
        # The block's whole part filled with each word, then each word of the plumbing's part alone.
        forgeries = [body[:hidden] + (word * len(body))[: len(body) - hidden] for word in words]
        forgeries += [body[:at] + draw.choice(words) + body[at + 8 :] for at in range(40, hidden, 8)]
        for forgery in forgeries:
            with suppress(Refused):
                instance.load(with_checksum(forgery))
                instance.values()
                instance.steps(run.steps)


def test_null_pointers(sanitized_host, sanitized):
    made = unit("Cell")
    with sanitized_host() as host, Instance(host, made, sanitized(made)) as instance:
        state, reference = instance.save(), bytes(4)
        calls = [
            *((verb + kind, 0, 1, bytes(8)) for verb in ("Get", "Set") for kind in ("Real", "Integer", "String")),
            *((verb + kind, reference, 1, 0) for verb in ("Get", "Set") for kind in ("Real", "Boolean")),
            ("GetFMUstate", 0),
            ("SetFMUstate", 0),
            ("SerializedFMUstateSize", 0, bytes(8)),
            ("SerializedFMUstateSize", state, 0),
            ("SerializeFMUstate", state, 0, 10**6),
            ("DeSerializeFMUstate", 0, 8, bytes(8)),
            ("DeSerializeFMUstate", bytes(8), 8, 0),
            ("GetRealStatus", 2, 0),
        ]
        for function, *arguments in calls:
            with pytest.raises(Refused, match="null pointer"):
                instance.call(function, *arguments)
        for function in {"Reset", "DoStep", "SetupExperiment", "FreeFMUstate", *MOVES, *(call[0] for call in calls)}:
            assert host.call(f"fmi2{function}", instance.library, 0) == (ERROR,)
        with pytest.raises(Refused, match=r"needs \d+ bytes"):
            instance.call("SerializeFMUstate", state, bytes(8), 8)
        assert instance.call("FreeFMUstate", state.to_bytes(8, "little")) == [bytes(8)]
        assert host.call("fmi2FreeFMUstate", instance.library, instance.component, bytes(8))[0] == OK
        assert host.call("fmi2Instantiate", instance.library, 0, 1, 0, 0) == (0,)

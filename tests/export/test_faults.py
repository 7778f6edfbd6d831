"""Each fault gives an error status and a logged cause, and changes nothing."""

import json
import math
import zlib
from contextlib import contextmanager, suppress
from itertools import islice

import pytest

from cellfmu.blocks.declaration import LARGEST
from cellfmu.systems.catalogue import BLOCKS
from export.hosting import ERROR, Instance, Refused
from export.units import holds_a_cell, script, unit
from fmu_driver import RUNTIMES


@pytest.fixture(params=[(block, runtime) for block in BLOCKS for runtime in RUNTIMES], ids="-".join)
def instance(request, hosts):
    block, runtime = request.param
    with Instance(hosts(runtime), unit(block, "lg_m50", runtime)) as made:
        yield made


@contextmanager
def refused(instance, cause):
    instance.values(costly=False)
    before = instance.serialised()
    with pytest.raises(Refused, match=cause):
        yield
    assert instance.serialised() == before


def test_values_out_of_range(instance):
    for variable in instance.unit.variables("parameter", "input"):
        name = variable.name
        if variable.kind == "Real":
            beyond = [math.nextafter(variable.minimum, -math.inf), math.nextafter(variable.maximum, math.inf)]
            for value, cause in ((math.nan, "NaN"), (math.inf, "infinite"), (-math.inf, "infinite")):
                with refused(instance, f"{name} must be finite, not {cause}"):
                    instance.set({name: value})
        else:
            limits = (variable.minimum - 1, variable.maximum + 1)
            beyond = [value for value in limits if abs(value) < 2**31 and variable.kind == "Integer"]
        for value in beyond:
            with refused(instance, f"{name} must be between"):
                instance.set({name: value})


def test_bad_times_and_steps(instance):
    for time in (math.nan, math.inf, -2 * LARGEST):
        with refused(instance, "the start time must be finite"):
            instance.call("SetupExperiment", time)
    instance.start()
    for h in (0.0, -1.0, math.nan, math.inf, 2 * LARGEST):
        with refused(instance, "the step size must be positive"):
            instance.call("DoStep", 0.0, h)
    for time in (math.nan, -math.inf):
        with refused(instance, "the time must be finite"):
            instance.call("DoStep", time, 1.0)


def test_unknown_references(instance):
    made = instance.unit
    real = next(iter(made.by_kind["Real"].values()))
    for kind, reference in (("Real", len(made.named)), ("Real", 2**32 - 1), ("Integer", real), ("Boolean", real)):
        for verb in ("Get", "Set"):
            with refused(instance, f"no {kind} variable with the value reference {reference}"):
                instance.access(verb, kind, [reference], [0])
    with refused(instance, "no String variable"):
        instance.call("GetString", bytes(4), 1, bytes(8))


def test_one_bad_value_refuses_the_whole_call(instance):
    variable = next(v for v in instance.unit.variables("parameter", "input") if v.kind == "Real")
    reference = instance.unit.named[variable.name][0]
    other = variable.minimum if variable.start != variable.minimum else variable.maximum
    with refused(instance, "must be finite"):
        instance.access("Set", "Real", [reference, reference], [other, math.nan])


def test_calls_in_the_wrong_state(instance):
    calls = {"SetupExperiment": [0.0], "EnterInitializationMode": [], "ExitInitializationMode": []}
    calls |= {"DoStep": [0.0, 1.0], "Terminate": []}
    phases = {
        "before initialisation": ["SetupExperiment", "EnterInitializationMode"],
        "during initialisation": ["ExitInitializationMode"],
        "after initialisation": ["DoStep", "Terminate"],
        "after termination": [],
    }
    frozen = {"after initialisation": ["parameter"], "after termination": ["parameter", "input"]}
    for phase, legal in phases.items():
        for function in calls.keys() - legal:
            with refused(instance, f"fmi2{function} is not allowed {phase}"):
                instance.call(function, *calls[function])
        for variable in instance.unit.variables(*frozen.get(phase, [])):
            if variable.tunable and phase == "after initialisation":
                instance.set({variable.name: variable.start})
                continue
            with refused(
                instance, f"setting an? {'input' if variable.tunable else variable.causality} is not allowed {phase}"
            ):
                instance.set({variable.name: variable.start})
        with refused(instance, "is an output and cannot be set"):
            instance.set({instance.unit.variables("output")[0].name: 0})
        for function in legal:
            instance.call(function, *calls[function])


def test_damaged_states(instance):
    instance.play(script(instance.unit, count=3))
    raw = instance.serialised()
    flipped = [raw[:i] + bytes([raw[i] ^ 1]) + raw[i + 1 :] for i in (0, 50, len(raw) // 2, len(raw) - 1)]
    for damaged in (b"", raw[:20], raw[:-1], raw + b"\0", bytes(len(raw)), *flipped):
        with refused(instance, "damaged"):
            instance.load(damaged)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_states_of_other_units(hosts, runtime):
    with Instance(hosts(runtime), unit("Cell", "paper", runtime)) as ours:
        for block, cell, kind in (
            ("Cell", "lg_m50", runtime),
            ("SensorBias", "paper", runtime),
            ("Cell", "paper", "python" if runtime == "native" else "native"),
        ):
            with Instance(hosts(kind), unit(block, cell, kind)) as other:
                with refused(ours, "another unit"):
                    ours.load(other.serialised())
                if kind == runtime:
                    state = other.save()
                    with refused(ours, "another unit"):
                        ours.restore(state)
                    other.discard(state)


def test_a_native_unit_refuses_another_guid_and_model_exchange(hosts):
    with pytest.raises(Refused, match="GUID does not match"):
        Instance(hosts(), unit("Cell"), guid=unit("Cell", "lg_m50").blueprint.guid)
    with pytest.raises(Refused, match="co-simulation only"):
        Instance(hosts(), unit("Cell"), kind=0)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_unsupported_functions_say_so(hosts, runtime):
    with Instance(hosts(runtime), unit("Cell", runtime=runtime)) as instance:
        instance.start().failure = ERROR
        for name in ("CancelStep", "GetDirectionalDerivative", "SetRealInputDerivatives", "GetRealOutputDerivatives"):
            with pytest.raises(Refused, match="not supported"):
                instance.call(name)


def forged(guid, content):
    body = guid.encode() + json.dumps(content).encode()
    return body + zlib.crc32(body).to_bytes(4, "little")


def with_each_part_replaced(content, junk):
    yield junk
    if isinstance(content, dict):
        for name, part in content.items():
            yield from (content | {name: changed} for changed in with_each_part_replaced(part, junk))
    elif isinstance(content, list) and content:
        yield from ([changed, *content[1:]] for changed in with_each_part_replaced(content[0], junk))


@pytest.mark.parametrize("block", BLOCKS)
def test_python_states_with_a_right_checksum_and_nonsense_inside(hosts, block):
    made = unit(block, "lg_m50", "python")
    guid, run = made.blueprint.guid, script(made, count=2)
    with Instance(hosts("python"), made) as instance:
        instance.start(run.start, run.values).steps(run.steps[:1])
        raw = instance.serialised()
        expected, content = instance.steps(run.steps[1:]), json.loads(raw[len(guid) : -4])
        for wrong in ({"plumbing": ["%s%n", 0, False]}, {"block": {}}, {"block": content["block"] | {"_data": 1}}):
            with refused(instance, "damaged"):
                instance.load(forged(guid, content | wrong))
        # One function restores every block. So where a state is large, each of its parts gets one kind of junk in turn.
        stride = 4 if holds_a_cell(block) and block != "Cell" else 1
        for turn, junk in enumerate((None, "%s%n", [], 10**400)):
            for nonsense in islice(with_each_part_replaced(content, junk), turn % stride, None, stride):
                with suppress(Refused):
                    instance.load(forged(guid, nonsense))
                    instance.steps(run.steps[1:])
        instance.call("Reset")
        instance.load(raw)
        assert instance.steps(run.steps[1:]) == expected

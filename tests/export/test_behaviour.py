"""What a master may do with a unit, in both runtimes."""

import pytest

from export.hosting import Instance
from export.units import CASES, RICHEST, assert_close, script, unit
from fmu_driver import RUNTIMES

each = pytest.mark.parametrize(("block", "cell", "runtime"), [(*case, name) for case in RICHEST for name in RUNTIMES])


@pytest.mark.parametrize(("block", "cell"), CASES)
def test_the_runtimes_agree(hosts, block, cell):
    native, python = (unit(block, cell, runtime) for runtime in RUNTIMES)
    for seed in range(3):
        run = script(native, seed, 40)
        with Instance(hosts(), native) as first, Instance(hosts("python"), python) as second:
            expected = first.play(run)
            assert_close(second.play(run), expected, 1e-9)
        if seed == 0:
            assert any(expected[0][v.name] != expected[-1][v.name] for v in native.variables("output"))


@each
def test_a_new_instance_holds_the_declared_start_values(hosts, block, cell, runtime):
    made = unit(block, cell, runtime)
    with Instance(hosts(runtime), made) as instance:
        values = instance.values()
    assert all(values[variable.name] == variable.start for variable in made.variables("parameter", "input"))


@each
def test_reset_forgets_everything(hosts, block, cell, runtime):
    made = unit(block, cell, runtime)
    run = script(made, 1, 10)
    with Instance(hosts(runtime), made) as fresh, Instance(hosts(runtime), made) as used:
        used.play(script(made, 2, 10))
        used.call("Terminate")
        used.call("Reset")
        assert used.values() == fresh.values()
        assert used.play(run) == fresh.play(run)


@each
def test_reading_and_setting_during_initialisation_leaves_no_trace(hosts, block, cell, runtime):
    made = unit(block, cell, runtime)
    run = script(made, 3, 10)
    with Instance(hosts(runtime), made) as plain, Instance(hosts(runtime), made) as fussy:
        expected = plain.play(run)
        fussy.call("SetupExperiment", run.start)
        fussy.set(script(made, 4).values)
        fussy.call("EnterInitializationMode")
        fussy.values()
        fussy.set(run.values)
        assert fussy.values() == expected[0]
        fussy.call("ExitInitializationMode")
        assert fussy.steps(run.steps) == expected[1:]


@each
def test_no_output_follows_an_input_without_a_step(hosts, block, cell, runtime):
    made = unit(block, cell, runtime)
    inputs = script(made, 6).steps[0][2]
    with Instance(hosts(runtime), made) as instance:
        instance.play(script(made, 5, 5))
        last = instance.values()
        instance.set(inputs)
        assert instance.values() == last | inputs


@each
def test_a_saved_state_replays_bit_for_bit(hosts, block, cell, runtime):
    made = unit(block, cell, runtime)
    run = script(made, 7, 20)
    with Instance(hosts(runtime), made) as instance:
        instance.start(run.start, run.values).steps(run.steps[:10])
        expected, state = [instance.values()], instance.save()
        expected += instance.steps(run.steps[10:])
        for _ in range(2):
            instance.restore(state)
            assert [instance.values(), *instance.steps(run.steps[10:])] == expected
        instance.discard(state)


@each
def test_a_serialised_state_carries_on_in_an_instance_with_other_parameters(hosts, block, cell, runtime):
    made = unit(block, cell, runtime)
    run = script(made, 8, 20)
    with Instance(hosts(runtime), made) as first, Instance(hosts(runtime), made) as second:
        first.call("SetupExperiment", run.start)
        first.set(run.values)
        unstarted = first.serialised()
        early = first.start(run.start).steps(run.steps[:10])
        halfway = first.serialised()
        late = first.steps(run.steps[10:])
        second.play(script(made, 9, 3))
        second.load(halfway)
        assert second.steps(run.steps[10:]) == late
        second.call("Reset")
        second.load(unstarted)
        second.call("EnterInitializationMode")
        second.call("ExitInitializationMode")
        assert second.steps(run.steps[:10]) == early


@each
def test_interleaved_instances_do_not_disturb_each_other(hosts, block, cell, runtime):
    made, host = unit(block, cell, runtime), hosts(runtime)
    runs = [script(made, seed, 4) for seed in range(8)]
    instances = [Instance(host, made).start(run.start, run.values) for run in runs]
    for i in range(4):
        last = [instance.steps(run.steps[i : i + 1])[0] for instance, run in zip(instances, runs, strict=True)]
    for instance, run, values in zip(instances, runs, last, strict=True):
        instance.free()
        with Instance(host, made) as alone:
            assert alone.start(run.start, run.values).steps(run.steps)[-1] == values

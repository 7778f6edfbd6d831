"""The Model Exchange units as the standard sees them: their description, their derivatives and their call sequences."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest
from fmpy import read_model_description
from fmpy.validation import validate_fmu
from scipy.optimize import brentq

import cellfmu
from export.exchanging import Exchange
from export.hosting import DISCARD, Instance, Refused
from export.test_sequences import EXTREMES, FORBIDDEN
from export.units import continuous_unit, model, ordinary, script

CASES = [(block, cell) for block in ("Cell", "Observer") for cell in ("paper", "every_term")]
CASES += [("ReferenceCell", "lg_m50"), ("Thermal", "paper")]
each_case = pytest.mark.parametrize(("block", "cell"), CASES)


def reals(made, *causalities):
    return [variable.name for variable in made.variables(*causalities) if variable.kind == "Real"]


@each_case
def test_it_is_valid_and_says_what_follows_what(hosts, block, cell):
    made = continuous_unit(block, cell)
    assert validate_fmu(str(made.file)) == []
    description, run = read_model_description(made.file), script(made, count=2)
    assert description.coSimulation is None and description.modelExchange.providesDirectionalDerivative
    declared = {(u.variable.name, known.name) for u in description.outputs for known in u.dependencies}
    with Exchange(hosts(), made) as instance:
        nominals = [float(u.variable.derivative.nominal) for u in description.derivatives]
        assert instance.vector("GetNominalsOfContinuousStates").tolist() == nominals
        before, found = instance.play(run)[-1], set()
        for name in reals(made, "input"):
            instance.set({name: before[name] + 1})
            found |= {(out, name) for out in reals(made, "output") if instance.values()[out] != before[out]}
            instance.set({name: before[name]})
    assert found == {pair for pair in declared if pair[1] in reals(made, "input")}


@each_case
def test_the_states_start_at_their_start_values_whatever_the_parameters(hosts, block, cell):
    made = continuous_unit(block, cell)
    starts = [float(unknown.variable.derivative.start) for unknown in read_model_description(made.file).derivatives]
    with Exchange(hosts(), made) as instance:
        assert instance.start(values=script(made).values).vector("GetContinuousStates").tolist() == starts


def test_a_state_that_is_given_a_start_value_keeps_it(hosts):
    with Exchange(hosts(), continuous_unit("Thermal")) as instance:
        assert instance.start(values={"warming": 5.0, "initial_temperature": 280.0}).values()["temperature"] == 285


@each_case
def test_openmodelicas_order_of_calls_gives_the_same_results(hosts, block, cell):
    """Its wrapper sets the time first in some releases, and in most the parameters only after initialisation."""
    made = continuous_unit(block, cell)
    run = script(made, count=3)
    with Exchange(hosts(), made) as plain, Exchange(hosts(), made) as wrapped:
        expected = plain.play(run)
        wrapped.call("SetTime", run.start)
        Instance.start(wrapped, run.start).set(run.values)
        wrapped.move_to(wrapped.vector("GetContinuousStates"))
        first = wrapped.values()
        for function, *arguments in (["EnterEventMode"], ["NewDiscreteStates", bytes(32)], ["EnterContinuousTimeMode"]):
            wrapped.call(function, *arguments)
        assert [first, *wrapped.steps(run.steps)] == expected
        fixed = next(variable for variable in made.variables("parameter") if not variable.tunable)
        with pytest.raises(Refused, match="setting a parameter is not allowed"):
            wrapped.set({fixed.name: fixed.start})


@each_case
def test_eulers_method_is_stable_at_the_default_step_if_there_is_one(hosts, block, cell):
    made = continuous_unit(block, cell)
    step, states = read_model_description(made.file).defaultExperiment.stepSize, reals(made, "state")
    with Exchange(hosts(), made) as instance:
        instance.start(values={} if block == "Thermal" else {"initial_soc": 0.02})
        jacobian = [instance.slopes(reals(made, "derivative"), [name], [1.0]) for name in states]
    fastest = np.abs(np.linalg.eigvals(jacobian)).max()
    assert fastest > 100 if block == "ReferenceCell" and step is None else fastest * float(step) <= 1


@each_case
def test_directional_derivatives_match_finite_differences(hosts, block, cell):
    made, draw = continuous_unit(block, cell), np.random.default_rng(0)
    unknowns, knowns = reals(made, "output", "derivative"), reals(made, "input", "state")
    with Exchange(hosts(), made) as instance:
        here = instance.play(script(made, count=3))[-1]
        seeds = draw.normal(size=len(knowns)) * [made.named[name][1].nominal for name in knowns]
        slopes = instance.slopes(unknowns, knowns, seeds)
        assert instance.values() == here
        instance.set({name: here[name] + 1e-7 * seed for name, seed in zip(knowns, seeds, strict=True)})
        there = instance.values()
    for name, slope in zip(unknowns, slopes, strict=True):
        assert slope == pytest.approx((there[name] - here[name]) / 1e-7, rel=1e-4, abs=1e-7 * abs(here[name])), name


def test_the_jacobian_has_the_poles_of_the_papers_matrices(hosts):
    made, space = continuous_unit("Observer"), model("paper").state_space()
    states, rates = reals(made, "state"), reals(made, "derivative")
    with Exchange(hosts(), made) as instance:
        instance.start(values={"voltage": 3.6, "initial_soc": 0.41})
        jacobian = np.transpose([instance.slopes(rates, [name], [1.0]) for name in states])
    C = [(space.h(space.rest(0.41) + move) - space.h(space.rest(0.41) - move)) / 2e-3 for move in 1e-3 * np.eye(7)]
    expected = [0.0, *np.linalg.eigvals(space.A - np.outer(cellfmu.design().L, C))]  # the lithium is conserved
    assert np.sort_complex(np.linalg.eigvals(jacobian)) == pytest.approx(np.sort_complex(expected), rel=1e-4, abs=1e-7)


def test_in_initialisation_the_outputs_have_slopes_by_the_parameters(hosts):
    with Exchange(hosts(), continuous_unit("Cell")) as instance:
        instance.set({"initial_soc": 0.6, "series": 3})
        instance.call("EnterInitializationMode")
        slope = np.diff(model("paper").cell.open_circuit_voltage([0.6 - 1e-6, 0.6 + 1e-6]))[0] / 2e-6
        assert instance.slopes(["soc", "voltage"], ["initial_soc"], [1.0]) == pytest.approx([1, 3 * slope], rel=1e-6)
        instance.call("ExitInitializationMode")
        instance.call("EnterContinuousTimeMode")
        with pytest.raises(Refused, match="initial_soc is not a state, an input or a parameter that may be set now"):
            instance.slopes(["soc"], ["initial_soc"], [1.0])


def test_out_of_range_changes_only_at_the_event_that_its_indicator_announces(hosts):
    """Also when the solver lands on the root itself, as it can where the indicator is linear in time."""
    with Exchange(hosts(), continuous_unit("Cell")) as instance:
        states = instance.start().vector("GetContinuousStates").copy()

        def indicator(overcharge):
            instance.move_to([overcharge, *states[1:]])
            return np.frombuffer(instance.call("GetEventIndicators", bytes(8), 1)[0])[0]

        for out in (True, False):
            root = brentq(indicator, 0, 0.05, xtol=1e-15)
            assert abs(indicator(root)) < 1e-14 and instance.values()["out_of_range"] != out
            instance.call("EnterEventMode")
            instance.call("NewDiscreteStates", bytes(32))
            instance.call("EnterContinuousTimeMode")
            assert instance.values()["out_of_range"] == out and indicator(root) * (-1 if out else 1) > 1e-10


def test_it_refuses_co_simulation_and_discards_a_trial_step_that_ran_away(hosts):
    made = continuous_unit("Thermal")
    with pytest.raises(Refused, match="Model Exchange only"):
        Instance(hosts(), made)
    with Exchange(hosts(), made) as instance:
        arguments = instance.library, instance.start().component, np.array([math.nan]).tobytes(), 1
        assert hosts().call("fmi2SetContinuousStates", *arguments)[0] == DISCARD
        assert instance.values()["temperature"] == 298.15


def test_an_observer_whose_valid_is_never_true_says_so_once(hosts):
    for valid in (True, False):
        hosts().warnings.clear()
        with Exchange(hosts(), continuous_unit("Observer")) as instance:
            instance.start(values={"valid": valid}).call("EnterEventMode")
            instance.set({"valid": False})
            instance.call("NewDiscreteStates", bytes(32))
        assert ["never been true" in text for text in hosts().warnings] == [True] * (not valid)


NEW, STARTING, FIRST_EVENT, EVENT, CONTINUOUS, OVER = "NSFECO"
MOVES = {
    "EnterInitializationMode": (NEW, STARTING),
    "ExitInitializationMode": (STARTING, FIRST_EVENT),
    "EnterContinuousTimeMode": ("FE", CONTINUOUS),
    "EnterEventMode": ("FEC", EVENT),
    "Terminate": ("FEC", OVER),
    "Reset": ("NSFECO", NEW),
}


def random_call(instance, phase, draw):
    """A call, whether the standard allows it, and the phase that follows."""
    made, size = instance.unit, len(instance.states)
    count = size if draw.random() < 0.9 else draw.randrange(size)
    kind = draw.choices(range(8), (3, 3, 3, 2, 2, 1, 1, 1))[0]
    if kind == 0:
        function = draw.choices(list(MOVES), (3, 3, 3, 2, 0.2, 3 if phase == OVER else 0.2))[0]
        return lambda: instance.call(function), phase in MOVES[function][0], MOVES[function][1]
    if kind == 1:
        variable = draw.choice([v for v in made.blueprint.variables if v.settable and v.kind == "Real"])
        value = draw.choice(
            [ordinary(variable, draw)] * 4 + [variable.minimum, variable.maximum, draw.choice(FORBIDDEN)]
        )
        fixed = variable.causality == "parameter" and not variable.tunable
        legal = phase in ("NSF" if fixed else "NSFEC") and variable.minimum <= value <= variable.maximum
        return lambda: instance.set({variable.name: value}), legal, phase
    if kind == 2:
        states = [
            draw.choice([draw.random()] * 9 + [draw.choice(EXTREMES)]) * draw.choice((1, -1)) for _ in range(count)
        ]
        return lambda: instance.move_to(states), phase in "FEC" and count == size, phase
    if kind == 3:
        function = draw.choice(["GetDerivatives", "GetContinuousStates"])
        return lambda: instance.call(function, bytes(8 * count), count), phase != NEW and count == size, phase
    if kind == 4:
        knowns = draw.sample(reals(made, "state", "input"), 2)
        seeds = [draw.choice([*EXTREMES, math.nan]) for _ in knowns]
        legal = phase != NEW and all(map(math.isfinite, seeds))
        return lambda: instance.slopes(reals(made, "output", "derivative"), knowns, seeds), legal, phase
    if kind == 5:
        return lambda: instance.call("NewDiscreteStates", bytes(32)), phase in "FE", EVENT
    if kind == 6:
        return lambda: instance.call("CompletedIntegratorStep", 1, bytes(4), bytes(4)), phase == CONTINUOUS, phase
    time = draw.choice([draw.uniform(-9, 9), math.inf])
    return lambda: instance.call("SetTime", time), phase != OVER and time < math.inf, phase


@each_case
def test_random_calls_under_the_sanitizers(sanitized_host, sanitized, block, cell):
    made, draw, phase, visited = continuous_unit(block, cell), random.Random(0), NEW, set()
    with sanitized_host() as host, Exchange(host, made, sanitized(made)) as instance:
        for _ in range(500):
            call, legal, following = random_call(instance, phase, draw)
            before, saved = repr(instance.values()), instance.serialised()
            if not legal:
                with pytest.raises(Refused):
                    call()
                assert instance.serialised() == saved
                continue
            call()
            after = instance.values()
            assert all(map(math.isfinite, after.values())), after
            instance.load(saved)
            assert repr(instance.values()) == before
            call()
            assert repr(instance.values()) == repr(after)
            visited.add(phase := following)
        for function in ("GetDerivatives", "SetContinuousStates", "GetNominalsOfContinuousStates", "NewDiscreteStates"):
            with suppress(Refused):
                instance.call(function, 0, len(instance.states))
                pytest.fail(f"{function} took a null pointer")
    assert visited >= set("NSFEC")

import _thread
import csv
import tracemalloc
import warnings
from contextlib import contextmanager

import numpy as np
import pytest

import cellfmu
from cellfmu.cosim.fast_loop import FastLoop
from cellfmu.cosim.results import run_system
from cellfmu.cosim.session import Session
from cellfmu.export import native
from cellfmu.support import progress
from cellfmu.systems.clock import Clock
from cellfmu.systems.system import Port
from cellfmu.systems.system_file import load_system

pytestmark = pytest.mark.filterwarnings("ignore:lag logged")
LOOPS = pytest.mark.parametrize("fast", [True, False], ids=["compiled", "plain"])
LAG = ('"source.current -> cell.current",', '"source.current -> lag.u", "lag.y[1,2] -> cell.current",')
FLAG = ('"amps.y -> observer.current",', '"amps.y -> observer.current", "observer.certified -> observer.valid",')


def lag_unit(foreign, parameters):
    return f"[units.lag]\nfmu = '{foreign}'\nparameters = {{ {parameters} }}\n"


def test_a_chain_has_no_delay_and_gives_what_simulate_gives(bench):
    result = cellfmu.run(bench())
    assert list(result.columns)[:3] == ["time_s", "current_A", "voltage_V"]
    alone = cellfmu.simulate(cellfmu.Model(), bench().with_name("pulses.csv"), soc=0.8, step=0.1)
    assert result["voltage_V"] == pytest.approx(alone["voltage_V"], abs=1e-12)
    assert result["amps.y"] == pytest.approx(result["source.current"], abs=0)
    assert result["volts.y"][0] == result["voltage_V"][0]
    assert result["cell.soc"][-1] == pytest.approx(0.8 - (60 - 46.5 + 414) / 3600 / cellfmu.load_cell().capacity)
    error = 100 * (result["observer.soc"] - result["cell.soc"])
    assert result.scores["observer_soc"].rmse == pytest.approx(np.sqrt(np.mean(error[300:] ** 2)))  # the second half
    assert abs(error[-1]) < 0.1


@pytest.mark.parametrize("clock", ["step = 0.1", "step = 0.07\nstart = -3\nstop = 61.3\nrecord_every = 11"])
def test_both_loops_give_the_same_numbers(bench, foreign, clock):
    system = load_system(bench(("step = 0.1", clock), LAG, FLAG, more=lag_unit(foreign, "filter.T = 2.0")))
    fast, plain = run_system(system, fast=True), run_system(system, fast=False)
    assert all(np.array_equal(fast[name], plain[name]) for name in fast.columns)
    assert fast["time_s"][[0, -1]].tolist() == [system.start, system.stop]
    assert fast["lag.steps"][:3].tolist() == [0, system.record_every, 2 * system.record_every]
    assert abs(fast["observer.soc"] - fast["cell.soc"])[-1] < 0.01  # so the Boolean wire carried true


def test_both_loops_agree_on_uneven_times(bench):
    system, times = load_system(bench()), np.cumsum(10 ** np.random.default_rng(0).uniform(-4, 0, 500))
    found = []
    for fast in (True, False):
        with Session(system, fast=fast) as session:
            found.append(np.array(list(session.run(Clock.at(times, 7, "")).columns.values())))
    assert np.array_equal(*found)
    assert found[0][0].tolist() == [*times[::7], times[-1]]


def test_the_loop_is_compiled_unless_a_unit_is_in_python(bench):
    results = []
    for runtime in ("native", "python"):
        system = load_system(bench(('block = "Cell"', f'block = "Cell"\nruntime = "{runtime}"')))
        with Session(system) as session:
            assert isinstance(session.loop, FastLoop) == (runtime == "native")
        results.append(run_system(system)["observer.soc"])
    assert results[0] == pytest.approx(results[1], rel=1e-9)


def test_a_foreign_unit_runs_with_its_parameters_and_its_names(bench, foreign, tmp_path):
    result = cellfmu.run(bench(LAG, more=lag_unit(foreign, "filter.T = 2.0")))
    time = result["time_s"][:101]
    assert result["current_A"][:101] == pytest.approx(6 * -np.expm1(-time / 2))
    with result.save(tmp_path / "out.csv").open() as stream:
        assert next(csv.reader(stream)) == list(result.columns)


@LOOPS
def test_a_failing_unit_is_reported_with_its_name_time_and_message(bench, foreign, fast):
    system = load_system(bench(LAG, more=lag_unit(foreign, "limit = 10.0")))
    with pytest.raises(cellfmu.CellfmuError, match=r"unit lag failed at t = 25\.5 s: u is 12$"):
        run_system(system, fast)


@LOOPS
def test_a_unit_may_end_the_run_and_the_rows_are_kept(bench, foreign, fast):
    path = bench(LAG, ("step = 0.1", "step = 0.1\nrecord_every = 4"), more=lag_unit(foreign, "end = 2.95"))
    with pytest.warns(cellfmu.CellfmuWarning, match="ended the run"):
        result = run_system(load_system(path), fast)
    assert result["lag.steps"].tolist() == [*range(0, 29, 4), 30]
    assert result.notes[:2] == ("lag logged: cold start", "lag ended the run at t = 3 s")


def test_a_foreign_output_that_is_not_finite_is_mentioned(bench, foreign):
    system = load_system(bench(more=lag_unit(foreign, "u = -1e307")))
    system = system.with_values({Port("lag", "filter.T"): -1e-3})  # unchecked, so that the lag runs away
    with pytest.warns(cellfmu.CellfmuWarning, match=r"lag.y\[1,2\] is not a finite number at t = 0.1 s"):
        run_system(system)


@pytest.mark.parametrize(("start", "stop", "step"), [(0, 1, 0.1), (1700000000.1, 1700000010.2, 0.001)])
def test_a_step_that_divides_the_run_is_never_cut_by_rounding(start, stop, step):
    assert Clock.even(start, stop, step, 1, "").last_step == step
    assert Clock.even(start, stop + step / 4, step, 1, "").last_step == pytest.approx(step / 4, rel=0.01)


def test_a_window_needs_only_one_row():
    clock = Clock.even(0, 1, 0.1, 4, "")
    windows = [(0.9, 9), (1, 1), (0.4, 0.4), (-9, 0), (0.41, 0.79), (1.1, 9), (-9, -1)]
    assert [clock.records_between(*window) for window in windows] == [True] * 4 + [False] * 3


@pytest.mark.parametrize("runtime", ["native", "python"])
def test_our_own_refusal_is_reported_the_same_way(bench, runtime):
    changes = (
        ("step = 0.1", f'step = 0.1\nruntime = "{runtime}"'),
        ('"pulses.csv"', '"pulses.csv"\nparameters.scale = 1e11'),
    )
    with pytest.raises(cellfmu.CellfmuError, match=r"unit cell failed at t = 25\.5 s: current must be between .*12$"):
        cellfmu.run(bench(*changes))


@LOOPS
def test_progress_is_reported_and_ctrl_c_stops_a_run_that_would_take_an_hour(bench, fast):
    seen = []

    @contextmanager
    def listener(label, total):
        def advance(done):
            seen.append(done / total)
            if len(seen) == 3:
                _thread.interrupt_main()

        yield advance

    system = load_system(bench(("step = 0.1", "step = 1e-8\nrecord_every = 1000000")))
    with progress.listening(listener), pytest.raises(KeyboardInterrupt):
        run_system(system, fast)
    assert 0 < seen[0] < seen[1] < seen[2] < 1e-3


def test_memory_follows_the_recorded_rows_not_the_steps(bench):
    def peak(step, every):
        system = load_system(bench(("step = 0.1", f"step = {step}\nrecord_every = {every}")))
        run_system(system)
        tracemalloc.start()
        run_system(system)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(1e-4, 100) < 1.2 * peak(1e-2, 1)


def test_another_parameter_value_compiles_nothing(bench, monkeypatch):
    cellfmu.run(bench())
    monkeypatch.setattr(native, "compile_library", lambda *_: pytest.fail("a unit was compiled again"))
    assert cellfmu.run(bench(("initial_soc = 0.8", "initial_soc = 0.61")))["cell.soc"][0] == pytest.approx(0.61)


def test_a_bias_that_the_step_cannot_resolve_is_mentioned(bench):
    def notices(step):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            load_system(bench(("noise_std = 0.001", "amplitude = 3.0, frequency = 1000.0"), ("0.1\n", f"{step}\n")))
        return " ".join(str(each.message) for each in caught)

    assert "1000 Hz bias of volts" in notices(0.0005) and not notices(0.00025)


def test_an_unverified_gain_scale_is_mentioned(bench):
    with pytest.warns(cellfmu.CellfmuWarning, match="not certified at gain_scale 10"):
        cellfmu.run(bench(("initial_soc = 0.2", "gain_scale = 10")))
    assert not cellfmu.run(bench(("initial_soc = 0.2 }", "gain_scale = 10 }\ndesign.gain_scales = [10]"))).notes

"""The same situation gets the same doubt, whichever way the cell is run."""

import copy
import re
import warnings
from dataclasses import replace

import fmpy
import numpy as np
import pytest

import cellfmu
from cellfmu.cells.fit_record import FitRecord, Range, VoltageErrors, fit_table
from cellfmu.jobs import stepping
from fmu_driver import RUNTIMES

SYSTEM = """version = 1
connections = ["source.current -> cell.current"]
[model]
cell = "cell.toml"
[simulation]
step = 10
stop = 600
[units.source]
block = "CurrentProfile"
profile = "profile.csv"
[units.cell]
block = "{block}"
parameters = {{ initial_soc = 0.6, temperature = {kelvin} }}
"""
SEEN = Range((0, 10), (0, 3), (295, 305), (0.2, 1))
RECORD = fit_table(FitRecord("nmc", SEEN, VoltageErrors((0.5,), (0.003,), (0.03,)), 0.02))
FITTED, PLAIN = cellfmu.Model("lg_m50", parameters={"fit": RECORD}), cellfmu.Model("lg_m50")
TIME = np.arange(0.0, 601, 10)


def heard(job):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        job()
    return [str(each.message) for each in caught if each.category is cellfmu.CellfmuWarning]


def about_data(texts):
    """The last such doubt, without when it held."""
    found = [
        match[0] for text in texts if (match := re.search(r"(the model is extrapolating|the run reaches).*", text))
    ]
    return re.split(r"\. (It began|That holds)", found[-1])[0] if found else None


def doors(model, amperes, kelvin, folder):
    """What each says of ten minutes at this current and temperature."""
    profile = TIME, np.full(len(TIME), amperes)
    model.save(folder / "cell.toml")
    (folder / "profile.csv").write_text(f"time (s),discharge current (A)\n0,{amperes}\n600,{amperes}\n")
    for block in ("Cell", "Pack"):
        (folder / f"{block}.toml").write_text(SYSTEM.format(block=block, kelvin=kelvin))
    system, options = folder / "Cell.toml", {"soc": 0.6, "temperature": kelvin}
    with warnings.catch_warnings(action="ignore"):
        log = cellfmu.simulate(model, profile, **options)
        ssp, single = (cellfmu.export_system(system, folder / name) for name in ("system.ssp", "single.fmu"))
    sure = {"parameters": {"initial_soc_std": 0.001, "current_bias_std": 1e-4}}

    def stepped(**more):
        stepper = cellfmu.Stepper(model, **options, **more)
        for volts in log["voltage_V"][1:]:
            stepper.step(10, amperes, volts if more else None)

    def in_another_tool():
        def logger(environment, name, status, category, message):
            warnings.warn(message.decode(), cellfmu.CellfmuWarning, stacklevel=1)

        fmpy.simulate_fmu(str(single), stop_time=600, output_interval=10, logger=logger)

    jobs = {
        "simulate": lambda: cellfmu.simulate(model, profile, **options),
        "in Python": lambda: cellfmu.simulate(model, profile, runtime="python", **options),
        "experiment": lambda: cellfmu.simulate(model, experiment=f"Discharge at {amperes} A for 10 minutes", **options),
        "estimate": lambda: cellfmu.estimate(log, model, **options, **sure),
        "run": lambda: cellfmu.run(system),
        "a pack": lambda: cellfmu.run(folder / "Pack.toml"),
        "an SSP": lambda: cellfmu.run(ssp),
        "sweep": lambda: cellfmu.sweep(system, vary={"cell.initial_soc": [0.6]}, workers=1),
        "Stepper": stepped,
        "an observer's Stepper": lambda: stepped(observer="kalman", **sure),
        "an FMU": in_another_tool,
    }
    return {name: heard(job) for name, job in jobs.items()}


@pytest.mark.parametrize(
    ("model", "kelvin", "said"),
    [(FITTED, 273.15, "it reaches 0 degC (the logs: 22 to 32 degC)"), (PLAIN, 278.15, "reaches 5 degC, but the cell")],
    ids=["fitted", "published"],
)
def test_every_door_gives_the_same_doubt(model, kelvin, said, tmp_path):
    found = doors(model, 2.0, kelvin, tmp_path) | {"linearize": heard(lambda: model.linearize(0.6, temperature=kelvin))}
    doubts = {door: about_data(texts) for door, texts in found.items()}
    assert said in doubts["simulate"] and doubts == dict.fromkeys(found, doubts["simulate"])


def test_and_none_gives_one_within_the_data(tmp_path):
    found = doors(FITTED, 2.0, 300.0, tmp_path)
    assert found == {door: [] for door in found}


@pytest.mark.parametrize("said", ["falls below the cell's minimum of 2.5 V", "cell went out of range"])
def test_a_cell_that_is_run_past_empty(said, tmp_path):
    PLAIN.save(tmp_path / "cell.toml")
    (tmp_path / "profile.csv").write_text("time (s),discharge current (A)\n0,20\n600,20\n")
    (tmp_path / "s.toml").write_text(SYSTEM.format(block="Cell", kelvin=298.15))
    cell = cellfmu.Stepper(PLAIN, soc=0.6)
    jobs = (
        lambda: cellfmu.simulate(PLAIN, (TIME, np.full(len(TIME), 20.0)), soc=0.6),
        lambda: cellfmu.run(tmp_path / "s.toml"),
        lambda: [cell.step(10, 20.0) for _ in TIME[1:]],
    )
    (first,), *others = ([text.partition("; --")[0] for text in heard(job) if said in text] for job in jobs)
    assert others == [[first]] * 2


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize(
    ("amperes", "seconds", "soc", "said"),
    [
        (9, 20, 0.5, ""),
        (20, 20, 0.5, "it discharges at 20 A (the logs: 10 A at most). That holds for 20 s of 20 s"),
        (9, 600, 0.9, "it discharges at 9 A for 5 minutes (the logs: 3 A at most). That holds for 480 s of 600 s"),
        (-2, 20, 0.5, "it charges at 2 A (the logs: never)"),
        (0.1, 20, 0.1, "it reaches SOC 0.10 (the logs: 0.20 to 1.00)"),
    ],
)
def test_each_way_of_leaving_the_logs(amperes, seconds, soc, said, runtime):
    with warnings.catch_warnings(action="ignore"):
        notes = cellfmu.simulate(FITTED, (np.linspace(0, seconds, 11), [amperes] * 11), soc=soc, runtime=runtime).notes
    assert said in notes[0] if said else notes == ()


def test_the_output_follows_the_run_and_the_log_speaks_once():
    cell, flags = cellfmu.Stepper(FITTED, soc=0.8), []
    texts = heard(lambda: [flags.append(cell.step(5, amperes) and cell["beyond_data"]) for amperes in (1, 20, 1, 25)])
    assert flags == [0, 1, 0, 1] and (cell["beyond_data_first"], cell["beyond_data_duration"]) == (10, 10)
    assert len(texts) == 1 and texts[0].endswith("It began in the step to t = 10 s")


def test_an_assumed_temperature_is_stated():
    log = TIME, np.ones(len(TIME)), np.linspace(3.75, 3.72, len(TIME))
    results = []
    for job in (cellfmu.estimate, lambda log, model: cellfmu.simulate(model, log, soc=0.53)):
        (text,) = heard(lambda job=job: results.append(job(log, PLAIN)))
        assert "25 degC is assumed" in text
    assert not heard(lambda: results.append(cellfmu.simulate(PLAIN, experiment="Rest for 1 hour")))
    assert all("25 degC is assumed" in result.inputs["Temperature"] for result in results)
    assert "25 degC is assumed" in heard(lambda: cellfmu.Stepper(PLAIN, observer="kalman").step(1, 0, 3.7))[0]
    assert not heard(lambda: cellfmu.Stepper(PLAIN, observer="kalman").step(1, 0, 3.7, temperature=300))
    assert "25 degC" in repr(PLAIN.linearize(0.5)) and "25 degC" in repr(cellfmu.Stepper(PLAIN))


@pytest.fixture(scope="module")
def weeks():
    steps = ["Discharge at 0.3C for 2 hours", "Rest for 10 hours", "Charge at 0.3C for 2 hours", "Rest for 10 hours"]
    run = cellfmu.simulate(PLAIN, experiment=steps, cycles=30, soc=0.9, step=60)
    return cellfmu.Record(run["time_s"], run["current_A"], run["voltage_V"], np.full(len(run["soc"]), 298.15))


def test_a_brief_misfit_is_named_and_a_lasting_one_spoils_the_estimate(weeks):
    """For two hours of the eleventh day, the current is logged with the wrong sign."""
    faulty = (weeks.time > 864000) & (weeks.time <= 871200)
    (brief,) = heard(lambda: cellfmu.estimate(replace(weeks, current=np.where(faulty, -1, 1) * weeks.current), PLAIN))
    first, last = map(float, re.search(r"from t = (\d+) to (\d+) s", brief).groups())
    assert 864000 < first < 871200 and last < 864000 + 2 * 86400 and "means little" not in brief
    assert "means little" in heard(lambda: cellfmu.estimate(replace(weeks, current=-weeks.current), PLAIN))[0]


def test_a_misfit_is_told_by_a_stepper_too(weeks):
    watcher = cellfmu.Stepper(PLAIN, observer="kalman", temperature=298.15)
    rows = range(1, 5 * 1440)
    texts = heard(lambda: [watcher.step(60, -weeks.current[row], weeks.voltage[row]) for row in rows])
    first, *_, last = (text for text in texts if "does not fit" in text)
    assert f"since t = {watcher['misfit_first']:.10g} s" in first and "means little" in last and len(texts) < 10


def test_a_stepper_looks_at_a_lasting_misfit_only_when_it_has_news(weeks, monkeypatch):
    looks, told = [], stepping.told
    monkeypatch.setattr(stepping, "told", lambda *given: looks.append(given) or told(*given))
    watcher = cellfmu.Stepper(PLAIN, observer="kalman", temperature=298.15)
    heard(lambda: [watcher.step(60, -weeks.current[row], weeks.voltage[row]) for row in range(1, 5 * 1440)])
    assert len(looks) < 12 and watcher["misfit_duration"] > 1000 * 60


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_doubt_lies_within_the_log(runtime):
    """The observer reads a first row at rest in steps of its own, before the log begins."""
    with warnings.catch_warnings(action="ignore"):
        log = cellfmu.simulate(FITTED, (TIME, np.full(len(TIME), 2.0)), soc=0.6, temperature=273.15)
    texts = heard(lambda: cellfmu.estimate(log, FITTED, temperature=273.15, runtime=runtime))
    assert texts[-1].endswith("That holds for 600 s of 600 s, from the step to t = 10 s")


def test_every_door_names_a_small_load_that_passed_for_parking(tmp_path):
    """12.5 mA flow from t = 1200 s for 40 hours, which is 0.5 Ah."""
    model, profile = cellfmu.Model("a123_26650"), tmp_path / "profile.csv"
    profile.write_text("time (s),discharge current (A)\n0,0\n600,0.75\n1200,0.0125\n145200,0.0125\n")
    (tmp_path / "s.toml").write_text(
        """version = 1
        connections = [
            "source.current -> cell.current", "cell.terminal_current -> observer.current",
            "cell.voltage -> observer.voltage"
        ]
        model.cell = "a123_26650"
        simulation = {step = 120, stop = 145200}
        units.source = {block = "CurrentProfile", profile = "profile.csv"}
        units.cell = {block = "Cell", parameters = {initial_soc = 0.7}}
        units.observer = {block = "KalmanObserver", parameters = {initial_soc = 0.7, initial_soc_std = 0.025}}"""
    )
    log, options = cellfmu.simulate(model, profile, soc=0.7, step=120), {"soc": 0.7, "temperature": 298.15}
    stored, results = {"initial_soc_std": 0.025}, []

    def estimate(runtime="native", **more):
        results.append(cellfmu.estimate(log, model, runtime=runtime, parameters=stored | more, **options))

    watcher = cellfmu.Stepper(model, observer="kalman", parameters=stored, **options)
    jobs = {
        "Stepper": lambda: [
            watcher.step(120, *row) for row in zip(log["current_A"][1:], log["voltage_V"][1:], strict=True)
        ],
        "run": lambda: cellfmu.run(tmp_path / "s.toml"),
        "in Python": lambda: estimate("python"),
        "estimate": estimate,
    }
    pattern = r"from t = (\d+) to (\d+) s.* count its ([\d.]+) Ah.* about (\d+) points.* to ([\d.]+),"
    for door, job in jobs.items():
        (found,) = (match for text in heard(job) if (match := re.search(pattern, text)))
        first, last, charge, points, remedy = map(float, found.groups())
        assert 1200 <= first <= 1800 and charge == pytest.approx(0.0125 * (last - first) / 3600, rel=0.01), door
        assert last == 145200 or door == "Stepper", "which speaks as soon as it matters"
    assert points == pytest.approx(100 * (results[-1]["soc"] - log["soc"]).max(), abs=2)
    assert not heard(lambda: estimate(current_bias_std=remedy))
    assert np.abs(results[-1]["soc"] - log["soc"]).max() < 0.02


def test_a_stepper_says_what_estimate_says_of_the_papers_observer():
    options = {"observer": "polytopic", "parameters": {"gain_scale": 1000}}
    watcher = cellfmu.Stepper(cellfmu.Model(), **options)
    (text,) = heard(lambda: [watcher.step(1, 0, 3.7) for _ in range(3)])
    assert text in heard(lambda: cellfmu.estimate(([0, 1], [0, 0], [3.7, 3.7]), cellfmu.Model(), **options))


def test_a_stepper_knows_whether_it_was_given_a_temperature():
    given, assumed = (cellfmu.Stepper(PLAIN, observer="kalman", temperature=each) for each in (295, None))
    assert not heard(lambda: copy.deepcopy(given).step(1, 0, 3.7)) and not heard(lambda: assumed.sleep(60))
    assert "is assumed" in heard(lambda: assumed.step(1, 0, 3.7))[0]


def test_a_cell_whose_electrolyte_runs_empty_is_told_of_that_cause():
    time = np.arange(121.0)
    with pytest.warns(cellfmu.CellfmuWarning) as caught:
        result = cellfmu.simulate(cellfmu.Model("panasonic_18650pf"), (time, np.full(121, 10.0)))
    (text,) = (str(each.message) for each in caught if "out of range" in str(each.message))
    assert result["soc"][-1] > 0.8 and "empties its electrolyte" in text


@pytest.mark.parametrize("runtime", ["native", "python"])
def test_a_long_rest_in_one_step_does_not_count_as_more_of_the_load_before_it(runtime):
    with pytest.warns(cellfmu.CellfmuWarning, match="charges at .* That holds for 600 s of 30000 s"):
        cellfmu.simulate(cellfmu.Model("panasonic_18650pf"), ([0, 600, 30000], [-2, 0, 0]), soc=0.3, runtime=runtime)

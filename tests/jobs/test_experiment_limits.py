"""The limits of an experiment's steps, and the ways in which a step or its summary can mislead."""

import numpy as np
import pytest

import cellfmu
from jobs.test_experiments import M50, ends, run
from sample_cells import every_term

pytestmark = pytest.mark.filterwarnings("error::cellfmu.CellfmuWarning", "ignore:the run reaches")
WARM = "Charge at 1.6C with temperature below 45 degC until 70% SOC"
BLOCKED = "Charge at 2C with anode above 200 mV for 1 hour"


def in_system(folder, steps, simulation, more=""):
    (path := folder / "system.toml").write_text(
        f'version = 1\nsimulation = {{{simulation}}}\nmodel.cell = "lg_m50"\n'
        f'[units.cycler]\nblock = "Experiment"\nexperiment = {steps}\nparameters.initial_soc = 0.5\n{more}'
    )
    return cellfmu.run(path)


@pytest.mark.parametrize("step", [None, 1.0])
def test_at_its_limit_of_temperature_a_cell_makes_the_heat_that_it_can_shed(step):
    cell, result = M50.cell, run(WARM, soc=0.1, self_heating=True, step=step)
    free = ends(run("Charge at 1.6C until 45 degC", soc=0.1, self_heating=True))[0]
    time, current, kelvin = result["time_s"], result["current_A"], result["temperature_K"]
    assert kelvin.max() < 318.15 + 1e-6 and result["soc"][-1] == pytest.approx(0.7)
    assert current[1:][time[1:] < free - 5] == pytest.approx(-8)
    held = time[1:] > free + 30
    lost = cell.open_circuit_voltage(result["soc"]) - result["voltage_V"]  # this cell has no entropic heat
    assert (current[1:] * (lost[1:] + lost[:-1]) / 2)[held] == pytest.approx(20 * cell.cooling, rel=2e-3)
    assert kelvin[1:][held] == pytest.approx(318.15, abs=1e-4) and held.sum() > 20


def test_a_cell_that_is_too_warm_waits_and_is_not_taken_for_full():
    cell, charge = M50.cell, "Charge at 1C with temperature below 30C and voltage below 4.1 V until C/20"
    result = run(["Discharge at 1.5C until 45 degC", charge], self_heating=True, step=1)
    waited = (result["current_A"][result["step"] == 2] == 0).sum()
    assert waited == pytest.approx(cell.heat_capacity / cell.cooling * np.log(20 / 5), abs=3)
    assert (result["voltage_V"][-1], result["current_A"][-1]) == pytest.approx((4.1, -0.25), rel=1e-3)


def test_the_runtimes_agree_under_a_limit_of_temperature():
    steps = [
        "Charge at 2C with temperature below 26 degC and anode above 0 V for 3 minutes",
        "Discharge at 0.5 Ohm with temperature below 25.9 degC for 3 minutes",
        BLOCKED,
    ]
    model = cellfmu.Model(every_term())
    with pytest.warns(cellfmu.CellfmuWarning, match="step 3 of cycle 1 moved next to no charge"):
        native, python = (run(steps, model, soc=0.4, self_heating=True, runtime=r) for r in ("native", "python"))
    assert native.notes == python.notes and native["temperature_K"].max() == pytest.approx(299.15, abs=1e-3)
    for name, values in native.items():
        assert abs(python[name] - values).max() <= 1e-9 * abs(values).max(), name


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs a cell that warms itself; add --self-heating"),
        ({"self_heating": True, "temperature": 318.15}, "the surroundings are at 45 degC"),
        ({"self_heating": True, "model": M50.replace(parameters={"cooling": 0.0})}, "has no cooling"),
    ],
)
def test_a_limit_of_temperature_that_cannot_work_is_refused(options, cause):
    with pytest.raises(cellfmu.CellfmuError, match=cause):
        run(WARM, soc=0.1, **options)


@pytest.mark.parametrize(
    ("action", "limit", "condition"),
    [
        ("Charge at 1C", "voltage below 4.2 V", "4.2 V"),
        ("Charge at 1C", "voltage below 4100 mV", "4.1 V"),
        ("Discharge at 1C", "voltage above 3 V", "3 V"),
        ("Charge at 0.8C", "anode above 20 mV", "anode below 20 mV"),
        ("Discharge at 10 W", "current below 3 A", "current > 3 A"),
        ("Discharge at 1C", "temperature below 30 degC", "30 degC"),
    ],
)
def test_a_step_ends_on_reaching_a_condition_that_is_also_its_limit(action, limit, condition):
    options = {"soc": 0.5, "self_heating": "degC" in limit}
    limited, plain = (run(f"{action}{words} until {condition}", **options) for words in (f" with {limit}", ""))
    assert ends(limited) == pytest.approx(ends(plain), rel=1e-6)
    if condition == "4.2 V":
        assert ends(limited) == pytest.approx(657, abs=1)


@pytest.mark.parametrize(
    "step",
    [
        BLOCKED,
        "Charge at 10 W with voltage below 3.6 V for 1 minute",
        "Discharge at 1C with voltage above 4 V for 10 hours",
        "Hold at 4.2 V with anode above 200 mV for 1 hour",
    ],
)
def test_a_step_that_its_limit_holds_back_is_mentioned(step):
    with pytest.warns(cellfmu.CellfmuWarning, match="step 2 of cycle 1 moved next to no charge"):
        assert run(["Rest for 1 s", step], soc=0.5)["soc"][-1] == pytest.approx(0.5)


def test_a_small_charge_that_was_asked_for_is_not_mentioned():
    steps = ["Charge at 1 mA with voltage below 4.2 V for 1 minute", "Charge at 1C with anode above 0 V for 10 ms"]
    assert run([*steps, "Charge at 1 mW with voltage below 4.2 V for 1 hour"], soc=0.5).notes == ()


def test_a_system_also_hears_of_steps_that_do_nothing(tmp_path):
    with pytest.warns(cellfmu.CellfmuWarning):
        notes = in_system(tmp_path, ["Charge at 1C until 3 V", BLOCKED, "Rest for 1 hour"], "step = 60").notes
    assert len(notes) == 2 and "step 1 of cycle 1 was skipped" in notes[0] and "step 2 of cycle 1 moved" in notes[1]


def test_a_resistor_under_a_limit_of_current_leaves_the_cell_its_own_voltage():
    limited = run("Discharge at 0.1 Ohm with current below 1C for 10 minutes", step=60)
    assert limited["voltage_V"] == pytest.approx(run("Discharge at 1C for 10 minutes", step=60)["voltage_V"], abs=1e-4)


def test_a_cycle_that_nearly_closes_has_the_efficiency_of_one_that_does():
    def cycle(hours):
        return run(["Discharge at C/20 for 10 hours", f"Charge at C/20 for {hours} hours"], soc=0.8).tables["cycles"]

    assert cycle(9.92)["energy_efficiency"] == pytest.approx(cycle(10)["energy_efficiency"], abs=1e-3)
    assert cycle(10)["energy_efficiency"] < 1 and np.isnan(cycle(9.6)["energy_efficiency"])


def test_the_energy_that_a_closed_cycle_loses_is_the_heat_that_the_cell_keeps():
    sealed = M50.replace(parameters={"cooling": 0.0})
    result = run(["Discharge at 5 W until 50% SOC", "Charge at C/2 until 60% SOC"], sealed, soc=0.6, self_heating=True)
    cycles, warmed = result.tables["cycles"], result["temperature_K"][-1] - result["temperature_K"][0]
    assert 3600 * (cycles["charge_Wh"] - cycles["discharge_Wh"]) == pytest.approx(warmed * M50.cell.heat_capacity, 2e-3)


@pytest.mark.parametrize("simulation", ["step = 60", "step = 60, stop = 300", "step = 60, stop = 100"])
def test_a_system_counts_the_charge_of_a_protocol_that_ends_within_a_row(tmp_path, simulation):
    cycles = in_system(tmp_path, ["Discharge at 4 A for 90 s"], simulation).tables["cycles"]
    assert (cycles["discharge_Ah"], cycles["duration_s"]) == pytest.approx((0.1, 90))


def test_a_system_says_when_its_rows_blur_the_table_of_cycles(tmp_path):
    pulses = ["Discharge at 3.6 A for 10 s", "Charge at 3.6 A for 10 s"]
    exact = in_system(tmp_path, pulses, "step = 2", "cycles = 30")
    assert exact.tables["cycles"]["discharge_Ah"] == pytest.approx([0.01] * 30)
    for step in (3, 60):
        with pytest.warns(cellfmu.CellfmuWarning, match="table of cycles is rough"):
            in_system(tmp_path, pulses, f"step = {step}", "cycles = 30")


@pytest.mark.parametrize("runtime", ["native", "python"])
@pytest.mark.parametrize("load", ["Discharge at 10 kOhm", f"Hold at {float(M50.cell.open_circuit_voltage(0.5)):.6f} V"])
def test_a_step_that_asks_for_next_to_nothing_is_not_held_back(load, runtime):
    step = f"{load} with temperature below 45 degC for 1 hour"
    assert not run(step, soc=0.5, self_heating=True, runtime=runtime).notes


def test_a_cycle_from_full_to_the_end_of_a_cc_cv_charge_has_an_energy_efficiency():
    steps = ["Discharge at 1C until 2.5 V", "Rest for 1 hour", "Charge at C/2 until 4.2 V", "Hold at 4.2 V until C/20"]
    cycles = run([*steps, "Rest for 1 hour"], cycles=2).tables["cycles"]
    assert cycles["discharge_Ah"][0] > 1.01 * cycles["charge_Ah"][0] and np.isnan(cycles["coulombic_efficiency"][0])
    assert cycles["energy_efficiency"][0] == pytest.approx(cycles["energy_efficiency"][1], abs=0.005)


@pytest.mark.parametrize("hours", [96, 99.2, 100, 100.8, 104])
def test_no_energy_efficiency_is_over_one(hours):
    cycles = run(["Discharge at C/200 for 100 hours", f"Charge at C/200 for {hours} hours"], soc=0.8).tables["cycles"]
    assert not cycles["energy_efficiency"][0] > 1 and np.isnan(cycles["coulombic_efficiency"][0]) == (
        abs(hours - 100) > 1
    )


@pytest.mark.parametrize(
    "step",
    [
        "Charge at 1C with temperature below 30 degC for 10 minutes or until 30 degC",
        "Hold at 4.2 V with anode above 200 mV for 10 minutes or until anode 200 mV",
    ],
)
def test_a_cell_beyond_a_limit_that_is_also_the_condition_takes_no_charge(step):
    with pytest.warns(cellfmu.CellfmuWarning, match="skipped"):
        result = run(["Discharge at 1.5C until 45 degC", step], self_heating=True)
    assert result["current_A"].min() == 0 and result["temperature_K"].max() == pytest.approx(318.15)

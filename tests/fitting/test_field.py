"""What people really have: curves, long logs and a car's log."""

from dataclasses import replace

import numpy as np
import pytest

import cellfmu
from cellfmu import Model
from validation.fitting import cases, field
from validation.fitting.field import CASES

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
M50, PANASONIC = Model("lg_m50"), Model("panasonic_18650pf")
CYCLE = ["Discharge at 1C until 2.5 V", "Rest for 10 minutes", "Charge at 0.5C until 4.2 V", "Hold at 4.2 V until C/50"]


def chained(runs, gap=0.0):
    """One log of several results, each `gap` s after the one before."""
    ends = np.cumsum([0] + [run["time_s"][-1] + gap for run in runs])
    rows = slice(0 if gap else 1, None)
    time = np.concatenate([[-1.0], *(run["time_s"][rows] + end for run, end in zip(runs, ends, strict=False))])
    current, voltage = (
        np.concatenate([runs[0][name][:1], *(run[name][rows] for run in runs)]) for name in ("current_A", "voltage_V")
    )
    return cellfmu.Record(time, current, voltage, source="log")


@pytest.fixture(scope="module")
def datasheet():
    return field.datasheet()


def test_datasheet_curves_give_the_capacity(datasheet):
    assert datasheet.cell.capacity == pytest.approx(PANASONIC.cell.capacity, rel=0.03)
    assert {(log.start, log.initial_soc) for log in datasheet.logs} == {("steady discharge", 1.0)}
    assert "taken to start full" in str(datasheet)


def test_datasheet_curves_predict_measured_cycles(data, datasheet):
    assert np.median([cases.errors(datasheet.model, cases.log(f)).above_20 for f in cases.other_cycles("25C")]) < 20


def test_three_measured_curves_predict_a_fourth(data):
    assert field.samsung_curves().logs[-1].rmse < 0.012


@pytest.mark.parametrize("chemistry", ["lfp", "sodium"])
def test_digitised_curves(data, chemistry):
    fit = field.digitised(chemistry)
    assert max(log.rmse for log in fit.logs) < 0.03
    assert (fit.record.chemistry, fit.record.electrodes) == {"lfp": ("lfp", True), "sodium": ("", False)}[chemistry]


def test_discharges_that_were_logged_from_under_load_start_full():
    """They stop with a tenth of the charge left, and nothing in them shows that. The fit must own up to it."""
    fit = cellfmu.fit([CASES / "under_load_25C.csv", CASES / "under_load_m10C.csv"])
    assert [log.initial_soc for log in fit.logs] == pytest.approx([0.994, 0.994], abs=0.01)
    found = fit.values["capacity"]
    assert abs(found.value - PANASONIC.cell.capacity) < 2 * found.std < 0.15 * found.value
    assert fit.verdict == "rough" and "Add a slow discharge" in " ".join(fit.notes)


@pytest.mark.parametrize(("rate", "soc"), [(0.05, 0.8), (1, 0.45)])
def test_a_steady_discharge_whose_voltage_says_otherwise_does_not_start_full(rate, soc):
    def discharge(rate, soc, first):
        run = cellfmu.simulate(M50, experiment=f"Discharge at {rate}C until 2.5 V", soc=soc, step=30 / rate)
        return tuple(run[name][first:] for name in ("time_s", "current_A", "voltage_V"))

    score = cellfmu.fit([discharge(rate, soc, 1), discharge(0.2, 1.0, 0)]).logs[0]
    assert score.start != "steady discharge" and score.initial_soc == pytest.approx(soc, abs=0.04)


def test_cycles_whose_holds_have_few_rows():
    fit = cellfmu.fit(CASES / "sparse_holds.csv.gz")
    assert fit.verdict == "good" and fit.cell.capacity == pytest.approx(M50.cell.capacity, rel=0.03)
    assert cellfmu.simulate(fit.model, CASES / "sparse_holds.csv.gz", soc="auto").scores["voltage"].rmse < 10
    assert "no ageing shows" in fit.cell.description


def test_two_weeks_of_a_car():
    fit = cellfmu.fit(cellfmu.read(CASES / "two_weeks_of_a_car.csv.gz", series=96, parallel=30))
    assert fit.cell.capacity == pytest.approx(M50.cell.capacity, rel=0.03) and fit.cell.voltage_max == 4.2
    assert fit.verdict == "rough", "the car never goes below 40 %"


def test_trips_between_which_the_car_was_charged_unlogged():
    random = np.random.default_rng(0)
    trips = [
        cellfmu.simulate(
            M50, (np.arange(0, seconds, 10.0), random.normal(3, 3, seconds // 10).clip(-2, 9)), soc=soc, step=10
        )
        for soc, seconds in ((0.99, 3000), (0.75, 4000), (0.9, 2000), (0.6, 3000))
    ]
    fit = cellfmu.fit(chained(trips, gap=40000))
    found = fit.values["capacity"]  # no trip goes below 10 %
    assert fit.logs[0].rmse < 0.01 and abs(found.value - M50.cell.capacity) < 2 * found.std < 0.15 * found.value


def test_a_long_log_gives_the_young_cell_whatever_its_offset_and_ageing(tmp_path):
    """A fifth of the electrodes' area is lost on the way."""
    cells = [M50.replace(parameters={"area": share * M50.cell.area}) for share in np.linspace(1, 0.8, 40)]
    drops = [np.ptp(cellfmu.simulate(cell, ([0, 1], [4, 4]), soc=0.5)["voltage_V"]) for cell in (cells[0], cells[-1])]
    log = chained([cellfmu.simulate(cell, experiment=CYCLE, step=60) for cell in cells])
    drifting = replace(log, current=log.current + 0.01 * (log.current != 0))
    fit = cellfmu.fit(drifting, check=replace(log, source="check"), report=tmp_path / "fit.html")
    assert any(note.startswith("the check scores only check in its first") for note in fit.notes)
    assert fit.cell.capacity == pytest.approx(M50.cell.capacity, rel=0.02) and fit.verdict == "good"
    last = fit._comparisons[0].ages[-1]
    assert (last.capacity_scale, last.resistance_scale) == pytest.approx((0.8, drops[1] / drops[0]), rel=0.04)
    assert "in its first" in str(fit) and f"{100 * last.capacity_scale:.0f} % of this capacity" in fit.cell.description
    assert "Along log" in (tmp_path / "fit.html").read_text()


def test_a_whole_maccor_export(data):
    fit = cellfmu.fit(cases.log(field.MACCOR))
    assert fit.logs[0].rmse < 0.035 and cases.errors(fit.model, cases.log(field.MACCOR)).whole < 35


def test_a_whole_measured_life(data):
    fit, counted = cellfmu.fit(field.LIVES / "cell1.csv.gz"), field.counted("cell1")
    assert fit.cell.capacity == pytest.approx(counted[:3].mean(), rel=0.03)
    assert fit._comparisons[0].ages[-1].capacity_scale == pytest.approx(counted[-3:].mean() / counted[0], abs=0.05)


def test_an_offset_on_the_plateau_of_lfp_is_not_taken_for_ageing():
    model, day = Model("a123_26650"), np.r_[np.full(8, 0.1), np.zeros(4), np.full(8, -0.1), np.zeros(4)]
    hours = np.tile(day * model.cell.capacity / 2, 20)
    run = cellfmu.simulate(model, (3600.0 * np.arange(len(hours)), hours), soc=0.7, step=120)
    log = run["time_s"], run["current_A"] + 0.003 * model.cell.capacity, run["voltage_V"]
    fit = cellfmu.fit(log, chemistry="lfp", capacity=model.cell.capacity)
    assert "throughout its" in str(fit) and "of this capacity" not in str(fit)
    assert any("nothing shows where in the cell's range" in note for note in fit.notes)

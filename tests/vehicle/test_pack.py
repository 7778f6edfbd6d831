"""The pack meets what it can of a demand, and no more than its limits allow."""

import numpy as np
import pytest
from pytest import approx

from fmu_driver import RUNTIMES, built, started


def test_one_cell_is_the_cell_block(model):
    random, shared = np.random.default_rng(1), {"initial_soc": 0.6, "series_resistance": 0.002}
    with started(built("Pack", model), **shared) as pack, started(built("Cell", model), **shared) as cell:
        assert pack["voltage"] == approx(cell["voltage"], rel=1e-12)
        for _ in range(200):
            inputs = {"current": model.cell.capacity * random.uniform(-1, 1), "temperature": random.uniform(290, 320)}
            h = random.uniform(0.01, 5)
            pack.step(h, **inputs)
            cell.step(h, **inputs)
            assert not pack["limited"]
            for name in ("voltage", "terminal_current", "soc", "heat"):
                assert pack[name] == approx(cell[name], rel=1e-11)


def test_a_cell_fed_the_packs_current_gives_the_power_asked_for(model):
    """The Cell block has no solver, so it checks the pack's, limited steps included."""
    random, limited = np.random.default_rng(2), 0
    low, high = model.cell.voltage_min, model.cell.voltage_max
    with (
        started(built("Pack", model), series=12, parallel=3, initial_soc=0.5) as pack,
        started(built("Cell", model), initial_soc=0.5) as cell,
    ):
        for _ in range(500):
            power = 36 * model.cell.capacity * random.choice([-1, 1]) * 10 ** random.uniform(-3, 3.5)
            h, temperature = 10 ** random.uniform(-3, 1.5), random.uniform(255, 325)
            pack.step(h, power=power, temperature=temperature)
            cell.step(h, current=pack["terminal_current"] / 3, temperature=temperature)
            given = 12 * cell["voltage"] * pack["terminal_current"]
            assert pack["voltage"] == approx(12 * cell["voltage"], rel=1e-9)
            assert pack["delivered_power"] == approx(given, rel=1e-9)
            assert pack["heat"] == approx(36 * cell["heat"], rel=1e-6, abs=1e-9)
            assert pack["terminal_current"] == 0 or (
                pack["cell_voltage"] >= low - 1e-12 if power > 0 else pack["cell_voltage"] <= high + 1e-12
            )
            limited += pack["limited"]
            assert 0 <= given / power < 1 if pack["limited"] else given == approx(power, rel=1e-6)
    assert 20 < limited < 400


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_power_and_current_add(paper, runtime):
    with started(built("Pack", paper, runtime), series=10, parallel=2, initial_soc=0.5) as pack:
        for power, current in ((300, 4), (300, -4), (300, -20), (-300, 4), (-300, 20), (0, 0)):
            pack.step(1.0, power=power, current=current)
            assert pack["terminal_current"] == approx(current + power / pack["voltage"], rel=1e-8)
            assert not pack["limited"]


@pytest.mark.parametrize("drive", ["power", "current"])
@pytest.mark.parametrize(("demand", "limit"), [(1e9, 3.3), (-1e9, 4.0)])
def test_an_unmeetable_demand_holds_the_voltage_at_its_limit(m50, drive, demand, limit):
    with started(built("Pack", m50), series=4, initial_soc=0.5, cell_voltage_min=3.3, cell_voltage_max=4.0) as pack:
        currents = []
        for _ in range(20):
            pack.step(1.0, **{drive: demand})
            assert pack["limited"] and pack["voltage"] == approx(4 * limit, abs=1e-9)
            currents.append(pack["terminal_current"] * np.sign(demand))
        assert min(currents) > 0 and all(np.diff(currents) < 0)
        pack.step(1.0, **{drive: 0.0})
        assert not pack["limited"] and pack["terminal_current"] == 0 and pack["limited_duration"] == 20


@pytest.mark.parametrize("sign", [1, -1])
def test_the_current_limit_is_the_packs(m50, sign):
    with started(built("Pack", m50), series=2, parallel=4, initial_soc=0.5, current_limit=10.0) as pack:
        pack.step(2.0, power=sign * 500.0)
        assert pack["limited"] and pack["terminal_current"] == sign * 10 and pack["cell_current"] == sign * 2.5
        assert pack["delivered_energy"] == approx(2 * sign * 10 * pack["voltage"])
        assert pack["unmet_energy"] == approx(2 * (500 - 10 * pack["voltage"]) if sign > 0 else 0)
        pack.step(2.0, power=0.0, current=sign * 10.0)
        assert not pack["limited"]


def test_power_stays_on_the_stable_branch_and_stops_at_its_peak(paper):
    """Behind a resistance far above its own, a cell is a textbook source, which gives at most E^2 / 4R at E / 2."""
    source, ohms = float(paper.cell.open_circuit_voltage(0.5)), 100.0
    peak = source**2 / (4 * ohms)
    with started(built("Pack", paper), initial_soc=0.5, series_resistance=ohms, cell_voltage_min=0.1) as pack:
        pack.step(0.1, power=2 * peak)
        assert pack["limited"] and (pack["delivered_power"], pack["voltage"]) == approx((peak, source / 2), rel=1e-4)
        assert pack["available_discharge_power"] == approx(peak, rel=1e-3)
        pack.step(0.1, power=0.0, current=0.95 * source / ohms)  # a current may pass the peak
        assert not pack["limited"] and pack["voltage"] == approx(0.05 * source, rel=1e-2)
        pack.step(0.1, power=0.75 * peak, current=0.0)
        assert not pack["limited"] and pack["voltage"] == approx(0.75 * source, rel=1e-4)


@pytest.mark.parametrize("h", [7.0, 1e5])
@pytest.mark.parametrize(("power", "end"), [(10.0, 0.0), (-10.0, 1.0)])
def test_it_stops_at_empty_and_full_inside_the_voltage_limits(paper, power, end, h):
    with started(built("Pack", paper), initial_soc=0.5) as pack:
        charge = 0.0
        for _ in range(int(5000 / h) + 2):
            pack.step(h, power=power)
            charge += h * pack["terminal_current"]
        assert pack["soc"] == approx(end, abs=1e-12) and abs(charge) == approx(1800 * paper.cell.capacity, rel=1e-9)
        assert pack["limited"] and pack["terminal_current"] == 0 and pack["out_of_range_duration"] == 0
        assert paper.cell.voltage_min + 0.1 < pack["voltage"] < paper.cell.voltage_max - 0.1
        assert (pack["available_discharge_power"] > 0, pack["available_charge_power"] > 0) == (end == 1, end == 0)


def test_a_pack_resting_beyond_a_limit_can_only_come_back(m50):
    with started(built("Pack", m50), initial_soc=1.0, cell_voltage_max=4.0) as pack:
        pack.step(1.0, power=5.0)
        assert not pack["limited"] and pack["delivered_power"] == approx(5.0)
        pack.step(1.0, power=-5.0)
        assert pack["limited"] and pack["terminal_current"] == 0 and pack["available_charge_power"] == 0


def test_stored_energy_is_the_area_under_the_open_circuit_curve(model):
    def area(soc):
        middles = (np.arange(20000) + 0.5) / 20000 * soc
        return 6 * 3600 * model.cell.capacity * soc * model.cell.open_circuit_voltage(middles).mean()

    with started(built("Pack", model), series=3, parallel=2, initial_soc=0.37) as pack:
        assert (pack["stored_energy"], pack["full_energy"]) == approx((area(0.37), area(1.0)), rel=1e-4)


def test_no_smaller_current_would_have_met_the_power(model):
    """By a scan with the Cell block, near empty and in the cold, where power is not concave in the current."""
    random, scanned = np.random.default_rng(5), 0
    with started(built("Pack", model), initial_soc=0.3) as pack, started(built("Cell", model), initial_soc=0.3) as cell:
        for _ in range(150):
            power = pack["available_discharge_power"] * random.uniform(0.5, 3) if pack["soc"] > 0.05 else -1e4
            h, temperature, before = 10 ** random.uniform(-1, 1), random.uniform(255, 300), cell.fmu.getFMUstate()
            pack.step(h, power=power, temperature=temperature)
            for share in (*np.linspace(0.02, 0.98, 25), 1.0):
                cell.fmu.setFMUstate(before)
                cell.step(h, current=share * pack["terminal_current"], temperature=temperature)
                if share < 1 and power > 0:
                    scanned += 1
                    assert cell["voltage"] * cell["terminal_current"] < power
            cell.fmu.freeFMUstate(before)
    assert scanned > 1000

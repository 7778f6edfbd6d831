"""A pack keeps its anode above a margin in charge. The Cell block, fed the same current, is the witness."""

import pytest
from pytest import approx

from fmu_driver import RUNTIMES, built, started

MARGIN = 0.02  # V


@pytest.mark.parametrize(("soc", "kelvin"), [(0.2, 298.15), (0.5, 298.15), (0.5, 273.15)])
def test_the_available_charge_power_ends_just_above_the_margin(m50, soc, kelvin):
    start = {"initial_soc": soc, "temperature": kelvin}
    with (
        started(built("Pack", m50), series=4, parallel=2, anode_potential_min=MARGIN, **start) as pack,
        started(built("Pack", m50), series=4, parallel=2, **start) as free,
        started(built("Cell", m50), **start) as cell,
    ):
        power, potentials = pack["available_charge_power"], []
        assert 0 < power < free["available_charge_power"]
        assert pack["available_discharge_power"] == free["available_discharge_power"]
        for _ in range(20):
            free.step(0.5, power=-power)
            cell.step(0.5, current=free["cell_current"])
            potentials.append(cell["anode_potential"])
        assert MARGIN - 1e-3 < min(potentials) < MARGIN + 0.01


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_harder_charge_is_held_at_the_margin(m50, runtime):
    with (
        started(built("Pack", m50, runtime), initial_soc=0.3, anode_potential_min=MARGIN) as pack,
        started(built("Cell", m50), initial_soc=0.3) as cell,
    ):
        for _ in range(30):
            pack.step(5.0, power=-80.0)
            cell.step(5.0, current=pack["cell_current"])
            assert pack["limited"] and cell["anode_potential"] == approx(MARGIN, abs=1e-6)


def test_a_margin_above_the_resting_potential_allows_no_charge(m50):
    with started(built("Pack", m50), initial_soc=0.8, anode_potential_min=0.3) as pack:
        pack.step(1.0, power=-10.0)
        assert (pack["available_charge_power"], pack["terminal_current"]) == (0, 0)
        pack.step(1.0, power=10.0)
        assert not pack["limited"]

"""The available power can be drawn for 10 s, and a little more cannot."""

import pytest
from pytest import approx

from fmu_driver import built, started
from validation.available_power import draws


def test_drawing_it_ends_at_the_voltage_limit(model):
    found = list(draws(model, 25))
    assert max(draw.limited - draw.step for draw in found) <= 0.2
    bound = [draw for draw in found if draw.ends_tightest and not draw.spent]
    assert len(bound) > 0.7 * len(found) and max(draw.gap for draw in bound) <= 0.01


@pytest.mark.parametrize("direction", ["discharge", "charge"])
@pytest.mark.parametrize(
    "binding",
    [{"initial_soc": 0.5}, {"initial_soc": 0.5, "current_limit": 8.0}, {"initial_soc": 0.002}, {"initial_soc": 0.998}],
    ids=["voltage", "current", "empty", "full"],
)
def test_it_is_the_largest_power_whichever_limit_binds(model, direction, binding):
    for share, limited in ((0.99, False), (1.04, True)):
        with started(built("Pack", model), series=5, parallel=2, **binding) as pack:
            power = share * pack[f"available_{direction}_power"]
            pack.step(0.1, 100, power=power if direction == "discharge" else -power)
            assert power > 0 and (pack["limited_duration"] > 0) == limited


def test_reading_it_changes_nothing_and_it_ignores_inputs_not_yet_stepped(m50):
    with started(built("Pack", m50), initial_soc=0.5) as read, started(built("Pack", m50), initial_soc=0.5) as unread:
        before = read["available_discharge_power"]
        read.set(power=30.0, temperature=260.0)
        assert read["available_discharge_power"] == before
        for pack in (read, unread):
            pack.step(1.0, power=30.0, temperature=260.0)
        assert read.all_outputs() == unread.all_outputs()
        assert read["available_discharge_power"] < 0.95 * before


def test_it_scales_with_the_number_of_cells(m50):
    with started(built("Pack", m50), initial_soc=0.4) as one:
        single = one["available_discharge_power"], one["available_charge_power"]
    with started(built("Pack", m50), initial_soc=0.4, series=96, parallel=30) as pack:
        assert (pack["available_discharge_power"] / 2880, pack["available_charge_power"] / 2880) == approx(single)

"""The parameters that scale and age a cell, those that may be tuned during a run, and an unconnected temperature."""

import numpy as np
import pytest

from cellfmu import Model, load_cell
from export.hosting import Instance
from export.units import CASES, unit
from fmu_driver import RUNTIMES, built, started

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
M50 = load_cell("lg_m50")


def after_a_pulse(model, block="Cell", **parameters):
    with started(built(block, model), initial_soc=0.7, **parameters) as cell:
        cell.step(40.0, 3, current=6.0)
        return cell["voltage"], cell["soc"]


@pytest.mark.parametrize("block", ["Cell", "Pack"])
@pytest.mark.parametrize(
    ("scale", "key", "value"),
    [
        ("diffusivity_scale_neg", "negative.diffusivity", M50.negative.diffusivity),
        ("diffusivity_scale_pos", "positive.diffusivity", M50.positive.diffusivity),
        ("reaction_rate_scale_neg", "negative.exchange_current", M50.negative.exchange_current),
        ("reaction_rate_scale_pos", "positive.exchange_current", M50.positive.exchange_current),
    ],
)
def test_a_scale_does_what_editing_the_cell_does(block, scale, key, value):
    scaled = after_a_pulse(Model(M50), block, **{scale: 0.4})
    assert scaled == pytest.approx(after_a_pulse(Model(M50, parameters={key: 0.4 * value}), block), abs=1e-9)
    assert scaled[0] < after_a_pulse(Model(M50), block)[0] - 1e-4


def test_the_capacity_and_the_resistance_scale_apart():
    drops = []
    for parameters in ({}, {"capacity_scale": 0.5}, {"resistance_scale": 1.5}):
        with started(built("Cell", Model(M50)), initial_soc=0.5, series_resistance=0.01, **parameters) as cell:
            rested = cell["voltage"]
            cell.step(1e-9, current=5.0)
            drops.append(rested - cell["voltage"])
            cell.step(360.0)
            assert cell["soc"] == pytest.approx(0.5 - 0.5 / (M50.capacity * parameters.get("capacity_scale", 1)))
    assert np.divide(drops, drops[0]) == pytest.approx([1, 1, 1.5], rel=1e-6)


@pytest.mark.parametrize("losses", [(0.15, 0, 0), (0.1, 0.12, 0), (0.05, 0.02, 0.2)])
def test_an_aged_cell_holds_the_charge_between_the_same_voltages(losses):
    """The capacity by brute force, from the two curves and the lithium that is left."""
    stores = [side.charge(M50.area) * (1 - loss) / 3600 for side, loss in zip(M50.electrodes, losses[1:], strict=True)]
    x = np.linspace(0, 1, 200_001)
    y = ((1 - losses[0]) * M50.lithium() - stores[0] * x) / stores[1]
    voltage, (empty, full) = M50.positive.ocp(y) - M50.negative.ocp(x), M50.open_circuit_voltage([0, 1])
    usable = (voltage >= empty) & (voltage <= full) & (y <= M50.positive.ocp.high) & (x <= M50.negative.ocp.high)
    expected = stores[0] * np.ptp(x[usable])  # the last case fills the negative electrode before the full voltage
    names = ("lithium_loss", "active_material_loss_neg", "active_material_loss_pos")
    with started(built("Pack", Model(M50)), **dict(zip(names, losses, strict=True))) as pack:
        assert pack["voltage"] == pytest.approx(voltage[usable].max(), abs=1e-4)
        pack.step(3600.0, current=1.0)
        assert 1 / (1 - pack["soc"]) == pytest.approx(expected, rel=1e-4)
        assert 3.5 < pack["full_energy"] / (3600 * expected) < 3.9
    assert expected < 0.97 * M50.capacity


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_the_observer_is_certified_only_for_the_cell_that_was_verified(runtime):
    for name, value, certified in (
        *((name, 0.9, False) for name in ("capacity_scale", "diffusivity_scale_neg", "diffusivity_scale_pos")),
        *((name, 0.1, False) for name in ("lithium_loss", "active_material_loss_neg", "active_material_loss_pos")),
        *((name, 0.9, True) for name in ("resistance_scale", "reaction_rate_scale_neg", "reaction_rate_scale_pos")),
    ):
        with started(built("Observer", Model(), runtime), **{name: value}) as observer:
            assert observer["certified"] == certified, name
    with started(built("Observer", Model(), runtime)) as observer:
        observer.step(1.0, voltage=3.6, gain_scale=1e6)
        assert not observer["certified"]


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize(
    ("block", "name", "value", "inputs", "output"),
    [
        ("Cell", "resistance_scale", 2.0, {"current": 3.0}, "voltage"),
        ("Cell", "series_resistance", 0.02, {"current": 3.0}, "voltage"),
        ("Pack", "current_limit", 1.0, {"current": 3.0}, "terminal_current"),
        ("Pack", "cell_voltage_min", 4.15, {"current": 3.0}, "terminal_current"),
        ("Observer", "gain_scale", 0.1, {"voltage": 4.0}, "soc"),
        ("SensorBias", "offset", 0.5, {"u": 1.0}, "y"),
    ],
)
def test_a_parameter_that_is_tuned_acts_from_the_next_step(runtime, block, name, value, inputs, output):
    """After a first step that changes nothing, it is as if it had been set from the start."""
    found = []
    for early, late in (({name: value}, {}), ({}, {name: value}), ({}, {})):
        with started(built(block, Model(M50), runtime), **early) as each:
            each.step(1.0)
            each.step(1.0, **inputs, **late)
            found.append(each[output])
    assert found[1] == pytest.approx(found[0], abs=1e-9) and abs(found[1] - found[2]) > 1e-3


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("block", [block for block, cell in CASES if cell == "lg_m50"])
def test_0_k_stands_for_the_default_and_is_logged_once(hosts, runtime, block):
    made, host = unit(block, "lg_m50", runtime), hosts(runtime)
    defaults = {v.name: v.start for v in made.variables("input") if v.unit == "K"}
    host.warnings.clear()
    with Instance(host, made) as unconnected, Instance(host, made) as plain:
        zeros = dict.fromkeys(defaults, 0.0)
        rows = unconnected.start(values=zeros).steps([(float(time), 1.0, zeros) for time in range(3)])
        assert rows == plain.start().steps([(float(time), 1.0, {}) for time in range(3)])
    assert sorted(text.split(" is 0 K")[0].split()[-1] for text in host.warnings if "0 K" in text) == sorted(defaults)

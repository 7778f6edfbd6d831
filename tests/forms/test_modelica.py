"""The Modelica package, compiled and run by rumoca, against the Model Exchange unit."""

import re

import numpy as np
import pytest

import cellfmu
from cellfmu import CellfmuError, CellfmuWarning, Model
from needs import need_module
from sample_cells import TITANATE, every_term
from validation.exchange import under_fmpy, unit
from validation.forms import CELLS, in_rumoca, modelica_session, pulse_gap, resistor_gaps

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
AWKWARD = 'Zoë\'s "best" \\ */ cell // if lags $name </html>"; end Cell; /*'
AGED = {
    "initial_soc": 0.7,
    "initial_hysteresis": -0.4,
    "series_resistance": 0.01,
    "capacity_scale": 0.9,
    "resistance_scale": 1.3,
    "diffusivity_scale_neg": 0.5,
    "diffusivity_scale_pos": 2.0,
    "reaction_rate_scale_neg": 0.6,
    "reaction_rate_scale_pos": 0.3,
    "lithium_loss": 0.1,
    "active_material_loss_neg": 0.05,
    "active_material_loss_pos": 0.12,
}


@pytest.fixture(scope="module")
def session(data, tmp_path_factory):
    need_module("rumoca")
    return modelica_session(data, tmp_path_factory.mktemp("library"))


def package(model, folder, **options):
    (file,) = cellfmu.build(model, folder, interface="modelica", **options).values()
    return file.read_text(encoding="utf-8")


def assert_agreement(gaps):
    assert gaps["voltage"] < 5e-4 and gaps["anode_potential"] < 5e-4 and gaps["soc"] < 1e-4
    assert gaps["temperature"] < 0.01 < gaps["warming"] / 10


@pytest.mark.parametrize("cell", CELLS)
def test_across_a_resistor_and_under_pulses_it_is_the_unit_and_the_observer_converges(session, tmp_path, cell):
    """One test, so that a worker reads the standard library as seldom as can be."""
    model = Model(cell)
    text = package(model, tmp_path)
    assert_agreement(resistor_gaps(session, text, model, 900))
    _, run = in_rumoca(session, text, "CellFMU.Examples.Estimation", 420)
    assert pulse_gap(run, model) < 5e-4
    assert run["soc_error"][0] == pytest.approx(-0.4) and abs(run["soc_error"][-1]) < 0.02
    time = np.arange(421.0)  # the unit's observer gets the voltage of the middle of each second
    seen = {name: np.interp(time + 0.5, run.time, run[f"cell.{name}"]) for name in ("current", "voltage")}
    theirs = under_fmpy(unit("Observer", Model(cell, physics=model.physics)), time, seen, "soc")
    assert np.abs(np.interp(time[1:], run.time, run["observer.soc"]) - theirs).max() < 0.005
    if model.cell.fit:  # 0.75C on average for seven minutes is within both cells' logs
        assert not np.any(run["cell.beyond_data"])


@pytest.mark.parametrize("physics", ["basic", "extended"])
def test_every_term_and_every_scale_is_the_units_and_a_name_stays_text(session, tmp_path, physics):
    model = Model(every_term(), parameters={"name": AWKWARD, "description": AWKWARD}, physics=physics)
    text = package(model, tmp_path)
    assert r"""Zoë's \"best\" \\ */ cell // if lags $name </html>\"; end Cell; /*""" in text
    assert "&lt;/html&gt;&quot;; end Cell;" in text
    assert_agreement(resistor_gaps(session, text, model, 200, **AGED))


def test_it_flags_a_run_past_empty_and_beyond_the_logs(session, tmp_path):
    text = package(Model("a123_26650"), tmp_path, name="Lfp")
    case = "model Case extends Lfp.Examples.Pulses(cell(initial_soc=0.06), demand(width=100, period=900)); end Case;"
    _, run = in_rumoca(session, text + case, "Case", 240)
    time = np.array(run.time)
    # The logs sustained 1C. This is 1.5C to 2C, which empties the cell within 150 s.
    assert 20 < time[np.argmax(run["cell.out_of_range"])] < 150
    assert 100 < time[np.argmax(run["cell.beyond_data"])] < 240 and np.all(run["cell.current"] > 0)
    assert "-23.5 A to 30.7 A (discharge is positive), -5 to 45 degC" in text


def test_it_holds_only_the_terms_of_its_cell(tmp_path):
    words = ("double_layer", "lag_time", "half_gap", "diffusivity_factor", "entropic", "salt_", "trusted_")

    def found(cell):
        text = package(Model(cell), tmp_path)
        assert not re.search(r"// (end )?if\b", text)
        return {word for word in words if word in text}

    assert found("paper") == set()
    assert found("lg_m50") == {"salt_", "trusted_"}
    assert found("a123_26650") - found("panasonic_18650pf") == {"half_gap"}


def test_the_resistor_example_stays_within_the_temperatures_of_its_cells_data(session, tmp_path):
    _, run = in_rumoca(session, package(Model("lg_m50"), tmp_path), "CellFMU.Examples.Resistor", 1800)
    assert not np.any(run["cell.beyond_data"]) and np.ptp(run["mass.T"]) > 5


def test_a_cell_that_ignores_its_temperature_says_so(tmp_path):
    with pytest.warns(CellfmuWarning, match="isothermal.*as at 25 degC whatever"):
        text = package(Model("paper"), tmp_path)
    assert 'model Cell "An isothermal' in text and "This cell is isothermal" in text
    assert "isothermal" not in package(Model("lg_m50"), tmp_path)


@pytest.mark.parametrize("name", ["model", "Modelica", "2cells", "my cell", "", "Zoë"])
def test_a_name_that_modelica_cannot_take_is_refused(tmp_path, name):
    with pytest.raises(CellfmuError, match="name: "):
        cellfmu.build(Model(), tmp_path / "out", interface="modelica", name=name)
    assert not (tmp_path / "out").exists()


def test_a_cell_whose_electrodes_are_not_known_shows_none_and_is_still_the_unit(session, tmp_path):
    model = Model(TITANATE)
    with pytest.warns(CellfmuWarning, match="has no anode_potential: .*matched no known materials"):
        text = package(model, tmp_path)
    assert "anode_potential" not in text and "<td>Not physical" in text and "<td>Rough" in text
    assert text.index("    protected\n      // The two electrodes") < text.index("Electrode negative(")
    assert "final parameter Real lithium_loss = 0 " in text
    _, run = in_rumoca(session, text, "CellFMU.Examples.Estimation", 420)
    assert pulse_gap(run, model) < 5e-4 and abs(run["soc_error"][-1]) < 0.02

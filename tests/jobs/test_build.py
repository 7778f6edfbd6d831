"""What `build` writes, and that a cell's numbers never reach the compiler."""

import numpy as np
import pytest
from fmpy import read_model_description, simulate_fmu

import cellfmu
from cellfmu import CellfmuError, Model
from cellfmu.export import native
from sample_cells import every_term

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
PULSE = np.array([0, 600.0]), np.array([5.0, 5.0])


def test_no_value_and_no_curve_compiles_anything(tmp_path, monkeypatch):
    model = Model("lg_m50")
    plain = cellfmu.simulate(model, PULSE)["voltage_V"][-1]
    cellfmu.build(model, tmp_path / "plain")
    monkeypatch.setattr(native, "compile_library", lambda *_: pytest.fail("it compiled"))
    changes = {"series_resistance": 0.01, "positive.ocp": {"expression": "4.45 - x"}, "negative.diffusivity": 2.1e-14}
    changed = model.replace(parameters=changes)
    expected = cellfmu.simulate(changed, PULSE)["voltage_V"][-1]
    assert abs(expected - plain) > 0.05
    file = cellfmu.build(changed, tmp_path / "changed")["Cell"]
    exported = simulate_fmu(str(file), stop_time=600, output_interval=600, start_values={"current": 5.0})
    assert exported["voltage"][-1] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("cell", ["paper", "lg_m50", "every_term"])
def test_the_bench_keeps_its_cell_within_its_limits(tmp_path, cell):
    model = Model(every_term() if cell == "every_term" else cell)
    result = cellfmu.run(cellfmu.build(model, tmp_path)["system"])
    voltage = result["voltage_V"]
    assert model.cell.voltage_min <= voltage.min() and voltage.max() <= max(model.cell.voltage_max, voltage[0])
    assert not result["cell.out_of_range"].any() and result["cell.soc"].min() < 0.7
    assert result.scores["observer_soc"].rmse < 1


def test_model_exchange_units_are_for_other_tools(tmp_path):
    files = cellfmu.build(Model(), tmp_path, interface="model-exchange")
    assert (
        sorted(files) == ["Cell", "Observer", "ReferenceCell", "Thermal"] == sorted(f.stem for f in tmp_path.iterdir())
    )
    assert all(read_model_description(file).modelExchange for file in files.values())
    system = tmp_path / "system.toml"
    system.write_text('[simulation]\nstep = 1\nstop = 1\n[units.cell]\nfmu = "Cell.fmu"\n')
    with pytest.raises(CellfmuError, match="--interface"):
        cellfmu.run(system)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"interface": "exchange"}, "unknown interface"),
        ({"interface": "model-exchange", "runtime": "python"}, "only the native runtime"),
        ({"interface": "model-exchange", "profile": PULSE}, "played by a co-simulation unit"),
        ({"cycles": 3}, "give its steps too"),
    ],
)
def test_options_that_do_not_go_together_write_nothing(tmp_path, options, cause):
    with pytest.raises(CellfmuError, match=cause):
        cellfmu.build(Model(), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()

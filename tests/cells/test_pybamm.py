"""PyBaMM's parameter sets as cells, against PyBaMM."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import cellfmu
from cellfmu import CellfmuError, CellfmuWarning, Model
from needs import need_module
from validation import pybamm_sets

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
SOC = np.linspace(0, 1, 101)
P45B = "MolicelP45B_AboutEnergy2026"


@pytest.fixture
def pybamm(monkeypatch):
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    monkeypatch.setattr(pybamm_sets, "PARTICLE_POINTS", 60)
    return need_module("pybamm")


def test_without_pybamm_its_cells_are_refused_and_not_listed(monkeypatch):
    monkeypatch.setitem(sys.modules, "pybamm", None)
    with pytest.raises(CellfmuError, match="needs PyBaMM"):
        Model("pybamm:Chen2020")
    assert list(cellfmu.cells())[:1] == ["paper"] and not any(":" in name for name in cellfmu.cells())


def test_every_listed_set_runs_and_reads_back_equal(pybamm, tmp_path):
    names = [name for name in cellfmu.cells() if name.startswith("pybamm:")]
    assert {"pybamm:Chen2020_composite", "pybamm:ORegan2022"} < set(names) and "pybamm:Xu2019" not in names
    for name in names:
        model = Model(name)
        cell = model.cell
        empty, full = cell.open_circuit_voltage([0, 1])
        assert empty == pytest.approx(cell.voltage_min, abs=1e-3), name
        assert full == pytest.approx(cell.voltage_max, abs=1e-3) or cell.negative.stoichiometry_full > 0.9999, name
        assert cell.lithium(0) == pytest.approx(cell.lithium(1))
        assert Model(model.save(tmp_path / "cell.toml"))._key == model._key


@pytest.mark.parametrize("name", ["Ai2020", "Ecker2015", "Prada2013", "Chen2020_composite"])
def test_a_set_follows_the_spme(pybamm, name):
    found = pybamm_sets.compare(Model(f"pybamm:{name}"), *pybamm_sets.spme_discharge(pybamm.ParameterValues(name)))
    assert found.rmse < 5e-3 and abs(found.lateness) < 0.01


def test_chen2020_is_the_built_in_cell(pybamm):
    theirs, ours = cellfmu.load_cell("pybamm:Chen2020"), cellfmu.load_cell("lg_m50")
    assert theirs.open_circuit_voltage(SOC) == pytest.approx(ours.open_circuit_voltage(SOC), abs=2e-5)
    for name in ("capacity", "heat_capacity", "cooling", "one_c"):
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name), rel=2e-4)
    for name in ("exchange_current", "reaction_activation", "conductivity"):
        assert getattr(theirs.positive, name) == pytest.approx(getattr(ours.positive, name), rel=1e-4)


def test_parameter_values_of_ones_own(pybamm):
    values = pybamm.ParameterValues("Chen2020")
    values["Negative particle diffusivity [m2.s-1]"] = lambda x, T: 1e-14 * pybamm.maximum(x, 0.5)
    values["Separator porosity"] = lambda x, y, z: 0.4 + 0.2 * (x - 85.2e-6) / 12e-6
    with pytest.warns(CellfmuWarning, match="Separator porosity: it varies through the layer"):
        cell = Model(values, parameters={"positive.porosity": 0.25}).cell
    diffusivity = cell.negative.diffusivity * cell.negative.diffusivity_factor([0.2, 0.8])
    assert 1e14 * diffusivity == pytest.approx([0.5, 0.8], rel=2e-3)
    assert (cell.electrolyte.separator.porosity, cell.electrolyte.positive.transport_efficiency) == pytest.approx(
        (0.5, 0.125)
    )
    values["Negative particle radius [m]"] = 0
    with pytest.raises(CellfmuError, match=r"Negative particle radius \[m\]: 0 is not physical"):
        Model(values)
    values["Negative particle radius [m]"] = "[input]"
    with pytest.raises(CellfmuError, match=r"Negative particle radius \[m\]: it is left as an input"):
        Model(values)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("Xu2019", "half cell"), ("MSMR_Example", "MSMR"), ("Sulzer2019", "not a set"), ("chen2020", "mean 'Chen2020'")],
)
def test_other_sets_are_refused_with_the_cause(pybamm, name, cause):
    with pytest.raises(CellfmuError, match=f"^pybamm:{name}: .*{cause}"):
        Model(f"pybamm:{name}")


def test_the_p45b_file_runs_as_pybamms_reading_of_it(pybamm):
    need_module("bpx")
    file = Path(pybamm.__file__).parent / "input/parameters/lithium_ion/data" / f"{P45B}_bpx.json"
    ours, theirs = Model(file, diffusion="fitted", shells=6), Model(f"pybamm:{P45B}")
    for name in ("conductivity", "diffusivity", "transference", "thermodynamic_factor", "diffusivity_activation"):
        assert getattr(ours.cell.electrolyte, name) == pytest.approx(getattr(theirs.cell.electrolyte, name), abs=0)
    voltages = [cellfmu.simulate(model, ([0, 3000], [4.5, 4.5]), step=10)["voltage_V"] for model in (ours, theirs)]
    assert voltages[0] == pytest.approx(voltages[1], abs=0.01)


def test_bpx_hysteresis_means_what_it_means_in_pybamm(pybamm, document, tmp_path):
    need_module("bpx")
    document["Header"]["BPX"], parts = "1.1.0", document["Parameterisation"]
    parts["Positive electrode"] |= {
        "OCP (lithiation) [V]": "4.62 - 1.16 * x",
        "OCP (delithiation) [V]": "4.78 - 1.24 * x",
        "OCP hysteresis decay constant": 40,
    }
    parts["Cell"]["External surface area [m2]"] = 0.01
    initial = {
        "Initial electrolyte concentration [mol.m-3]": parts["Electrolyte"].pop("Initial concentration [mol.m-3]"),
        "Initial hysteresis state: Positive electrode": 0.7,
        "Initial temperature [K]": 296.15,
    }
    surroundings = {"Ambient temperature [K]": parts["Cell"].pop("Ambient temperature [K]")}
    document["State"] = {"Initial conditions": initial, "Thermal environment": surroundings}
    (file := tmp_path / "cell.json").write_text(json.dumps(document))
    values = pybamm.ParameterValues.create_from_bpx(file)
    values["Initial concentration in negative electrode [mol.m-3]"] = 0.85 * 30000
    values["Initial concentration in positive electrode [mol.m-3]"] = 0.4 * 48000
    spme = pybamm.lithium_ion.SPMe({"open-circuit potential": ("single", "one-state hysteresis")})
    time = np.arange(0.0, 1201, 60)
    theirs = pybamm.Simulation(spme, parameter_values=values).solve([0, 1200], t_interp=time)["Voltage [V]"].entries
    ours = cellfmu.simulate(Model(file, diffusion="exact"), ([0, 1200], [4.5, 4.5]), step=60)["voltage_V"]
    assert ours[1:] == pytest.approx(theirs[1:], abs=1.5e-3)


def test_a_blend_that_one_particle_cannot_follow_has_no_name(pybamm):
    with pytest.raises(CellfmuError, match=r"diffuses too slowly.*ParameterValues"):
        Model("pybamm:Bonkile2024")
    with pytest.warns(CellfmuWarning) as heard:
        Model(pybamm.ParameterValues("Bonkile2024"))
    assert any("too slowly" in str(each.message) for each in heard)

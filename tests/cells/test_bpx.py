import copy
import json
import subprocess
import sys

import numpy as np
import pytest

from cellfmu.cells import load_cell
from cellfmu.cells.parameters import FARADAY, Electrolyte, Layer
from cellfmu.support.errors import CellfmuError
from needs import need_module

NEGATIVE, POSITIVE = "Negative electrode", "Positive electrode"
SALT = "without the dependence on concentration"
SOC = np.linspace(0, 1, 101)


@pytest.fixture
def parts(document):
    return document["Parameterisation"]


def test_every_field_lands_in_its_place(document, load):
    cell = load(document)
    assert (cell.name, cell.area, cell.temperature) == ("Made-up cell", 0.2, 296.15)
    assert (cell.voltage_min, cell.voltage_max, cell.heat_capacity) == (2.5, 4.2, pytest.approx(100))
    assert cell.capacity == pytest.approx(FARADAY * 0.6 * 0.2 * 6e-5 * 30000 * 0.8 / 3600)
    porous = Layer(6e-5, 0.3, 0.15)
    diffusivity = pytest.approx(2.8e-10, abs=0)
    assert cell.electrolyte == Electrolyte(
        porous, Layer(2e-5, 0.45, 0.3), porous, pytest.approx(1.2), 1200, diffusivity, 0.3, 12e3, 16e3
    )
    assert (cell.negative.stoichiometry_empty, cell.negative.stoichiometry_full) == (0.05, 0.85)
    side = cell.positive
    assert (side.stoichiometry_empty, side.stoichiometry_full) == (0.9, 0.4)
    assert (side.conductivity, side.diffusivity, side.particle_radius) == (2, 2e-14, 5e-6)
    assert (side.diffusivity_activation, side.reaction_activation) == (25000, 45000)
    assert side.exchange_current == pytest.approx(FARADAY * 1e-5 * (0.65 * 0.35) ** 0.5)
    assert (side.ocp(0.5), side.entropic(0.25)) == pytest.approx((4.1, 5e-5))


def test_version_1_keeps_the_concentration_in_its_state(document, parts, load):
    old = load(document)
    document["Header"]["BPX"] = "1.1.0"
    concentration = parts["Electrolyte"].pop("Initial concentration [mol.m-3]")
    assert load(document, "concentration.*1000 mol/m3 is assumed").electrolyte.concentration == 1000
    document["State"] = {
        "Initial conditions": {"Initial electrolyte concentration [mol.m-3]": concentration},
        "Degradation": {"LLI": 0, f"LAM: {NEGATIVE}": 0, f"LAM: {POSITIVE}": {"Primary": 0.0}},
        "Thermal environment": None,
    }
    assert load(document).electrolyte == old.electrolyte


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("Initial state-of-charge", 0.5, "0.5 is not used"),
        ("Initial temperature [K]", 273.15, "273.15 K is not used"),
        (f"Initial hysteresis state: {NEGATIVE}", -1, "this electrode's hysteresis is not modelled"),
    ],
)
def test_an_initial_state_that_is_not_followed_is_named(document, load, key, value, said):
    document["State"] = {"Initial conditions": {key: value}}
    assert load(document, said).temperature == 296.15


def test_a_missing_reference_temperature_is_the_ambient_one(document, parts, load):
    del parts["Cell"]["Reference temperature [K]"]
    assert load(document, "taken to hold at 296.15 K").temperature == 296.15


def test_an_electrolyte_is_taken_at_its_initial_concentration(document, parts, load):
    diffusivity = {"x": [0, 2000], "y": [4e-10, 2e-10]}
    parts["Electrolyte"] |= {"Conductivity [S.m-1]": "x / 2000", "Diffusivity [m2.s-1]": diffusivity}
    liquid = load(document, "conductivity, diffusivity at 1200 mol/m3, without the dependence").electrolyte
    assert (liquid.conductivity, 1e10 * liquid.diffusivity) == pytest.approx((0.6, 2.8))


def test_placeholder_zeros_leave_out_what_they_stand_for(document, parts, load):
    parts["Electrolyte"] |= {"Diffusivity [m2.s-1]": 0, "Cation transference number": 0}
    cell = load(document, "Diffusivity.*placeholder, so only the basic physics")
    assert (cell.has_extended_data, cell.electrolyte.conductivity) == (False, 1.2)
    parts["Electrolyte"]["Conductivity [S.m-1]"] = 0
    assert load(document, "Conductivity.*placeholder", "no ohmic drop").electrolyte is None


def test_an_aged_cell_holds_what_is_left_between_the_same_voltages(document, load):
    new = load(document)
    document["State"] = {"Degradation": {"LLI": 0.1, f"LAM: {NEGATIVE}": 0.05, f"LAM: {POSITIVE}": 0.02}}
    aged = load(document, "losses of lithium and material are applied")
    assert [aged.lithium(0), aged.lithium(1)] == pytest.approx([0.9 * new.lithium(1)] * 2)
    assert [side.active_fraction for side in aged.electrodes] == pytest.approx([0.57, 0.588])
    assert aged.open_circuit_voltage([0, 1]) == pytest.approx(new.open_circuit_voltage([0, 1]), abs=1e-4)
    assert 0.8 < aged.capacity / new.capacity < 0.9


def test_losses_in_percent_are_refused(document, refusal):
    document["State"] = {"Degradation": {"LLI": 10}}
    assert "State.Degradation.LLI: 10 is not physical; expected 0 to 0.95 as a fraction" in refusal(document)


def test_a_diffusivity_may_vary(document, parts, load):
    parts[NEGATIVE]["Diffusivity [m2.s-1]"] = "1e-14 / (1 + x)"
    side = load(document).negative
    assert side.diffusivity * 1e14 == pytest.approx(1 / 1.45)
    assert 1e14 * side.diffusivity * side.diffusivity_factor(SOC) == pytest.approx(1 / (1 + SOC), rel=1e-5)


def test_hysteresis_has_its_branches_its_decay_and_its_state(document, parts, load):
    parts[POSITIVE] |= {"OCP (lithiation) [V]": "4.66 - 1.2 * x", "OCP hysteresis decay constant": 30}
    parts[POSITIVE]["OCP (delithiation) [V]"] = {"x": [0, 0.5, 1], "y": [4.7, 4.12, 3.5]}
    document["State"] = {"Initial conditions": {f"Initial hysteresis state: {POSITIVE}": -0.5}}
    side = load(document).positive
    gap = side.hysteresis.half_gap(0.5)
    assert (side.ocp(0.5) - gap, side.ocp(0.5) + gap) == pytest.approx((4.06, 4.12))
    assert (side.hysteresis.decay, side.hysteresis.initial) == (15, -0.5)


def test_hysteresis_uses_the_given_curve_or_the_mean_of_its_branches(document, parts, load, refusal):
    parts[POSITIVE] |= {"OCP (lithiation) [V]": "4.66 - 1.2 * x", "OCP (delithiation) [V]": "4.70 - 1.2 * x"}
    assert load(document, "hysteresis is not modelled.*this curve.*40 mV").positive.ocp(0.5) == pytest.approx(4.1)
    parts[POSITIVE]["OCP [V]"] = 0
    assert load(document, "hysteresis is not modelled.*mean.*20 mV").positive.ocp(0.5) == pytest.approx(4.08)
    del parts[POSITIVE]["OCP (lithiation) [V]"]
    assert "only one branch" in refusal(document)


def blend(parts, *changes):
    side = parts[POSITIVE]
    shared = {
        key: side.pop(key) for key in ("Thickness [m]", "Porosity", "Transport efficiency", "Conductivity [S.m-1]")
    }
    parts[POSITIVE] = shared | {"Particle": {f"M{index}": side | change for index, change in enumerate(changes)}}


def test_a_blend_of_one_is_exact(document, parts, load):
    blend(parts, {})
    assert load(document).positive.particle_radius == 5e-6


def test_a_blend_of_sizes_keeps_volume_surface_and_mean_diffusion_time(document, parts, load):
    surface = "Surface area per unit volume [m-1]"
    blend(parts, {surface: 1.8e5}, {surface: 9e5, "Particle radius [m]": 1e-6})
    side = load(document, "blend of 2 particle sizes is approximated").positive
    assert side.active_fraction == pytest.approx(0.6)
    assert 3 * side.active_fraction / side.particle_radius == pytest.approx(10.8e5)
    assert side.diffusion_time == pytest.approx((1250 + 50) / 2)


def test_a_blend_of_materials_holds_the_lithium_of_both_at_each_potential(document, parts, load):
    half = {"Surface area per unit volume [m-1]": 1.8e5}
    other = {"OCP [V]": "4.46 - 0.6 * x - 0.4 * x**2", "Maximum concentration [mol.m-3]": 32000}
    blend(parts, half | {"Maximum concentration [mol.m-3]": 64000}, half | other)
    side = load(document, "blend of 2 materials is approximated").positive
    second = np.linspace(0.3, 0.95, 14)
    potential = 4.46 - 0.6 * second - 0.4 * second**2
    assert side.ocp(2 / 3 * (4.7 - potential) / 1.2 + second / 3) == pytest.approx(potential, abs=5e-5)
    assert (side.active_fraction, side.max_concentration) == pytest.approx((0.6, 48000))


def test_a_contact_resistance_may_be_an_expression(document, parts, load):
    parts["User-defined"] = {"Contact resistance [Ohm]": "0.002 + 0.001 * x"}
    assert load(document, "varies from 0.002 to 0.003 ohm").series_resistance == pytest.approx(0.0025)


def test_user_defined_entries_are_named(document, parts, load):
    parts["User-defined"] = {"description": "mine", "SEI thickness [m]": 5e-9, "Contact resistance [Ohm]": 0.002}
    cell = load(document, "taken as the cell's series resistance", r"does not use 'SEI thickness \[m\]'$")
    assert cell.series_resistance == 0.002


@pytest.mark.parametrize(
    ("section", "key", "value", "said"),
    [
        (POSITIVE, "Maximum concentration [mol.m-3]", 49000, "window holds 4.631 Ah and the positive's 4.728"),
        (POSITIVE, "Porosity", 0.5, "add up to more than 1"),
        ("Cell", "Nominal cell capacity [A.h]", 45, "45 Ah is far from"),
        ("Cell", "Upper voltage cut-off [V]", 3.9, "past the voltage limits"),
    ],
)
def test_parameters_that_disagree_give_a_notice(document, parts, load, section, key, value, said):
    parts[section][key] = value
    assert load(document, said).capacity == pytest.approx(4.631, abs=1e-3)


@pytest.mark.parametrize(
    ("section", "key", "value", "cause"),
    [
        (NEGATIVE, "Particle radius [m]", -5e-6, "-5e-06 is not physical"),
        (NEGATIVE, "Thickness [m]", 60, "60 is not physical; expected 1e-07 to 0.01 m"),
        (NEGATIVE, "Thickness [m]", None, "missing"),
        (NEGATIVE, "Thickness [m]", True, "expected a number"),
        (NEGATIVE, "Thickness [m]", float("nan"), "expected a finite number"),
        (NEGATIVE, "Thickness [um]", 60, "unknown key. Did you mean 'Thickness [m]'"),
        (NEGATIVE, "Minimum stoichiometry", 0.9, "0.9 must be clearly below"),
        (NEGATIVE, "Surface area per unit volume [m-1]", 3.6e6, "6 as the active fraction"),
        (NEGATIVE, "Diffusivity [m2.s-1]", "1e-14 * (x - 0.1515625)", "-1.01562e-15 at stoichiometry 0.05"),
        (NEGATIVE, "Diffusivity activation energy [J.mol-1]", 25, "25 is not physical"),
        (POSITIVE, "OCP [V]", "3 + x", "the potential rises"),
        (POSITIVE, "OCP [V]", "open(x)", "unknown function 'open'"),
        (POSITIVE, "OCP [V]", {"x": [0, 1], "y": [4]}, "the table has 2 values of x and 1 of y"),
        (POSITIVE, "OCP [V]", {"x": [0, 100], "y": [4, 3]}, "the curve covers stoichiometry 0 to 100"),
        ("Separator", "Porosity", 45, "45 is not physical"),
        ("Electrolyte", "Conductivity [S.m-1]", "1 - x", "-1199 at 1200 mol/m3"),
        ("Electrolyte", "Conductivity [S.m-1]", {"x": [0, 2], "y": [0, 1]}, "the table covers 0 to 2 mol/m3"),
        ("Cell", "Reference temperature [K]", 25, "25 is not physical"),
        ("Cell", "Lower voltage cut-off [V]", 4.3, "4.3 V must be below"),
        ("Cell", "Number of electrode pairs connected in parallel to make a cell", 2.5, "expected a whole number"),
    ],
)
def test_a_wrong_value_is_named_by_file_and_field(document, parts, refusal, section, key, value, cause):
    parts[section][key] = value
    assert f"cell.json: Parameterisation.{section}.{key}: {cause}" in refusal(document)


@pytest.mark.parametrize(
    ("negative", "positive", "cause"),
    [
        ("4.7 - 1.2 * x", "0.5 - 0.4 * x", "swapped"),
        (0.1, 3.4, "must rise with SOC"),
        (0.1, "4.7 - 1.2 * x + 0.3 * exp(-1e3 * (x - 0.6)**2)", "falls by"),
        (0.1, "2 - x", "wholly outside the voltage limits"),
    ],
)
def test_a_cell_whose_voltage_is_wrong_is_refused(document, parts, refusal, negative, positive, cause):
    parts[NEGATIVE]["OCP [V]"], parts[POSITIVE]["OCP [V]"] = negative, positive
    assert cause in refusal(document)


@pytest.mark.filterwarnings("ignore::cellfmu.support.errors.CellfmuWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "junk", [None, [], {}, "", -1, 0, 1e308, 10**400, {"x": [[]], "y": "a"}], ids=lambda v: str(v)[:9]
)
def test_junk_in_any_field_gives_a_working_cell_or_a_message(document, tmp_path, junk):
    def places(section):
        for key, value in section.items():
            yield section, key
            if isinstance(value, dict):
                yield from places(value)

    file = tmp_path / "cell.json"
    for section, key in list(places(document)):
        kept, section[key] = section[key], junk
        file.write_text(json.dumps(document))
        section[key] = kept
        try:
            cell = load_cell(file)
        except CellfmuError as error:
            assert str(error).startswith(str(file))
        else:
            assert cell.capacity > 0 and np.isfinite(cell.open_circuit_voltage(SOC)).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"Header": {"BPX": "2.0.0"}}', "reads versions 0.x and 1.x, not '2.0.0'"),
        ('{"Header": {"BPX": 1, "BPX": 0.4}}', "BPX: given twice"),
        ('{"Header": {"BPX": 1,\n}}', "line 2, column 1: JSON allows no comma"),
        ('{"Header": {"BPX": 0,4}}', "decimal point"),
        ('{"Header": // mine', "no comments"),
        ("{'Header': 1}", "straight double quotes"),
        ('{"Header": {"BP', "cut short"),
        ("[1, 2]", "not a BPX file"),
        ("[" * 100_000, "nested too deeply"),
        ("9" * 5000, "thousands of digits"),
    ],
    ids=lambda text: text[:30],
)
def test_a_broken_file_is_explained(tmp_path, refusal, text, cause):
    (tmp_path / "cell.json").write_text(text)
    assert cause in refusal(tmp_path / "cell.json")


def test_a_file_is_known_by_its_content_in_any_encoding(document, tmp_path, load, refusal):
    file = tmp_path / "cell.txt"
    file.write_text(json.dumps(document), encoding="utf-16")
    assert load(file).name == "Made-up cell"
    file.write_text("time,current\n0,1\n")
    assert "neither a BPX file" in refusal(file)
    assert "Did you mean 'paper'" in refusal("papre")


def test_names_stay_text_without_control_characters(document, load):
    document["Header"] |= {
        "Title": '<b>"Zelle\x00\ud800 a\u0308"\n*/\x1b[0m\x1b\uffff\u202e',
        "Description": "word " * 9999,
    }
    cell = load(document)
    assert cell.name == '<b>"Zelle \u00e4" */'
    assert len(cell.description) == 2000
    del document["Header"]["Title"]
    assert load(document).name == "cell"


def test_a_guessed_encoding_is_said(document, tmp_path, load):
    document["Header"]["Title"] = "Zelle f\u00fcr 25 \u00b0C"
    (tmp_path / "cell.json").write_text(json.dumps(document, ensure_ascii=False), encoding="cp1252")
    assert load(tmp_path / "cell.json", "read as Windows-1252").name == document["Header"]["Title"]


def test_numbers_may_stand_in_quotes(document, load):
    quoted = json.loads(json.dumps(document), parse_float=str, parse_int=str)
    assert load(quoted).electrolyte == load(document).electrolyte


def test_reading_imports_nothing_heavy(document, tmp_path):
    (tmp_path / "cell.json").write_text(json.dumps(document))
    script = (
        "import sys; before = set(sys.modules); from cellfmu.cells import load_cell; load_cell('cell.json');"
        "print(*sorted({name.split('.')[0] for name in set(sys.modules) - before} - sys.stdlib_module_names))"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert [name for name in run.stdout.split() if not name.startswith(("_", "cython"))] == ["cellfmu", "numpy"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("file", "capacity"), [("nmc_file", 13.187), ("lfp_file", 2.080)])
def test_the_measured_cells_agree_with_the_bpx_package(request, load, file, capacity):
    path = request.getfixturevalue(file)
    cell = load(path, SALT)
    assert cell.capacity == pytest.approx(capacity, abs=1e-3)
    assert cell.has_extended_data
    bpx = need_module("bpx")
    converted = bpx.convert_v0_to_v1(json.loads(path.read_text()))
    theirs = bpx.parse_bpx_obj(copy.deepcopy(converted)).parameterisation
    for side, other in zip(cell.electrodes, (theirs.negative_electrode, theirs.positive_electrode), strict=True):
        x, ocp = side.stoichiometry(SOC), other.ocp.to_python_function()
        assert side.ocp(x) == pytest.approx([ocp(value) for value in x], abs=5e-4)
        assert side.ocp.low <= x.min() + 1e-12 and side.ocp.high > x.max()
        assert -400 < side.ocp.slope_bounds[0] < side.ocp.slope_bounds[1] < 0
        assert (np.diff(side.ocp.values)[[0, -1]] < 0).all()
    again = load(converted, SALT)
    assert (again.electrolyte, again.temperature) == (cell.electrolyte, cell.temperature)


def test_the_standards_examples(data, nmc_file, load):
    full = load(nmc_file, SALT)
    simple = load(data / "bpx" / "nmc_pouch_cell_BPX_SPM.json", "no ohmic drop")
    assert simple.electrolyte is None and simple.negative.conductivity == np.inf
    assert simple.open_circuit_voltage(SOC) == pytest.approx(full.open_circuit_voltage(SOC))
    blended = load(data / "bpx" / "nmc_pouch_cell_BPX_blended_electrode.json", "2 particle sizes", SALT)
    assert blended.lithium() == pytest.approx(full.lithium(), rel=1e-4)
    looped = load(data / "bpx" / "nmc_pouch_cell_BPX_user-defined_hysteresis.json", "mean of the lithiation", SALT)
    assert looped.negative.ocp(0.4) == pytest.approx(0.128, abs=2e-3)

import dataclasses
import re

import numpy as np
import pytest

import cellfmu.cells.template
from cellfmu.cells import library, load_cell, paper_cell, write_template
from cellfmu.cells.parameters import Lag
from cellfmu.support.errors import CellfmuError
from needs import need_module

LG_M50 = library.FILES["lg_m50"]
NEGATIVE_FILE = 'ocp = "cell_negative_ocp.csv"'


def edited(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))
    return file


def assert_same(ours, theirs):
    if dataclasses.is_dataclass(theirs):
        for field in dataclasses.fields(theirs):
            if field.compare:
                assert_same(getattr(ours, field.name), getattr(theirs, field.name))
    elif isinstance(theirs, float | np.ndarray):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    else:
        assert ours == theirs


def test_the_template_is_the_papers_cell(tmp_path, load):
    files = write_template(tmp_path / "new" / 'my "cell".toml')
    assert sorted(files) == sorted((tmp_path / "new").iterdir())
    assert [file.suffix for file in files] == [".toml", ".csv", ".csv"]
    assert_same(load(files[0]), paper_cell())


@pytest.mark.parametrize("name", ["cell.toml", "cell_positive_ocp.csv"])
def test_the_template_overwrites_nothing(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(CellfmuError, match=f"{name}: this file exists"):
        write_template(tmp_path / "cell.toml")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_a_template_that_fails_leaves_nothing(tmp_path, monkeypatch):
    write = cellfmu.cells.template.write_file

    def write_until_full(file, content):
        if file.suffix == ".toml":
            raise CellfmuError("no space left")
        return write(file, content)

    monkeypatch.setattr(cellfmu.cells.template, "write_file", write_until_full)
    with pytest.raises(CellfmuError, match="no space"):
        write_template(tmp_path / "cell.toml")
    assert not list(tmp_path.iterdir())


def test_every_optional_key_of_the_template_works(template, load):
    template.write_text(re.sub(r"^# (\w+ = |\[)", r"\1", template.read_text(), flags=re.MULTILINE))
    cell = load(template)
    liquid, side = cell.electrolyte, cell.negative
    assert (cell.series_resistance, cell.heat_capacity, cell.has_extended_data) == (0.001, 300, True)
    assert (liquid.concentration, liquid.diffusivity, liquid.transference) == (1200, 2.6e-10, 0.36)
    assert (liquid.conductivity_activation, liquid.diffusivity_activation) == (17e3, 17e3)
    assert (liquid.negative.transport_efficiency, liquid.separator.transport_efficiency) == (0.19, 0.35)
    assert (side.entropic(0.5), side.diffusivity_activation, side.reaction_activation) == (-1e-4, 30e3, 50e3)
    assert (side.diffusivity_factor(0.5), side.reaction_factor(0.25)) == pytest.approx((1, 0.75))
    assert (side.hysteresis.half_gap(0.3), side.hysteresis.decay, liquid.thermodynamic_factor) == (0.01, 50, 1.5)
    assert (cell.lags, cell.double_layer_time, cell.series_activation) == ((Lag(5e-4, 300, 20e3),), 0.1, 5e3)
    assert (cell.one_c, cell.cooling, cell.model) == (6, 0.2, ("fitted", 4, "volume", "extended"))
    assert cell.open_circuit_voltage(0) == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("curve", "low", "high"),
    [
        ('{ expression = "0.3 - 0.2 * x" }', 0, 1),
        ('{ expression = "0.3 - 0.2 * x", range = [0.05, 0.9] }', 0.05, 0.9),
        ("{ x = [0.1, 0.8], y = [0.28, 0.14] }", 0.1, 0.8),
    ],
)
def test_a_curve_may_stand_in_the_file(template, load, curve, low, high):
    ocp = load(edited(template, NEGATIVE_FILE, f"ocp = {curve}")).negative.ocp
    assert (ocp.low, ocp.high, ocp(0.5)) == pytest.approx((low, high, 0.2))


def test_what_is_left_out_of_the_electrolyte_is_said(template, load):
    edited(template, "# concentration =", "concentration =")
    assert not load(template, "electrolyte.diffusivity: missing, and the extended physics").has_extended_data
    template.write_text(template.read_text().split("[separator]")[0])
    assert load(template, "no ohmic drop").electrolyte is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 3", "version = 4\nnovelty = 1", "version: this release reads versions up to 3"),
        ("particle_radius", "partical_radius", "negative.partical_radius: unknown key. Did you mean 'particle_radius'"),
        ("[separator]", "[seperator]", "seperator: unknown key. Did you mean 'separator'"),
        ("area = 0.8", "", "area: missing; give a number in m2"),
        ("area = 0.8", "area = 0,8", "not valid TOML"),
        ("area = 0.8", 'area = "0.8 m2"', "area: expected a number"),
        ("temperature = 298.15", "temperature = 25", "temperature: 25 is not physical; expected 200 to 450 K"),
        ("full = 10324.0", "full = 27000", "positive.concentration_full: this electrode must hold less lithium"),
        ("full = 11849.0", "full = 0.676", "negative.concentration_full: 0.676 is not physical"),
        ("[positive]", "stoichiometry_full = 0.6\n[positive]", "negative.concentration_full: give this or stoich"),
        (NEGATIVE_FILE, 'ocp = "0.3 - 0.2 * x"', "negative.ocp: text here names a file"),
        (NEGATIVE_FILE, 'ocp = { expresion = "x" }', "negative.ocp.expresion: unknown key. Did you mean"),
        (NEGATIVE_FILE, 'ocp = { expression = "1 - x", range = [1, 0] }', "negative.ocp.range: expected the least"),
        (NEGATIVE_FILE, 'ocp = { expression = "1 - x", range = [0.3, 1] }', "negative.ocp: the curve covers"),
    ],
)
def test_a_mistake_is_named_by_file_and_key(template, refusal, old, new, message):
    assert f"cell.toml: {message}" in refusal(edited(template, old, new))


@pytest.mark.filterwarnings("ignore::cellfmu.support.errors.CellfmuWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("junk", ["[]", "{}", '""', "0", "-1", "nan", "1e300", "true", "2020-01-01"])
def test_junk_for_any_key_gives_a_working_cell_or_a_message(tmp_path, junk):
    text, file = LG_M50.read_text(), tmp_path / "cell.toml"
    for value in re.finditer(r'(?m)^[\w.]+ = ("""[^"]*"""|.*)', text):
        file.write_text(text[: value.start(1)] + junk + text[value.end(1) :])
        try:
            cell = load_cell(file)
        except CellfmuError as error:
            assert str(error).startswith(str(file))
        else:
            assert cell.capacity > 0 and np.isfinite(cell.open_circuit_voltage([0, 1])).all()


def test_the_lg_m50_has_extended_data_and_spans_its_voltage_limits(load):
    cell = load(LG_M50)
    assert cell.has_extended_data
    assert cell.open_circuit_voltage([0, 1]) == pytest.approx([2.5, 4.2], abs=1e-4)


def test_the_lg_m50_is_pybamms(load):
    pybamm = need_module("pybamm")
    cell, theirs = load(LG_M50), pybamm.ParameterValues("Chen2020")
    symbols = pybamm.LithiumIonParameters()

    def value(name, *arguments):
        return float(theirs.evaluate(theirs[name](*map(pybamm.Scalar, arguments))))

    assert cell.lithium() == pytest.approx(theirs.evaluate(symbols.Q_Li_particles_init), rel=1e-5)
    for side, name, domain in zip(cell.electrodes, ("Negative", "Positive"), (symbols.n, symbols.p), strict=True):
        assert cell.capacity == pytest.approx(theirs.evaluate(domain.Q_init) * abs(side.window), rel=1e-5)
        x = side.stoichiometry(np.linspace(0, 1, 101))
        assert side.ocp(x) == pytest.approx(theirs[f"{name} electrode OCP [V]"](x), abs=1e-5)
        assert side.diffusivity == theirs[f"{name} particle diffusivity [m2.s-1]"]
        assert side.particle_radius == theirs[f"{name} particle radius [m]"]
        assert side.conductivity == theirs[f"{name} electrode conductivity [S.m-1]"]
        most = side.max_concentration
        for kelvin in (298.15, 273.15):
            current = value(f"{name} electrode exchange-current density [A.m-2]", 1000, x[50] * most, most, kelvin)
            arrhenius = np.exp(side.reaction_activation / 8.3145 * (1 / 298.15 - 1 / kelvin))
            assert side.exchange_current * arrhenius == pytest.approx(current, rel=1e-4)
    assert cell.electrolyte.conductivity == pytest.approx(value("Electrolyte conductivity [S.m-1]", 1000, 298.15))
    assert cell.electrolyte.diffusivity / value("Electrolyte diffusivity [m2.s-1]", 1000, 298.15) == pytest.approx(1)

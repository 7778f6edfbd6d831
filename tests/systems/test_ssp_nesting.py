"""Nested systems, parameter mappings, transformations and units in an SSP. The unit is y = gain a + b + constant."""

import fmpy
import pytest

import cellfmu
from cellfmu.cosim.results import run_system
from cellfmu.export.archive import zip_bytes
from cellfmu.systems.loading import load
from systems.samples import assert_same, contents
from systems.test_ssp_writing import valid_structure

UNITS = """<Units>
<Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit><Unit name="mA"><BaseUnit A="1" factor="0.001"/></Unit>
<Unit name="ampere"><BaseUnit A="1"/></Unit><Unit name="unknown"><BaseUnit/></Unit></Units>"""


def element(tag, *children, **attributes):
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{listed}>{''.join(children)}</{tag}>"


def values(given):
    """A value is a number, or its element."""
    typed = {name: each if isinstance(each, str) else element("Real", value=each) for name, each in given.items()}
    rows = (element("Parameter", each, name=name) for name, each in typed.items())
    return element("ParameterSet", element("Parameters", *rows), version="1.0", name="set")


def binding(given, *entries, **attributes):
    mapping = element("ParameterMapping", element("ParameterMapping", *entries)) if entries else ""
    return element("ParameterBinding", element("ParameterValues", values(given)), mapping, **attributes)


def entry(source, target, *transformation, **attributes):
    return element("MappingEntry", *transformation, source=source, target=target, **attributes)


def linear(factor, offset=0):
    return element("LinearTransformation", factor=factor, offset=offset)


def table(kind, source, target):
    return element(f"{kind}MappingTransformation", element("MapEntry", source=source, target=target))


def unit(name, *bindings, source="resources/Strict.fmu", **attributes):
    return element("Component", element("ParameterBindings", *bindings), name=name, source=source, **attributes)


def wire(start, end, *transformation, **attributes):
    for side, text in (("start", start), ("end", end)):
        owner, _, attributes[f"{side}Connector"] = text.rpartition(".")
        attributes |= {f"{side}Element": owner} if owner else {}
    return element("Connection", *transformation, **attributes)


def system(name, elements, wires=(), bindings=(), attributes=None, **connectors):
    """A connector is its kind, or "kind unit"."""
    parts = {key: text.partition(" ") for key, text in connectors.items()}
    declared = [element("Connector", element("Real", unit=u), name=n, kind=kind) for n, (kind, _, u) in parts.items()]
    lists = {"Connectors": declared, "ParameterBindings": bindings, "Elements": elements, "Connections": wires}
    return element("System", *(element(tag, *each) for tag, each in lists.items()), name=name, **attributes or {})


def structure(top, version="1.0"):
    text = element("SystemStructureDescription", top, UNITS, '<DefaultExperiment stopTime="2"/>', version=version)
    return text.encode()


@pytest.fixture
def pack(strict, foreign, bench_ssp, tmp_path):
    ours = {name: content for name, content in contents(bench_ssp).items() if name.endswith(".fmu")}

    def write(top, more=None, version="1.0"):
        files = {"resources/Strict.fmu": strict.read_bytes(), "resources/Other.fmu": foreign.read_bytes()} | ours
        files |= {"SystemStructure.ssd": structure(top, version)} | (more or {})
        (tmp_path / "nested.ssp").write_bytes(zip_bytes(files))
        return tmp_path / "nested.ssp"

    return write


def parameters(path):
    return {each.name: dict(each.parameters) for each in load(path, step=1).units}


def stage(name, *bindings, **attributes):
    """out = 2 (k in + 1), with k at 3 unless it is bound."""
    inside = [unit("p", binding({"gain": 3, "constant": 1})), unit("q", binding({"gain": 2}))]
    wires = [wire("p.a", "u"), wire("k", "p.gain"), wire("p.y", "q.a"), wire("y", "q.y")]
    return system(name, inside, wires, bindings, attributes, u="input", k="parameter", y="output")


def test_signals_and_values_pass_through_the_connectors_of_every_level(pack):
    wires = [wire("u", "one.u"), wire("two.u", "one.y"), wire("two.y", "y"), wire("u", "through")]
    inner = [stage("two", binding({"k": 10})), stage("one", binding({"k": 4}))]
    middle = system("middle", inner, wires, u="input", y="output", through="output")
    wires = [wire("feed.y", "middle.u"), wire("middle.y", "result"), wire("middle.through", "copy")]
    path = pack(system("top", [middle, unit("feed", binding({"constant": 5}))], wires, result="output", copy="output"))
    result = cellfmu.run(path, step=1)
    assert list(parameters(path)) == ["middle_two_p", "middle_two_q", "middle_one_p", "middle_one_q", "feed"]
    assert (result["result"].tolist(), result["copy"][0]) == ([2 * (10 * 2 * (4 * 5 + 1) + 1)] * 3, 5)


def test_a_higher_binding_overrides_a_lower_one_and_a_connection_its_target(pack):
    own = binding({"q.gain": 20, "q.b": 1, "u": 7, "k": 8})
    above = [binding({"s.q.b": 2, "given": 9}), binding({"constant": 6}, prefix="s.q.")]
    path = pack(system("top", [stage("s", own)], [wire("given", "s.u")], above, given="input"))
    assert parameters(path) == {
        "s_p": {"a": 9, "gain": 8, "constant": 1},
        "s_q": {"gain": 20, "b": 2, "constant": 6},
    }


def test_a_component_may_stand_for_another_archive_file_or_system(pack, strict):
    package = {"SystemStructure.ssd": structure(stage("any")), "resources/Strict.fmu": strict.read_bytes()}
    package["Variant.ssd"] = structure(stage("any", binding({"k": 6})))
    beside = structure(stage("any", binding({"k": 4})).replace("resources/", ""))
    kind = "application/x-ssp-{}".format
    elements = [
        unit("packed", binding({"k": 5}), source="resources/in.ssp", type=kind("package")),
        unit("variant", source="resources/in.ssp#Variant.ssd", type=kind("package")),
        unit("beside", source="resources/part.ssd", type=kind("definition")),
        unit("again", binding({"k": 8}), source="#shared", type=kind("definition")),
        stage("own", binding({"k": 7}), id="shared"),
    ]
    path = pack(system("top", elements), {"resources/in.ssp": zip_bytes(package), "resources/part.ssd": beside})
    with pytest.warns(cellfmu.CellfmuWarning, match=r"nothing feeds the system's packed\.u, variant\.u"):
        gains = {name: given["gain"] for name, given in parameters(path).items() if name.endswith("_p")}
    assert gains == {"packed_p": 5, "variant_p": 6, "beside_p": 4, "again_p": 8, "own_p": 7}


def test_a_mapping_renames_shares_and_transforms(pack):
    entries = [entry("x.g", "a.gain"), entry("x.g", "b.gain", linear(2, 1)), entry("absent", "b.constant")]
    entries.append(entry("", "a.constant"))
    path = pack(system("top", [unit("a"), unit("b")], bindings=[binding({"g": 4}, *entries, prefix="x.")]))
    with pytest.warns(cellfmu.CellfmuWarning, match="names parameters that its set lacks: absent$"):
        assert parameters(path) == {"a": {"gain": 4}, "b": {"gain": 9}}


def test_what_a_mapping_leaves_out_is_not_applied_and_is_mentioned(pack):
    path = pack(system("top", [unit("a", binding({"g": 4, "constant": 1, "spare": 2}, entry("g", "gain")))]))
    with pytest.warns(cellfmu.CellfmuWarning, match=r"not in their binding's mapping, and are not used: a\.constant$"):
        assert parameters(path) == {"a": {"gain": 4}}


def test_sets_and_mappings_may_be_files_in_the_archive_or_in_the_component(pack, strict):
    mapping = element("ParameterMapping", entry("g", "gain")).encode()
    fmu = zip_bytes(contents(strict) | {"resources/own.ssv": values({"g": 6}).encode()})
    link = element("ParameterMapping", source="resources/names.ssm")
    own = element("ParameterBinding", link, source="resources/own.ssv", sourceBase="component")
    path = pack(system("top", [unit("a", own)]), {"resources/Strict.fmu": fmu, "resources/names.ssm": mapping})
    assert parameters(path) == {"a": {"gain": 6}}


def test_mapping_tables_apply_to_their_types_and_keep_other_values(pack):
    given = {
        "on": '<Boolean value="false"/>',
        "n": '<Integer value="1" unit="none"/>',
        "level": '<Enumeration value="max"/>',
    }
    entries = [
        entry("on", "watch.valid", table("Boolean", "false", "true")),
        entry("n", "a.seed", table("Integer", 1, 42)),
        entry("n", "b.seed", table("Integer", 2, 42)),
        entry("level", "other.mode", table("Enumeration", "max", "high")),
    ]
    files = {"watch": "Observer", "a": "SensorBias", "b": "SensorBias", "other": "Other"}
    elements = [unit(name, source=f"resources/{file}.fmu") for name, file in files.items()]
    with pytest.warns(cellfmu.CellfmuWarning, match="is not wired"):
        found = parameters(pack(system("top", elements, bindings=[binding(given, *entries)])))
    assert found == {"watch": {"valid": True}, "a": {"seed": 42}, "b": {"seed": 1}, "other": {"mode": 3}}


def cell(*bindings):
    return unit("cell", *bindings, source="resources/Cell.fmu")


@pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
def test_units_are_converted_before_a_transformation_unless_that_is_suppressed(pack):
    given = {"t": element("Real", value=10, unit="degC"), "i": element("Real", value=1500, unit="[mA]")}
    for suppress, kelvin in (("false", 283.15 + 20), ("true", 10 + 20)):
        entries = entry("t", "temperature", linear(1, 20), suppressUnitConversion=suppress), entry("i", "current")
        path = pack(system("top", [cell(binding(given, *entries))]))
        assert parameters(path)["cell"] == pytest.approx({"temperature": kelvin, "current": 1.5})


@pytest.fixture
def transformed(pack):
    """The cell's current is (2 (1000 + t) + 500) mA, halved. The observer is valid while the cell is in range."""
    source = unit("source", binding({"constant": 1000}))
    inner = system("supply", [source], [wire("source.y", "out", linear(2, 500))], out="output mA", t="input")
    inner = inner.replace("</Connections>", wire("t", "source.a") + "</Connections>")
    elements = [inner, unit("time"), cell(), unit("watch", source="resources/Observer.fmu")]
    wires = [wire("time.clock", "supply.t"), wire("supply.out", "cell.current", linear(0.5))]
    flip = element("BooleanMappingTransformation", '<MapEntry source="0" target="1"/><MapEntry source="1" target="0"/>')
    wires += [wire("cell.out_of_range", "watch.valid", flip), wire("cell.voltage", "watch.voltage")]
    wires += [wire("cell.terminal_current", "watch.current"), wire("cell.terminal_current", "amps")]
    return pack(system("top", elements, wires, amps="output ampere"))


@pytest.mark.parametrize("fast", [True, False])
def test_a_wire_carries_the_conversions_and_transformations_on_its_way(transformed, fast):
    loaded = load(transformed, step=1)
    result = run_system(loaded, fast)
    assert result["amps"] == pytest.approx([0, 1.251, 1.252], rel=1e-14)
    errors = abs(result["watch.soc"] - result["cell.soc"])
    assert errors[-1] < 0.9 * errors[0]  # so `valid` was true


def test_they_survive_as_an_ssp_and_as_a_single_fmu(transformed, tmp_path):
    ours = cellfmu.run(transformed, tmp_path / "run", step=1)
    valid_structure(tmp_path / "run" / "system.ssp")
    assert_same(cellfmu.run(tmp_path / "run" / "system.ssp"), ours)
    fmu = cellfmu.export_system(tmp_path / "run" / "system.ssp", tmp_path / "one.fmu")
    theirs = fmpy.simulate_fmu(str(fmu), output_interval=1)
    assert (theirs["current_A"].tolist(), theirs["watch_soc"].tolist()) == (
        ours["amps"].tolist(),
        ours["watch.soc"].tolist(),
    )


def test_a_transformed_output_of_the_top_system_is_not_recorded_under_its_name(pack):
    path = pack(system("top", [unit("a")], [wire("a.clock", "minutes", linear(1 / 60))], minutes="output"))
    with pytest.warns(cellfmu.CellfmuWarning, match=r"minutes is a\.clock transformed"):
        assert list(cellfmu.run(path, step=1).columns) == ["time_s", "a.clock"]


def test_version_2_is_read_with_the_shortest_step_of_its_systems(pack):
    def stepped(text, step):
        information = element("SimulationInformation", name="s", method="oms_ma", fixedStepSize=step)
        return text.removesuffix("</System>") + element("Annotations", information) + "</System>"

    inner = stepped(system("in", [unit("a", binding({"gain": '<Float64 value="4"/>'}))]), 0.25)
    loaded = load(pack(stepped(system("top", [inner]), 0.5), version="2.0"))
    assert (loaded.step, loaded.units[0].parameters) == (0.25, {"gain": 4})


ITSELF = {"source": "SystemStructure.ssd", "type": "application/x-ssp-definition"}
PASSING = system("s", [], [wire("u", "y")], u="input", y="output")
SENSORS = [
    unit("a", binding({"n": '<Integer value="1"/>'}, entry("n", "seed", linear(2))), source="resources/SensorBias.fmu")
]
REFUSED = {
    "nested more than 32 deep": ([unit("self", **ITSELF)], []),
    "no system with the id 'gone'": ([unit("a", source="#gone", type=ITSELF["type"])], []),
    "in a circle": ([PASSING, unit("a")], [wire("s.y", "s.u"), wire("s.y", "a.a")]),
    r"s\.u is wired twice": ([PASSING, unit("a")], [wire("a.y", "s.u"), wire("a.clock", "s.u")]),
    r"s\.y is not an input": ([PASSING, unit("a")], [wire("a.y", "s.y")]),
    "s has no variable 'v'": ([PASSING, unit("a")], [wire("a.y", "s.v")]),
    "both g and h are mapped to gain": (
        [unit("a", binding({"g": 1, "h": 2}, entry("g", "gain"), entry("h", "gain")))],
        [],
    ),
    "LinearTransformation cannot be applied to a value that is Integer": (SENSORS, []),
    "in unknown but its target is in 1": ([cell(binding({"initial_soc": '<Real value="1" unit="unknown"/>'}))], []),
    "in mA but its target is in K": ([cell(binding({"temperature": '<Real value="1" unit="mA"/>'}))], []),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_makes_no_sense_is_refused(pack, cause):
    with pytest.raises(cellfmu.CellfmuError, match=rf"nested\.ssp: .*{cause}"):
        load(pack(system("top", *REFUSED[cause])), step=1)


def altered(strict, *changes):
    """The unit's file, with these (old, new) texts in its description."""
    files = contents(strict)
    for old, new in changes:
        assert old.encode() in files["modelDescription.xml"]
        files["modelDescription.xml"] = files["modelDescription.xml"].replace(old.encode(), new.encode(), 1)
    return {"resources/Strict.fmu": zip_bytes(files)}


def test_a_component_that_asks_for_model_exchange_is_stepped_if_its_fmu_allows_it(pack, strict):
    top = system("top", [unit("a", binding({"constant": 4}), implementation="ModelExchange")])
    with pytest.warns(cellfmu.CellfmuWarning, match="ask for Model Exchange, but run as co-simulation: a$"):
        assert cellfmu.run(pack(top), step=1)["a.y"][-1] == 4
    with pytest.raises(cellfmu.CellfmuError, match=r"component a: .*only FMI 2\.0 co-simulation units"):
        load(pack(top, altered(strict, ("<CoSimulation", "<ModelExchange"))), step=1)


def test_a_value_for_a_calculated_parameter_is_mentioned(pack, strict):
    change = '"parameter" variability="fixed"><Real start="0"/>', '"calculatedParameter" variability="fixed"><Real/>'
    path = pack(system("top", [unit("a", binding({"constant": 4, "gain": 2}))]), altered(strict, change))
    with pytest.warns(cellfmu.CellfmuWarning, match=r"calculate these variables, so no value is bound: a\.constant$"):
        assert parameters(path) == {"a": {"gain": 2}}


def test_a_unit_that_an_fmu_leaves_undefined_is_taken_from_the_ssp(pack, strict):
    empty = '<UnitDefinitions><Unit name="ampere"><BaseUnit/></Unit></UnitDefinitions><ModelVariables>'
    changes = ("<ModelVariables>", empty), ("<Real start", '<Real unit="ampere" start')
    given = {"a": element("Real", value=500, unit="mA"), "gain": element("Real", value=3, unit="-")}
    files = altered(strict, *changes, ('<Real start="1"', '<Real unit="1" start="1"'))
    assert parameters(pack(system("top", [unit("a", binding(given))]), files)) == {"a": {"a": 0.5, "gain": 3}}


@pytest.mark.filterwarnings("ignore:.*is not wired")
def test_an_output_of_the_top_system_in_an_unknown_unit_does_not_stop_the_run(pack):
    path = pack(system("top", [cell()], [wire("cell.soc", "level")], level="output unknown"))
    with pytest.warns(cellfmu.CellfmuWarning, match=r"cell\.soc is recorded in its place"):
        assert cellfmu.run(path, step=1)["cell.soc"][-1] == pytest.approx(1)

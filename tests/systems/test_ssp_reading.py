"""SSPs as other tools write them."""

import pytest

import cellfmu
from cellfmu.export.archive import zip_bytes
from cellfmu.systems.loading import load
from systems.samples import contents, edited

SSV = "http://ssp-standard.org/SSP1/SystemStructureParameterValues"


def parameter_set(**values):
    rows = "".join(f'<Parameter name="{name}"><Real value="{value}"/></Parameter>' for name, value in values.items())
    return f'<ParameterSet xmlns="{SSV}" version="1.0" name="set"><Parameters>{rows}</Parameters></ParameterSet>'


def inline(**values):
    return f"<ParameterBinding><ParameterValues>{parameter_set(**values)}</ParameterValues></ParameterBinding>"


# reading = 5 (2 * 3 + 1) + 0.25, with each number bound in another way. The first connection is written backwards.
STRUCTURE = f"""<?xml version="1.0" encoding="UTF-8"?>
<SystemStructureDescription xmlns="http://ssp-standard.org/SSP1/SystemStructureDescription" version="1.0" name="Theirs">
<System name="root">
  <Connectors><Connector name="reading" kind="output"/><Connector name="trim" kind="parameter"/></Connectors>
  <ParameterBindings>{inline(**{"second.gain": 5, "trim": 0.25})}</ParameterBindings>
  <Elements>
    <Component name="second" source="resources/a%20sensor.fmu">
      <ParameterBindings>{inline(gain=99, u=99)}</ParameterBindings>
    </Component>
    <Component name="first" source="./resources/a sensor.fmu">
      <Connectors><Connector name="frequency" kind="parameter"><Real unit="Hz"/></Connector></Connectors>
      <ParameterBindings>
        {inline(gain=99, u=3)}
        <ParameterBinding source="resources/first.ssv"/>
        <ParameterBinding source="resources/short.ssv" prefix="off"/>
      </ParameterBindings>
    </Component>
  </Elements>
  <Connections>
    <Connection startElement="second" startConnector="u" endElement="first" endConnector="y">
      <LinearTransformation factor="1.0"/>
    </Connection>
    <Connection startElement="second" startConnector="y" endConnector="reading"/>
    <Connection startConnector="trim" endElement="second" endConnector="offset"/>
  </Connections>
</System>
<DefaultExperiment stopTime="4"/>
</SystemStructureDescription>
"""


@pytest.fixture
def theirs(bench_ssp, tmp_path):
    files = {
        "SystemStructure.ssd": STRUCTURE.encode(),
        "resources/a sensor.fmu": contents(bench_ssp)["resources/SensorBias.fmu"],
        "resources/first.ssv": parameter_set(gain=2).encode("utf-16"),
        "resources/short.ssv": parameter_set(set=1).encode(),
    }
    path = tmp_path / "theirs.ssp"
    path.write_bytes(zip_bytes(files))
    return path


def test_bindings_apply_in_the_standard_order(theirs):
    result = cellfmu.run(theirs, step=2)
    assert result.title == "Theirs"
    assert {name: list(values) for name, values in result.columns.items()} == {
        "time_s": [0, 2, 4],
        "reading": [35.25] * 3,
    }


def test_a_missing_step_or_stop_time_names_its_option(theirs):
    with pytest.raises(cellfmu.CellfmuError, match=r"it gives no step; use cellfmu run with --step SECONDS$"):
        load(theirs)
    edited(theirs, theirs, ' stopTime="4"', "")
    with pytest.raises(cellfmu.CellfmuError, match=r"no step and no stop time.* --step SECONDS --stop SECONDS"):
        load(theirs)
    assert cellfmu.run(theirs, step=1, stop=7)["time_s"][-1] == 7


@pytest.mark.parametrize("master", ['FixedStepMaster stepSize="0.25"', 'FixedStepAlgorithm baseStepSize="0.25"'])
def test_the_step_of_another_master_is_used(theirs, master):
    edited(
        theirs,
        theirs,
        "</System>",
        f'<Annotations><Annotation type="x"><{master}/></Annotation></Annotations></System>',
    )
    assert (load(theirs).step, load(theirs, step=2).step) == (0.25, 2)


def test_a_parameter_without_a_variable_is_mentioned(theirs):
    with pytest.warns(cellfmu.CellfmuWarning, match=r"match no variable, and are not used: second\.gian"):
        load(edited(theirs, theirs, "second.gain", "second.gian"), step=1)


def test_a_name_that_a_port_cannot_carry_is_changed(theirs):
    for _ in range(2):
        edited(theirs, theirs, '"first"', '"1st. stage"')
    with pytest.warns(cellfmu.CellfmuWarning, match="is called _1st__stage here"):
        assert cellfmu.run(theirs, step=1)["reading"][-1] == 35.25


SSV_BINDING = '<ParameterBinding source="resources/first.ssv"/>'
REFUSALS = [
    ('name="second"', 'name="second" type="application/x-ssp-package"', r"'SystemStructure\.ssd' is not in"),
    ("<Elements>", '<Elements><SignalDictionaryReference name="d"/>', "signal dictionaries are not supported"),
    ('name="second"', 'name="second" type="text/x-modelica"', "of type text/x-modelica are not supported"),
    ('name="second"', 'name="first"', "two components have this name"),
    ('LinearTransformation factor="1.0"', "BooleanMappingTransformation", "cannot be applied to a value that is Real"),
    (
        SSV_BINDING,
        SSV_BINDING[:-2] + "><ParameterMapping/></ParameterBinding>",
        "neither a source nor a ParameterMapping",
    ),
    ('first.ssv"', 'first.ssv" sourceBase="component"', r"first\.ssv' is not in"),
    ('first.ssv"', 'first.ssv" type="text/csv"', "of type text/csv are not supported"),
    (SSV_BINDING, "<ParameterBinding/>", "neither a source nor a ParameterSet"),
    ('unit="Hz"', 'unit="kHz"', r"connector first\.frequency: it is in kHz but .* in Hz"),
    ('value="5"', 'value="5" unit="%"', r"parameter second\.gain: it is in %"),
    ('value="5"', 'value="NaN"', "must be a finite number"),
    ('<Real value="5"', '<String value="5"', "the value is String but the variable is Real"),
    ('<Real value="5"/>', "", r"second\.gain has no value"),
    ("second.gain", "second.y", "has no such parameter"),
    ('endElement="first"', 'endElement="frist"', "Did you mean 'first'"),
    ('endConnector="y"', 'endConnector="z"', "first has no variable 'z'"),
    ('endConnector="y"', 'endConnector="u"', "is not an output"),
    (' source="resources/a%20sensor.fmu"', "", "Component has no attribute source"),
    ("a%20sensor.fmu", "gone.fmu", "is not in the archive"),
    ("a%20sensor.fmu", "first.ssv", r"component second: resources/first\.ssv: not a readable zip"),
    ("first.ssv", "a%20sensor.fmu", "not readable XML"),
    ("resources/first.ssv", "SystemStructure.ssd", "expected a ParameterSet"),
    ('version="1.0" name', 'version="3.0" name', r"this is SSP 3\.0"),
    ("</System>", "", "not readable XML"),
    ("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', "DOCTYPE"),
    ('stopTime="4"', 'stopTime="soon"', "stopTime must be a finite number, not 'soon'"),
]


@pytest.mark.parametrize(("old", "new", "message"), REFUSALS, ids=[row[2] for row in REFUSALS])
def test_what_cannot_be_honoured_is_refused(theirs, old, new, message):
    with pytest.raises(cellfmu.CellfmuError, match=message) as caught:
        load(edited(theirs, theirs, old, new), step=1)
    assert str(caught.value).startswith(f"{theirs}: ")


def test_a_source_outside_the_archive_is_refused(theirs, tmp_path):
    outside = tmp_path / "outside.ssv"
    outside.write_text(parameter_set(gain=7))
    for source in (
        outside,
        outside.as_uri(),
        "../outside.ssv",
        "resources/%2e%2e/%2e%2e/outside.ssv",
        "..\\outside.ssv",
    ):
        with pytest.raises(cellfmu.CellfmuError, match="lies outside the archive"):
            load(edited(theirs, tmp_path / "changed.ssp", "resources/first.ssv", str(source)), step=1)


def test_an_entry_outside_the_archive_is_refused(theirs, tmp_path):
    theirs.write_bytes(zip_bytes(contents(theirs) | {str(tmp_path / "stray.txt"): b"x"}))
    with pytest.raises(cellfmu.CellfmuError, match="points outside"):
        load(theirs, step=1)
    assert not (tmp_path / "stray.txt").exists()


def test_other_files_are_named_for_what_they_are(foreign, tmp_path):
    with pytest.raises(cellfmu.CellfmuError, match=r"not an SSP.*It is an FMU"):
        load(foreign)
    (tmp_path / "text.ssp").write_text("step = 1")
    with pytest.raises(cellfmu.CellfmuError, match="not a readable zip"):
        load(tmp_path / "text.ssp")


def test_a_unit_for_another_machine_is_named_by_its_archive(theirs, foreign):
    unit = contents(foreign)
    files = {"resources/a sensor.fmu": zip_bytes({"modelDescription.xml": unit["modelDescription.xml"]})}
    one = STRUCTURE[: STRUCTURE.index("  <Connectors>")] + (
        '<Elements><Component name="x" source="resources/a sensor.fmu"/></Elements>'
        "</System></SystemStructureDescription>"
    )
    theirs.write_bytes(zip_bytes(files | {"SystemStructure.ssd": one.encode()}))
    with pytest.raises(cellfmu.CellfmuError, match=r"theirs\.ssp: component x: it has no binary for this machine"):
        cellfmu.run(theirs, step=1, stop=2)

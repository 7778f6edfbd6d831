from pathlib import Path

import pytest

from systems.samples import foreign_fmu, with_stubs

DESCRIPTION = """<?xml version="1.0"?>
<fmiModelDescription fmiVersion="2.0" modelName="Lag" guid="lag" variableNamingConvention="structured">
  <CoSimulation modelIdentifier="Lag" canHandleVariableCommunicationStepSize="true"/>
  <TypeDefinitions><SimpleType name="Current"><Real unit="A"/></SimpleType></TypeDefinitions>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input">
      <Real declaredType="Current" start="0"/></ScalarVariable>
    <ScalarVariable name="y[1,2]" valueReference="1" causality="output"><Real unit="A"/></ScalarVariable>
    <ScalarVariable name="filter.T" valueReference="2" causality="parameter" variability="fixed">
      <Real start="1" min="0"/></ScalarVariable>
    <ScalarVariable name="limit" valueReference="3" causality="parameter" variability="fixed">
      <Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="steps" valueReference="0" causality="output" variability="discrete">
      <Integer/></ScalarVariable>
    <ScalarVariable name="end" valueReference="4" causality="parameter" variability="fixed">
      <Real start="1e9"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure><Outputs><Unknown index="2"/><Unknown index="5"/></Outputs></ModelStructure>
</fmiModelDescription>"""


@pytest.fixture(scope="session")
def foreign(tmp_path_factory):
    source = with_stubs(Path(__file__).with_name("foreign.c").read_text())
    return foreign_fmu("Lag", source, DESCRIPTION, tmp_path_factory.mktemp("foreign") / "Lag.fmu")


@pytest.fixture
def bench(tmp_path):
    """Write the five-unit system, with some of its text replaced and more appended."""

    def write(*replacements, more=""):
        (tmp_path / "pulses.csv").write_text("time_s,current_A\n0,6\n10,-3\n25.5,12\n60,0\n")
        text = Path(__file__).with_name("bench.toml").read_text()
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "system.toml").write_text(text + more)
        return tmp_path / "system.toml"

    return write

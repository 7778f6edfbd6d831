"""The texts and the small helpers that these tests share."""

import json
import re
import subprocess
import sys
import zipfile

import numpy as np

from cellfmu.export.archive import zip_bytes
from cellfmu.export.compiler import PLATFORMS, compile_library, fmi_headers, host_platform

TITLE = 'Zelle <é> & "bench" */ ]]> %s'
LABEL = 'a "é" \\ */ ??/ <b>\n%s'

BENCH = f"""
title = {json.dumps(TITLE)}
connections = [
    "source.current -> cell.current",
    "cell.terminal_current -> current_sensor.u",
    "cell.voltage -> voltage_sensor.u",
    "current_sensor.y -> observer.current",
    "voltage_sensor.y -> observer.voltage",
]
record = {{ truth = "cell.soc", "soc <é>" = "observer.soc", flag = "cell.out_of_range" }}
simulation = {{ step = 0.5, start = 2.0, stop = 100.0 }}
compare.late = {{ estimate = "observer.soc", reference = "cell.soc", after = 30 }}

[units]
observer = {{ block = "Observer", parameters = {{ initial_soc = 0.6, valid = true }} }}
cell = {{ block = "Cell", parameters = {{ initial_soc = 0.9 }} }}
current_sensor = {{ block = "SensorBias", parameters = {{ offset = 0.1, noise_std = 0.05, seed = 3 }} }}
voltage_sensor = {{ block = "SensorBias" }}

[units.source]
block = "CurrentProfile"
profile = {{ file = "pulses.csv", discharge = "positive" }}
parameters = {{ repeat = true }}
"""

FOREIGN_DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Other" guid="other" variableNamingConvention="structured">
  <CoSimulation modelIdentifier="Other"/>
  <UnitDefinitions><Unit name="km"><BaseUnit m="1" factor="1000"/></Unit></UnitDefinitions>
  <TypeDefinitions>
    <SimpleType name="Mode">
      <Enumeration><Item name="low" value="1"/><Item name="high" value="3"/></Enumeration>
    </SimpleType>
  </TypeDefinitions>
  <ModelVariables>
    <ScalarVariable name="bus.u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="k[1]" valueReference="1" causality="parameter" variability="fixed">
      <Real start="1"/>
    </ScalarVariable>
    <ScalarVariable name="bus.y" valueReference="2" causality="output"><Real unit="km"/></ScalarVariable>
    <ScalarVariable name="mode" valueReference="0" causality="parameter" variability="fixed">
      <Enumeration declaredType="Mode" start="1"/>
    </ScalarVariable>
    <ScalarVariable name="label" valueReference="0" causality="parameter" variability="fixed">
      <String start=""/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure><Outputs><Unknown index="3"/></Outputs></ModelStructure>
</fmiModelDescription>
"""

_INPUT, _OUTPUT = 'causality="input"><Real start="0"/>', 'causality="output"><Real/>'
_PARAMETER = 'causality="parameter" variability="{}"><Real start="{}"/>'
_STRICT = {"a": _INPUT, "b": _INPUT, "gain": _PARAMETER.format("tunable", 1)}
_STRICT |= {name: _PARAMETER.format("fixed", start) for name, start in (("constant", 0), ("until", 1e9), ("status", 2))}
_STRICT |= dict.fromkeys(("y", "clock", "stop"), _OUTPUT)
_SCALAR = '<ScalarVariable name="{1}" valueReference="{0}" {2}</ScalarVariable>'
STRICT_DESCRIPTION = f"""<?xml version="1.0"?>
<fmiModelDescription fmiVersion="2.0" modelName="Strict" guid="strict">
  <CoSimulation modelIdentifier="Strict" canHandleVariableCommunicationStepSize="true"/>
  <ModelVariables>{"".join(_SCALAR.format(index, *each) for index, each in enumerate(_STRICT.items()))}</ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="7"/><Unknown index="8" dependencies=""/><Unknown index="9" dependencies=""/></Outputs>
    <InitialUnknowns>
      <Unknown index="7"/><Unknown index="8" dependencies=""/><Unknown index="9" dependencies=""/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
"""


def with_stubs(source):
    """C source with the FMI functions that it lacks, which FMPy looks up."""
    declared = re.findall(r"FMI2_Export \w+ +(\w+);", fmi_headers()["fmi2Functions.h"].decode())
    return source + "".join(
        f'__attribute__((visibility("default"))) int stub_{name}(void) __asm__("{name}");\n'
        f"int stub_{name}(void) {{ return 0; }}\n"
        for name in declared
        if f" {name}(" not in source
    )


def foreign_fmu(name, source, description, path):
    """An FMU that none of our export code describes or implements."""
    platform = host_platform()
    library = compile_library(name, {f"{name}.c": source.encode(), **fmi_headers()}, platform)
    binary = f"binaries/{platform}/{name}{PLATFORMS[platform].suffix}"
    path.write_bytes(zip_bytes({"modelDescription.xml": description.encode(), binary: library}))
    return path


def foreign_system(foreign, folder):
    path = folder / "mixed.toml"
    path.write_text(f"""
        connections = ["other.bus.y -> sensor.u"]
        simulation = {{ step = 1.0, stop = 3.0 }}
        units.other.fmu = {json.dumps(str(foreign))}
        units.other.parameters = {{ "k[1]" = 2.0, mode = 3, label = {json.dumps(LABEL)} }}
        units.sensor = {{ block = "SensorBias", parameters = {{ gain = 10.0 }} }}
    """)
    return path


def contents(archive):
    with zipfile.ZipFile(archive) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def edited(ssp, out, old, new):
    files = contents(ssp)
    text = files["SystemStructure.ssd"].decode()
    assert old in text
    out.write_bytes(zip_bytes(files | {"SystemStructure.ssd": text.replace(old, new, 1).encode()}))
    return out


def assert_same(result, other):
    assert list(result.columns) == list(other.columns)
    for column in result.columns:
        np.testing.assert_array_equal(result[column], other[column], err_msg=column)
    for field in ("title", "units", "scores", "figures"):
        assert getattr(result, field) == getattr(other, field)


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "cellfmu", *map(str, arguments)], capture_output=True, text=True)

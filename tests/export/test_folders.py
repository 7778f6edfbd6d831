"""Two cells' FMUs in one process, from a folder with spaces and accents in its name."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from export.hosting import Instance
from export.units import CELLS, unit
from fmu_driver import RUNTIMES

NAME = "données de Zoë"

# Every unit is instantiated before the first takes a step.
WITH_FMPY = """
import json, os, sys
from ctypes import byref
from fmpy import extract, instantiate_fmu, read_model_description
from fmpy.fmi2 import FMU2Slave, defaultCallbacks

how, *paths = sys.argv[1:]
units = []
for path in paths:
    description = read_model_description(path)
    folder = extract(path) if how == "archive" else extract(path, path + " unpacked")
    if how == "unescaped":
        fmu = FMU2Slave(guid=description.guid, modelIdentifier="Cell", unzipDirectory=folder)
        address = os.fsencode(f"file://{folder}/resources")
        fmu.component = fmu.fmi2Instantiate(b"cell", 1, fmu.guid.encode(), address, byref(defaultCallbacks), 0, 0)
    else:
        fmu = instantiate_fmu(folder, description)
    units.append((fmu, {variable.name: [variable.valueReference] for variable in description.modelVariables}))
for fmu, names in units:
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    fmu.setReal(names["current"], [5.0])
for time in range(10):
    for fmu, _ in units:
        fmu.doStep(time, 1.0)
print(json.dumps([fmu.getReal(names["voltage"])[0] for fmu, names in units]))
for fmu, _ in units:
    fmu.freeInstance()
"""

WITH_OUR_MASTER = """
import json, sys
import cellfmu

result = cellfmu.run(sys.argv[1])
print(json.dumps([result[f"{cell}.voltage"][-1] for cell in ("paper", "lg_m50")]))
"""

SYSTEM = """
version = 1
record = ["paper.voltage", "lg_m50.voltage"]
simulation = { step = 1, stop = 10 }
units.paper = { fmu = "paper é.fmu", parameters = { current = 5.0 } }
units.lg_m50 = { fmu = "lg_m50 é.fmu", parameters = { current = 5.0 } }
"""


@pytest.fixture
def expected(hosts):
    voltages = []
    for cell in CELLS:
        with Instance(hosts(), unit("Cell", cell)) as instance:
            steps = [(float(time), 1.0, {"current": 5.0}) for time in range(10)]
            voltages.append(instance.start().steps(steps)[-1]["voltage"])
    assert abs(voltages[0] - voltages[1]) > 0.01
    return pytest.approx(voltages, rel=1e-9)


def copies(folder, runtime):
    folder.mkdir()
    return [shutil.copy(unit("Cell", cell, runtime).file, folder / f"{cell} é.fmu") for cell in CELLS]


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def printed(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("runtime", "how"), [("native", "archive"), ("native", "unpacked"), ("python", "archive"), ("python", "unescaped")]
)
def test_fmpy(tmp_path, expected, runtime, how):
    assert printed(python(WITH_FMPY, how, *copies(tmp_path / NAME, runtime), TMPDIR=tmp_path)) == expected


def test_fmpy_with_python_units_unpacked_where_there_are_spaces(tmp_path, expected):
    paths = [path.rename(path.with_stem(path.stem[:-2])) for path in copies(tmp_path / "with some spaces", "python")]
    assert printed(python(WITH_FMPY, "unpacked", *paths)) == expected


def test_the_documented_limit_of_the_python_runtime_still_holds(tmp_path):
    """pythonfmu decodes only %20, and crashes before any code of ours runs. When this fails, mend the manual."""
    no_core_file = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    assert python(no_core_file + WITH_FMPY, "unpacked", *copies(tmp_path / NAME, "python")).returncode < 0


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_our_master_with_its_cache_there(tmp_path, expected, runtime):
    folder = tmp_path / NAME
    copies(folder, runtime)
    (folder / "système.toml").write_text(SYSTEM, encoding="utf-8")
    assert printed(python(WITH_OUR_MASTER, folder / "système.toml", CELLFMU_CACHE=folder / "cache é")) == expected
    assert len(list(folder.glob("cache é/unpacked/*/modelDescription.xml"))) == 2

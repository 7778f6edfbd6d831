"""Two small systems: one of our own units, and one around a foreign FMU that misbehaves on request."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from cellfmu.export.archive import zip_bytes
from cellfmu.export.compiler import PLATFORMS, compile_library, fmi_headers, host_platform
from cellfmu.support.arrays import digest
from cellfmu.support.cache import cached
from needs import need, need_module

BENCH = """
title = "Bench"
connections = ["cell.voltage -> sensor.u", "cell.terminal_current -> twin.current"]
record = ["cell.soc", "twin.soc", "sensor.y"]
[simulation]
step = 1.0
stop = 200.0
[units.cell]
block = "Cell"
parameters = { current = 6.0 }
[units.twin]
block = "Cell"
[units.sensor]
block = "SensorBias"
[compare.sensor]
estimate = "sensor.y"
reference = "cell.voltage"
"""
MOODY = """
record = ["moody.y"]
[simulation]
step = 1.0
stop = 2.0
[units.moody]
fmu = "moody.fmu"
"""
PARAMETERS = {"gain": ("Real", 1), "mood": ("Integer", 0), "flip": ("Boolean", "false"), "label": ("String", "")}
DESCRIPTION = "".join(
    [
        '<fmiModelDescription fmiVersion="2.0" modelName="moody" guid="moody"><CoSimulation modelIdentifier="moody"/>',
        '<ModelVariables><ScalarVariable name="y" valueReference="0" causality="output"><Real/></ScalarVariable>',
        *(
            f'<ScalarVariable name="{name}" valueReference="1" causality="parameter" variability="fixed">'
            f'<{kind} start="{start}"/></ScalarVariable>'
            for name, (kind, start) in PARAMETERS.items()
        ),
        "</ModelVariables><ModelStructure/></fmiModelDescription>",
    ]
).encode()


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent == Path(__file__).parent:
            item.add_marker(pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning"))


@pytest.fixture
def bench(tmp_path):
    (tmp_path / "bench.toml").write_text(BENCH)
    return tmp_path / "bench.toml"


@pytest.fixture(scope="session")
def moody_fmu():
    source, headers, platform = Path(__file__).with_name("moody.c").read_text(), fmi_headers(), host_platform()
    # FMPy wants every function of the standard; those that moody.c leaves out do nothing.
    declared = re.findall(r"FMI2_Export fmi2\w+\s+(fmi2\w+);", headers["fmi2Functions.h"].decode())
    rest = [f"#undef {n}\nFMI2_Export int {n}_(void) __asm__(LABEL({n}));" for n in declared if n not in source]
    rest += [f"int {n}_(void) {{ return 0; }}" for n in declared if n not in source]
    label = '"_" #n' if "darwin" in platform else "#n"
    text = "\n".join(
        ['#pragma GCC diagnostic ignored "-Wunused-parameter"', source, f"#define LABEL(n) {label}", *rest]
    )

    def make(path):
        library = compile_library("moody", {"moody.c": text.encode(), **headers}, platform)
        name = f"binaries/{platform}/moody{PLATFORMS[platform].suffix}"
        path.write_bytes(zip_bytes({"modelDescription.xml": DESCRIPTION, name: library}))

    return cached("fmus", f"moody-{digest(text, DESCRIPTION, platform)}.fmu", make)


@pytest.fixture
def moody(tmp_path, moody_fmu):
    folder = tmp_path / "system"
    folder.mkdir()
    shutil.copy(moody_fmu, folder / "moody.fmu")
    (folder / "moody.toml").write_text(MOODY)
    return folder / "moody.toml"


@pytest.fixture
def eventually():
    """Wait for a condition, and fail rather than hang if it never comes."""

    def wait(condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    return wait


@pytest.fixture
def start():
    """Start Python with these arguments. Its `family()` lists the workers; whatever is left is ended afterwards."""
    need(os.name == "posix", "POSIX signals")
    psutil, known = need_module("psutil"), []

    def begin(*arguments):
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)

        def family():
            known.extend(found := process.children(recursive=True))
            return found

        process.family = family
        known.append(process)
        return process

    yield begin
    for process in known:
        with suppress(psutil.Error):
            process.kill()


@pytest.fixture
def gone():
    psutil = need_module("psutil")

    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return lambda processes: all(map(ended, processes))

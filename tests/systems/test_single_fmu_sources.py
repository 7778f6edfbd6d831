"""The single FMU of our own units as a source FMU, compiled by gcc as a real-time target would compile it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import fmpy
import pytest

import cellfmu
from cellfmu.export.compiler import package_folder
from fmu_driver import started
from needs import need
from systems.samples import contents, foreign_system

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-ffp-contract=off"]
STEPS = 2000  # as in linked.c
# What the standard's fmi2Functions.h does with a prefix. FMPy's copy has this part cut out.
STANDARD = """
#ifdef FMI2_FUNCTION_PREFIX
#define FMI2_Export
#define JOIN(prefix, name) prefix##name
#define EXPAND_AND_JOIN(prefix, name) JOIN(prefix, name)
#define fmi2FullName(name) EXPAND_AND_JOIN(FMI2_FUNCTION_PREFIX, name)
#else
#define FMI2_Export __attribute__((visibility("default")))
#define fmi2FullName(name) name
#endif
"""


@pytest.fixture(scope="module")
def headers(tmp_path_factory):
    need(sys.platform == "linux" and shutil.which("gcc"), "gcc on Linux")
    folder = shutil.copytree(package_folder("fmpy") / "c-code", tmp_path_factory.mktemp("importer") / "headers")
    altered = re.compile(r"#if defined _WIN32.*?#define fmi2FullName\(name\) name", re.DOTALL)
    text, count = altered.subn(STANDARD, (folder / "fmi2Functions.h").read_text())
    assert count == 1
    (folder / "fmi2Functions.h").write_text(text)
    return folder


@pytest.fixture(scope="module")
def two(bench, tmp_path_factory):
    """Two FMUs of the same members, unpacked into one folder."""
    folder = tmp_path_factory.mktemp("two")
    made = [
        cellfmu.export_system(bench, folder / "a.fmu", expose=["x=cell.initial_soc", "y=observer.soc"]),
        cellfmu.export_system(bench, folder / "b.fmu", expose=["x=current_sensor.offset", "y=cell.voltage"]),
    ]
    for fmu in made:
        fmpy.extract(str(fmu), str(folder))
    return {fmu: fmpy.read_model_description(str(fmu)) for fmu in made}


def listed(fmu, description):
    return [fmu.parent / "sources" / name for name in description.buildConfigurations[0].sourceFileSets[0].sourceFiles]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_holds_the_listed_sources_and_no_resources_or_fmi_headers(two):
    for fmu, description in two.items():
        names = contents(fmu)
        sources = {f"sources/{file.name}" for file in listed(fmu, description)}
        assert {name for name in names if name.startswith(("sources/", "resources/"))} == sources
        assert len(sources) == 5  # the two sensors share theirs
        assert "documentation/Cell.html" in names


@pytest.mark.parametrize(
    ("flag", "prefix"),
    [("-DNOTHING", None), ("-DFMI2_OVERRIDE_FUNCTION_PREFIX", ""), ("-DFMI2_FUNCTION_PREFIX=Rig_", "Rig_")],
)
def test_its_functions_take_the_prefix_and_it_touches_no_file(two, headers, tmp_path, flag, prefix):
    fmu, description = next(iter(two.items()))
    name = description.coSimulation.modelIdentifier
    run(
        "gcc",
        "-r",
        "-nostdlib",
        "-fno-pic",
        *STRICT,
        flag,
        "-I",
        headers,
        *listed(fmu, description),
        "-o",
        tmp_path / "o",
    )
    symbols = [line.split()[-2:] for line in run("nm", tmp_path / "o").splitlines()]
    functions = [symbol for kind, symbol in symbols if kind == "T"]
    assert len(functions) == 34
    assert all(symbol.startswith(f"{f'{name}_' if prefix is None else prefix}fmi2") for symbol in functions)
    assert {kind for kind, _ in symbols} <= {"T", "t", "R", "r", "U"}
    assert all(symbol.startswith(f"{name}_") for kind, symbol in symbols if kind == "R")
    assert not {symbol for kind, symbol in symbols if kind == "U"} & {"dlopen", "fopen", "open", "printf", "exit"}


def test_two_of_them_link_into_one_program_and_equal_their_binaries(two, headers, tmp_path):
    lines, expected = [], {}
    for fmu, description in two.items():
        prefix = f"{description.coSimulation.modelIdentifier}_"
        with started(fmu, x=0.75) as unit:
            for h in ((1 + i % 3) / 32 for i in range(STEPS)):
                unit.step(h)
            expected[prefix] = unit["y"]
        x, y = (unit.variables[name].valueReference for name in "xy")
        lines.append(f'UNIT({prefix}, "{description.guid}", {x}, 0.75, {y})\n')
    (tmp_path / "units.h").write_text("".join(lines))
    sources = [
        Path(__file__).parents[1] / "export" / "linked.c",
        *(file for each in two.items() for file in listed(*each)),
    ]
    run("gcc", *sources, "-ffp-contract=off", "-I", headers, "-I", tmp_path, "-pthread", "-lm", "-o", tmp_path / "rig")
    printed = [line.split() for line in run(tmp_path / "rig").splitlines()]
    assert {prefix: float.fromhex(value) for prefix, value in printed} == pytest.approx(expected, rel=1e-12)


def test_an_ssp_of_our_units_gives_a_binary_for_a_platform_that_they_lack(bench_ssp, tmp_path):
    names = contents(cellfmu.export_system(bench_ssp, tmp_path / "one.fmu", platform="aarch64-linux"))
    (binary,) = (content for name, content in names.items() if name.startswith("binaries/aarch64-linux/"))
    assert (binary[:4], binary[18]) == (b"\x7fELF", 183)  # the machine number of 64-bit Arm


def test_with_another_tool_s_unit_the_members_lie_in_the_resources(foreign, tmp_path):
    fmu = cellfmu.export_system(foreign_system(foreign, tmp_path), tmp_path / "one.fmu")
    assert {name.split("/")[1] for name in contents(fmu) if name.startswith("resources/")} == {"Other", "SensorBias"}
    assert not fmpy.read_model_description(str(fmu)).buildConfigurations

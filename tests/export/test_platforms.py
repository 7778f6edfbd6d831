"""One FMU for every platform: what its binaries need and export, their results, and their bytes."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from cellfmu.export.compiler import choose_platforms, fmi_headers, host_platform
from cellfmu.systems.catalogue import BLOCKS
from cellfmu.systems.exchange import CONTINUOUS
from export.exchanging import Exchange
from export.hosting import Instance, wine_host
from export.macho import read_macho
from export.units import assert_close, continuous_unit, script, unit
from needs import need

ALL = choose_platforms("all")
DECLARED = set(re.findall(r"FMI2_Export \w+TYPE\s+(\w+);", fmi_headers()["fmi2Functions.h"].decode()))
MODEL_EXCHANGE = "Event|Continuous|Discrete|Integrator|SetTime|GetDerivatives"
FUNCTIONS = {name for name in DECLARED if not re.search(MODEL_EXCHANGE, name)}


@pytest.fixture(params=BLOCKS)
def made(request):
    return unit(request.param, "lg_m50", platforms=ALL)


def objdump(option, path):
    need(shutil.which("objdump") and host_platform() == "linux64", "GNU objdump on x86-64 Linux")
    return subprocess.run(["objdump", option, path], capture_output=True, text=True, check=True).stdout


def test_one_archive_holds_every_binary_and_the_sources(made):
    with zipfile.ZipFile(made.file) as archive:
        entries = archive.infolist()
    names = {entry.filename for entry in entries}
    suffixes = {"win64": "dll", "linux64": "so", "darwin64": "dylib", "aarch64-darwin": "dylib"}
    binaries = {f"binaries/{platform}/{made.name}.{suffix}" for platform, suffix in suffixes.items()}
    assert {name for name in names if name.startswith("binaries")} == binaries
    assert {"modelDescription.xml", "documentation/index.html", f"sources/{made.name}.c"} <= names
    assert {entry.compress_type for entry in entries} == {zipfile.ZIP_DEFLATED}


def test_linux(made):
    headers, symbols = (objdump(option, made.binary("linux64")) for option in ("-p", "-T"))
    assert "elf64-x86-64" in headers
    assert set(re.findall(r"NEEDED\s+(\S+)", headers)) <= {"libc.so.6", "libm.so.6"}
    assert max(int(minor) for minor in re.findall(r"GLIBC_2\.(\d+)", symbols)) <= 17
    defined = {
        line.split()[-1] for line in symbols.splitlines() if re.match("[0-9a-f]{16} ", line) and "UND" not in line
    }
    assert defined == FUNCTIONS
    assert len(FUNCTIONS) == 34


def test_windows(made):
    headers = objdump("-p", made.binary("win64"))
    assert "pei-x86-64" in headers
    needs = re.findall(r"DLL Name: (\S+)", headers)
    assert needs
    assert all(name == "KERNEL32.dll" or name.startswith("api-ms-win-crt-") for name in needs)
    table = headers.partition("[Ordinal/Name Pointer] Table")[2].partition("\n\n")[0]
    assert set(re.findall(r"\[ *\d+\].* (\S+)$", table, re.MULTILINE)) == FUNCTIONS


@pytest.mark.parametrize(
    ("platform", "cpu", "minimum"), [("darwin64", "x86_64", (10, 13)), ("aarch64-darwin", "arm64", (11, 0))]
)
def test_macos(made, platform, cpu, minimum):
    library = read_macho(made.binary(platform).read_bytes())
    assert (library.cpu, library.minimum, library.name) == (cpu, minimum, f"@rpath/{made.name}.dylib")
    assert library.needs == ["/usr/lib/libSystem.B.dylib"]
    # The linker adds two names for the address of the library's own header.
    assert library.exports - {"___dso_handle", "__mh_dylib_header"} == {f"_{name}" for name in FUNCTIONS}
    assert library.signed or cpu != "arm64"  # Apple silicon loads nothing unsigned


def test_arm_linux():
    raw = unit("SensorBias", platforms=("aarch64-linux",)).binary("aarch64-linux").read_bytes()
    assert (raw[:4], raw[18:20]) == (b"\x7fELF", (183).to_bytes(2, "little"))
    assert max(int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", raw)) == 17


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    with wine_host(tmp_path_factory.mktemp("wine")) as host:
        yield host


def on_drive_z(path):
    return "Z:" + str(path).replace("/", "\\")


def test_the_windows_binary_gives_the_linux_results(made, hosts, wine):
    for seed in range(2):
        run = script(made, seed, 100)
        with Instance(hosts(), made) as linux, Instance(wine, made, on_drive_z(made.binary("win64"))) as windows:
            assert_close(windows.play(run), linux.play(run), 1e-12)


def test_a_state_moves_from_linux_to_windows(made, hosts, wine):
    run = script(made)
    with Instance(hosts(), made) as linux, Instance(wine, made, on_drive_z(made.binary("win64"))) as windows:
        linux.start(run.start, run.values).steps(run.steps[:20])
        windows.load(linux.serialised())
        assert_close(windows.steps(run.steps[20:]), linux.steps(run.steps[20:]), 1e-12)


@pytest.mark.parametrize("block", CONTINUOUS)
def test_model_exchange_on_windows_gives_the_linux_results(block, hosts, wine):
    made = continuous_unit(block, "every_term", ("linux64", "win64"))
    run = script(made, count=20)
    with Exchange(hosts(), made) as linux, Exchange(wine, made, on_drive_z(made.binary("win64"))) as windows:
        assert_close(windows.play(run), linux.play(run), 1e-12)


REBUILD = """
import shutil, sys
from export.units import unit
for runtime in ("native", "python"):
    shutil.copy(unit("Observer", "lg_m50", runtime, tuple(sys.argv[1:])).file, runtime)
"""


def test_another_process_with_other_folders_and_an_empty_cache_builds_the_same_bytes(tmp_path):
    scratch = tmp_path / "scratch é"
    scratch.mkdir()
    settings = {"CELLFMU_CACHE": tmp_path / "cache", "TMPDIR": scratch, "PYTHONPATH": os.pathsep.join(sys.path)}
    settings |= {"PYTHONHASHSEED": "1", "TZ": "Asia/Tokyo", "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-c", REBUILD, *ALL], cwd=tmp_path, env=os.environ | settings, check=True)
    for runtime in ("native", "python"):
        assert (tmp_path / runtime).read_bytes() == unit("Observer", "lg_m50", runtime, ALL).file.read_bytes()


def test_no_file_names_a_folder_of_this_machine(made):
    with zipfile.ZipFile(made.file) as archive:
        for name in archive.namelist():
            for folder in (sys.prefix, Path(__file__).parents[2], Path.home() / ".cache", "/tmp/"):
                assert os.fsencode(folder) not in archive.read(name), name

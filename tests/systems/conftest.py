"""A small system, and an FMU that is not ours."""

from pathlib import Path

import pytest

import cellfmu
from cellfmu.export.archive import zip_bytes
from cellfmu.export.compiler import PLATFORMS, compile_library, fmi_headers, host_platform
from systems.samples import BENCH, FOREIGN_DESCRIPTION


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    path = tmp_path_factory.mktemp("bench") / "bench.toml"
    path.write_text(BENCH, encoding="utf-8")
    (path.parent / "pulses.csv").write_text("time_s,current_A\n0,6\n20,-3\n35,12\n50,0\n60,0\n")
    return path


@pytest.fixture(scope="session")
def bench_ssp(bench):
    return cellfmu.export_system(bench, bench.with_suffix(".ssp"))


@pytest.fixture(scope="session")
def foreign(tmp_path_factory):
    platform, source = host_platform(), (Path(__file__).parent / "foreign.c").read_bytes()
    library = compile_library("Other", fmi_headers() | {"Other.c": source}, platform)
    files = {f"binaries/{platform}/Other{PLATFORMS[platform].suffix}": library}
    path = tmp_path_factory.mktemp("foreign") / "other tool.fmu"
    path.write_bytes(zip_bytes(files | {"modelDescription.xml": FOREIGN_DESCRIPTION.encode()}))
    return path

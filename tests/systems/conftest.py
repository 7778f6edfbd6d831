"""A small system, and two FMUs that are not ours."""

from pathlib import Path

import pytest

import cellfmu
from systems.samples import BENCH, FOREIGN_DESCRIPTION, STRICT_DESCRIPTION, foreign_fmu, with_stubs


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
    source = Path(__file__).with_name("foreign.c").read_text()
    return foreign_fmu("Other", source, FOREIGN_DESCRIPTION, tmp_path_factory.mktemp("foreign") / "other tool.fmu")


@pytest.fixture(scope="session")
def strict(tmp_path_factory):
    source = with_stubs(Path(__file__).with_name("strict.c").read_text())
    return foreign_fmu("Strict", source, STRICT_DESCRIPTION, tmp_path_factory.mktemp("strict") / "Strict.fmu")

"""The sources inside a native FMU, under gcc."""

import random
import subprocess
from pathlib import Path

import pytest
from fmpy import read_model_description

from cellfmu.export.compiler import fmi_headers
from cellfmu.systems.catalogue import BLOCKS
from export.hosting import STRICT, Instance
from export.units import continuous_unit, ordinary, unit

THREADS, STEPS = 4, 2000  # as in linked.c


def sources(made):
    return [made.folder / "sources" / f"{made.name}.c"]


@pytest.fixture(scope="module")
def headers(tmp_path_factory):
    """An importer's FMI headers, which honour a prefix as the standard's do."""
    folder = tmp_path_factory.mktemp("headers")
    for name, text in fmi_headers().items():
        (folder / name).write_bytes(text + b"\n#define IMPORTERS_HEADERS\n")
    return folder


@pytest.mark.parametrize("make", [unit, continuous_unit])
def test_the_listed_source_follows_the_standard(gcc, headers, make):
    made = make("Cell")
    (listed,) = read_model_description(made.file).buildConfigurations[0].sourceFileSets[0].sourceFiles
    path = made.folder / "sources" / listed
    assert not list(path.parent.glob("fmi2*.h"))
    assert "IMPORTERS_HEADERS" in gcc("-E", "-dM", path, "-I", headers).read_text()
    for flags, prefix in (
        ([], "Cell_"),
        (["-DFMI2_OVERRIDE_FUNCTION_PREFIX"], ""),
        (["-DFMI2_FUNCTION_PREFIX=a_"], "a_"),
    ):
        compiled = gcc("-c", "-std=c99", "-pedantic", path, "-I", headers, *flags, *STRICT)
        listing = subprocess.run(["nm", "-g", "--defined-only", compiled], capture_output=True, text=True).stdout
        names = [line.split()[-1] for line in listing.splitlines()]
        assert f"{prefix}fmi2Instantiate" in names
        assert all(name.startswith(f"{prefix}fmi2") for name in names)


@pytest.fixture(scope="module")
def prefixed(gcc):
    """Each block, and a second cell, as (unit, object file) by prefix."""
    units = {f"{block}_": unit(block, "lg_m50") for block in BLOCKS} | {"PaperCell_": unit("Cell")}
    flags = ["-c", "-O2", "-std=c99", "-pedantic", "-ffp-contract=off", "-fno-pic", *STRICT]
    return {
        prefix: (made, gcc(*sources(made), *flags, f"-DFMI2_FUNCTION_PREFIX={prefix}"))
        for prefix, made in units.items()
    }


def test_an_object_has_only_prefixed_names_and_nothing_writable(prefixed):
    for prefix, (_, compiled) in prefixed.items():
        listing = subprocess.run(["nm", compiled], capture_output=True, text=True, check=True).stdout
        symbols = [line.split()[-2:] for line in listing.splitlines()]
        assert {kind for kind, _ in symbols} <= {"T", "t", "r", "U"}, listing
        assert all(name.startswith(f"{prefix}fmi2") for kind, name in symbols if kind == "T")
        called = {name for kind, name in symbols if kind == "U"}
        assert not called & {"exit", "abort", "printf", "puts", "fprintf", "fopen", "strtod", "rand", "lgamma"}


def test_units_link_into_one_program_and_run_on_separate_threads(gcc, headers, hosts, prefixed, tmp_path):
    lines, expected = [], {}
    for prefix, (made, _) in prefixed.items():
        driven = next(v for v in made.variables("input") + made.variables("parameter") if v.kind == "Real")
        output = next(v.name for v in made.variables("output") if v.kind == "Real")
        value = ordinary(driven, random.Random(0))
        references = made.named[driven.name][0], made.named[output][0]
        lines.append(f'UNIT({prefix}, "{made.blueprint.guid}", {references[0]}, {value!r}, {references[1]})\n')
        with Instance(hosts(), made) as alone:
            alone.start(0.0, {driven.name: value})
            time = 0.0
            for h in ((1 + i % 3) / 32 for i in range(STEPS)):
                alone.call("DoStep", time, h)
                time += h
            expected[prefix] = alone.values()[output]
    (tmp_path / "units.h").write_text("".join(lines))
    objects = [compiled for _, compiled in prefixed.values()]
    includes = ["-I", tmp_path, "-I", headers]
    program = gcc(Path(__file__).parent / "linked.c", *objects, *includes, *STRICT, "-no-pie", "-pthread", "-lm")
    printed = subprocess.run([program], capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(printed) == THREADS * len(expected)
    assert len(set(printed)) == len(expected)  # a unit's threads agree in every bit
    assert {line.split()[0]: float.fromhex(line.split()[1]) for line in printed} == pytest.approx(expected, rel=1e-12)

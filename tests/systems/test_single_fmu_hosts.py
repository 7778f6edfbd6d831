"""The single FMU in a host without Python: under the sanitizers, and on Windows through Wine."""

import random
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import fmpy
import pytest

import cellfmu
from cellfmu.export.compiler import host_platform
from cellfmu.jobs.exporting import system_container
from cellfmu.systems.container.sources import c_sources
from cellfmu.systems.loading import load
from cellfmu.systems.members import Member
from export.hosting import HOST_SOURCE, Host, Instance, Refused, wine_host
from needs import need


def unpack(fmu, folder, resources=None):
    """What `Instance` asks of a unit. `resources` is the folder as the host names it."""
    description = fmpy.read_model_description(fmpy.extract(str(fmu), str(folder)))
    named = {v.name: (v.valueReference, SimpleNamespace(kind=v.type)) for v in description.modelVariables}
    kinds = {variable.kind for _, variable in named.values()}
    return SimpleNamespace(
        folder=resources or folder,
        named=named,
        by_kind={kind: {name: r for name, (r, v) in named.items() if v.kind == kind} for kind in kinds},
        blueprint=SimpleNamespace(runtime="native", guid=description.guid),
        identifier=description.coSimulation.modelIdentifier,
    )


def last_soc(instance):
    return instance.start(2.0).steps([(2.0, 49.0, {}), (51.0, 49.0, {})])[-1]["soc"]


@pytest.mark.parametrize("compiled_in", [True, False], ids=["compiled in", "loaded"])
def test_random_calls_neither_crash_nor_leak(bench, tmp_path, monkeypatch, compiled_in):
    monkeypatch.setattr(Member, "has_sources", compiled_in)
    need(host_platform() == "linux64" and shutil.which("gcc"), "gcc on x86-64 Linux")
    unit = unpack(cellfmu.export_system(bench, tmp_path / "one.fmu"), tmp_path / "one")
    sources = c_sources(system_container(load(bench), (), ["linux64"]), "linux64")
    for name, content in sources.items():
        (tmp_path / name).write_bytes(content)
    gcc = ["gcc", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    subprocess.run([*gcc, *HOST_SOURCE, "-ldl", "-o", "host"], cwd=tmp_path, check=True)
    subprocess.run(
        [*gcc, "-shared", "-fPIC", *sources, *HOST_SOURCE[1:3], "-lm", "-o", "one.so"], cwd=tmp_path, check=True
    )
    draw = random.Random(1)
    with Host(tmp_path / "host") as host, Instance(host, unit, tmp_path / "one.so") as one:
        saved = [one.serialised()]
        calls = [
            lambda: one.call("DoStep", 0.0, draw.choice([0.3, 2.0, 0.0, float("nan"), 1e12])),
            lambda: one.call(draw.choice(["EnterInitializationMode", "ExitInitializationMode", "Terminate", "Reset"])),
            lambda: one.start(),
            lambda: one.access(draw.choice(["Get", "Set"]), "Real", [draw.randrange(20)], [draw.choice([0.5, -1.0])]),
            lambda: one.access(draw.choice(["Get", "Set"]), "Boolean", [draw.randrange(20)], [1]),
            lambda: saved.append(one.serialised()),
            lambda: one.load(draw.choice(saved)),
            lambda: one.load(draw.choice(saved)[: draw.randrange(1, len(saved[0]))]),
            lambda: one.discard(one.save(reuse=one.save())),
        ]
        for _ in range(1000):
            with suppress(Refused):
                draw.choice(calls)()
        one.call("Reset")
        assert last_soc(one) == cellfmu.run(bench)["soc <é>"][-1]
    if not compiled_in:
        shutil.rmtree(unit.folder / "resources" / "Observer")
        with Host(tmp_path / "host") as host, pytest.raises(Refused, match=r"Observer\.so cannot be loaded"):
            Instance(host, unit, tmp_path / "one.so")


def test_windows_gives_the_linux_result_from_a_folder_with_accents(bench, tmp_path, monkeypatch):
    with wine_host(tmp_path) as host:
        for compiled_in in (True, False):
            monkeypatch.setattr(Member, "has_sources", compiled_in)
            fmu = cellfmu.export_system(bench, tmp_path / "one.fmu", platform="win64")
            folder = tmp_path / f"mon modèle {compiled_in}"
            unit = unpack(fmu, folder, Path(f"/Z:{folder}"))
            shutil.copy(folder / "binaries" / "win64" / f"{unit.identifier}.dll", tmp_path / f"{compiled_in}.dll")
            with Instance(host, unit, f"Z:{tmp_path}/{compiled_in}.dll") as one:
                assert last_soc(one) == pytest.approx(cellfmu.run(bench)["soc <é>"][-1], rel=1e-12)

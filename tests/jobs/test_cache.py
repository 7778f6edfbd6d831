import os
import subprocess
import sys
from dataclasses import replace

import pytest

import cellfmu
from cellfmu.support.cache import cache_bytes, cached
from fmu_driver import built

SLOW_ENTRY = """
import sys, time
from cellfmu.support.cache import cached
def make(path):
    print("made")
    with path.open("w") as stream:
        for _ in range(5):
            stream.write("part "); stream.flush(); time.sleep(0.1)
assert cached("tools", "entry", make).read_text() == "part " * 5
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLFMU_CACHE", str(tmp_path))
    return tmp_path


def test_processes_that_want_one_entry_make_it_once_and_see_it_whole(fresh):
    runs = [subprocess.Popen([sys.executable, "-c", SLOW_ENTRY], stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert "".join(run.communicate()[0] for run in runs) == "made\n"
    assert [run.returncode for run in runs] == [0, 0, 0]


def test_an_entry_that_fails_half_way_leaves_nothing(fresh):
    def make(path):
        path.write_text("half")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("tools", "entry", make)
    assert cache_bytes() == 0


def test_the_key_follows_the_cell_the_model_and_the_runtime(fresh):
    cell = cellfmu.load_cell()
    other = replace(cell, negative=replace(cell.negative, diffusivity=cell.negative.diffusivity * (1 + 1e-9)))
    models = [
        cellfmu.Model(),
        cellfmu.Model(other),
        cellfmu.Model(mesh="radius"),
        cellfmu.Model(diffusion="uncorrected"),
    ]
    files = [built("Cell", model, "python") for model in models] + [built("Cell", models[0])]
    assert len(set(files)) == 5 and built("Cell", cellfmu.Model(), "python") == files[0]


def test_clearing_removes_our_entries_only(fresh):
    (fresh / "mine.txt").write_text("keep")
    built("Cell", cellfmu.Model(), "python")
    assert cache_bytes() > 0
    cellfmu.clear_cache()
    assert os.listdir(fresh) == ["mine.txt"]


def test_a_path_that_would_crash_pythonfmu_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLFMU_CACHE", str(tmp_path / "a%20b"))
    with pytest.raises(cellfmu.CellfmuError, match="%20"):
        cellfmu.simulate(cellfmu.Model(shells=2), ([0, 1], [1, 1]), runtime="python")


@pytest.mark.parametrize("runtime", ["native", "python"])
def test_a_loaded_unit_outlives_a_clearing(fresh, runtime):
    def voltage():
        return cellfmu.simulate(cellfmu.Model(shells=6), ([0, 9], [1, 1]), runtime=runtime)["voltage_V"][-1]

    before = voltage()
    cellfmu.clear_cache()
    assert voltage() == before


def test_a_cache_that_cannot_be_written_says_what_to_do(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("")
    monkeypatch.setenv("CELLFMU_CACHE", str(tmp_path / "file"))
    with pytest.raises(cellfmu.CellfmuError, match="CELLFMU_CACHE"):
        built("Cell", cellfmu.Model(), "python")


RUN = "import cellfmu; print(cellfmu.simulate(cellfmu.Model(), ([0, 9], [1, 1]), runtime='python')['soc'][-1])"
DELETE = """
import os, pathlib
for file in pathlib.Path(os.environ["CELLFMU_CACHE"], "unpacked").rglob("{}"):
    if file.is_file() and "binaries" not in file.parts:
        file.unlink()
"""


@pytest.mark.parametrize("lost", ["*", "*.py"], ids=["all but the library", "some files"])
def test_a_half_deleted_entry_is_filled_again_and_its_library_left_in_place(fresh, lost):
    """Under a loaded unit, then for a new process. The Python runtime crashes without its resources."""
    delete = DELETE.format(lost)
    first, second = subprocess.check_output([sys.executable, "-c", f"{RUN}{delete}{RUN}{delete}"]).split()
    libraries = {file: file.stat().st_ino for file in fresh.glob("unpacked/*/binaries/*/*")}
    assert first == second == subprocess.check_output([sys.executable, "-c", RUN]).strip()
    assert libraries and {file: file.stat().st_ino for file in libraries} == libraries


def test_a_folder_is_made_again_only_when_a_file_is_cut_short(fresh):
    made = []

    def make(path):
        made.append(path.mkdir())
        (path / "file").write_text("whole")

    file = cached("unpacked", "entry", make) / "file"
    cached("unpacked", "entry", make)
    assert len(made) == 1
    file.write_text("")
    assert (cached("unpacked", "entry", make) / "file").read_text() == "whole"

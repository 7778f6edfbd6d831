"""The journal: stopping, killing, going on, and never mixing two sweeps."""

import os
import shutil
import signal
import sqlite3
from collections import Counter
from contextlib import closing
from functools import partial

import pytest

from cellfmu import CellfmuError, CellfmuWarning, sweep

GAINS = {"moody.gain": [1, 2, 3]}
STUDY = """
import os, sys, time, cellfmu
system, out, log = sys.argv[1:4]

def metrics(result):
    gain = int(result["moody.y"][1])
    while gain >= 150 and os.path.exists(os.environ["GATE"]):
        time.sleep(0.01)
    with open(os.environ["LOG"], "a") as stream:
        print(gain, file=stream)
    return {"third": gain / 3}

os.environ.update(LOG=log, GATE=log + ".gate")
cellfmu.sweep(system, out, vary={"moody.gain": "0:299"}, metrics=metrics, workers=2)
"""


def stored_runs(folder, scratch):
    """From a copy, so that the sweep itself has to recover the original."""
    with closing(sqlite3.connect(shutil.copytree(folder, scratch) / "journal.sqlite")) as database:
        return {run for (run,) in database.execute("SELECT run FROM runs")}


def test_a_killed_sweep_goes_on_where_it_was(moody, tmp_path, start, eventually, gone):
    script, out, log, gate = (tmp_path / name for name in ("study.py", "out", "log", "log.gate"))
    script.write_text(STUDY)
    log.touch()
    gate.touch()
    first = start(script, moody, out, log)
    eventually(lambda: len(log.read_text().split()) >= 80)
    with pytest.raises(CellfmuError, match="another sweep is running in this folder"):
        sweep(moody, out, vary=GAINS)
    workers = first.family()
    first.kill()
    first.wait()
    eventually(lambda: gone(workers))
    assert len(workers) == 2 and not (out / "runs.csv").exists()

    ahead = out / "journal.sqlite-wal"  # as if the kill had come in the middle of the last write
    os.truncate(ahead, ahead.stat().st_size - 1000)
    finished = stored_runs(out, tmp_path / "copy")
    assert 0 < len(finished) <= 150
    gate.unlink()
    log.write_text("")
    assert start(script, moody, out, log).wait() == 0
    assert Counter(map(int, log.read_text().split())) == Counter(set(range(300)) - finished)
    sweep(moody, tmp_path / "whole", vary={"moody.gain": "0:299"}, metrics=lambda r: {"third": r["moody.y"][1] / 3})
    assert (out / "runs.csv").read_bytes() == (tmp_path / "whole" / "runs.csv").read_bytes()
    assert sorted(path.name for path in out.iterdir()) == ["journal.sqlite", "report.html", "runs.csv"]


@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_workers_end_with_the_sweep_even_inside_an_endless_step(moody, tmp_path, start, eventually, gone, stop):
    process = start("-m", "cellfmu", "sweep", moody, "--out", tmp_path, "--vary", "moody.mood=4,4,4", "--workers", 2)
    hanging = (line for line in process.stderr if line == "hanging\n")
    assert next(hanging) and next(hanging)
    workers = process.family()
    os.killpg(process.pid, getattr(signal, stop))
    eventually(lambda: gone([process, *workers]))
    assert len(workers) == 2
    if stop == "SIGINT":
        said = process.stderr.read()
        assert process.wait() == 130 and "same command goes on" in said and "Traceback" not in said


def test_a_finished_sweep_only_writes_its_files_again(moody, tmp_path):
    sweep(moody, tmp_path / "out", vary=GAINS, workers=1)
    before = (tmp_path / "out" / "runs.csv").read_bytes()
    (tmp_path / "out" / "runs.csv").rename(tmp_path / "out" / ".runs.csv.0123456789ab.part")  # as a kill leaves it
    moved = shutil.move(moody.parent, tmp_path / "moved") / moody.name
    moved.write_text("# A comment changes nothing.\n" + moved.read_text())
    with pytest.warns(CellfmuWarning, match="3 of 3 runs were finished before"):
        sweep(moved, tmp_path / "out", vary={"moody.gain": "1:3"}, workers=2)
    assert (tmp_path / "out" / "runs.csv").read_bytes() == before
    assert not list((tmp_path / "out").glob(".*"))


def test_a_different_sweep_is_refused_and_changes_nothing(moody, tmp_path):
    def closure(factor):
        return lambda result: {"scaled": factor * result["moody.y"][-1]}

    def refused(cause, **changes):
        with pytest.raises(CellfmuError, match=f"holds a different sweep, made with {cause}"):
            sweep(moody, out, **options | changes)

    out, options = tmp_path / "out", {"vary": {"moody.gain": "uniform(0, 1)"}, "runs": 3, "metrics": closure(2)}
    sweep(moody, out, **options)
    before = {path: path.read_bytes() for path in out.iterdir()}
    for changes in ({"seed": 1}, {"runs": 4}, {"vary": {"moody.gain": "uniform(0, 2)"}}):
        refused("other names, values", **changes)
    for metrics in (None, closure(3), lambda result: {"scaled": 0}, partial(closure, 2)):
        refused("another metrics function", metrics=metrics)
    for file, change in ((moody, b"parameters = { flip = true }"), (moody.with_name("moody.fmu"), b"\0")):
        original = file.read_bytes()
        file.write_bytes(original + change)
        refused("a system that has changed")
        file.write_bytes(original)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert set(sweep(moody, out, **options | {"metrics": closure(2)})["status"]) == {"ok"}


@pytest.mark.parametrize(("old", "new"), [("stop = 200", "stop = 100"), ('"Cell"', '"ReferenceCell"'), ("6.0", "5.0")])
def test_any_change_to_our_own_units_is_noticed(bench, tmp_path, old, new):
    sweep(bench, tmp_path, vary={"sensor.gain": [1]})
    bench.write_text(bench.read_text().replace(old, new))
    with pytest.raises(CellfmuError, match="a system that has changed"):
        sweep(bench, tmp_path, vary={"sensor.gain": [1]})


def test_a_journal_that_is_newer_damaged_or_foreign_is_refused(moody, tmp_path):
    journal = tmp_path / "journal.sqlite"
    sweep(moody, tmp_path, vary=GAINS)
    for pragma, cause in (("user_version = 2", "version 1, not 2"), ("application_id = 1", "not a sweep's journal")):
        with closing(sqlite3.connect(journal)) as database:
            database.execute(f"PRAGMA {pragma}")
        with pytest.raises(CellfmuError, match=cause):
            sweep(moody, tmp_path, vary=GAINS)
    for content in (journal.read_bytes()[:5000], b"some notes\n" * 100):
        journal.write_bytes(content)
        with pytest.raises(CellfmuError, match="damaged"):
            sweep(moody, tmp_path, vary=GAINS)

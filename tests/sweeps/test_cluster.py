"""A Dask cluster on loopback, whose workers have a cache of their own."""

import pickle
import shutil
import socket
import sys
from contextlib import contextmanager

import pytest

from cellfmu import CellfmuError, sweep
from cellfmu.support import progress
from cellfmu.support.cache import cache_folder
from cellfmu.sweeps import cluster, remote
from cellfmu.sweeps.job import make_job
from cellfmu.sweeps.plan import make_plan
from cellfmu.systems.loading import load
from cellfmu.systems.settings import resolve
from needs import need_module

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    distributed, folder = need_module("distributed"), tmp_path_factory.mktemp("cluster")
    options = LOOPBACK | {"n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options, local_directory=folder, env={"CELLFMU_CACHE": str(folder)}) as started:
        started.cache = folder
        yield started


def children(dask):
    psutil = need_module("psutil")
    return [child for nanny in dask.workers.values() for child in psutil.Process(nanny.pid).children()]


def test_a_cluster_writes_the_same_bytes_without_the_system_s_files(dask, bench, moody, tmp_path, eventually):
    moody.write_text(bench.read_text() + '[units.moody]\nfmu = "moody.fmu"\n')
    vary = {"sensor.noise_std": "uniform(0, 0.1)", "cell.initial_soc": [0.01, 0.9, 2], "moody.mood": [0, 1]}
    options = {"vary": vary, "runs": 10, "metrics": lambda result: {"mean": result["sensor.y"].mean()}}
    sweep(moody, tmp_path / "here", **options)

    @contextmanager
    def remove_the_system(label, total):
        if label.startswith("Sweeping"):
            shutil.rmtree(moody.parent)
        yield lambda done: None

    with progress.listening(remove_the_system):
        sweep(moody, tmp_path / "there", **options, scheduler=dask.scheduler_address)
    assert not moody.exists() and len(list(dask.cache.glob("fmus/received-*.fmu"))) == 1
    for name in ("runs.csv", "report.html"):
        assert (tmp_path / "there" / name).read_bytes() == (tmp_path / "here" / name).read_bytes()
    eventually(lambda: not children(dask))


def test_a_crash_costs_one_row_and_no_dask_worker(dask, moody):
    before = [nanny.pid for nanny in dask.workers.values()]
    table = sweep(moody, vary={"moody.mood": [0] * 9 + [3] + [0] * 9}, scheduler=dask.scheduler_address)
    assert table["cause"].tolist() == [""] * 9 + ["the run killed its worker process (exit code 7)"] + [""] * 9
    assert [nanny.pid for nanny in dask.workers.values()] == before


def test_a_killed_client_leaves_nothing_running(dask, moody, tmp_path, start, eventually):
    eventually(lambda: not children(dask))
    options = ["--out", tmp_path, "--vary", "moody.mood=4,4", "--scheduler", dask.scheduler_address]
    client = start("-m", "cellfmu", "sweep", moody, *options)
    eventually(lambda: children(dask))
    client.kill()
    eventually(lambda: not children(dask))
    assert sweep(moody, vary={"moody.gain": [4]}, scheduler=dask.scheduler_address)["moody.y.final"] == [8]


def test_an_empty_cluster_is_waited_for_and_a_lost_one_is_one_message(bench, tmp_path, start, eventually):
    with need_module("distributed").LocalCluster(**LOOPBACK, n_workers=0) as empty:
        options = ["--out", tmp_path, "--vary", "sensor.gain=1", "--scheduler", empty.scheduler_address]
        client = start("-m", "cellfmu", "sweep", bench, *options)
        eventually(lambda: len(empty.scheduler.tasks) == 2)
    said = client.communicate(timeout=30)[1]
    assert client.returncode == 1 and "Traceback" not in said
    assert "has no workers yet" in said and "the cluster was lost" in said.splitlines()[-1]


def test_a_parcel_holds_no_path_of_this_platform_and_another_release_refuses_it(moody):
    system, vary = load(moody), {"moody.gain": [1]}
    parcel = remote.pack(make_job(system, make_plan(system, resolve(system, (), vary), vary, None, 0), None, True))
    assert type(moody).__name__.encode() not in parcel.replace(b"PurePosixPath", b"")
    received = remote.unpack(parcel).files["moody"]
    assert received.is_relative_to(cache_folder()) and received.read_bytes() == system.units[0].fmu().read_bytes()
    with pytest.raises(CellfmuError, match=r"this is 0\.0\.1; use one release"):
        remote.unpack(pickle.dumps(("0.0.1", b"")))


def test_an_address_without_a_scheduler(bench, monkeypatch):
    need_module("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(CellfmuError, match="no Dask scheduler can be reached"):
            sweep(bench, vary={"sensor.gain": [1]}, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_the_extra_is_named_when_dask_is_missing(bench, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(CellfmuError, match=r"pip install 'cellfmu\[dask\]'"):
            sweep(bench, vary={"sensor.gain": [1]}, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")

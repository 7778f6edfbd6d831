"""A sweep on a Dask worker, which shares no disk with its client.

The units run in child processes, as they do locally, so one that crashes cannot take the Dask worker with it.
"""

import pickle
import threading
import time
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from .. import __version__
from ..export.blueprint import Blueprint
from ..export.compiler import host_platform
from ..export.fmu import fmu_file
from ..support.arrays import digest
from ..support.cache import cached
from ..support.errors import CellfmuError
from .evaluation import Row
from .job import Job
from .pool import Crew

_crews: dict[str, Crew] = {}
_lock = threading.Lock()


def pack(job: Job) -> bytes:
    """The job with the bytes of its FMUs, and without paths, which another operating system could not even load."""
    files, nowhere = {unit.name: unit.fmu().read_bytes() for unit in job.system.units}, PurePosixPath()
    units = []
    for unit in job.system.units:
        changes: dict[str, Any] = {"file": nowhere} | ({"origin": nowhere} if isinstance(unit.origin, Path) else {})
        units.append(replace(unit, **changes))
        vars(units[-1])["interface"] = unit.interface
    portable = job._replace(system=replace(job.system, units=tuple(units)))
    return pickle.dumps((__version__, pickle.dumps((host_platform(), portable, files))))


def unpack(parcel: bytes) -> Job:
    """Put the FMUs in this machine's cache. On another platform than the client's, our own are built again."""
    version, content = pickle.loads(parcel)
    if version != __version__:
        raise CellfmuError(f"a worker of the cluster has cellfmu {__version__}, but this is {version}; use one release")
    platform, job, files = pickle.loads(content)

    def place(origin: object, fmu: bytes) -> Path:
        if isinstance(origin, Blueprint) and platform != host_platform():
            return fmu_file(origin)
        return cached("fmus", f"received-{digest(fmu)}.fmu", lambda path: path.write_bytes(fmu))

    return Job.with_files(job, {unit.name: place(unit.origin, files[unit.name]) for unit in job.system.units})


def run_batch(key: str, parcel: bytes, runs: bytes, seconds: float) -> list[Row]:
    """The task. `key` is the name under which Dask holds `parcel`."""
    from distributed import get_worker

    with _lock:
        worker = get_worker()
        if (name := f"{worker.id} {key}") not in _crews:
            _crews[name] = Crew(unpack(parcel))
            threading.Thread(target=_dismiss_when_over, args=(worker, key, name), daemon=True).start()
        crew = _crews[name]
    return crew.run(pickle.loads(runs), seconds)


def _dismiss_when_over(worker: Any, key: str, name: str) -> None:
    """The scheduler drops the parcel when its client leaves, whether that finished, was stopped or was killed."""
    while True:
        time.sleep(0.2)
        with _lock:
            if key not in worker.data or worker.status.name in ("closing", "closed", "failed"):
                return _crews.pop(name).close()

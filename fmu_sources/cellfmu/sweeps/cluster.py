"""A sweep on a Dask cluster, as its client sees it."""

import logging
import pickle
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from time import monotonic
from typing import Any
from uuid import uuid4

from ..support.errors import CellfmuError, notice
from .dispatch import Backend
from .job import Job
from .remote import pack, run_batch

_CONNECT_SECONDS = 10
_BATCH_SECONDS = 0.5  # a task costs the scheduler and the network some milliseconds


def require_dask(address: object) -> None:
    if not isinstance(address, str) or not address.strip():
        raise CellfmuError(f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r}")
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise CellfmuError("a sweep on a scheduler needs Dask; install it with: pip install 'cellfmu[dask]'") from None


@contextmanager
def cluster(job: Job, address: str, most: int | None) -> Iterator[Backend]:
    """One run at a time on each thread of the cluster, or on `most` of them."""
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, name="cellfmu")
    except Exception as error:  # a bad address fails in many ways
        raise CellfmuError(f"{address}: no Dask scheduler can be reached there: {error}") from None
    with _without_tracebacks(), client:
        try:
            key, threads = f"cellfmu-units-{uuid4().hex}", _Threads(client, address)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task, not scattered data, so that the scheduler can make it again for workers that come and go.
                parcel = client.submit(bytes, pack(job), key=key)
            yield Backend(
                lambda runs: client.submit(run_batch, key, parcel, pickle.dumps(runs), _BATCH_SECONDS, pure=False),
                lambda: most or 2 * threads.count(),
            )
        except Exception as error:  # a client that has lost its scheduler raises many kinds
            if isinstance(error, CancelledError | KilledWorker | OSError) or client.status != "running":
                cause = " ".join(str(error).split()) or "its tasks were cancelled"
                raise CellfmuError(f"{address}: the cluster was lost: {cause}") from None
            if isinstance(error, ImportError) or "deserialization" in str(error):
                cause = f"the scheduler and its workers need this release of cellfmu: {error}"
                raise CellfmuError(f"{address}: {cause}") from None
            raise


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs one for a lost connection, which the error of the sweep already explains."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(plain)
    try:
        yield
    finally:
        logger.removeFilter(plain)


class _Threads:
    """The size of the cluster, asked again now and then because it may grow."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._asked = client, monotonic()
        self._count = sum(client.nthreads().values())
        if not self._count:
            notice(f"{address}: the cluster has no workers yet; waiting for them")

    def count(self) -> int:
        if monotonic() > self._asked + 2:
            self._count, self._asked = sum(self._client.nthreads().values()), monotonic()
        return max(self._count, 1)

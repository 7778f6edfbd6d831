"""Handing runs to workers in batches that are sized by time, here or on a cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from .evaluation import Row
from .job import Job
from .plan import Plan, Run
from .pool import Crew

_LARGEST_BATCH = 1024


class Backend(NamedTuple):
    submit: Callable[[list[Run]], Any]  # gives a future of the rows of the first of these runs
    width: Callable[[], int]  # how many batches to keep submitted


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local(job: Job, workers: int) -> Iterator[Backend]:
    """Processes on this machine. A batch of 50 ms hides its own cost, and is all that a kill can lose."""
    crew, threads = Crew(job), ThreadPoolExecutor(workers, "sweep")
    try:
        crew.hire(workers)
        yield Backend(lambda runs: threads.submit(crew.run, runs, 0.05), lambda: 2 * workers)
    finally:
        crew.close()
        threads.shutdown(cancel_futures=True)


def dispatch(backend: Backend, plan: Plan, numbers: list[int]) -> Iterator[list[Row]]:
    """The rows of these runs, a batch at a time, in the order in which they finish."""
    waiting, size = deque(numbers), 1
    submitted: dict[Any, list[int]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    while waiting or submitted:
        width = backend.width()
        while waiting and len(submitted) < width:
            # Towards the end the batches shrink, so that all workers finish together.
            batch = [waiting.popleft() for _ in range(max(1, min(size, len(waiting) // width)))]
            future = backend.submit(plan.runs(batch))
            submitted[future] = batch
            future.add_done_callback(finished.put)
        future = None
        with suppress(Empty):
            future = finished.get(timeout=0.2)  # Windows hears Ctrl-C only between waits
        if future is not None:
            batch, rows = submitted.pop(future), future.result()
            waiting.extendleft(reversed(batch[len(rows) :]))
            size = len(rows) if len(rows) < len(batch) else min(max(size, 2 * len(rows)), _LARGEST_BATCH)
            yield rows

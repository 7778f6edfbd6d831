"""The worker processes of one sweep on one machine, and who is to blame when one dies."""

import pickle
import threading
from collections.abc import Sequence

from ..support.errors import CellfmuError
from .evaluation import Row
from .job import Job
from .plan import Run
from .process import Died, Process, can_fork


class Crew:
    """Any number of threads may call `run`. Each gets a process to itself, started when none is idle."""

    def __init__(self, job: Job) -> None:
        self._job = pickle.dumps(job)
        # A fork keeps the parent's threads for linear algebra, whose number changes the last digits of a long sum.
        self._forkable = not job.metrics
        self._lock = threading.Lock()
        self._idle: list[Process] = []
        self._busy: set[Process] = set()
        self._closed = False

    def hire(self, count: int) -> None:
        """Start processes ahead of the threads, while they can still be forked."""
        for _ in range(count):
            self._idle.append(Process(self._idle if self._forkable and can_fork() else None))

    def run(self, runs: Sequence[Run], seconds: float) -> list[Row]:
        """The rows of the first runs: at least one, and about as many as fit in `seconds`.

        A death proves little: an earlier run may have corrupted the process, or the system may have killed it. So the
        runs are taken one at a time, and a run is blamed only if it also ends a new process that ran nothing else.
        """
        try:
            return self._ask(runs, seconds)
        except Died:
            pass
        rows: list[Row] = []
        for run in runs:
            try:
                rows += self._ask([run], 0.0, fresh=not rows)
            except Died as death:
                if self._closed:
                    raise CellfmuError("the sweep was stopped") from None
                return rows or [Row(run[0], f"the run killed its worker process ({death})")]
        return rows

    def _ask(self, runs: Sequence[Run], seconds: float, fresh: bool = False) -> list[Row]:
        with self._lock:
            if self._closed:
                raise CellfmuError("the sweep was stopped")
            process = self._idle.pop() if self._idle and not fresh else Process()
            self._busy.add(process)
        rows: list[Row] = []
        try:
            if not process.answers:
                self._load(process, last_try=fresh)
            rows = process.ask(pickle.dumps((runs, seconds)))
        finally:
            with self._lock:
                self._busy.discard(process)
                if rows and not self._closed:
                    self._idle.append(process)
                else:
                    process.close()
        return rows

    def _load(self, process: Process, last_try: bool) -> None:
        try:
            refusal = process.ask(self._job)
        except Died as death:
            if not last_try:
                raise
            refusal = f"a worker process died while it loaded the units ({death})"
        if refusal:
            raise CellfmuError(refusal)

    def close(self) -> None:
        """End every process now. Calls of `run` that are under way raise an error."""
        with self._lock:
            self._closed = True
            for process in (*self._busy, *self._idle):
                process.kill()
            while self._idle:
                self._idle.pop().close()

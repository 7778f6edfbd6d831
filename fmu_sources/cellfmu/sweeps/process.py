"""A worker process, from the outside.

multiprocessing is not used: without fork it runs the user's script again in every worker, it cannot start from a Dask
worker, and its pools give up all their work when one process dies. loky mends only the first of these, and its workers
outlive a parent that is killed.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from contextlib import suppress
from typing import IO, Any

from ..support.errors import CellfmuError
from .worker import GREETING, serve

_START = (
    f"import sys; sys.path[:] = sys.argv[1:]; import os; from {serve.__module__} import serve; "
    "serve(os.dup(0), os.dup(1))"
)
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Died(Exception):
    """The process ended without an answer. The message says how."""


def can_fork() -> bool:
    """A fork spares the worker its imports, but is safe only on Linux and while no other thread can hold a lock."""
    return sys.platform == "linux" and hasattr(os, "fork") and threading.active_count() == 1


class _Fork:
    """As much of `subprocess.Popen` as is needed, for a forked worker."""

    def __init__(self, siblings: list["Process"]) -> None:
        (requests, to_worker), (from_worker, answers) = os.pipe(), os.pipe()
        for stream in (sys.stdout, sys.stderr):
            with suppress(AttributeError, OSError, ValueError):
                stream.flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about the idle threads of BLAS, which handles forks
            self.pid = os.fork()
        if self.pid == 0:
            try:
                os.setsid()
                gc.freeze()  # the parent's garbage is not ours to finalise
                for end in (to_worker, from_worker, *(pipe.fileno() for each in siblings for pipe in each.pipes)):
                    os.close(end)
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                serve(requests, answers)
            finally:
                os._exit(1)
        os.close(requests)
        os.close(answers)
        self.stdin, self.stdout = os.fdopen(to_worker, "wb"), os.fdopen(from_worker, "rb")
        self.returncode: int | None = None

    def kill(self) -> None:
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        if self.returncode is None:
            self.returncode = 0
            with suppress(ChildProcessError):  # a program that ignores SIGCHLD gets no exit codes
                self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self.returncode


class Process:
    """It has a session of its own, so Ctrl-C reaches only the parent. `forked_beside` asks for a fork."""

    def __init__(self, forked_beside: list["Process"] | None = None) -> None:
        self._child: _Fork | subprocess.Popen[bytes]
        try:
            self._child = _spawn() if forked_beside is None else _Fork(forked_beside)
        except OSError as error:
            raise CellfmuError(f"a worker cannot be started: {error.strerror or error}; use fewer workers") from None
        assert self._child.stdin and self._child.stdout
        self.pipes: tuple[IO[bytes], IO[bytes]] = self._child.stdin, self._child.stdout
        self.answers = 0

    def ask(self, request: bytes) -> Any:
        requests, answers = self.pipes
        try:
            pickle.dump(request, requests)
            requests.flush()
            while not self.answers and (line := answers.readline()) and not line.endswith(GREETING):
                pass
            answer = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise Died(_ending(self.close())) from None
        self.answers += 1
        return answer

    def kill(self) -> None:
        """From any thread. Whoever waits for an answer gets `Died`."""
        self._child.kill()

    def close(self) -> int:
        self.kill()
        for pipe in self.pipes:
            with suppress(OSError):
                pipe.close()
        return self._child.wait()


def _spawn() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-u", "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _ending(code: int) -> str:
    with suppress(ValueError):
        return f"signal {signal.Signals(-code).name}"
    return f"exit code {code}" if code < 256 else f"exit code {code:#x}"

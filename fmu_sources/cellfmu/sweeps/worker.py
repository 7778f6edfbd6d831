"""The inside of a worker process. It reads a job and then batches of runs, and answers each with a pickle."""

import os
import pickle
import sys
import threading
from contextlib import nullcontext
from queue import SimpleQueue
from typing import Any, BinaryIO, NoReturn

from ..support import progress
from ..support.errors import CellfmuError

GREETING = b"cellfmu worker\n"  # whatever Python's start-up printed comes before it


def serve(requests: int, answers: int) -> NoReturn:
    """Work until the parent closes the pipe `requests`, as its death also does."""
    try:
        # Units print and may even read: neither must touch the pipes, nor the parent's standard output.
        os.dup2(os.open(os.devnull, os.O_RDWR), 0)
        os.dup2(0 if sys.__stderr__ is None else 2, 1)
        inbox: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=_listen, args=(os.fdopen(requests, "rb"), inbox), daemon=True).start()
        outbox = os.fdopen(answers, "wb")
        outbox.write(GREETING)
        with progress.listening(lambda label, total: nullcontext(lambda done: None)):
            _work(inbox, outbox)
    finally:
        os._exit(1)  # a forked worker must never return into its parent's code


def _listen(requests: BinaryIO, inbox: SimpleQueue[bytes]) -> None:
    """On a thread, so that a worker ends with its parent even in the middle of a step."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _work(inbox: SimpleQueue[bytes], outbox: BinaryIO) -> None:
    def answer(message: Any) -> None:
        pickle.dump(message, outbox)
        outbox.flush()

    try:
        from .evaluation import Evaluator

        evaluator = Evaluator(pickle.loads(inbox.get()))
    except Exception as error:
        plain = isinstance(error, CellfmuError)
        return answer(str(error) if plain else f"a worker cannot start: {type(error).__name__}: {error}")
    answer("")
    while True:
        answer(evaluator.batch(*pickle.loads(inbox.get())))

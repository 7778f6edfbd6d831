"""Fixtures that every test folder shares."""

import os
import signal
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# Tests keep their own cache, apart from the user's. Entries are keyed by content, so it can outlive a run.
os.environ.setdefault("CELLFMU_CACHE", str(ROOT / "build" / "out" / "test-cache"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run in parallel
os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"

TIME_LIMIT = 900  # s for one test with its fixtures. The slowest compiles Windows' C library, on its first build.


def pytest_configure(config):
    # `nohup` and a shell's `&` hand SIGINT down as ignored, and Python then leaves it so: Ctrl-C would do nothing,
    # here or in a child. With a handler in place, children start with the default.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(config, items):
    """Give each test the time limit, unless it has its own or one was asked for."""
    if config.getoption("timeout") is None and "PYTEST_TIMEOUT" not in os.environ:
        for item in items:
            if not item.get_closest_marker("timeout"):
                item.add_marker(pytest.mark.timeout(TIME_LIMIT))


@pytest.fixture(scope="session")
def data():
    """The folder of measured cells and logs, which is not part of the repository."""
    from needs import need

    folder = ROOT.parent / "shared" / "data"
    need(folder.is_dir(), "the measured data in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def nmc_file(data):
    return data / "cells" / "nmc_pouch" / "nmc_pouch_cell_BPX.json"


@pytest.fixture(scope="session")
def lfp_file(data):
    return data / "cells" / "lfp_18650" / "lfp_18650_cell_BPX.json"

"""Fixtures that every test folder shares."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# Tests keep their own cache, apart from the user's. Entries are keyed by content, so it can outlive a run.
os.environ.setdefault("CELLFMU_CACHE", str(ROOT / "build" / "out" / "test-cache"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run in parallel
os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"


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

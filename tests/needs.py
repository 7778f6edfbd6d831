"""What a test needs from outside: it skips with a reason where that is absent, and fails in CI."""

import importlib.util
import os

import pytest


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def need_module(name):
    need(importlib.util.find_spec(name), f"the Python package {name}")
    return importlib.import_module(name)

"""The hosts, and a compiler that is not the one that builds our FMUs."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cellfmu.export.compiler import package_folder
from export.hosting import Host
from needs import need

HOST_SOURCE = [Path(__file__).parent / "host.c", "-I", package_folder("fmpy") / "c-code"]
STRICT = ["-Wall", "-Wextra", "-Werror"]


@pytest.fixture(scope="session")
def gcc(tmp_path_factory):
    """Run gcc, and return the file that it made."""
    need(sys.platform == "linux" and shutil.which("gcc"), "gcc on Linux")

    def run(*arguments):
        made = tmp_path_factory.mktemp("gcc") / "made.o"
        done = subprocess.run(["gcc", *arguments, "-o", made], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return made

    return run


@pytest.fixture(scope="session")
def host_source():
    return [*HOST_SOURCE, *STRICT]


@pytest.fixture(scope="session")
def new_host(gcc, host_source):
    """Start a host for a runtime. That for the Python runtime is the same C, called from an interpreter."""
    program, library = gcc(*host_source, "-ldl"), gcc(*host_source, "-shared", "-fPIC", "-ldl")

    def start(runtime):
        if runtime == "native":
            return Host(program)
        # The debug allocator overwrites freed objects, so that using one is a crash and not luck.
        code = f"import ctypes; ctypes.CDLL({str(library)!r}).main()"
        return Host(sys.executable, "-c", code, PYTHONMALLOC="debug")

    return start


@pytest.fixture(scope="module")
def running_hosts():
    hosts = {}
    yield hosts
    for host in hosts.values():
        host.__exit__(None)


@pytest.fixture
def hosts(new_host, running_hosts):
    """The host for a runtime, shared by a module's tests until it dies."""

    def host(runtime="native"):
        if runtime not in running_hosts or running_hosts[runtime].process.poll() is not None:
            running_hosts[runtime] = new_host(runtime)
        return running_hosts[runtime]

    return host

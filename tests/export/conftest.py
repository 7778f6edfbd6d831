"""The hosts, and a compiler that is not the one that builds our FMUs."""

import shutil
import subprocess
import sys
from functools import cache

import pytest

from export.hosting import HOST_SOURCE, STRICT, Host
from needs import need

SANITIZE = ["-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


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
def sanitized_host(gcc):
    # At a fixed address, since the sanitizer of gcc 12 cannot start under the widest address randomisation.
    program = gcc(*HOST_SOURCE, *SANITIZE, "-no-pie", "-ldl")
    return lambda: Host(program, ASAN_OPTIONS="detect_leaks=1")


@pytest.fixture(scope="session")
def sanitized(gcc):
    """A unit's sources as a library for that host."""
    build = cache(lambda source: gcc(source, *STRICT, *SANITIZE, "-shared", "-fPIC", "-lm"))
    return lambda made: build(made.folder / "sources" / f"{made.name}.c")


@pytest.fixture(scope="session")
def new_host(gcc):
    """Start a host for a runtime. That for the Python runtime is the same C, called from an interpreter."""
    program, library = gcc(*HOST_SOURCE, "-ldl"), gcc(*HOST_SOURCE, "-shared", "-fPIC", "-ldl")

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

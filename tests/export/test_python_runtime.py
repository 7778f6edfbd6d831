"""The Python runtime against the faults of pythonfmu's loader. Each test has an interpreter of its own."""

import os
import shutil
import subprocess
import sys
from copy import copy
from pathlib import Path

import pytest

from cellfmu import CellfmuError, CellfmuWarning
from cellfmu.export.compiler import choose_platforms
from cellfmu.export.fmu import fmu_bytes, fmu_file
from export.hosting import Instance, Refused
from export.units import script, unit

PRELUDE = """
import ctypes, gc, sys, weakref
from pathlib import Path

library, guid, folder = ctypes.CDLL(sys.argv[1]), sys.argv[2], Path(sys.argv[3])
library.fmi2Instantiate.restype = ctypes.c_void_p
callbacks = (ctypes.c_void_p * 5)()

def instantiate():
    address = (folder / "resources").as_uri().encode()
    return ctypes.c_void_p(library.fmi2Instantiate(b"unit", 1, guid.encode(), address, callbacks, 0, 0))

def module(ending):
    return next(found for name, found in sys.modules.items() if name.startswith("cellfmu_") and name.endswith(ending))
"""


def run_python(code, *wrapper):
    made = unit("SensorBias", runtime="python")
    command = [*wrapper, sys.executable, "-c", PRELUDE + code, made.binary(), made.blueprint.guid, made.folder]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONMALLOC": "debug"})
    assert (done.returncode, done.stderr) == (0, ""), done.stderr


def test_the_references_that_we_add_are_exactly_those_that_the_loader_drops():
    run_python("""
component = instantiate()
script, (slave,) = vars(module("_slave")), module("export.slave")._LIVING

def counts():
    gc.collect()
    return [sys.getrefcount(item) for item in (slave, slave.log_queue, type(slave))]

before = counts()
for _ in range(50):
    assert library.fmi2Terminate(component) == 4
    assert library.fmi2DeSerializeFMUstate(component, b"junk", ctypes.c_size_t(4), (ctypes.c_void_p * 1)()) == 4
assert counts() == before

def unowned():
    gc.collect()
    functions = sum(getattr(item, "__globals__", None) is script for item in gc.get_referrers(script))
    return sys.getrefcount(script) - functions

before = unowned()
for _ in range(50):
    library.fmi2FreeInstance(instantiate())
assert unowned() == before
""")


def test_freeing_and_resetting_release_the_block_and_leave_the_import_path_alone():
    run_python("""
path = list(sys.path)
for end in (library.fmi2FreeInstance, library.fmi2Reset):
    component = instantiate()
    assert library.fmi2Terminate(component) == 4
    (block,) = [weakref.ref(slave.block) for slave in module("export.slave")._LIVING if hasattr(slave, "block")]
    end(component)
    assert block() is None
assert sys.path == path
""")


def test_an_exception_outside_our_methods_ends_the_instance_and_not_the_host():
    run_python("""
for _ in range(20):
    component = instantiate()
    assert library.fmi2SetFMUstate(component, None) == 4
    assert library.fmi2EnterInitializationMode(component) == 4
    library.fmi2FreeInstance(component)
assert library.fmi2EnterInitializationMode(instantiate()) == 0
gc.collect()
""")


def test_the_loader_touches_no_freed_memory_at_exit(gcc):
    watcher = gcc(Path(__file__).parent / "freed.c", "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror")
    code = "import atexit; library.fmi2FreeInstance(instantiate()); "
    wrapper = ("env", f"LD_PRELOAD={watcher}")
    run_python(code, *wrapper)
    with pytest.raises(AssertionError, match="freed memory"):
        run_python(code + "atexit.unregister(module('loader')._release_libraries)", *wrapper)


def test_many_instances_with_faults_and_some_left_at_exit(new_host):
    made = unit("Cell", runtime="python")
    run = script(made, count=2)
    with new_host("python") as host:
        expected = Instance(host, made).play(run)
        for i in range(120):
            instance = Instance(host, made)
            for _ in range(i % 4):
                with pytest.raises(Refused):
                    instance.call("DoStep", 0.0, 1.0) if i % 8 < 4 else instance.load(b"junk")
            if i % 3 == 0:
                instance.call("Reset")
            assert instance.play(run) == expected
            if i % 10:
                instance.free()


def edited(tmp_path, old, new):
    made = copy(unit("SensorBias", runtime="python"))
    made.folder = shutil.copytree(made.folder, tmp_path / "unit", ignore=shutil.ignore_patterns("__pycache__"))
    (source,) = made.folder.glob("resources/*/blocks/signals/sensor.py")
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    return made


@pytest.mark.parametrize("exception", ["RuntimeError", "KeyboardInterrupt"])
def test_an_edited_block_may_raise_anything(new_host, tmp_path, exception):
    line = "        y = self.gain * self.u"
    made = edited(tmp_path, line, f"        if self.u: raise {exception}('100%s %n')\n{line}")
    with new_host("python") as host:
        for _ in range(5):
            with Instance(host, made) as instance:
                instance.set({"u": 1.0})
                for call in (instance.values, instance.start, lambda: instance.call("DoStep", 0.0, 1.0)):
                    with pytest.raises(Refused, match=f"{exception}.*100%s %n"):
                        call()


def test_a_block_that_cannot_start_is_not_instantiated(new_host, tmp_path):
    made = edited(tmp_path, "self.generator = self.seed", "raise RuntimeError('100%s %n')")
    with new_host("python") as host:
        for _ in range(5):
            with pytest.raises(Refused, match="100%s %n"):
                Instance(host, made)


def test_reset_needs_no_file(new_host, tmp_path):
    made = edited(tmp_path, "", "")
    with new_host("python") as host, Instance(host, made) as instance:
        expected = instance.play(script(made))
        shutil.rmtree(made.folder / "resources")
        instance.call("Reset")
        assert instance.play(script(made)) == expected


def test_there_is_no_python_runtime_for_macos():
    with pytest.raises(CellfmuError, match="pythonfmu has no binary for darwin64"):
        fmu_bytes(unit("SensorBias", runtime="python").blueprint, ["darwin64"])
    with pytest.warns(CellfmuWarning, match="no binary for aarch64-darwin, darwin64"):
        fmu_file(unit("SensorBias", runtime="python").blueprint, choose_platforms("all"))

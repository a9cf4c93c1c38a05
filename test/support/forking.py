"""Our own programs as real processes, forked from one that has already done their imports.

Importing takes about a second, which is more than most tests then spend in the program.
"""

import ctypes
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from contextlib import nullcontext, suppress
from pathlib import Path
from unittest import mock

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["support.preloaded"])
_USUAL_PATHS = {name: os.environ.get(name, "") for name in ("PYTHONPATH", "LD_LIBRARY_PATH")}


def quick_discovery():
    """Spares a controller its seconds of waiting for others, unless a test has `slow_discovery`."""
    wait = "swarm_density_control.ros.io.presence.SECONDS_TO_DISCOVER"
    return nullcontext() if "SLOW_DISCOVERY" in os.environ else mock.patch(wait, 0.4)


def start(command, log):
    """A `Popen`, or its like, whose output goes to the file `log`."""
    if command[:2] == [sys.executable, "-m"]:
        return Fork(command, log)
    with log.open("wb") as output:
        return subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)


class Fork:
    """The part of `Popen` that tests use. The child gets this process's `sys.path`."""

    def __init__(self, command, log):
        log.write_bytes(b"")
        self.args = command
        self._process = _CONTEXT.Process(target=_run, args=(command[2:], dict(os.environ), log))
        # The first start is also that of the process to fork from, which outlives this test.
        with mock.patch.dict(os.environ, _USUAL_PATHS):
            self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def load_type_support(folder):
    """A process reads its library path only when it starts, and ROS opens these by name."""
    for library in Path(folder).glob("*typesupport*.so"):
        ctypes.CDLL(library)


def _run(words, environment, log):
    added = environment.get("LD_LIBRARY_PATH", "").removesuffix(_USUAL_PATHS["LD_LIBRARY_PATH"])
    for folder in filter(None, added.split(os.pathsep)):
        load_type_support(folder)
    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as output:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output.fileno(), stream.fileno())
    sys.argv = words
    with quick_discovery():
        sys.modules.pop(words[0], None)
        runpy.run_module(words[0], run_name="__main__", alter_sys=True)

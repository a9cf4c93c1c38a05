"""Our own programs as real processes, forked from one that has already done their imports.

Importing takes about a second, which is more than most tests then spend in the program.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from contextlib import nullcontext, suppress
from unittest import mock

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["support.preloaded"])


def _search_paths():
    return [os.environ.get(name) for name in ("PYTHONPATH", "LD_LIBRARY_PATH")]


_USUAL_PATHS = _search_paths()


def quick_discovery():
    """Spares a controller its seconds of waiting for others, unless a test has `slow_discovery`."""
    wait = "swarm_density_control.ros.io.presence.SECONDS_TO_DISCOVER"
    return nullcontext() if "SLOW_DISCOVERY" in os.environ else mock.patch(wait, 0.4)


def start(command, log):
    """A `Popen`, or its like, whose output goes to the file `log`."""
    # Search paths are read once, when Python starts.
    if command[:2] == [sys.executable, "-m"] and _search_paths() == _USUAL_PATHS:
        return Fork(command, log)
    with log.open("wb") as output:
        return subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)


class Fork:
    """The part of `Popen` that tests use."""

    def __init__(self, command, log):
        log.write_bytes(b"")
        self.args = command
        inherited = dict(os.environ), os.getpriority(os.PRIO_PROCESS, 0)
        self._process = _CONTEXT.Process(target=_run, args=(command[2:], *inherited, log))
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


def _run(words, environment, niceness, log):
    os.setpriority(os.PRIO_PROCESS, 0, niceness)
    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as output:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output.fileno(), stream.fileno())
    sys.argv = words
    sys.modules.pop(words[0], None)
    with quick_discovery():
        runpy.run_module(words[0], run_name="__main__", alter_sys=True)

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
_NODES_OF = {"run": 2, "replay": 1}
_USUAL_PATHS = {name: os.environ.get(name, "") for name in ("PYTHONPATH", "LD_LIBRARY_PATH")}


def quick_discovery():
    """Spares a controller its seconds of waiting for others, unless a test has `slow_discovery`."""
    wait = "swarm_density_control.ros.io.presence.SECONDS_TO_DISCOVER"
    return nullcontext() if "SLOW_DISCOVERY" in os.environ else mock.patch(wait, 0.4)


def patient_clock(is_patient):
    """A lab that owns the clock may stand still on a busy computer. That is not to be a pause."""
    wait = "swarm_density_control.ros.nodes.timing.SECONDS_TO_PAUSE"
    return mock.patch(wait, 60) if is_patient else nullcontext()


def start(command, log):
    """A `Popen`, or its like, whose output goes to the file `log`."""
    if command[0] == sys.executable and command[1] in ("-m", "-c"):
        log.write_bytes(b"")
        process = _CONTEXT.Process(target=_run, args=(command, dict(os.environ), log))
        # The first start is also that of the process to fork from, which outlives this test.
        with mock.patch.dict(os.environ, _USUAL_PATHS):
            process.start()
        return Fork(process, command)
    with log.open("wb") as output:
        return subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)


class Fork:
    """The part of `Popen` that tests use. The child gets this process's `sys.path`."""

    def __init__(self, process, command):
        self._process, self.args, self.pid = process, command, process.pid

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


class _Spare:
    """A child that waits to become a node. Once DDS has started, a process cannot be forked."""

    def __init__(self):
        self._orders, self._sender = multiprocessing.Pipe(duplex=False)
        self._process = multiprocessing.get_context("fork").Process(target=self._wait, daemon=True)
        self._process.start()

    def become(self, command, stdout, start_new_session, preexec_fn, **_):
        log = stdout and Path(stdout.name)
        self._sender.send((command, dict(os.environ), log, start_new_session, preexec_fn))
        return Fork(self._process, command)

    def _wait(self):
        self._sender.close()  # So that the parent's end is noticed.
        try:
            command, environment, log, start_new_session, preexec_fn = self._orders.recv()
        except EOFError:
            return
        if start_new_session:
            os.setsid()
        if preexec_fn:
            preexec_fn()
        _run(command, environment, log)


def _fork_nodes(count):
    """The nodes that a command starts are forks too, and its children in the order of starting."""
    spares = [_Spare() for _ in range(count)]
    forking = mock.Mock(wraps=subprocess, TimeoutExpired=subprocess.TimeoutExpired)
    forking.Popen = lambda *command, **options: spares.pop(0).become(*command, **options)
    mock.patch("swarm_density_control.ros.tools.processes.subprocess", forking).start()


def load_type_support(folder):
    """A process reads its library path only when it starts, and ROS opens these by name."""
    for library in Path(folder).glob("*typesupport*.so"):
        ctypes.CDLL(library)


def _run(command, environment, log):
    added = environment.get("LD_LIBRARY_PATH", "").removesuffix(_USUAL_PATHS["LD_LIBRARY_PATH"])
    for folder in filter(None, added.split(os.pathsep)):
        load_type_support(folder)
    os.environ.clear()
    os.environ.update(environment)
    if log:
        with log.open("ab") as output:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(output.fileno(), stream.fileno())
    _, option, program, *words = command
    sys.argv = [program, *words]
    if words and words[0] in _NODES_OF:
        _fork_nodes(_NODES_OF[words[0]])
    with quick_discovery(), patient_clock(os.environ.get("PATIENT_CLOCK")):
        if option == "-c":
            exec(program, {"__name__": "__main__"})
        else:
            sys.modules.pop(program, None)
            runpy.run_module(program, run_name="__main__", alter_sys=True)

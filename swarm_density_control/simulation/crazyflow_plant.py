"""Drones with crazyflow's dynamics, which run in a child process."""

import subprocess
import sys
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.extras import python_with
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.drones import DronePlant

_WORKER = Path(__file__).with_name("crazyflow_worker.py")


class CrazyflowPlant(DronePlant):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        python = python_with("flight") or sys.executable
        # -P keeps this folder off the path. A session of its own spares it a Ctrl-C meant for us.
        command = [python, "-P", str(_WORKER), str(scenario.robot_count), str(scenario.period)]
        self._folder = tempfile.TemporaryDirectory(prefix="swarm_")
        self._log = Path(self._folder.name, "errors").open("w+b")  # noqa: SIM115
        self._worker = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log,
            start_new_session=True, cwd=self._folder.name,  # MuJoCo leaves a log where it runs.
        )  # fmt: skip
        weakref.finalize(self, _close, self._worker, self._log, self._folder)
        for _ in range(2):  # It compiles now, and not in flight.
            self._fly(self.position, self._motion, self.firmware.is_flying)

    def _fly(self, goal: Floats, velocity: Floats, is_flying: Flags) -> tuple[Floats, Floats]:
        assert self._worker.stdin
        assert self._worker.stdout
        floor, dt = (0, 0, self._air.floor), self._scenario.period
        columns = [self.position - floor, self._motion, goal - floor, velocity, is_flying]
        try:
            self._worker.stdin.write(np.nan_to_num(np.column_stack(columns)).tobytes())
            self._worker.stdin.flush()
            answer = np.frombuffer(self._worker.stdout.read(len(goal) * 6 * 8))
            position, velocity = np.hsplit(answer.reshape(len(goal), 6), 2)
        except (OSError, ValueError):
            self._log.seek(0)
            words = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(
                f'Crazyflow has ended with the words "{words}". Install the "flight" extra again.'
            ) from None
        carried = dt * self._current() if self._scenario.plant.drift else 0
        return position + floor + carried, velocity


def _close(worker: "subprocess.Popen[bytes]", log: Any, folder: Any) -> None:
    worker.communicate()  # It ends when its input does.
    log.close()
    folder.cleanup()

"""A timed run of the controller and the simulator as separate processes."""

import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from std_srvs.srv import SetBool

from swarm_density_control.analysis.history import History, Result
from swarm_density_control.errors import InputError
from swarm_density_control.ros.observer import Observer
from swarm_density_control.ros.processes import node_process
from swarm_density_control.ros.runtime import Session, ros_session
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.schema import Scenario

_SECONDS_TO_CONNECT = 90
# Watching a fast loop at its own rate would take the CPU that the loop needs.
_SHORTEST_LOOK = 0.02

Progress = Callable[[float, float], None]


def run_nodes(scenario: Scenario, folder: Path, on_progress: Progress) -> Result | None:
    """Run for the scenario's duration or until Ctrl-C; None if that came before the start.

    `on_progress` is given the time and the shape error.
    """
    file, log = folder / "scenario.yaml", folder / "nodes.log"
    save_scenario(scenario, file)
    log.write_bytes(b"")
    use_sim_time = scenario.simulator.publish_clock
    shared = ["--params-file", str(file)]
    controller_only = ["-p", "safety.start_armed:=false", "-p", f"use_sim_time:={use_sim_time}"]
    with ExitStack() as stack:
        session = stack.enter_context(ros_session())
        observer = Observer(scenario, use_sim_time=use_sim_time)
        session.executor.add_node(observer)
        processes = {
            name: stack.enter_context(node_process(name, arguments, log))
            for name, arguments in (("simulator", shared), ("controller", shared + controller_only))
        }
        return _Supervisor(scenario, session, observer, processes, log).run(on_progress)


class _Supervisor:
    def __init__(
        self,
        scenario: Scenario,
        session: Session,
        observer: Observer,
        processes: dict[str, subprocess.Popen[bytes]],
        log: Path,
    ) -> None:
        self._scenario = scenario
        self._session = session
        self._observer = observer
        self._processes = processes
        self._log = log
        self._history = History(scenario, scenario.duration)
        self._start: float | None = None
        self._elapsed = -1.0

    def run(self, on_progress: Progress) -> Result | None:
        observer, scenario = self._observer, self._scenario
        speed = scenario.simulator.speed if scenario.simulator.publish_clock else 1
        period = max(scenario.period / speed, _SHORTEST_LOOK)
        observer.create_timer(period, lambda: self._look(on_progress), clock=observer.steady_clock)
        deadline = time.monotonic() + _SECONDS_TO_CONNECT
        self._session.spin_until(lambda: self._is_connected() or time.monotonic() > deadline)
        if self._session.is_stopping:
            return None
        if not self._is_connected():
            raise InputError(
                f"The nodes did not find each other in {_SECONDS_TO_CONNECT} s. Check that the "
                f"loopback interface is up and that no firewall blocks it; see {self._log}."
            )
        # Arming only now means that the history holds the run from its first step.
        observer.arm_client.call_async(SetBool.Request(data=True))
        self._start = observer.tracking.newest_stamp
        self._look(on_progress)
        self._session.spin_until(lambda: self._elapsed >= scenario.duration)
        return self._result()

    def _is_connected(self) -> bool:
        observer = self._observer
        controller, simulator = map(observer.status, ("swarm_controller", "swarm_simulator"))
        return (
            observer.arm_client.service_is_ready()
            and observer.tracking.newest_stamp > 0
            and int(controller.get("pose_messages", 0)) > 0
            and int(simulator.get("command_messages", 0)) > 0
        )

    def _look(self, on_progress: Progress) -> None:
        for name, process in self._processes.items():
            if process.poll() is not None and not self._session.is_stopping:
                last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise InputError(f"swarm_{name} ended early; see {self._log}. {last_words}")
        observer = self._observer
        now = observer.update()
        if self._start is not None and observer.tracking.newest_stamp - self._start > self._elapsed:
            self._elapsed = observer.tracking.newest_stamp - self._start
            position = observer.tracking.tracker.state(now).position
            self._history.add(self._elapsed, position, observer.commands.role.copy())
            on_progress(self._elapsed, self._history.shape_error)

    def _result(self) -> Result:
        controller, simulator = map(self._observer.status, ("swarm_controller", "swarm_simulator"))
        missed = {"controller": controller, "simulator": simulator}
        result = self._history.result(
            contacts=int(simulator["contacts"]) if self._scenario.robot.radius else None
        )
        if self._elapsed < self._scenario.duration:
            result.notes.append(f"The run was interrupted after {self._elapsed:.1f} s.")
        for name, status in missed.items():
            share = int(status["missed_periods"]) / max(
                int(status["steps"]) + int(status["missed_periods"]), 1
            )
            if share > 0.05:
                result.notes.append(
                    f"The {name} missed {share:.0%} of its periods: the machine was too slow."
                )
        return result

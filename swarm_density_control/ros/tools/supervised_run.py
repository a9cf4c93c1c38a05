"""A timed run of the controller and the simulator as separate processes."""

import json
import math
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.links.realms import SIMULATED
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.results.folder import LOG, begin
from swarm_density_control.results.history import Result
from swarm_density_control.results.live_scores import in_brief
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.ros.io import diagnostics
from swarm_density_control.ros.io.bag_recorder import Recorder
from swarm_density_control.ros.nodes.arguments import ONLY_SIMULATED
from swarm_density_control.ros.nodes.runtime import Session, ros_session
from swarm_density_control.ros.tools.observer import Display, Observer
from swarm_density_control.ros.tools.processes import check_running, node_process, wait_to_connect
from swarm_density_control.scenario.closing import absent_from, expected, rows_in
from swarm_density_control.scenario.file_keys import target_files
from swarm_density_control.scenario.schema import Scenario

# Watching a fast loop at its own rate would take the CPU that the loop needs.
_SHORTEST_LOOK = 0.02
_SECONDS_FOR_UNSEEN = 10.0

Progress = Callable[[float, str], None]


class Outcome(NamedTuple):
    """`failure` says which node ended early, and how."""

    result: Result
    was_interrupted: bool
    failure: str


def run_nodes(
    scenario: Scenario,
    folder: Path,
    on_progress: Progress,
    bag: Path | None = None,
    display: Display | None = None,
) -> Outcome:
    """Run for the scenario's duration or until Ctrl-C, which raises if it comes before the start.

    `on_progress` is given the time and the main scores, in words.
    """
    file, log = folder / "scenario.yaml", folder / LOG
    use_sim_time = scenario.simulator.publish_clock
    shared = ["--params-file", str(file)]
    controller = [*shared, "-p", "safety.start_armed:=false", "-p", f"use_sim_time:={use_sim_time}"]
    # The saved scenario names a copy of the file, which would pass for a change of target.
    for key, original in target_files(scenario).items():
        controller += ["-p", f"{key}:={json.dumps(original, ensure_ascii=False)}"]
    controller += ["--", ONLY_SIMULATED]
    with ExitStack() as stack:
        session = stack.enter_context(ros_session())
        observer = Observer(scenario, use_sim_time=use_sim_time, realm=SIMULATED)
        session.executor.add_node(observer)
        supervisor = _Supervisor(scenario, session, observer, log)
        if bag:
            supervisor.recorder = Recorder(observer, observer.settings, bag)
            stack.callback(supervisor.end_recording)
        if display:
            stack.enter_context(display(observer))
        begin(folder, scenario, LOG)
        log.write_bytes(b"")
        for name, arguments in (("simulator", shared), ("controller", controller)):
            supervisor.processes[name] = stack.enter_context(node_process(name, arguments, log))
        return supervisor.run(on_progress)


class _Supervisor:
    def __init__(self, scenario: Scenario, session: Session, observer: Observer, log: Path) -> None:
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.recorder: Recorder | None = None
        self._scenario = scenario
        self._session = session
        self._observer = observer
        self._log = log
        # The results have a row for each simulated robot, in whatever order they join.
        self._live, self._closed = scenario, expected(scenario)
        self._rows: list[int] | slice = slice(0, scenario.robot_count)
        self._sampled_at = 0.0
        self._notes: set[str] = set()
        self._unseen_since = math.inf
        self._has_begun = self._is_landing = False
        self._failure = ""
        self._start: float | None = None
        self._elapsed = -1.0

    def run(self, on_progress: Progress) -> Outcome:
        observer, scenario = self._observer, self._scenario
        speed = scenario.simulator.speed if scenario.simulator.publish_clock else 1
        observer.every(
            max(scenario.period / speed, _SHORTEST_LOOK), lambda: self._look(on_progress)
        )
        wait_to_connect(self._session.spin_until, self._is_connected)
        # Arming only now means that the history and the bag hold the run from its first step.
        self._look(on_progress)
        if not any(call.was_pressed for call in observer.urgent_calls.values()):
            observer.arm()
        self._has_begun = True
        self._look(on_progress)
        self._session.spin_until(lambda: self._elapsed >= scenario.duration or bool(self._failure))
        if "land" in observer.urgent_calls and not self._failure:
            self._land()
        self.end_recording()
        return Outcome(self._result(), self._elapsed < scenario.duration < math.inf, self._failure)

    def end_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        try:
            if recorder:
                recorder.close()
        except InputError as error:
            self._notes.add(str(error))

    def _land(self) -> None:
        """A controller that is ended lands its drones. Their contacts still count."""
        self._is_landing, controller = True, self.processes["controller"]
        controller.terminate()
        self._session.spin_until(lambda: controller.poll() is not None)
        reported_at = time.monotonic() + diagnostics.PERIOD
        self._session.spin_until(lambda: time.monotonic() > reported_at)

    def _is_connected(self) -> bool:
        observer = self._observer
        controller, simulator = map(observer.status, ("swarm_controller", "swarm_simulator"))
        return (
            observer.can_arm
            and observer.tracking.newest_stamp > 0
            and int(controller.get("pose_messages", 0)) > 0
            and self._is_heard(controller, simulator)
            and self._may_arm(controller)
        )

    def _is_heard(self, controller: dict[str, str], simulator: dict[str, str]) -> bool:
        """Drones on the floor get no commands, but their server must have been found."""
        if not all(platform.is_commanded_unarmed for platform in platforms_of(self._scenario)):
            return bool(simulator) and not controller["unreachable_robots"]
        return int(simulator.get("command_messages", 0)) > 0

    def _check_nodes(self) -> None:
        """Once there is something to report, a node's end is the run's, and not an error yet."""
        try:
            for name, process in self.processes.items():
                check_running(name, process, self._log)
        except InputError as error:
            if self._elapsed <= 0:
                raise
            self._observer.failure = self._failure = self._failure or str(error)

    def _may_arm(self, controller: dict[str, str]) -> bool:
        """Robots that stay unseen, as in a staged mishap, end the wait with the refusal."""
        if not (self._scenario.safety.require_all and controller["unseen_robots"]):
            return True
        self._unseen_since = min(self._unseen_since, time.monotonic())
        return time.monotonic() - self._unseen_since > _SECONDS_FOR_UNSEEN

    def _look(self, on_progress: Progress) -> None:
        if not (self._session.is_stopping or self._is_landing):
            self._check_nodes()
        observer = self._observer
        now, state = time.monotonic(), observer.update()
        if not self._has_begun:
            if self.recorder:
                self.recorder.skip()
            return
        if self._start is None:
            self._start = observer.tracking.newest_stamp
            scenario = self._seated(observer.settings.scenario)
            self._monitor = RunMonitor(scenario, scenario.duration, scenario.simulator.pose_noise)
        self._record()
        if self._is_landing:
            seconds, rows = observer.tracking.newest_stamp - self._start, self._rows
            self._monitor.landing(
                seconds, state.position[rows], observer.commands.role[rows].copy()
            )
            return
        if observer.settings.scenario is not self._live:
            self._monitor.score_against(self._seated(observer.settings.scenario))
        if observer.settings.problem:
            self._notes.add(observer.settings.problem)
        if observer.last_reply.startswith("Refused"):
            self._notes.add(f"The controller was not armed. {observer.last_reply}")
        if observer.status("swarm_controller").get("state") == "emergency stop":
            self._notes.add("The emergency stop was used during the run.")
        if observer.tracking.newest_stamp - self._start > self._elapsed:
            self._elapsed = observer.tracking.newest_stamp - self._start
            rows, status = self._rows, observer.control_status()
            status = status and status.for_rows(rows)
            role = observer.commands.role[rows].copy()
            charge = None if state.charge is None else state.charge[rows]
            self._monitor.step(self._elapsed, state.position[rows], role, status, charge)
            self._monitor.mapped(self._elapsed, observer.field)
            walkers = observer.tracking.scans.walkers
            self._monitor.saw(self._elapsed, state.position[rows], state.obstacles, walkers)
            if state.age is not None:
                # The slack is for a pose that arrived while the last ones were being read.
                heard = np.flatnonzero(state.age[rows] < now - self._sampled_at + _SHORTEST_LOOK)
                self._monitor.heard(self._elapsed, heard)
            self._sampled_at = now
            on_progress(self._elapsed, in_brief(observer.status("swarm_controller")))

    def _seated(self, live: Scenario) -> Scenario:
        """The running scenario as the results know it. A robot that has no row yet is absent."""
        self._live, closed = live, self._closed
        if not live.is_open:
            return live
        self._rows = rows_in(live, closed.robot_names)
        swarm = replace(closed.swarm, absent=absent_from(live, closed.robot_names))
        changed = {name: getattr(live, name) for name in ("arena", "target", "control")}
        return replace(closed, swarm=swarm, **changed)

    def _record(self) -> None:
        try:
            if self.recorder:
                self.recorder.poll()
        except InputError as error:
            self._notes.add(str(error))
            self.end_recording()

    def _result(self) -> Result:
        controller, simulator = map(self._observer.status, ("swarm_controller", "swarm_simulator"))
        missed = {"controller": controller, "simulator": simulator}
        for stamp, robot, other in json.loads(simulator["contact_events"]):
            self._monitor.touched(max(stamp - (self._start or 0), 0), [(robot, other)])
        result = self._monitor.result(self._elapsed, int(simulator["contacts"]))
        warnings = controller["causes"].splitlines()
        result.notes += sorted(self._notes) + self._monitor.notes_from(warnings)
        if failures := [warning for warning in warnings if warning.startswith("The law ")]:
            result.summary["law_failure"] = failures[0]
        if self._elapsed < self._scenario.duration < math.inf:
            note = f"The run was interrupted after {self._elapsed:.1f} s. {self._failure}"
            result.notes.append(note.strip())
        for name, status in missed.items():
            share = int(status["missed_periods"]) / max(
                int(status["steps"]) + int(status["missed_periods"]), 1
            )
            if share > 0.05:
                result.notes.append(
                    f"The {name} missed {share:.0%} of its periods: the machine was too slow."
                )
        return result

"""`swarm_controller`: poses in, commands and roles out, at a fixed rate."""

import sys
import time
from collections.abc import Mapping
from enum import Enum
from typing import Any

from std_srvs.srv import SetBool, Trigger

from swarm_density_control.control.controller import Controller
from swarm_density_control.control.design import check_design, infeasibility_warning
from swarm_density_control.robots.state import Commands
from swarm_density_control.ros.io import diagnostics, rviz
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.live_tracking import LiveTracking
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.controller_status import swarm_status
from swarm_density_control.ros.nodes.loop_monitor import LoopMonitor
from swarm_density_control.ros.nodes.parameters import declare_scenario
from swarm_density_control.ros.nodes.runtime import ScenarioNode, run_node
from swarm_density_control.targets.scores import Scorer

_GRAPH_CHECK_PERIOD = 2.0
_CLOCK_CHECK_PERIOD = 0.1


class Mode(Enum):
    UNARMED = "unarmed"
    ARMED = "armed"
    STOPPED = "emergency stop"


class ControllerNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments) -> None:
        super().__init__("swarm_controller", arguments)
        self._controller = Controller(self.scenario)
        self.scenario = scenario = self._controller.scenario
        self._scorer = Scorer(scenario, self._controller.target)
        if warning := infeasibility_warning(scenario, check_design(scenario)):
            self.get_logger().warning(warning)

        self._notices = Notices(self, scenario)
        self._tracking = LiveTracking(self, scenario, self._notices)
        self._writer = CommandWriter(self, scenario)
        self._diagnostics = diagnostics.Diagnostics(self)
        self._rviz = rviz.RvizTopics(self, scenario)
        self._loop = LoopMonitor(scenario.period)
        self._type_problems: list[str] = []
        self._mode = Mode.ARMED if scenario.safety.start_armed else Mode.UNARMED
        declare_scenario(self, scenario, self._update)

        # Without simulated time we keep to a steady clock, which NTP cannot step.
        self._control_clock = self.get_clock() if self.uses_sim_time else self.steady_clock
        self._last_step = self._last_reading = self._now()
        self._clock_moved_at = time.monotonic()
        self._is_paused = False
        self.create_timer(scenario.period, self._step, clock=self._control_clock)
        self.create_timer(diagnostics.PERIOD, self._report, clock=self.steady_clock)
        self.create_timer(rviz.PERIOD, self._draw, clock=self.steady_clock)
        self.create_timer(_GRAPH_CHECK_PERIOD, self._check_graph, clock=self.steady_clock)
        if self.uses_sim_time:
            self.create_timer(_CLOCK_CHECK_PERIOD, self._watch_clock, clock=self.steady_clock)
        self.create_service(SetBool, "swarm/arm", self._on_arm)
        self.create_service(Trigger, "swarm/emergency_stop", self._on_emergency_stop)
        self.get_logger().info(
            f"Controlling {scenario.robot_count:,} robots at {scenario.control.rate:g} Hz, "
            + ("armed." if self._mode is Mode.ARMED else "unarmed: call swarm/arm to drive.")
        )

    def finish(self) -> None:
        self._writer.send_last(self._zeros(), self._tracking.frame)

    def _now(self) -> float:
        return self._control_clock.now().nanoseconds * 1e-9

    def _step(self) -> None:
        started = time.perf_counter()
        if self.uses_sim_time:
            self._watch_clock()
        now = self._now()
        if now - self._last_step > self.scenario.safety.command_timeout + self.scenario.period:
            self._controller.pilot.reset()  # The robots have stopped by themselves.
        self._last_step = now
        self._tracking.update(now)
        if self._mode is Mode.ARMED:
            # Always the nominal period: a late step must not become a long one.
            state = self._tracking.tracker.state(now)
            commands = self._controller.step(state, self.scenario.period)
        else:
            commands = self._zeros()
        self._writer.send(commands, self._tracking.frame)
        self._loop.record(now, time.perf_counter() - started)

    def _watch_clock(self) -> None:
        """Start afresh when simulated time goes back, or stands still."""
        reading, real_time = self._now(), time.monotonic()
        if reading < self._last_reading:
            self._restart("Time jumped back")
        if reading != self._last_reading:
            if self._is_paused:
                self._tracking.reset()
                self._loop.restart()
            self._last_reading, self._clock_moved_at, self._is_paused = reading, real_time, False
        elif real_time - self._clock_moved_at > max(0.5, 2 * self.scenario.period):
            if not self._is_paused:
                self._restart("Time has paused" if reading else "Waiting for /clock")
            self._is_paused = True

    def _restart(self, reason: str) -> None:
        self.get_logger().warning(f"{reason}: stopping the robots and resetting.")
        self._controller.reset()
        self._tracking.reset()
        self._loop.restart()
        self._writer.send(self._zeros(), self._tracking.frame)

    def _zeros(self) -> Commands:
        return Commands.stop(self._controller.role, self.scenario.pose_dimension)

    def _on_arm(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        if request.data:
            self._enter(Mode.ARMED)
        elif self._mode is Mode.ARMED:
            self._enter(Mode.UNARMED)
        response.success, response.message = True, self._mode.value
        return response

    def _on_emergency_stop(
        self, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        self._enter(Mode.STOPPED)
        response.success, response.message = True, "Stopped. Call swarm/arm to drive again."
        return response

    def _enter(self, mode: Mode) -> None:
        self._mode = mode
        if mode is not Mode.ARMED:
            self._writer.send(self._zeros(), self._tracking.frame)
            self._controller.pilot.reset()
        self.get_logger().info(f"State: {mode.value}.")

    def _update(self, changes: Mapping[str, Any]) -> None:
        self._controller.update(changes)
        self.scenario = self._controller.scenario
        self._scorer = Scorer(self.scenario, self._controller.target)

    def _report(self) -> None:
        tracker, now = self._tracking.tracker, self._now()
        position = tracker.state(now).position
        values, warnings = swarm_status(
            self._controller, self._scorer, position, tracker.holds(now)
        )
        if self._loop.is_overloaded:
            warnings.insert(0, "overloaded: lower control.rate or arena.cells, or batch the topics")
        if self._is_paused:
            warnings.insert(0, "time is paused")
        counters = {
            "dropped_samples": tracker.dropped_samples,
            "pose_messages": self._tracking.reader.inbox.received,
            "command_messages": self._writer.outbox.sent,
        }
        state = self._mode.value
        values = {"state": state, **values, **self._loop.values(), **counters}
        stop = ["call swarm/arm to drive again"] if self._mode is Mode.STOPPED else []
        self._diagnostics.publish(state, values, warnings, stop + self._type_problems)

    def _draw(self) -> None:
        if self._rviz.is_watched:
            state = self._tracking.tracker.state(self._now())
            self._rviz.publish(self._scorer, state, self._controller.role, self._tracking.frame)

    def _check_graph(self) -> None:
        self._type_problems = self._notices.check_types(
            [
                (self._tracking.reader.topics, "topics.pose_type"),
                (self._writer.topics, "topics.command_type"),
            ]
        )


def main() -> int:
    return run_node(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())

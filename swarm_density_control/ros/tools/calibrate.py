"""A calibration over the swarm's own topics."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from std_srvs.srv import Trigger

from swarm_density_control.calibration.driver import PERIOD
from swarm_density_control.calibration.routine import Calibration, Measurements
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands
from swarm_density_control.links.realms import REAL, Realm
from swarm_density_control.ros.io import guards
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.grid_reader import GridReader
from swarm_density_control.ros.io.live_tracking import LiveTracking
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.presence import Presence
from swarm_density_control.ros.nodes.runtime import ToolNode, ros_session
from swarm_density_control.scenario.keys import with_values_for_all
from swarm_density_control.scenario.real_robots import missing_map
from swarm_density_control.scenario.schema import Scenario

_SECONDS_TO_CONNECT = 10


def calibrate(
    scenario: Scenario, namespace: str, realm: Realm, on_progress: Callable[[float], None]
) -> Measurements:
    """Raises KeyboardInterrupt if it is stopped. However it ends, robots that moved get zeros."""
    with ros_session() as session:
        uncorrected = with_values_for_all(scenario, {"tracker.offsets": None})
        node = _Calibrator(uncorrected, namespace, realm)
        session.executor.add_node(node)

        def is_over() -> bool:
            node.check_clock()
            on_progress(node.calibration.progress)
            return node.was_stopped or node.calibration.progress == 1

        try:
            session.spin_until(is_over)
        finally:
            node.finish()
        if node.calibration.progress < 1:
            raise KeyboardInterrupt
        return node.calibration.findings


class _Calibrator(ToolNode):
    """It publishes no command until it must move a robot, so a refusal disturbs nothing."""

    def __init__(self, scenario: Scenario, namespace: str, realm: Realm) -> None:
        super().__init__("swarm_calibrate", namespace, realm, scenario.simulator.publish_clock)
        self.calibration = Calibration(scenario)
        self.was_stopped = False
        self._scenario = scenario
        self._tracking = LiveTracking(self, scenario, Notices(self))
        self._maps = GridReader(self, scenario, self._tracking.frames, maps_only=True)
        self._writer = CommandWriter(self, scenario, self._tracking.has_own_clock)
        self._presence = Presence(self, self._writer.topics, "controller")
        self._is_heard = np.zeros(scenario.robot_count, bool)
        self._has_begun = self._is_driving = False
        self._stepped_at = time.monotonic()
        self.create_timer(PERIOD, self._step)

    def check_clock(self) -> None:
        is_late = time.monotonic() - self._stepped_at > _SECONDS_TO_CONNECT
        if is_late and self._scenario.simulator.publish_clock:
            raise InputError(
                "simulator.publish_clock is true, but /clock is silent. Start the simulator, or "
                "set the key to false for real robots."
            )

    def finish(self) -> None:
        if self._is_driving:
            zeros = Commands.stop(np.zeros(len(self._is_heard), np.uint8), 2)
            self._writer.send_last(zeros, self._tracking.frame)

    def _step(self) -> None:
        self._stepped_at = time.monotonic()
        self._presence.beat(self._is_driving)
        if self._presence.senior:
            raise InputError(f"{self._presence.senior} commands these robots. End it first.")
        now = self.get_clock().now().nanoseconds * 1e-9
        for samples, times in self._tracking.arrivals(now):
            self._is_heard[samples.robot] = True
            self.calibration.observe(samples, times)
        for change in self._maps.take().values():
            self._scenario = change(self._scenario)
        self._has_begun = self._has_begun or self._is_ready(now)
        if self._has_begun:
            self._check_guards()
            self._look_around(now)
            self._send(self.calibration.step(now))

    def _is_ready(self, now: float) -> bool:
        """After a long wait it goes on, and what is missing is then named."""
        obstacles = self._tracking.perception.obstacles
        return self._presence.age > _SECONDS_TO_CONNECT or (
            self._presence.is_settled
            and bool(self._is_heard.all())
            and all(end.get_subscription_count() for end in self._writer.outbox.publishers)
            and not (obstacles and obstacles.is_stale(now))
            and not self._missing_map()
        )

    def _missing_map(self) -> str:
        return missing_map(self._scenario) if self.realm == REAL else ""

    def _check_guards(self) -> None:
        topics = [end.topic_name for end in self._writer.outbox.publishers]
        if problem := guards.bypassed_guard(self, topics) or guards.missing_guard(self, topics):
            raise InputError(f"The calibration cannot go on, because {problem}")

    def _look_around(self, now: float) -> None:
        if problem := self._missing_map():
            raise InputError(f"Nothing was moved, because {problem}")
        people = self._tracking.perception.obstacles
        if people and people.is_stale(now):
            raise InputError(
                f"{self._scenario.obstacle_topic} has no fresh list of obstacles, so the floor "
                "may not be clear. Keep publishing it, even when it is empty."
            )
        obstacles = people.obstacles(now) if people else None
        self.calibration.keep_off(self._scenario, obstacles)

    def _send(self, commands: Commands) -> None:
        if not self._is_driving and (commands.velocity.any() or commands.turn_rate.any()):
            self._is_driving = True
            self.create_service(Trigger, "swarm/emergency_stop", self._on_emergency_stop)
        if self._is_driving:
            self._writer.send(commands, self._tracking.frame)

    def _on_emergency_stop(self, _: Any, response: Any) -> Any:
        self.was_stopped = True
        self.finish()
        response.success, response.message = True, "Stopped. The calibration has ended."
        return response

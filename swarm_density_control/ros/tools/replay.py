"""Feeding recorded poses and /clock to a controller, which is usually started for the purpose."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from swarm_density_control.analysis.circumstances import Circumstances, Playhead
from swarm_density_control.analysis.readings import RecordedReadings
from swarm_density_control.analysis.steps import steps_of
from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.links.table import link_for
from swarm_density_control.messages import layout
from swarm_density_control.messages.poses import encode_pose_array, read_pose_array
from swarm_density_control.messages.readings import reading_topics
from swarm_density_control.messages.scans import LASER_SCAN, encode_scan
from swarm_density_control.messages.surroundings import SurroundingTopics
from swarm_density_control.perception.frames import frame_problem
from swarm_density_control.recording.parameters import grid_messages
from swarm_density_control.recording.source import Recording
from swarm_density_control.ros.io.live_settings import LiveSettings, live_differences
from swarm_density_control.ros.io.readings import ReadingWriter
from swarm_density_control.ros.io.transport import LATCHED, RELIABLE, Outbox, message_class
from swarm_density_control.ros.nodes.runtime import SECONDS_TO_DISCOVER, Session, ros_session
from swarm_density_control.ros.tools.observer import Display, Observer
from swarm_density_control.ros.tools.processes import check_running, node_process, wait_to_connect
from swarm_density_control.ros.tools.replay_plan import ReplayPlan
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.schema import Scenario

# Real seconds. Together they stay under the half second that the controller takes for a pause.
_LONGEST_TICK = 0.1
_LONGEST_WAIT = 0.3
_LONGEST_SILENCE = 5.0  # Recorded seconds; the clock skips the rest.
_LATEST_STAMP = 2**31 - 1


def replay(
    recording: Recording,
    plan: ReplayPlan,
    speed: float,
    loop: bool,
    on_progress: Callable[[float], None],
    display: Display | None = None,
    starts_controller: bool = True,
) -> tuple[int, int]:
    """The periods played, and the commands that the controller sent each robot.

    Once it is playing, Ctrl-C is a normal end: nothing is lost by it.
    """
    with ExitStack() as stack:
        file = Path(stack.enter_context(TemporaryDirectory(prefix="swarm_")), "scenario.yaml")
        save_scenario(plan.scenario, file)
        session = stack.enter_context(ros_session())
        player = _Player(session, recording, plan, speed)
        if display:
            observer = Observer(plan.scenario, plan.namespace, use_sim_time=True)
            session.executor.add_node(observer)
            stack.enter_context(display(observer))
        arguments = ["--params-file", str(file), "-p", "use_sim_time:=true"]
        arguments += ["-r", f"__ns:={plan.namespace}"]
        controller = None
        if starts_controller:
            controller = stack.enter_context(node_process("controller", arguments))
        discovered_at = time.monotonic() + SECONDS_TO_DISCOVER

        def is_connected() -> bool:
            if controller:
                check_running("controller", controller)
            return player.is_connected() or (not controller and time.monotonic() > discovered_at)

        wait_to_connect(session.spin_until, is_connected)
        player.answers = 0
        for _ in itertools.count() if loop else range(1):
            for seconds in player.play():
                if session.is_stopping:
                    return player.periods, player.answers
                if controller:
                    check_running("controller", controller)
                on_progress(seconds)
        return player.periods, player.answers


class _Player:
    def __init__(
        self, session: Session, recording: Recording, plan: ReplayPlan, speed: float
    ) -> None:
        self._session, self._recording, self._plan = session, recording, plan
        self._scenario = scenario = plan.scenario
        self._node = node = Node(
            "swarm_replay", namespace=plan.namespace, start_parameter_services=False
        )
        session.executor.add_node(node)
        self._link = link = link_for(scenario)
        commands = link.commands
        qos = RELIABLE if link.poses.topics.is_reliable else QoSProfile(depth=20)
        streams = link.poses.topics, link.batteries, layout.obstacle_topics(scenario)
        self._poses, self._batteries, self._obstacles = (
            Outbox(node, topics.names, topics.type_name, qos) for topics in streams
        )
        self._scans = Outbox(node, SurroundingTopics(scenario).scans.names, LASER_SCAN, qos)
        self._readings = ReadingWriter(node, scenario)
        self._map, self._target = (
            Outbox(node, topics.names, topics.type_name, LATCHED)
            for topics in (layout.map_topics(scenario), layout.target_topics(scenario))
        )
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._settings = LiveSettings(node, scenario)
        kind = message_class(commands.types[-1])
        listener = node.create_subscription(
            kind, commands.names[-1], self._on_command, 10, raw=True
        )
        self._answer_topic = listener.topic_name
        self.periods = self.answers = 0

        self._period_ns = math.ceil(1e9 * scenario.period)
        self._ticks_per_period = max(math.ceil(scenario.period / speed / _LONGEST_TICK), 1)
        self._tick_seconds = scenario.period / speed / self._ticks_per_period
        self._due = -math.inf
        self._heard_since = time.monotonic()
        # ROS reads a time of zero as "no clock yet", and a table's times can be anything.
        earliest = 1 + 3 * scenario.period
        fits = earliest <= recording.start < _LATEST_STAMP - recording.duration - earliest
        self._origin_ns = round(1e9 * (recording.start if fits else earliest))

    def is_connected(self) -> bool:
        now = time.monotonic()
        if (
            not self._clock.get_subscription_count()
            or now > self._heard_since + SECONDS_TO_DISCOVER
        ):
            # An answer is lost if the controller has not yet found us. Going back gets another.
            self._heard_since = now
        # It creeps, so that a controller which is slow to answer does not take it as paused.
        creep = round(1e5 * (now - self._heard_since))
        self._publish_clock(self._origin_ns - 2 * self._period_ns + creep)
        is_heard = all(publisher.get_subscription_count() for publisher in self._poses.publishers)
        return is_heard and self._clock.get_subscription_count() > 0 and self.answers > 0

    def play(self) -> Iterator[float]:
        """One pass, giving the recorded time after each period."""
        plan, period, dimension = self._plan, self._scenario.period, self._scenario.pose_dimension
        changes = deque([(-math.inf, plan.scenario), *plan.changes] if plan.changes else [])
        # The controller forgets its poses when time starts or goes back, so that comes first.
        self._advance(-1)
        around = Circumstances(self._recording, plan.real)
        sightings = Playhead(self._recording, layout.obstacle_topics(plan.real))
        readings = RecordedReadings(self._recording, reading_topics(plan.real))
        for step in steps_of(self._recording, period, dimension, _LONGEST_SILENCE):
            while changes and changes[0][0] <= step.number * period:
                self._change_to(changes.popleft()[1])
            around.advance(step.number * period)
            for message in sightings.until(step.number * period):
                with suppress(ValueError):
                    _, frame, pose = read_pose_array(message.payload, message.ros1)
                    stamp = self._origin_ns + round(message.time * 1e9)
                    payload = encode_pose_array(max(stamp, 0), "", pose[:, :3], pose[:, 3:])
                    if not frame_problem(frame, plan.real.topics.frame or self._recording.frame):
                        self._obstacles.send([(0, payload)])
            for arrival, scan in (
                around.scans(step.number * period) if self._scans.publishers else ()
            ):
                stamp = max(self._origin_ns + round((arrival - scan.duration) * 1e9), 0)
                self._scans.send([(scan.robot, encode_scan(stamp, scan.facing_forward()))])
            self._readings.send(0, readings.until(step.number * period)[0])
            # The controller simulates the virtual robots anew.
            real = step.poses.part(np.flatnonzero(step.poses.robot < self._scenario.real_count))
            self._advance(step.number, real, around.charge)
            yield min(step.number * period, self._recording.duration)

    def _advance(
        self, number: int, poses: PoseSamples | None = None, charge: Floats | None = None
    ) -> None:
        """One period, at the pace asked for, or at the controller's if that is slower."""
        stamp, answers = self._origin_ns + number * self._period_ns, self.answers
        for ticks_left in reversed(range(self._ticks_per_period)):
            self._due = max(self._due + self._tick_seconds, time.monotonic() - _LONGEST_TICK)
            self._spin(self._due)
            if not ticks_left and poses and len(poses.robot):
                self._poses.send(self._link.poses.encode(stamp, poses, charge))
                if charge is not None:
                    self._batteries.send(self._link.encode_batteries(stamp, charge))
            self._publish_clock(stamp - self._period_ns * ticks_left // self._ticks_per_period)
            if self._session.is_stopping:
                return
        if self._node.count_publishers(self._answer_topic):
            self._spin(time.monotonic() + _LONGEST_WAIT, lambda: self.answers > answers)
        self.periods += 1

    def _spin(self, deadline: float, is_done: Callable[[], bool] = lambda: False) -> None:
        while not is_done() and (left := deadline - time.monotonic()) > 0:
            self._session.executor.spin_once(timeout_sec=left)

    def _change_to(self, scenario: Scenario) -> None:
        if changes := live_differences(self._scenario, scenario):
            self._settings.request(changes, self._node.get_logger().warning)
        for topics, payload in grid_messages(self._scenario, scenario, 0):
            is_map = topics == layout.map_topics(scenario)
            (self._map if is_map else self._target).send([(0, payload)])
        self._scenario = scenario

    def _publish_clock(self, nanoseconds: int) -> None:
        self._clock.publish(Clock(clock=Time(nanoseconds=nanoseconds).to_msg()))

    def _on_command(self, _: bytes) -> None:
        self.answers += 1

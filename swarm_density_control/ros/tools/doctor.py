"""Holding the live graph against a scenario, robot by robot. It publishes nothing."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from swarm_density_control.errors import InputError
from swarm_density_control.links.guarding import GUARD, GUARD_OUTPUT, is_guard_input
from swarm_density_control.links.realms import REAL, Realm
from swarm_density_control.links.table import link_for
from swarm_density_control.messages.scans import LASER_SCAN
from swarm_density_control.phrases import listing
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.ros.io import guards
from swarm_density_control.ros.io.addresses import full_name
from swarm_density_control.ros.io.grid_reader import GridReader
from swarm_density_control.ros.io.hazards import NO_MESSAGES, HazardReader
from swarm_density_control.ros.io.pose_topics import PoseReader
from swarm_density_control.ros.io.surroundings import ScanReader
from swarm_density_control.ros.io.transport import BEST_EFFORT, RELIABLE, Inbox, carrier
from swarm_density_control.ros.nodes.runtime import Session, ToolNode
from swarm_density_control.ros.tools.pose_survey import PoseSurvey
from swarm_density_control.ros.tools.roll_call import BYSTANDERS
from swarm_density_control.ros.tools.scan_survey import ScanSurvey
from swarm_density_control.scenario.pose_types import TF_MESSAGE
from swarm_density_control.scenario.real_robots import missing_map
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.setting import suggestion

_OUR_COMMANDERS = ("swarm_controller", "swarm_guard")
_LOOK_PERIOD = 0.01
_TOO_UNRELIABLE = (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE)
_ENDLESS_NANOSECONDS = 10**18


@dataclass
class Diagnosis:
    """Problems with topics that all robots share, and each robot's own, by index.

    remarks: what is worth knowing, but stops nobody.
    """

    shared: list[str] = field(default_factory=list)
    robots: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    remarks: list[str] = field(default_factory=list)
    heard_poses: bool = False


def examine(
    session: Session, scenario: Scenario, namespace: str, realm: Realm, seconds: float
) -> Diagnosis:
    """Wait for discovery, listen for `seconds`, then say what is missing or mismatched."""
    doctor = _Doctor(scenario, namespace, realm)
    session.listen(doctor, seconds)
    return doctor.findings()


class _Doctor(ToolNode):
    def __init__(self, scenario: Scenario, namespace: str, realm: Realm) -> None:
        super().__init__("swarm_doctor", namespace, realm)
        self._scenario = scenario
        self._complaints: set[str] = set()
        link = link_for(scenario)
        self._poses, self._command_topics = link.poses, link.commands
        self._reader = PoseReader(self, link.poses, self._complaints.add)
        self._survey = PoseSurvey(scenario)
        self._scans, self._scan_survey = ScanReader(self, scenario), ScanSurvey(scenario)
        self._hazards = HazardReader(self, scenario)
        self._maps = GridReader(self, scenario, maps_only=True)
        self._commands = Inbox(self, link.commands.names, link.commands.type_name, BEST_EFFORT)
        self._platform_surveys = [
            part(__package__, platform.survey)(self, scenario)
            for platform in platforms_of(scenario)
            if platform.survey
        ]
        self._busy_topics: set[int] = set()
        self._listened_at = time.time()
        # The robot of each topic that only one has.
        self._owners: dict[str, int] = {}
        for _, rows, kind in scenario.parts:
            for topics in (link_for(kind).poses.topics, link_for(kind).commands):
                if len(topics.names) == kind.robot_count:
                    self._owners |= {name: rows.start + at for at, name in enumerate(topics.names)}
        self.create_timer(_LOOK_PERIOD, self._listen)

    def findings(self) -> Diagnosis:
        found, survey = Diagnosis(sorted(self._complaints) + self._reader.problems()), self._survey
        ends = (
            (self._poses.topics, self._pose_topic_problems),
            (self._command_topics, self._command_topic_problems),
        )
        for topics, problems in ends:
            for index, (name, type_name) in enumerate(zip(topics.names, topics.types, strict=True)):
                robot = self._owners.get(name)
                for problem in problems(index, full_name(self, name), carrier(self, type_name)):
                    (found.shared if robot is None else found.robots[robot]).append(problem)
        found.heard_poses = bool(survey.samples.any())
        if found.heard_poses or not found.shared:
            for robot, problem in survey.problems(explained=set(found.robots)):
                found.robots[robot].append(problem)
        for own in self._platform_surveys:
            for drone, problem in own.problems(survey.position):
                found.robots[drone].append(problem)
        found.shared += survey.frame_problems()
        found.remarks += survey.remarks()
        self._add_scans(found)
        self._add_hazards(found)
        self._add_map(found)
        self._add_commanders(found)
        return found

    def _listen(self) -> None:
        for own in self._platform_surveys:
            own.listen()
        self._busy_topics.update(self._commands.take().topics)
        for decoded, age in self._reader.read():
            self._survey.add(decoded, time.time() - age)
        scans, ages = self._scans.read()
        self._scan_survey.add(scans, time.time() - ages)
        self._listened_at = time.time()

    def _add_scans(self, found: Diagnosis) -> None:
        topics, survey = self._scans.topics, self._scan_survey
        for robot, name in enumerate(topics.scans.names):
            if not name:
                continue
            topic, who = full_name(self, name), self._scenario.robot_name(robot)
            types = {end.topic_type for end in self.get_publishers_info_by_topic(topic)}
            if not types:
                hint = self._nearest(topic, "LaserScan") or " Check topics.scan."
                problems = [f"topic: nothing publishes {topic}.{hint}"]
            elif LASER_SCAN not in types:
                problems = [f"type: {topic} is {min(types)}, not {LASER_SCAN}. Change topics.scan."]
            elif robot in topics.problems:
                problems = [f"scan: {topics.problems[robot]}"]
            elif survey.is_off_on_dock(robot, self._survey.position[robot]):
                problems = []
                found.remarks.append(f"{who}: its lidar is off on its dock, and was not checked.")
            else:
                problems = list(survey.problems(robot, self._listened_at))
            for problem in problems:
                found.robots[robot].append(problem)
            found.remarks += [f"{who}: {remark}" for remark in survey.remarks(robot)]

    def _add_hazards(self, found: Diagnosis) -> None:
        """Robots may drive without their bumpers, so these are remarks."""
        if self._hazards.is_deaf:
            found.remarks.append(NO_MESSAGES)
            return
        topics = (full_name(self, name) for name in self._hazards.inbox.names if name)
        if silent := [topic for topic in topics if not self.count_publishers(topic)]:
            found.remarks.append(
                f"Nothing publishes {listing(silent)}, so bumps and drops go unnoticed. On a "
                "TurtleBot4, enable hazard_detection in the parameters of create3_republisher."
            )

    def _add_map(self, found: Diagnosis) -> None:
        scenario = self._scenario
        for topic, change in self._maps.take().items():
            try:
                scenario = change(scenario)
            except InputError as error:
                found.shared.append(f"map: the grid on {topic} is refused. {error}")
                return
        if self.realm == REAL and (problem := missing_map(scenario)):
            found.shared.append(f"map: {problem}")

    def _pose_topic_problems(self, index: int, topic: str, type_name: str) -> Iterator[str]:
        publishers = self.get_publishers_info_by_topic(topic)
        if not publishers:
            hint = self._nearest(topic, "Pose", "Odometry", "Transform", "TFMessage")
            yield f"topic: nothing publishes {topic}.{hint or ' Check topics.pose.'}"
        for other in {end.topic_type for end in publishers} - {type_name}:
            yield f"type: {topic} is {other}, not {type_name}. Change topics.pose_type."
        for end in publishers:
            if _clash(end.qos_profile, self._reader.inbox.subscriptions[index].qos_profile):
                yield f"QoS: {end.node_name} publishes {topic} best-effort. Make it reliable."
        robot = self._owners.get(self._poses.topics.names[index])
        if self._poses.names_robots or type_name == TF_MESSAGE:
            return
        if len(publishers) > 1:
            names = " and ".join(sorted(end.node_name for end in publishers))
            yield (
                f"topic: {topic} has {len(publishers)} publishers, {names}, so the pose may jump "
                "between them. Stop all but one."
            )
        for end in publishers:
            is_latched = end.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if is_latched and self._survey.samples[robot or 0] < 2:
                yield (
                    f"rate: {end.node_name} latches {topic} and is silent at rest, as AMCL is, so "
                    "the robot would never start. Read /tf instead: see topics.pose_type."
                )

    def _command_topic_problems(self, _: int, topic: str, type_name: str) -> Iterator[str]:
        if problem := guards.bypassed_guard(self, [topic]) or guards.missing_guard(self, [topic]):
            yield f"guard: {problem}"
            return
        yield from self._listener_problems(topic, type_name, "topics.command")
        if is_guard_input(topic):
            output = f"{topic.rpartition('/')[0]}/{GUARD_OUTPUT}"
            ends = self.get_publishers_info_by_topic(output)
            for relayed in {end.topic_type for end in ends if GUARD in end.node_name}:
                yield from self._listener_problems(output, relayed, "the base's driver")

    def _listener_problems(self, topic: str, type_name: str, suspect: str) -> Iterator[str]:
        subscribers = self.get_subscriptions_info_by_topic(topic)
        listeners = [end for end in subscribers if end.node_name not in BYSTANDERS]
        if not listeners:
            hint = self._nearest(topic, "Twist", "FullState")
            yield f"topic: nothing listens on {topic}.{hint or f' Check {suspect}.'}"
        for other in {end.topic_type for end in listeners} - {type_name}:
            yield f"type: {topic} takes {other}, not {type_name}. Change topics.command_type."
        for end in listeners:
            if reason := _clash(RELIABLE, end.qos_profile):
                yield (
                    f"QoS: {end.node_name} would not hear commands on {topic} ({reason}). "
                    "Subscribe as volatile, with no deadline."
                )

    def _add_commanders(self, found: Diagnosis) -> None:
        """Who else publishes commands. Messages name no sender, so a topic is judged as a whole."""
        topics = [full_name(self, name) for name in self._command_topics.names]
        is_shared, has_controller = len(topics) != self._scenario.robot_count, False
        for index, topic in enumerate(topics):
            names = {end.node_name for end in self.get_publishers_info_by_topic(topic)}
            has_controller |= "swarm_controller" in names
            others = names - set(_OUR_COMMANDERS)
            for other in sorted(others):
                if index in self._busy_topics and others == names:
                    (found.shared if is_shared else found.robots[index]).append(
                        f"topic: {other} also publishes on {topic}. Stop it, or use a multiplexer."
                    )
                else:
                    found.remarks.append(
                        f"{other} can publish on {topic}, but seems idle. If it starts, it will "
                        "compete with the controller."
                    )
        if has_controller:
            found.shared.append(
                "controller: swarm_controller is already running for these robots, and a second "
                "one cannot be armed. Use it, or stop it first."
            )

    def _nearest(self, topic: str, *type_words: str) -> str:
        """The likeliest topic that the scenario does not already use."""
        ours = (*self._poses.topics.names, *self._command_topics.names)
        ours += tuple(filter(None, self._scans.topics.scans.names))
        taken = {full_name(self, name) for name in ours}
        others = (
            name
            for name, types in self.get_topic_names_and_types()
            if name not in taken and Realm.of(name) == self.realm
            if any(word in types[0] for word in type_words)
        )
        return suggestion(topic, others)


def _clash(offered: QoSProfile, requested: QoSProfile) -> str:
    """The policy on which DDS would refuse to connect the two, or nothing.

    rclpy's own check takes the endless deadline that the graph reports for a real one.
    """
    if (offered.reliability, requested.reliability) == _TOO_UNRELIABLE:
        return "reliability"
    if requested.durability == DurabilityPolicy.TRANSIENT_LOCAL != offered.durability:
        return "durability"
    return "deadline" if 0 < requested.deadline.nanoseconds < _ENDLESS_NANOSECONDS else ""

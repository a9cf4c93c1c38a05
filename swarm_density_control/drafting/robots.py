"""Which robots a graph has. A robot is something that listens for commands, and has a pose."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, TypeVar

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.drafting.answers import Answers
from swarm_density_control.drafting.heard import BASE_FRAME, Body, Heard, Topic
from swarm_density_control.errors import InputError
from swarm_density_control.links.guarding import ENDLESS_DRIVERS, GUARD_INPUT, missing_guard
from swarm_density_control.messages.scans import LASER_SCAN
from swarm_density_control.phrases import listing, natural_order
from swarm_density_control.platforms.base import Platform
from swarm_density_control.platforms.table import platform_named
from swarm_density_control.scenario import pose_types as types
from swarm_density_control.scenario.presets import preset_values
from swarm_density_control.scenario.sections.topics import COMMAND_TYPES
from swarm_density_control.scenario.topic_rules import TOKEN

_DRONE_COMMAND = "cmd_full_state"
# What drivers call the topic of their commands. Of one robot's several, the first is used.
_COMMANDS = (_DRONE_COMMAND, "cmd_vel", "cmd_vel_unstamped", GUARD_INPUT)
# A ros2_control base has its topics under the name of its controller.
_CONTROLLER = re.compile(r"\w*(controller|diff_?drive|diff_cont)\w*")
_DIFF_DRIVE = re.compile(r"diff_?drive|diff_cont|diffbot")
# The best first. A list of names also shows when a body is lost.
_POSE_TYPES = (
    types.NAMED_POSES, types.POSE_STAMPED, types.TRANSFORM_STAMPED, types.TF_MESSAGE,
    types.POSE_WITH_COVARIANCE, types.ODOMETRY,
)  # fmt: skip
_SENSORS = {"topics.scan": LASER_SCAN, "topics.battery": "sensor_msgs/msg/BatteryState"}
# A Waffle has the Burger's driver and a larger body. ROBOTIS's model puts a Burger's lidar here.
_BURGERS_LIDAR = (-0.032, 0, 0.172)
_NAMELESS = "robot"


@dataclass
class Robot:
    """keys: those of a kind, with `{name}` where they can have it.

    has_size: whether the preset's radius is surely this robot's.
    pose: as `Body` has it, in `frame`. It is None on odometry, which does not say where it is.
    """

    name: str
    preset: str = ""
    has_size: bool = False
    keys: dict[str, Any] = field(default_factory=dict)
    pose: Floats | None = None
    frame: str = ""

    @property
    def platform(self) -> Platform:
        """That of its preset. A base of unknown make has the plain one."""
        if not self.preset:
            return Platform()
        values = preset_values("preset", self.preset)
        return platform_named(values["robot.model"], values.get("topics.layout", ""))


@dataclass(frozen=True)
class _Base:
    """`home` is the namespace of its topics, and `own` are the topics in it.

    has_namesake: whether a robot in another namespace has the same name.
    """

    name: str
    home: str
    command: Topic
    own: Sequence[Topic]
    has_namesake: bool

    def template(self, text: str) -> str:
        """A topic or a frame, with `{name}` for the robot's."""
        if not self.home:
            return text
        text = re.sub(rf"(?<![^/]){self.name}(?=$|/|_base_)", "{name}", text)
        return text[1:] if text.startswith("/{name}/") else text

    def owns(self, body: Body) -> bool:
        if self.has_namesake:
            return any(text.startswith(f"{self.home}/") for text in (body.topic, f"/{body.label}"))
        if self.home:
            return "{name}" in self.template(body.topic) + self.template(body.label)
        if body.label:
            return body.topic == "/tf" and bool(BASE_FRAME.fullmatch(body.label))
        return body.topic.count("/") == 1 or not _home_of(body.topic.removesuffix("/filtered"))


Named = TypeVar("Named", Robot, _Base)


def find_robots(
    heard: Heard, answers: Answers, namespace: str = ""
) -> tuple[list[Robot], list[str]]:
    """The robots in order of their names, and what the user should know about the graph."""
    everyone = _bases(heard, answers.given.get("topics.command"), namespace)
    notes = list(heard.notes)
    bases = chosen(everyone, answers, notes)
    strangers = [
        body
        for body in heard.bodies
        if not body.is_odometry and not any(base.owns(body) for base in everyone)
    ]
    robots, unplaced = [], []
    for base in bases:
        if body := _body_of(base, heard, strangers, answers):
            strangers = [other for other in strangers if other is not body]
            robots.append(_robot(base, body, heard))
            notes += _guard_notes(base, heard)
        else:
            unplaced.append(base.name)
    if unplaced:
        raise InputError(_why_unplaced(unplaced, strangers, heard))
    if strangers:
        notes.append(
            f"These have a pose but take no commands, so nothing avoids them: {listing(strangers)}."
            " If one is a robot under another name, say so with --body ROBOT=BODY."
        )
    if any(node.endswith("/swarm_controller") for node in heard.nodes):
        notes.append("A swarm_controller is running. Stop it before you start another.")
    return robots, notes


def _bases(heard: Heard, template: str | None, namespace: str) -> list[_Base]:
    inside = f"/{namespace.strip('/')}/".replace("//", "/")
    listened = [
        topic
        for topic in heard.topics
        if topic.listeners and topic.name.startswith(inside) and "/_" not in topic.name
        if topic.type_name in COMMAND_TYPES or topic.name.endswith(f"/{_DRONE_COMMAND}")
        if not topic.name.endswith(("/cmd_vel_legacy", f"/all/{_DRONE_COMMAND}"))
    ]
    if template:
        fits = [(_match(template, topic.name), topic) for topic in listened]
        found = [(fit.groupdict().get("name", ""), topic) for fit, topic in fits if fit]
    else:
        found = _named_commands(listened, heard.bodies)
    if not found:
        advice = "Switch the robots on, and check ROS_DOMAIN_ID and ROS_DISCOVERY_SERVER."
        if listened:
            advice = (
                f"Something listens on {listing([topic.name for topic in listened])}. If those are "
                "robots, give their topic, as in --set 'topics.command={name}/drive'."
            )
        wanted = template or f"a cmd_vel or {_DRONE_COMMAND}"
        raise InputError(
            f"No robot was found: nothing under {inside} listens on {wanted}. {advice}"
        )
    bases = []
    for name, command in found:
        before, middle, _ = command.name.partition(f"/{name}/")
        home = f"{before}/{name}" if middle else name
        own = [
            topic
            for topic in heard.topics
            if (topic.name.startswith(f"{home}/") if home else topic.name.count("/") == 1)
        ]
        has_namesake = bool(middle) and any(
            middle in topic.name and topic.name.endswith(_COMMANDS) and topic not in own
            for topic in heard.topics
            if topic.listeners
        )
        bases.append(_Base(name or _NAMELESS, home, command, own, has_namesake))
    return sorted(bases, key=lambda base: natural_order(base.name))


def _named_commands(listened: Iterable[Topic], bodies: Sequence[Body]) -> list[tuple[str, Topic]]:
    """A robot's name is the part of its namespace that no other robot has."""
    commands: dict[str, Topic] = {}
    for ending in _COMMANDS:
        for topic in sorted(listened, key=lambda topic: topic.name.count("/")):
            if topic.name.endswith(f"/{ending}"):
                commands.setdefault(_home_of(topic.name), topic)
    uses = Counter(part for home in commands for part in set(home.split("/")))
    tracked = {part for body in bodies for part in f"{body.topic}/{body.label}".split("/")}
    found = []
    for home, topic in commands.items():
        own = [part for part in home.split("/")[:0:-1] if uses[part] == 1]
        if home and not own:
            raise InputError(
                f"No part of {home} is that robot's alone, so it has no name. Choose one group "
                f"of robots, as in --namespace {home.rpartition('/')[0] or home}."
            )
        found.append((max(own, key=tracked.__contains__, default=""), topic))
    return found


def _home_of(topic: str) -> str:
    parts = topic.split("/")[:-1]
    if _CONTROLLER.fullmatch(parts[-1] if parts else "") or parts[-1:] == ["odometry"]:
        parts.pop()
    return "/".join(parts)


def _match(template: str, topic: str) -> re.Match[str] | None:
    name = re.escape("{name}")
    pattern = re.escape(template.lstrip("/")).replace(name, f"(?P<name>{TOKEN})", 1)
    return re.fullmatch("/" + pattern.replace(name, "(?P=name)"), topic)


def chosen(found: list[Named], answers: Answers, notes: list[str]) -> list[Named]:
    """Those in `swarm.names`, in its order, which `topics.start_poses` follows. Notes the rest."""
    names = [each.name for each in found]
    wanted: Sequence[str] = answers.given.get("swarm.names") or ["*"]
    for name in (*wanted, *answers.bodies):
        if not any(fnmatchcase(known, name) for known in names):
            raise InputError(f"No robot is called {name}. These were found: {listing(names, 20)}.")
    rows = [at for name in wanted for at, known in enumerate(names) if fnmatchcase(known, name)]
    if others := [name for at, name in enumerate(names) if at not in rows]:
        notes.append(f"Left out, and so not avoided: {listing(others)}. Take them off the floor.")
    return [found[at] for at in dict.fromkeys(rows)]


def _body_of(base: _Base, heard: Heard, strangers: list[Body], answers: Answers) -> Body | None:
    """The best of its poses. A body of another name is its only if the user says so."""
    given, label = answers.given, answers.bodies.get(base.name)

    def is_wanted(body: Body) -> bool:
        topic = given.get("topics.pose", body.topic).replace("{name}", base.name)
        return (
            topic.lstrip("/") == body.topic[1:]
            and given.get("topics.pose_type", body.type_name) == body.type_name
            and (body.is_odometry or given.get("topics.frame", body.frame) == body.frame)
        )

    owned = [body for body in heard.bodies if base.owns(body) or "topics.pose" in given]
    owned = [body for body in owned if is_wanted(body) and (base.owns(body) or not body.label)]
    if not label and strangers and answers.ask and all(body.is_odometry for body in owned):
        label = answers.ask(
            f"The tracker has {listing(strangers, 20)}. Which is {base.name}? "
            "For none, press Enter."
        ).strip()
    if label:
        owned = [body for body in strangers if _is_called(body, label) and is_wanted(body)]
        if not owned:
            raise InputError(
                f"The tracker has no body {label} that is free for {base.name}. It has: "
                f"{listing(strangers, 20) or 'none'}."
            )
        if not (owned := [body for body in owned if body.type_name != types.NAMED_POSES]):
            raise InputError(
                f"A NamedPoseArray must call each robot by its own name. In the tracker, rename "
                f"{label} to {base.name}."
            )
    return min(owned, key=_rank, default=None)


def _is_called(body: Body, label: str) -> bool:
    return label in (body.topic, body.label, *(body.label or body.topic).split("/"))


def _rank(body: Body) -> tuple[int, bool, int]:
    is_footprint = body.label.endswith("footprint")
    return _POSE_TYPES.index(body.type_name), is_footprint, len(body.topic)


def _why_unplaced(names: list[str], strangers: list[Body], heard: Heard) -> str:
    advice = "Start its tracker, localiser or odometry"
    if strangers:
        advice = f"The tracker has {listing(strangers, 20)}. Pair each with --body {names[0]}=BODY"
    unread = [
        f"{topic.name} does not name its bodies, or is of a type that the controller cannot read."
        for topic in heard.topics
        if topic.is_published and topic.type_name.endswith(("/PoseArray", "/RigidBodies"))
    ]
    said = (
        f"No pose came for {listing(names)}. {advice}, or list only the other robots with "
        "--set 'swarm.names=[...]'."
    )
    return " ".join([said, *unread[:1], *heard.notes])


def _robot(base: _Base, body: Body, heard: Heard) -> Robot:
    robot = Robot(base.name, *_make_of(base, heard))
    if not body.is_odometry:
        robot.pose, robot.frame = body.pose, body.frame
    keys = robot.keys
    keys["topics.pose"], keys["topics.pose_type"] = base.template(body.topic), body.type_name
    if body.type_name == types.TF_MESSAGE:
        keys["topics.body_frame"] = base.template(body.label)
    keys["topics.command"] = base.template(_input_of(base))
    if robot.platform.link:  # That link knows the robot's other topics.
        return robot
    keys["topics.command_type"] = base.command.type_name
    if robot.preset == "turtlebot4":
        keys["topics.hazards"] = base.template(f"{base.home}/hazard_detection")
    for key, type_name in _SENSORS.items():
        names = [own.name for own in base.own if own.type_name == type_name and own.is_published]
        if names:
            keys[key] = base.template(min(names, key=len))
    return robot


def _make_of(base: _Base, heard: Heard) -> tuple[str, bool]:
    """Its preset, and whether that has its size."""
    if base.command.name.endswith(_DRONE_COMMAND):
        return "crazyflie", True
    if any(topic.type_name.startswith("irobot_create_msgs/") for topic in base.own):
        return "turtlebot4", True
    drivers = [name for topic in (base.command, *base.own) for name in topic.listeners]
    if "turtlebot4_node" in drivers:
        return "turtlebot4", True
    if "turtlebot3_node" in drivers:
        lidars = [
            link.pose[-1, :3]
            for frame, link in heard.tree.links.items()
            if frame.name.endswith("base_scan")
            if not base.home or base.name in f"{frame.tree}/{frame.name}".split("/")
        ]
        return "turtlebot3", any(np.allclose(at, _BURGERS_LIDAR, atol=0.002) for at in lidars)
    is_diff_drive = any(map(_DIFF_DRIVE.search, (base.command.name, *base.command.listeners)))
    return "diff_drive_controller" * is_diff_drive, False


def _input_of(base: _Base) -> str:
    """The guard's topic, if it has a guard or needs one. Otherwise the driver's."""
    guarded = f"{base.command.name.rpartition('/')[0]}/{GUARD_INPUT}"
    has_guard = any(topic.name == guarded and topic.listeners for topic in base.own)
    needs_guard = ENDLESS_DRIVERS.intersection(base.command.listeners)
    return guarded if has_guard or needs_guard else base.command.name


def _guard_notes(base: _Base, heard: Heard) -> Iterator[str]:
    topic = _input_of(base)
    listeners = [name for each in heard.topics if each.name == topic for name in each.listeners]
    if not listeners and (problem := missing_guard(topic, listeners)):
        is_plain = base.command.type_name != COMMAND_TYPES[0]
        option = f" -p topics.command_type:={base.command.type_name}" * is_plain
        yield f"For {base.name}, {problem}{option}"

"""A scenario's topics, and its poses and commands as the messages on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.messages import clouds, commands, poses
from swarm_density_control.messages.batteries import BATTERY_STATE, encode_battery
from swarm_density_control.messages.grids import OCCUPANCY_GRID
from swarm_density_control.messages.transforms import encode_links
from swarm_density_control.perception.conventions import (
    arena_poses,
    arena_positions,
    body_to_marker,
    marker_to_body,
    tracker_poses,
    tracker_positions,
)
from swarm_density_control.perception.odometry import odometry_to_world, world_to_odometry
from swarm_density_control.scenario.pose_types import POSE_ARRAY, TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.safety import TrackerSettings
from swarm_density_control.scenario.sections.topics import TopicSettings

BATCHED_POSES = "swarm/poses"
BATCHED_COMMANDS = "swarm/commands"
DEFAULT_FRAME = "world"

# The index of a topic in its `Topics`, and a serialised message for it.
Outgoing = Iterable[tuple[int, bytes]]


@dataclass(frozen=True)
class Topics:
    """One topic per robot in name order, or a single one that all robots share."""

    names: list[str]
    type_name: str


@dataclass(frozen=True)
class DecodedPoses:
    """Arena poses, each with its stamp in seconds and an index into `frames`.

    raw: the same poses as the tracker sent them, except for a cloud.
    charge: each pose's battery reading, if a cloud has them.
    """

    samples: PoseSamples
    stamp: Floats
    frames: list[str]
    frame: Integers
    raw: poses.PoseBatch | None = None
    charge: Floats | None = None


def pose_topics(scenario: Scenario) -> Topics:
    settings = scenario.topics
    if settings.layout == "batched":
        return Topics([BATCHED_POSES], clouds.POINT_CLOUD)
    is_unset = settings.pose == TopicSettings.pose
    template = "/tf" if settings.pose_kind.is_tree and is_unset else settings.pose
    names = scenario.robot_topics(template) if "{name}" in template else [template]
    return Topics(names, settings.pose_type)


def static_topics(scenario: Scenario) -> Topics:
    """The latched companion of each `/tf`. None for other types of pose."""
    moving = pose_topics(scenario)
    names = moving.names if moving.type_name == TF_MESSAGE else []
    return Topics([f"{name}_static" for name in names], TF_MESSAGE)


def battery_topics(scenario: Scenario) -> Topics:
    """None in the batched layout, whose poses carry the charge."""
    settings = scenario.topics
    is_used = settings.battery and settings.layout != "batched"
    return Topics(scenario.robot_topics(settings.battery) if is_used else [], BATTERY_STATE)


def obstacle_topics(scenario: Scenario) -> Topics:
    return _if_named(scenario.topics.obstacles, POSE_ARRAY)


def map_topics(scenario: Scenario) -> Topics:
    return _if_named(scenario.topics.map, OCCUPANCY_GRID)


def target_topics(scenario: Scenario) -> Topics:
    return _if_named(scenario.topics.target, OCCUPANCY_GRID)


def command_topics(scenario: Scenario) -> Topics:
    settings = scenario.topics
    if settings.layout == "batched":
        return Topics([BATCHED_COMMANDS], clouds.POINT_CLOUD)
    return Topics(scenario.robot_topics(settings.command), settings.command_type)


def role_topics(scenario: Scenario) -> Topics:
    """None in the batched layout, whose commands carry the roles."""
    is_batched = scenario.topics.layout == "batched"
    return Topics([] if is_batched else scenario.robot_topics(scenario.topics.role), commands.ROLE)


def encode_poses(
    scenario: Scenario, stamp_ns: int, samples: PoseSamples, charge: Floats | None = None
) -> Outgoing:
    """Messages for `pose_topics`, as the scenario's tracker would send these arena poses.

    `charge` has a row for every robot. Only a cloud carries it.
    """
    settings = scenario.topics
    frame = settings.frame or DEFAULT_FRAME
    if settings.layout == "batched":
        markers = body_to_marker(scenario, samples)
        position, yaw = markers.position, _cloud_yaw(scenario, markers.heading)
        if scenario.tracker != TrackerSettings():
            position = tracker_positions(scenario.tracker, in_3d(position))
        charge = None if charge is None else charge[samples.robot]
        points = clouds.pose_points(position, yaw, charge, samples.robot)
        return [(0, clouds.encode_cloud(stamp_ns, frame, points))]
    if settings.pose_kind.has_own_origin:
        samples, frame = world_to_odometry(scenario, samples), "odom"
    robots, pose = samples.robot.tolist(), np.hstack(tracker_poses(scenario, samples))
    if settings.pose_kind.is_shared:
        rows = np.full((scenario.robot_count, poses.POSE_DOUBLES), np.nan)
        rows[robots] = pose
        return [(0, poses.encode_pose_array(stamp_ns, frame, rows[:, :3], rows[:, 3:]))]
    if not settings.pose_kind.is_tree:
        payloads = poses.encode_poses(settings.pose_type, stamp_ns, frame, pose[:, :3], pose[:, 3:])
        return zip(robots, payloads, strict=True)
    bodies = scenario.robot_topics(settings.body_frame)
    links = [(bodies[robot], row) for robot, row in zip(robots, pose, strict=True)]
    if len(pose_topics(scenario).names) == 1:
        return [(0, encode_links(stamp_ns, frame, links))]
    return zip(robots, (encode_links(stamp_ns, frame, [link]) for link in links), strict=True)


def encode_batteries(scenario: Scenario, stamp_ns: int, charge: Floats) -> Outgoing:
    """Messages for `battery_topics`."""
    robots = range(len(battery_topics(scenario).names))
    return [(robot, encode_battery(stamp_ns, charge[robot])) for robot in robots]


def encode_commands(
    scenario: Scenario, stamp_ns: int, orders: Commands, world_frame: str = DEFAULT_FRAME
) -> Outgoing:
    """Messages for `command_topics`."""
    frame = "base_link" if scenario.robot.command_frame == "body" else world_frame
    velocity, turn_rate = orders.velocity, orders.turn_rate
    if scenario.topics.layout == "batched":
        points = clouds.command_points(velocity, turn_rate, orders.switch_probability, orders.role)
        return [(0, clouds.encode_cloud(stamp_ns, frame, points))]
    type_name = scenario.topics.command_type
    return enumerate(commands.encode_twists(type_name, stamp_ns, frame, in_3d(velocity), turn_rate))


def decode_robot_poses(
    scenario: Scenario, robots: Sequence[int], payloads: Sequence[bytes]
) -> DecodedPoses:
    """Messages from the robots' own topics."""
    batch = poses.decode_poses(scenario.topics.pose_type, payloads)
    decoded = in_arena(scenario, np.array(robots), batch)
    if not scenario.topics.pose_kind.has_own_origin:
        return decoded
    # Each robot's odometry has a frame of its own, which says nothing about the arena's.
    samples = odometry_to_world(scenario, decoded.samples)
    return replace(decoded, samples=samples, frames=[""] * len(batch.frames))


def decode_swarm_poses(scenario: Scenario, payload: bytes) -> DecodedPoses:
    """One message from a shared topic. Raises InputError if it does not fit the swarm."""
    count = scenario.robot_count
    if scenario.topics.layout == "batched":
        return _decode_pose_cloud(scenario, clouds.decode_cloud(payload))
    batch = poses.decode_pose_array(payload)
    if len(batch.stamp) != count:
        raise InputError(
            f"{scenario.topics.pose} holds {len(batch.stamp)} poses for {count} robots, so "
            "nobody's is known. Publish one for each in name order, with NaN for the unseen."
        )
    return in_arena(scenario, np.arange(count), batch)


def in_arena(scenario: Scenario, robot: Integers, batch: poses.PoseBatch) -> DecodedPoses:
    """A tracker's poses of these robots. One that says "not seen" gives a NaN position."""
    unusable = poses.is_occluded(batch) | ~np.isfinite(batch.position).all(axis=1)
    position = np.where(unusable[:, None], np.nan, batch.position)
    samples = arena_poses(scenario, robot, position, batch.orientation)
    return DecodedPoses(samples, batch.stamp, batch.frames, batch.frame, batch)


def decode_swarm_commands(scenario: Scenario, payload: bytes) -> tuple[Integers, Commands]:
    """The robots in a command cloud, and their commands."""
    points = clouds.decode_cloud(payload).points
    if not set(points.dtype.names or ()) >= set(clouds.COMMAND_POINT.names or ()):
        raise InputError(f"{BATCHED_COMMANDS} needs the fields {clouds.COMMAND_POINT.names}.")
    robot = points["id"].astype(np.intp)
    _check_ids(robot, scenario.robot_count, BATCHED_COMMANDS)
    axes = ("vx", "vy", "vz")[: scenario.pose_dimension]
    velocity = np.array([points[axis] for axis in axes]).T
    role = points["role"].astype(np.uint8)
    return robot, Commands(velocity, points["turn_rate"], role, points["switch_probability"])


def in_3d(vectors: Floats) -> Floats:
    """Vectors of any dimension, padded with zeros."""
    padded = np.zeros((len(vectors), 3), order="F")
    padded[:, : vectors.shape[1]] = vectors
    return padded


def _if_named(topic: str, type_name: str) -> Topics:
    return Topics([topic] if topic else [], type_name)


def _decode_pose_cloud(scenario: Scenario, cloud: clouds.Cloud) -> DecodedPoses:
    robot, position, yaw = clouds.cloud_poses(cloud)
    _check_ids(robot, scenario.robot_count, BATCHED_POSES)
    position = arena_positions(scenario.tracker, position)[:, : scenario.pose_dimension]
    markers = PoseSamples(robot, np.asfortranarray(position), _cloud_yaw(scenario, yaw))
    stamp, first = (np.broadcast_to(value, len(robot)) for value in (cloud.stamp, np.intp(0)))
    samples = marker_to_body(scenario, markers)
    return DecodedPoses(samples, stamp, [cloud.frame], first, charge=clouds.cloud_charge(cloud))


def _cloud_yaw(scenario: Scenario, yaw: Floats) -> Floats:
    """To or from a yaw about the tracker's vertical axis. A ceiling camera's points down."""
    return -yaw if scenario.tracker.up_axis == "-z" else yaw


def _check_ids(robot: Integers, count: int, topic: str) -> None:
    if len(robot) and not 0 <= robot.min() <= robot.max() < count:
        raise InputError(
            f"{topic} has ids outside 0 to {count - 1}. "
            "An id is a robot's place in the swarm; check swarm.count."
        )

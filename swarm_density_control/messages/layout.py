"""A scenario's topics, and its poses and commands as the messages on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.messages import clouds, commands, poses
from swarm_density_control.robots.odometry import odometry_to_world, world_to_odometry
from swarm_density_control.robots.state import Commands, PoseSamples
from swarm_density_control.scenario.schema import Scenario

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
    """World poses, each with its stamp in seconds and an index into `frames`."""

    samples: PoseSamples
    stamp: Floats
    frames: list[str]
    frame: Integers


def pose_topics(scenario: Scenario) -> Topics:
    settings = scenario.topics
    if settings.layout == "batched":
        return Topics([BATCHED_POSES], clouds.POINT_CLOUD)
    if settings.pose_kind.is_shared:
        return Topics([settings.pose], settings.pose_type)
    return Topics(scenario.robot_topics(settings.pose), settings.pose_type)


def command_topics(scenario: Scenario) -> Topics:
    settings = scenario.topics
    if settings.layout == "batched":
        return Topics([BATCHED_COMMANDS], clouds.POINT_CLOUD)
    return Topics(scenario.robot_topics(settings.command), settings.command_type)


def role_topics(scenario: Scenario) -> Topics:
    """None in the batched layout, whose commands carry the roles."""
    is_batched = scenario.topics.layout == "batched"
    return Topics([] if is_batched else scenario.robot_topics(scenario.topics.role), commands.ROLE)


def encode_poses(scenario: Scenario, stamp_ns: int, samples: PoseSamples) -> Outgoing:
    """Messages for `pose_topics`."""
    settings = scenario.topics
    frame = settings.frame or DEFAULT_FRAME
    if settings.layout == "batched":
        points = clouds.pose_points(in_3d(samples.position), samples.heading)
        points["id"] = samples.robot
        return [(0, clouds.encode_cloud(stamp_ns, frame, points))]
    if settings.pose_kind.is_shared:
        rows = np.full((scenario.robot_count, 4), np.nan)
        rows[samples.robot] = np.column_stack([in_3d(samples.position), samples.heading])
        return [(0, poses.encode_pose_array(stamp_ns, frame, rows[:, :3], rows[:, 3]))]
    if settings.pose_kind.has_own_origin:
        samples, frame = world_to_odometry(scenario, samples), "odom"
    position = in_3d(samples.position)
    payloads = poses.encode_poses(settings.pose_type, stamp_ns, frame, position, samples.heading)
    return zip(samples.robot.tolist(), payloads, strict=True)


def encode_commands(
    scenario: Scenario, stamp_ns: int, orders: Commands, world_frame: str = DEFAULT_FRAME
) -> Outgoing:
    """Messages for `command_topics`."""
    frame = "base_link" if scenario.robot.command_frame == "body" else world_frame
    velocity, turn_rate = in_3d(orders.velocity), orders.turn_rate
    if scenario.topics.layout == "batched":
        points = clouds.command_points(velocity, turn_rate, orders.switch_probability, orders.role)
        return [(0, clouds.encode_cloud(stamp_ns, frame, points))]
    type_name = scenario.topics.command_type
    return enumerate(commands.encode_twists(type_name, stamp_ns, frame, velocity, turn_rate))


def decode_robot_poses(
    scenario: Scenario, robots: Sequence[int], payloads: Sequence[bytes]
) -> DecodedPoses:
    """Messages from the robots' own topics. One that says "not seen" gives a NaN position."""
    batch = poses.decode_poses(scenario.topics.pose_type, payloads)
    is_odometry = scenario.topics.pose_kind.has_own_origin
    samples = _samples(scenario, np.array(robots), batch)
    if is_odometry:
        samples = odometry_to_world(scenario, samples)
    # Each robot's odometry has a frame of its own, which says nothing about the arena's.
    frames = [""] * len(batch.frames) if is_odometry else batch.frames
    return DecodedPoses(samples, batch.stamp, frames, batch.frame)


def decode_swarm_poses(scenario: Scenario, payload: bytes) -> DecodedPoses:
    """One message from a shared topic. Raises InputError if it does not fit the swarm."""
    count = scenario.robot_count
    if scenario.topics.layout == "batched":
        cloud = clouds.decode_cloud(payload)
        robot, position, heading = clouds.cloud_poses(cloud)
        _check_ids(robot, count, BATCHED_POSES)
        position = np.asfortranarray(position[:, : scenario.pose_dimension])
        samples = PoseSamples(robot, position, heading)
        stamp, frame = cloud.stamp, cloud.frame
    else:
        batch = poses.decode_pose_array(payload)
        if len(batch.stamp) != count:
            raise InputError(
                f"{scenario.topics.pose} holds {len(batch.stamp)} poses for {count} robots, so "
                "nobody's is known. Publish one for each in name order, with NaN for the unseen."
            )
        samples = _samples(scenario, np.arange(count), batch)
        stamp, frame = batch.stamp[0], batch.frames[0]
    first = np.broadcast_to(np.intp(0), len(samples.robot))
    return DecodedPoses(samples, np.broadcast_to(stamp, len(first)), [frame], first)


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


def _samples(scenario: Scenario, robot: Integers, batch: poses.PoseBatch) -> PoseSamples:
    unusable = poses.is_occluded(batch) | ~np.isfinite(batch.position).all(axis=1)
    position = np.where(unusable[:, None], np.nan, batch.position[:, : scenario.pose_dimension])
    return PoseSamples(robot, position, poses.headings(batch.orientation))


def _check_ids(robot: Integers, count: int, topic: str) -> None:
    if len(robot) and not 0 <= robot.min() <= robot.max() < count:
        raise InputError(
            f"{topic} has ids outside 0 to {count - 1}. "
            "An id is a robot's place in the swarm; check swarm.count."
        )

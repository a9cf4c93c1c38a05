"""One point cloud each way. The poses carry the charge, and the commands carry the roles."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.links.link import HeardCommands, Link
from swarm_density_control.links.poses import DecodedPoses, PoseSource
from swarm_density_control.messages import clouds
from swarm_density_control.messages.layout import BATCHED_POSES, Outgoing, Topics, in_3d
from swarm_density_control.messages.poses import is_at_origin
from swarm_density_control.perception import conventions
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.safety import TrackerSettings

_COMMANDS = "swarm/commands"


class CloudPoses(PoseSource):
    is_one_message = names_robots = carries_charge = True
    depth, precision = 2, np.float32
    # A large cloud travels in fragments, and best effort nearly always loses one.
    topics = Topics([BATCHED_POSES], clouds.POINT_CLOUD, is_reliable=True)

    def encode(self, stamp_ns: int, samples: PoseSamples, charge: Floats | None = None) -> Outgoing:
        markers = conventions.body_to_marker(self._scenario, samples)
        position, tracker = markers.position, self._scenario.tracker
        if tracker != TrackerSettings():
            position = conventions.tracker_positions(tracker, in_3d(position))
        position = conventions.off_origin(position)
        charge = None if charge is None else charge[samples.robot]
        points = clouds.pose_points(position, self._yaw(markers.heading), charge, samples.robot)
        return [(0, clouds.encode_cloud(stamp_ns, self._frame, points))]

    def decode(self, topics: Sequence[int], payloads: Sequence[bytes]) -> DecodedPoses:
        scenario, cloud = self._scenario, clouds.decode_cloud(payloads[0])
        robot, position, yaw = clouds.cloud_poses(cloud)
        _check_ids(robot, scenario.robot_count, BATCHED_POSES)
        position[is_at_origin(position)] = np.nan
        position = conventions.arena_positions(scenario.tracker, position)
        position, dimension = np.asfortranarray(position), scenario.pose_dimension
        markers = conventions.projected(dimension, robot, position, self._yaw(yaw))
        samples = conventions.marker_to_body(scenario, markers)
        stamp, first = (np.broadcast_to(value, len(robot)) for value in (cloud.stamp, np.intp(0)))
        return DecodedPoses(samples, stamp, [cloud.frame], first, charge=clouds.cloud_charge(cloud))

    def _yaw(self, yaw: Floats) -> Floats:
        """To or from a yaw about the tracker's vertical axis. A ceiling camera's points down."""
        return -yaw if self._scenario.tracker.up_axis == "-z" else yaw


class Batched(Link):
    commands = Topics([_COMMANDS], clouds.POINT_CLOUD, is_reliable=True)
    roles = Topics([], "")

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, CloudPoses(scenario))

    def encode_commands(self, stamp_ns: int, orders: Commands, world_frame: str) -> Outgoing:
        columns = orders.velocity, orders.turn_rate, orders.switch_probability, orders.role
        frame = self._command_frame(world_frame)
        return [(0, clouds.encode_cloud(stamp_ns, frame, clouds.command_points(*columns)))]

    def decode_commands(self, topics: Sequence[int], payloads: Sequence[bytes]) -> HeardCommands:
        points = clouds.decode_cloud(payloads[0]).points
        if not set(points.dtype.names or ()) >= set(clouds.COMMAND_POINT.names or ()):
            raise InputError(f"{_COMMANDS} needs the fields {clouds.COMMAND_POINT.names}.")
        robot = points["id"].astype(np.intp)
        _check_ids(robot, self._scenario.robot_count, _COMMANDS)
        axes = ("vx", "vy", "vz")[: self._scenario.pose_dimension]
        velocity = np.array([points[axis] for axis in axes]).T
        return robot, velocity, points["turn_rate"], points["role"].astype(np.uint8)

    def encode_roles(self, role: Integers) -> Outgoing:
        return []


def _check_ids(robot: Integers, count: int, topic: str) -> None:
    if len(robot) and not 0 <= robot.min() <= robot.max() < count:
        raise InputError(
            f"{topic} has ids outside 0 to {count - 1}. "
            "An id is a robot's place in the swarm; check swarm.count."
        )

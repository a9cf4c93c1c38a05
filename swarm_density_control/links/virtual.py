"""Two point clouds in which the controller shows its virtual robots. Nothing there moves them."""

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, PoseSamples, Role
from swarm_density_control.messages import clouds
from swarm_density_control.messages.layout import Outgoing, Topics, in_3d
from swarm_density_control.perception.conventions import off_origin, projected
from swarm_density_control.scenario.schema import Scenario

POSES, COMMANDS = "swarm/virtual/poses", "swarm/virtual/commands"


class VirtualClouds:
    """They have the fields of the batched layout. An id counts from the first virtual robot."""

    def __init__(self, scenario: Scenario) -> None:
        self._first, self._count = scenario.real_count, scenario.virtual_count
        self._dimension = scenario.pose_dimension
        names = [POSES, COMMANDS] if self._count else []
        self.topics = Topics(names, clouds.POINT_CLOUD, is_reliable=True)

    def encode(self, stamp_ns: int, frame: str, poses: PoseSamples, orders: Commands) -> Outgoing:
        """The virtual robots' share of these poses and orders."""
        if not self._count:
            return []
        poses = poses.part(np.flatnonzero(poses.robot >= self._first))
        own, place = orders.part(slice(self._first, None)), off_origin(in_3d(poses.position))
        both = (
            clouds.pose_points(place, poses.heading, None, poses.robot - self._first),
            clouds.command_points(own.velocity, own.turn_rate, own.switch_probability, own.role),
        )
        return enumerate(clouds.encode_cloud(stamp_ns, frame, points) for points in both)

    def decode_poses(self, payload: bytes) -> PoseSamples:
        ids, position, heading = clouds.cloud_poses(clouds.decode_cloud(payload))
        return projected(self._dimension, self._rows(ids), position, heading)

    def decode_roles(self, payload: bytes) -> tuple[Integers, Integers]:
        """Rows, and their roles."""
        points = clouds.decode_cloud(payload).points
        if not {"id", "role"} <= set(points.dtype.names or ()):
            raise InputError(f"{COMMANDS} needs the fields id and role.")
        return self._rows(points["id"].astype(int)), np.minimum(points["role"], Role.NON_PLASTIC)

    def _rows(self, ids: Integers) -> Integers:
        if not np.array_equal(ids, np.arange(self._count)):
            raise InputError(
                f"The controller has {len(ids):,} virtual robots, but this scenario has "
                f"{self._count:,}. Use the controller's scenario."
            )
        return ids + self._first

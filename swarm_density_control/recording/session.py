"""Records a simulation as if its steps had gone over the scenario's topics."""

from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.messages import clouds, commands, poses
from swarm_density_control.messages.cdr import NANOSECONDS
from swarm_density_control.recording.writer import LATCHED, RELIABLE, BagWriter, Qos
from swarm_density_control.robots.odometry import world_to_odometry
from swarm_density_control.robots.state import Commands, PoseSamples
from swarm_density_control.scenario.schema import Scenario


class SessionRecorder:
    """Pass `on_step` to `simulate`, and close the recorder afterwards."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._scenario = scenario
        self._frame = scenario.topics.frame or "map"
        self.writer = BagWriter(path, scenario)
        topics = scenario.topics
        if topics.layout == "batched":
            self._poses = [self.writer.add_topic(clouds.POSES_TOPIC, clouds.POINT_CLOUD)]
            self._commands = [self.writer.add_topic(clouds.COMMANDS_TOPIC, clouds.POINT_CLOUD)]
            return
        self._poses = self._add_topics(topics.pose, topics.pose_type)
        self._commands = self._add_topics(topics.command, topics.command_type)
        self._roles = self._add_topics(topics.role, commands.ROLE, LATCHED)
        self._last_role = np.full(scenario.robot_count, -1)

    def on_step(self, time: float, sensed: PoseSamples, orders: Commands) -> None:
        """Record the poses that the controller received at `time`, and its answer."""
        stamp = round(time * NANOSECONDS)
        if self._scenario.topics.layout == "batched":
            self._write_clouds(stamp, sensed, orders)
        else:
            self._write_poses(stamp, sensed)
            self._write_commands(stamp, orders)

    def close(self) -> None:
        self.writer.close()

    def __enter__(self) -> "SessionRecorder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_topics(self, template: str, type_name: str, qos: Qos = RELIABLE) -> list[int]:
        names = self._scenario.robot_topics(template)
        return [self.writer.add_topic(name, type_name, qos) for name in names]

    def _write_clouds(self, stamp: int, sensed: PoseSamples, orders: Commands) -> None:
        seen = clouds.pose_points(_in_space(sensed.position), sensed.heading)
        seen["id"] = sensed.robot
        sent = clouds.command_points(
            _in_space(orders.velocity), orders.turn_rate, orders.switch_probability, orders.role
        )
        payloads = [clouds.encode_cloud(stamp, self._frame, points) for points in (seen, sent)]
        self.writer.write_many(self._poses + self._commands, stamp, payloads)

    def _write_poses(self, stamp: int, sensed: PoseSamples) -> None:
        type_name, frame = self._scenario.topics.pose_type, self._frame
        if type_name == poses.POSE_ARRAY:
            # An array has a place for every robot, so those that were not seen are NaN.
            table = np.full((self._scenario.robot_count, 4), np.nan)
            table[sensed.robot] = np.column_stack([_in_space(sensed.position), sensed.heading])
            payload = poses.encode_pose_array(stamp, frame, table[:, :3], table[:, 3])
            self.writer.write(self._poses[0], stamp, payload)
            return
        if type_name == poses.ODOMETRY:
            sensed, frame = world_to_odometry(self._scenario, sensed), "odom"
        position = _in_space(sensed.position)
        payloads = poses.encode_poses(type_name, stamp, frame, position, sensed.heading)
        self.writer.write_many([self._poses[robot] for robot in sensed.robot], stamp, payloads)

    def _write_commands(self, stamp: int, orders: Commands) -> None:
        scenario = self._scenario
        frame = self._frame if scenario.robot.command_frame == "world" else "base_link"
        payloads = commands.encode_twists(
            scenario.topics.command_type, stamp, frame, _in_space(orders.velocity), orders.turn_rate
        )
        self.writer.write_many(self._commands, stamp, payloads)
        changed = np.flatnonzero(orders.role != self._last_role)
        payloads = [commands.encode_role(role) for role in orders.role[changed]]
        self.writer.write_many([self._roles[robot] for robot in changed], stamp, payloads)
        self._last_role = orders.role.copy()


def _in_space(vectors: Floats) -> Floats:
    padded = np.zeros((len(vectors), 3))
    padded[:, : vectors.shape[1]] = vectors
    return padded

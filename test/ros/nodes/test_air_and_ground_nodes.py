"""Drones above ground robots, over real DDS."""

import numpy as np
import pytest
from rclpy.qos import QoSProfile
from support.lab import FAST_CLOCK

from swarm_density_control import load_scenario
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.links.realms import SIMULATED
from swarm_density_control.messages.poses import decode_poses
from swarm_density_control.ros.io.transport import Inbox
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.pose_types import POSE_STAMPED

pytestmark = pytest.mark.ros

KEYS = {"control.rate": 10, "control.leader_ratio": 1000, **FAST_CLOCK}


def circle(count, radius):
    angle = np.arange(count) * 2 * np.pi / count
    return radius * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])


def test_six_drones_form_a_shape_above_twelve_ground_robots_and_land(lab):
    # The ground robots start inside their ring, where the drones' hexagon will be.
    starts = np.vstack([circle(12, 0.95), circle(6, 0.45)]).ravel().tolist()
    keys = KEYS | {"simulator.start_positions": starts}
    scenario, file = load_scenario("air_and_ground", keys), lab.folder / "both.yaml"
    save_scenario(scenario, file)
    hexagon = np.reshape(scenario.targets[1].centers, (6, 3))
    watcher = lab.add_node("hall", "")
    watcher.realm = SIMULATED
    poses = Inbox(watcher, scenario.robot_topics("{name}/pose"), POSE_STAMPED, QoSProfile(depth=1))
    position = np.full((18, 3), np.nan)

    def robots_and_drones():
        rows, payloads, _ = poses.take()
        if rows:
            position[rows] = decode_poses(POSE_STAMPED, payloads).position
        return np.split(position, [12])

    def is_formed():
        robots, drones = robots_and_drones()
        has_drone = lengths(hexagon[:, None] - drones).min(axis=1) < 0.15
        return has_drone.all() and (np.abs(lengths(robots) - 1.45) < 0.25).all()

    def simulator():
        return lab.status("/swarm_simulator")

    lab.start("simulator", "--params-file", file)
    lab.start_controller(file, "--simulated")
    lab.wait_for(lambda: lab.status().get("unreachable_robots") == "")
    lab.wait_for(lambda: lab.status()["unseen_robots"] == "")
    assert lab.arm().success
    lab.wait_for(is_formed, 120)
    assert lab.arm(False).success
    lab.wait_for(lambda: simulator()["airborne"] == lab.status()["airborne"] == "0")
    lab.wait_for(lambda: robots_and_drones()[1][:, 2].max() < 0.03)
    assert simulator()["contacts"] == simulator()["motor_cuts"] == "0"

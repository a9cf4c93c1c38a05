import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from swarm_density_control.fleet.kinematics import wrap_angle
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.conventions import arena_poses, tracker_poses
from swarm_density_control.scenario.files import scenario_from


@pytest.mark.parametrize(("up_axis", "roll"), [("z", 0), ("y", -90), ("-z", 180)])
def test_conventions_agree_with_rigid_transforms_both_ways(up_axis, roll):
    random = np.random.default_rng(0)
    body, yaw = random.uniform(-1, 1, (5, 3)), random.uniform(-3, 3, 5)
    offsets, robot = random.uniform(-1, 1, (5, 3)) * (0.05, 0.05, 3), np.array([3, 1, 4, 0, 2])
    scenario = scenario_from(
        {
            "swarm.count": 5,
            "arena.size": [3, 3, 3],
            "tracker.up_axis": up_axis,
            "tracker.scale": 0.001,
            "tracker.offsets": offsets.ravel().tolist(),
        }
    )
    to_tracker = Rotation.from_euler("x", roll, degrees=True)
    marker = body + Rotation.from_rotvec(np.outer(yaw, (0, 0, 1))).apply(offsets[robot] * (1, 1, 0))
    facing = to_tracker * Rotation.from_rotvec(np.outer(yaw + offsets[robot, 2], (0, 0, 1)))
    position = 1000 * to_tracker.apply(marker)

    # The tracker may define its bodies with z up, or with its own axis up.
    for orientation in (facing, facing * to_tracker.inv()):
        samples = arena_poses(scenario, robot, position, orientation.as_quat())
        np.testing.assert_allclose(samples.position, body, atol=1e-12)
        np.testing.assert_allclose(wrap_angle(samples.heading - yaw), 0, atol=1e-12)

    sent, quaternions = tracker_poses(scenario, PoseSamples(robot, body, yaw))
    np.testing.assert_allclose(sent, position, atol=1e-9)
    assert (Rotation.from_quat(quaternions) * orientation.inv()).magnitude().max() < 1e-9


def test_a_marker_without_a_heading_still_gives_a_position():
    scenario = scenario_from({"swarm.count": 1, "tracker.offsets": [0.1, 0, 0]})
    samples = arena_poses(scenario, np.array([0]), np.array([[1.0, 2, 0]]), np.zeros((1, 4)))
    assert samples.position.tolist() == [[0.9, 2]]
    assert np.isnan(samples.heading[0])

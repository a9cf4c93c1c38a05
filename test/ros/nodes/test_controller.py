import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.qos import qos_profile_sensor_data, qos_profile_system_default
from sensor_msgs.msg import PointCloud2
from support.lab import CORNERS, GATHER, RESTLESS
from visualization_msgs.msg import MarkerArray

from swarm_density_control.scenario.files import find_scenario, load_scenario
from swarm_density_control.scenario.keys import SETTINGS
from swarm_density_control.targets.scores import Scorer

pytestmark = pytest.mark.ros


def test_a_plain_fleet_converges(lab):
    changes = {"swarm.count": 12, "target.centers": [-0.8, 0, 0.8, 0], "target.sigma": 0.3}
    lab.start_controller({**GATHER, **changes})
    starts = np.random.default_rng(0).uniform((-1.5, -0.9, -3), (1.5, 0.9, 3), (12, 3))
    robots = lab.add_robots(starts.tolist())
    scorer = Scorer(load_scenario(lab.folder / "scenario.yaml"))
    before = scorer.score(lab.positions)[1]
    lab.connect()
    assert before > 0.5
    lab.step_until(lambda: scorer.score(lab.positions)[1] < 0.1, 250)
    # Roles have topics of their own, so they may come after the step's commands. Time stands still.
    lab.wait_for(
        lambda: (
            [robot.role for robot in robots].count(1) == 4
            and not any(robot.is_moving for robot in robots if robot.role == 0)
        )
    )


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        (
            {
                "topics.pose_type": "geometry_msgs/msg/PoseWithCovarianceStamped",
                "topics.command_type": "geometry_msgs/msg/Twist",
            },
            {"pose_type": PoseWithCovarianceStamped, "command_type": Twist},
        ),
        (
            {
                "topics.pose_type": "nav_msgs/msg/Odometry",
                "topics.start_poses": np.ravel(CORNERS).tolist(),
            },
            {"pose_type": Odometry, "is_odometry": True, "frame": "{name}/odom"},
        ),
        (
            {"topics.pose_type": "geometry_msgs/msg/PoseArray", "topics.pose": "poses"},
            {"pose_type": PoseArray, "pose_topic": "poses"},
        ),
    ],
    ids=["covariance and Twist", "odometry", "array"],
)
def test_every_pose_type_gathers_the_fleet(lab, settings, options):
    lab.start_controller({**GATHER, **settings})
    lab.add_robots(**options)
    lab.connect()
    lab.step_until(lambda: np.linalg.norm(lab.positions - (0.4, 0.1), axis=1).max() < 0.4, 250)


ODOMETRY = {"pose_type": Odometry, "is_odometry": True, "pose_qos": 10, "frame": "{name}/odom"}
# Topics and QoS as each project's own source has them, on Jazzy.
REAL_ROBOTS = {
    "turtlebot3": {
        **ODOMETRY,
        "pose_topic": "/{name}/odom",
        "command_topic": "/{name}/swarm_cmd_vel",
    },
    "turtlebot4": {
        **ODOMETRY,
        "pose_topic": "/{name}/odom",
        "command_qos": qos_profile_sensor_data,
    },
    "diff_drive_controller": {
        **ODOMETRY,
        "pose_topic": "/{name}/diff_drive_controller/odom",
        "pose_qos": qos_profile_system_default,
        "command_topic": "/{name}/diff_drive_controller/cmd_vel",
        "command_qos": qos_profile_system_default,
    },
    "vrpn_mocap": {"pose_topic": "/vrpn_mocap/{name}/pose", "pose_qos": qos_profile_sensor_data},
}


@pytest.mark.parametrize("preset", REAL_ROBOTS)
def test_a_preset_drives_its_robots_once_armed(lab, preset):
    scenario = load_scenario(preset)
    lab.period = scenario.period
    lab.start_controller(find_scenario(preset))
    in_a_column = [(0.0, 0.3 * index - 0.75, 1.0) for index in range(scenario.robot_count)]
    starts = np.reshape(scenario.topics.start_poses or in_a_column, (-1, 3)).tolist()
    robots = lab.add_robots(starts, scenario.robot_names, **REAL_ROBOTS[preset])
    for name in scenario.robot_names if preset == "turtlebot3" else ():
        guard = lab.add_node("swarm_guard", name)  # Only a listener: a real one keeps real time.
        guard.create_subscription(TwistStamped, "swarm_cmd_vel", lambda _: None, 1)
    lab.connect()
    assert not np.concatenate([robot.commands for robot in robots]).any()

    seen = lab.wait_for_status(lambda status: status["tracked_robots"] == str(len(robots)))
    assert float(seen["shape_error"]) == pytest.approx(
        Scorer(scenario).score(lab.positions)[1], 1e-3
    )

    lab.arm()
    lab.step_until(lambda: max(robot.distance for robot in robots) > 0.05)
    forward, sideways, turn = np.concatenate([robot.commands for robot in robots]).T
    assert np.abs(forward).max() <= scenario.robot.max_speed + 1e-9
    assert np.abs(turn).max() <= scenario.robot.max_turn_rate + 1e-9
    assert not sideways.any()
    assert scenario.robot.can_reverse or forward.min() >= 0


def test_disarming_stops_and_the_emergency_stop_latches(lab):
    lab.start_controller(RESTLESS)
    lab.add_robots()
    lab.connect()
    assert all(lab.moving)

    def is_driving():
        lab.step(3)
        return any(lab.moving)

    assert lab.arm(False).success
    assert not is_driving()
    lab.arm()
    assert is_driving()
    assert lab.emergency_stop().success
    assert not is_driving()
    assert lab.arm(False).message == "emergency stop"
    lab.set_parameters({"control.gain": 2.0})
    lab.wait_for_status(lambda status: status["state"] == "emergency stop")
    assert not is_driving()
    lab.arm()
    assert is_driving()


def test_parameters_change_while_running_unless_they_are_bad(lab):
    lab.start_controller(GATHER)
    robots = lab.add_robots()
    lab.connect()
    refusals = {
        "control.gain is -1.0, but": {"control.gain": -1.0},
        "control.leader_ratio is 'many'": {"control.leader_ratio": "many"},
        "target.centers has 3 numbers": {"control.gain": 0.0, "target.centers": [0.0, 0.0, 0.0]},
        "nowhere.png does not exist": {"target.kind": "image", "target.file": "nowhere.png"},
        "read-only": {"swarm.count": 5},
    }
    for reason, changes in refusals.items():
        result = lab.set_parameters(changes)
        assert not result.successful
        assert reason in result.reason
    keys = ["control.gain", "target.kind"]
    gain, kind = lab.call(GetParameters, "swarm_controller/get_parameters", names=keys).values
    assert (gain.double_value, kind.string_value) == (4.0, "gaussian")

    changes = {"target.centers": [-1.0, 0.0], "control.leader_ratio": 3, "control.gain": 5}
    assert lab.set_parameters(changes).successful
    lab.step_until(lambda: math.dist(lab.positions.mean(axis=0), (-1, 0)) < 0.1, 200)
    lab.step_until(lambda: [robot.role for robot in robots].count(1) == 3)

    service = "swarm_controller/describe_parameters"
    descriptors = lab.call(DescribeParameters, service, names=list(SETTINGS)).descriptors
    assert [bool(descriptor.description) for descriptor in descriptors] == [True] * len(SETTINGS)


def test_rviz_topics_show_the_robots_and_the_target(lab):
    lab.start_controller({**GATHER, "safety.start_armed": False}, sim_time=False)
    lab.add_robots()
    lab.drive_in_real_time()
    seen = {}
    for kind, name in ((MarkerArray, "markers"), (PointCloud2, "density"), (PointCloud2, "target")):
        lab.node.create_subscription(
            kind, f"swarm/{name}", lambda message, name=name: seen.update({name: message}), 1
        )

    def bodies():
        markers = seen["markers"].markers if len(seen) == 3 and seen["density"].width else []
        return sorted((point.x, point.y) for marker in markers for point in marker.points)

    lab.wait_for(lambda: len(bodies()) == 4)
    assert bodies() == sorted(corner[:2] for corner in CORNERS)
    x, y, _, intensity = np.frombuffer(seen["target"].data, "<f4").reshape(-1, 4).T
    assert (x[intensity.argmax()], y[intensity.argmax()]) == pytest.approx((0.4, 0.1), abs=0.05)


def test_an_overloaded_controller_says_so(lab):
    lab.start_controller({**RESTLESS, "control.rate": 2000, "arena.cells": 512}, sim_time=False)
    lab.add_robots()
    lab.drive_in_real_time()
    lab.wait_for(lambda: "overloaded" in lab.status().get("message", ""))
    assert int(lab.status()["missed_periods"]) > 0

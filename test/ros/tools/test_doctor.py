import math

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from rclpy.qos import DurabilityPolicy, QoSProfile
from support.processes import COMMAND

pytestmark = pytest.mark.ros


def examine(lab, count):
    file = lab.scenario_file({"swarm.count": count})
    lab.drive_in_real_time()
    doctor = lab.spawn(*COMMAND, "doctor", file)
    lab.wait_for(doctor.has_ended)
    return doctor


def test_a_healthy_fleet_is_ready(lab):
    robots = lab.add_robots()
    doctor = examine(lab, 4)
    assert "4 of 4 robots are ready" in doctor.log
    assert doctor.popen.returncode == 0
    assert not any(robot.commands for robot in robots)


def test_each_robot_hears_of_its_own_fault(lab):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    faults = [
        ("ok", {}),
        ("/robot_1/pose. Did you mean /robot_1/poses?", {"pose_topic": "{name}/poses"}),
        ("Change topics.pose_type", {"pose_type": PoseWithCovarianceStamped}),
        ("nothing listens on /robot_3/cmd_vel", {"command_topic": "{name}/drive"}),
        ("Change topics.command_type", {"command_type": Twist}),
        ("QoS", {"command_qos": latched}),
        ("poses are in 'map', not 'world'", {"frame": "map"}),
        ("clock skew: stamps are -30.", {}),
        ("outside the arena", {}),
        ("rate: poses come at", {}),
        ("heading", {}),
    ]  # fmt: skip
    for index, (_, options) in enumerate(faults):
        robots = lab.add_robots([(0.2 * index - 1, 0, 0)], **options)
    robots[7].skew = -30
    robots[8].x = 1500
    robots[9].is_silent = True

    def report_slowly():
        robots[9].is_silent = False
        robots[9].report(lab.node.get_clock().now().to_msg())
        robots[9].is_silent = True

    lab.node.create_timer(0.5, report_slowly)
    robots[10].tamper = lambda pose: setattr(pose.orientation, "w", math.nan) or pose

    doctor = examine(lab, len(faults))
    for index, (finding, _) in enumerate(faults):
        lines = [line for line in doctor.log.splitlines() if line.startswith(f"robot_{index}: ")]
        assert len(lines) == 1, doctor.log
        assert finding in lines[0]
    assert doctor.popen.returncode == 1

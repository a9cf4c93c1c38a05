import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from support.processes import COMMAND
from transforms3d.euler import euler2quat

from swarm_density_control.messages.grids import OCCUPANCY_GRID, encode_grid
from swarm_density_control.ros.io.transport import LATCHED, Outbox
from swarm_density_control.scenario.raster import Raster

pytestmark = pytest.mark.ros


def examine(lab, count, keys=()):
    file = lab.scenario_file({"swarm.count": count, **dict(keys)})
    lab.drive_in_real_time()
    doctor = lab.spawn(*COMMAND, "doctor", file, "--seconds", "2")
    lab.wait_for(doctor.has_ended)
    return doctor


def oriented(pose, *angles):
    facing = pose.orientation
    facing.w, facing.x, facing.y, facing.z = map(float, euler2quat(*angles))
    return pose


def test_a_healthy_fleet_with_a_map_is_ready_despite_an_idle_joystick(lab):
    robots = lab.add_robots()
    lab.node.create_publisher(TwistStamped, "robot_1/cmd_vel", 10)
    grid = encode_grid(0, "world", Raster(np.zeros((40, 30)), (-2, -1), 0.1))
    Outbox(lab.node, ["map"], OCCUPANCY_GRID, LATCHED).send([(0, grid)])
    doctor = examine(lab, 4, {"topics.map": "map"})
    assert "4 of 4 robots are ready" in doctor.log
    assert "remark: lab can publish on /robot_1/cmd_vel, but seems idle" in doctor.log
    assert doctor.popen.returncode == 0
    assert not any(robot.commands for robot in robots)


def test_each_robot_hears_of_its_own_fault(lab):
    faults = [
        ("ok", {}),
        ("/robot_1/pose. Did you mean /robot_1/poses?", {"pose_topic": "{name}/poses"}),
        ("Change topics.pose_type", {"pose_type": PoseWithCovarianceStamped}),
        ("nothing listens on /robot_3/cmd_vel", {"command_topic": "{name}/drive"}),
        ("Change topics.command_type", {"command_type": Twist}),
        ("QoS", {"command_qos": LATCHED}),
        ("poses are in 'map', not 'world'", {"frame": "map"}),
        ("clock skew: stamps are -30.", {}),
        ("outside the arena", {}),
        ("rate: poses come at", {}),
        ("heading", {}),
        ("/robot_11/pose has 2 publishers", {}),
        ("latches /robot_12/pose and is silent at rest", {"pose_qos": LATCHED}),
        ("lab also publishes on /robot_13/cmd_vel", {}),
        ("marker is upside down", {}),
    ]  # fmt: skip
    for index, (_, options) in enumerate(faults):
        robots = lab.add_robots([(0.15 * index - 1, 0, 0)], **options)
    robots[7].skew = -30
    robots[8].x = 1500
    robots[9].is_silent = True

    def report_slowly():
        robots[9].is_silent = False
        robots[9].report(lab.node.get_clock().now().to_msg())
        robots[9].is_silent = True

    lab.node.create_timer(0.5, report_slowly)
    robots[10].tamper = lambda pose: setattr(pose.orientation, "w", math.nan) or pose
    lab.node.create_publisher(PoseStamped, "robot_11/pose", 10)
    robots[12].report(lab.node.get_clock().now().to_msg())
    robots[12].is_silent = True
    rival = lab.node.create_publisher(TwistStamped, "robot_13/cmd_vel", 10)
    lab.node.create_timer(0.1, lambda: rival.publish(TwistStamped()))
    robots[14].tamper = lambda pose: oriented(pose, math.pi, 0, 0)

    doctor = examine(lab, len(faults))
    for index, (finding, _) in enumerate(faults):
        lines = [line for line in doctor.log.splitlines() if line.startswith(f"robot_{index}: ")]
        assert len(lines) == 1, doctor.log
        assert finding in lines[0]
    assert doctor.popen.returncode == 1


def test_a_y_up_frame_a_missing_map_and_a_running_controller_are_named(lab):
    def with_y_up(robot):
        def tamper(pose):
            pose.position.y, pose.position.z = 0.05, -robot.y
            return oriented(pose, 0, robot.yaw, 0)

        return tamper

    for robot in lab.add_robots():
        robot.tamper = with_y_up(robot)
    lab.start_controller({"swarm.count": 4}, sim_time=False)
    lab.wait_for(lambda: all(robot.commands for robot in lab.robots))
    doctor = examine(lab, 4, {"topics.map": "map"})
    assert "all robots: map: no usable map has come" in doctor.log
    assert "frame is y-up. Set tracker.up_axis to y" in doctor.log
    assert "swarm_controller is already running" in doctor.log
    assert doctor.popen.returncode == 1


def test_robots_that_dds_finds_late_are_not_blamed(lab):
    doctor = lab.spawn(*COMMAND, "doctor", lab.scenario_file({"swarm.count": 4}), "--seconds", "1")
    lab.spin(2.5)  # As if their first announcement was lost.
    lab.add_robots()
    lab.drive_in_real_time()
    lab.wait_for(doctor.has_ended)
    assert "4 of 4 robots are ready" in doctor.log

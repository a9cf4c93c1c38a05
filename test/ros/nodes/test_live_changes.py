"""What changes while the controller runs: parameters, maps, targets, obstacles and batteries."""

import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, PoseArray
from nav_msgs.msg import OccupancyGrid
from PIL import Image, PngImagePlugin
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger
from support.lab import GATHER, RESTLESS

pytestmark = pytest.mark.ros

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def grid(function):
    """Cells of 5 cm over the default arena, from a function of x and y."""
    y, x = np.mgrid[-20:20, -32:32] * 0.05 + 0.025
    message = OccupancyGrid(data=(100 * function(x, y)).astype(int).ravel().tolist())
    info = message.info
    info.width, info.height, info.resolution = 64, 40, 0.05
    info.origin.position.x, info.origin.position.y = -1.6, -1.0
    return message


def disc(centre_x):
    return grid(lambda x, y: np.hypot(x - centre_x, y) < 0.2)


def set_one_by_one(lab, changes):
    messages = [Parameter(key, value=value).to_parameter_msg() for key, value in changes.items()]
    client = lab.client(SetParameters, "swarm_controller/set_parameters")
    return client.call_async(SetParameters.Request(parameters=messages))


def test_commands_and_the_stop_go_on_while_a_huge_target_is_prepared(lab):
    file = lab.folder / "huge.png"
    Image.linear_gradient("L").resize((4000, 3000)).convert("RGB").save(file, compress_level=1)
    lab.start_controller(RESTLESS)
    lab.add_robots()
    lab.connect()
    stop = lab.client(Trigger, "swarm/emergency_stop")
    change = set_one_by_one(lab, {"target.file": str(file), "target.kind": "image"})
    answered, started = [], time.monotonic()
    while not change.done():
        lab.step()
        lab.wait_for(stop.call_async(Trigger.Request()).done)
        answered.append(time.monotonic())
        lab.spin(0.03)
    assert [result.successful for result in change.result().results] == [True, True]
    # Load stretches both times alike. A blocked loop would make them equal.
    assert np.diff([started, *answered]).max() < (answered[-1] - started) / 2


def test_bad_files_are_refused_and_other_keys_leave_the_target_alone(lab):
    file, bloated = lab.folder / "shape.png", lab.folder / "bloated.png"
    picture, metadata = Image.radial_gradient("L"), PngImagePlugin.PngInfo()
    metadata.add_text("comment", "x" * 2_000_000, zip=True)
    picture.save(file)
    picture.save(bloated, pnginfo=metadata)
    lab.start_controller({**RESTLESS, "target.kind": "image", "target.file": str(file)})
    lab.add_robots()
    lab.connect()
    file.unlink()
    assert lab.set_parameters({"control.gain": 0}).successful
    for name in (bloated, lab.folder / f"{'x' * 300}.png"):
        result = lab.set_parameters({"target.file": str(name)})
        assert not result.successful
        assert "target.file" in result.reason
    lab.step(3)
    assert all(lab.moving)

    changes = {"target.kind": "gaussian", "target.centers": "[0, 0.5]", "target.sigma": "[0.1,"}
    change = set_one_by_one(lab, {**changes, "target.colour": 1, "use_sim_time": False})
    lab.wait_for(change.done)
    assert [each.successful for each in change.result().results] == [True, True] + [False] * 3
    service = "swarm_controller/get_parameters"
    (centers,) = lab.call(GetParameters, service, names=["target.centers"]).values
    assert list(centers.double_array_value) == [0, 0.5]


def test_a_target_on_a_topic_is_followed_unless_it_is_bad(lab):
    controller = lab.start_controller({**GATHER, "topics.target": "shape"})
    publisher = lab.node.create_publisher(OccupancyGrid, "shape", 1)
    lab.add_robots()
    lab.connect()
    lab.wait_for(publisher.get_subscription_count)
    publisher.publish(disc(-1))
    lab.wait_for_status(lambda _: "Took the new grid on shape" in controller.log)
    publisher.publish(grid(lambda x, _: 0 * x))
    lab.wait_for_status(lambda status: "The grid on shape was refused" in status["message"])
    assert lab.set_parameters({"control.gain": 5.0}).successful
    lab.step_until(lambda: math.dist(lab.positions.mean(axis=0), (-1, 0)) < 0.15, 150)


def test_a_robot_waits_for_its_first_map_and_takes_the_other_door_when_one_closes_its_own(lab):
    def wall(*doors):
        return grid(lambda x, y: (abs(x) < 0.1) & np.all([abs(y - at) > 0.3 for at in doors], 0))

    publisher = lab.node.create_publisher(OccupancyGrid, "map", LATCHED)
    body = {"robot.radius": 0.05, "robot.max_speed": 0.8, "target.centers": [1.0, -0.6]}
    alone = {"swarm.count": 1, "control.law": "transport"}
    controller = lab.start_controller({**GATHER, **body, **alone, "topics.map": "map"})
    lab.add_robots([(-0.8, -0.6, 0.0)])
    lab.connect()
    lab.wait_for_status(lambda status: "Waiting: no usable map" in status["causes"])
    assert "no usable map has come on the topic map" in lab.arm().message
    assert not lab.robots[0].distance

    publisher.publish(wall(-0.6, 0.6))
    lab.wait_for(lambda: controller.log.count("Took the new grid") == 1)
    lab.step_until(lambda: lab.positions[:, 0].max() > -0.5)
    publisher.publish(wall(0.6))
    lab.wait_for(lambda: controller.log.count("Took the new grid") == 2)
    visited = []
    lab.step_until(lambda: visited.extend(lab.positions) or lab.positions[:, 0].max() > 0.3, 1500)
    x, y = np.transpose(visited)
    assert np.abs(y[np.abs(x) < 0.1] - 0.6).max() < 0.3 - 0.05


def test_obstacles_are_kept_clear_of_and_their_silence_stops_everyone(lab):
    body = {"robot.radius": 0.05, "robot.max_speed": 0.4, "topics.obstacles": "people"}
    lab.start_controller({**GATHER, **body})
    publisher = lab.node.create_publisher(PoseArray, "people", 10)
    robots = lab.add_robots()
    lab.connect()
    lab.step(5)
    assert not np.concatenate([robot.commands for robot in robots]).any()

    person = PoseArray(poses=[Pose(position=Point(x=0.4, y=0.1))])
    lab.each_step.append(lambda: publisher.publish(person))

    def gap():
        return np.linalg.norm(lab.positions - (0.4, 0.1), axis=1).min()

    lab.step_until(lambda: gap() < 0.5)
    for _ in range(25):
        lab.step()
        assert gap() > 0.3 + 0.05

    lab.each_step.clear()
    lab.step(round(0.5 / lab.period) + 2)
    assert not any(lab.moving)
    status = lab.wait_for_status(lambda status: status["blinded_robots"])
    assert "people has no fresh list" in status["message"]
    lab.each_step.append(lambda: publisher.publish(PoseArray()))
    lab.step_until(lambda: gap() < 0.2)


def test_batteries_on_both_scales_keep_empty_robots_from_leading(lab):
    battery = {"topics.battery": "{name}/battery_state", "battery.reserve": 0.2}
    lab.start_controller({**GATHER, **battery, "battery.aware": True})
    robots = lab.add_robots()
    for robot, percentage in zip(robots, (10.0, 0.9, 50.0, math.nan), strict=True):
        publisher = lab.node.create_publisher(BatteryState, f"{robot.name}/battery_state", 1)
        message = BatteryState(percentage=percentage)
        lab.each_step.append(lambda out=publisher, message=message: out.publish(message))
    lab.connect()
    status = lab.wait_for_status(lambda status: status["unknown_batteries"] == "robot_3")
    assert float(status["least_charge"]) == pytest.approx(0.1)
    assert float(status["mean_charge"]) == pytest.approx(0.5)
    lab.step_until(lambda: [robot.role == 2 for robot in robots] == [True, False, False, False])

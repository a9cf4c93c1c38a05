"""Robots of two kinds join and leave a running controller, over real DDS."""

import re
import sys
from itertools import combinations

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from support.fleets import kind, turtlebots
from support.processes import COMMAND

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.files import load_scenario

pytestmark = pytest.mark.ros

OPEN = turtlebots(burgers=["tb3_*"], creates=["tb4_0", "tb4_*"]) | {
    "control.law": "transport",
    "control.leader_ratio": 9,
    "safety.start_armed": True,
}
STARTS = {
    "tb4_0": (-1.9, 1.0, 0.0), "tb3_0": (0.0, 0.001, 1.0), "tb3_1": (1.8, 1.2, 3.0),
    "tb4_1": (1.9, -1.2, 2.5), "tb3_2": (-1.9, -1.2, 0.5), "tb3_3": (0.0, 1.6, -1.5),
    "tb3_4": (0.0, -1.6, 1.5), "tb4_2": (1.0, 0.0, 0.0),
}  # fmt: skip


def radius(name):
    return 0.175 if name.startswith("tb4") else 0.125


def join(lab, controller, *names):
    for name in names:
        stamped = TwistStamped if name.startswith("tb4") else Twist
        lab.add_robots([STARTS[name]], [name], command_type=stamped)
    lab.tick_until(lambda: all(re.search(f"Joined: .*{name}", controller.log) for name in names))
    # Time stands while DDS connects them, or they would be held as stuck.
    lab.wait_for(lambda: all(lab.node.count_publishers(f"{name}/cmd_vel") for name in names))
    lab.tick_until(lambda: all(robot.commands for robot in lab.robots))


def test_three_join_and_two_leave_one_shape_and_the_recording_tells_it(lab):
    file = lab.scenario_file(OPEN)
    controller, bag = lab.start_controller(file), lab.folder / "bag"
    arguments = ("--ros-args", "--params-file", file, "-p", "use_sim_time:=true")
    module = "swarm_density_control.ros.nodes.recorder"
    recorder = lab.spawn(sys.executable, "-m", module, bag, *arguments)
    lab.wait_for(lambda: "Recording to" in recorder.log and "Controlling" in controller.log)
    gaps = []
    lab.each_step.append(
        lambda: gaps.extend(
            np.hypot(a.x - b.x, a.y - b.y) - radius(a.name) - radius(b.name)
            for a, b in combinations(lab.robots, 2)
        )
    )
    lab.add_robots([STARTS["tb4_0"]], ["tb4_0"])
    lab.wait_for_commands()
    join(lab, controller, "tb3_0", "tb3_1", "tb4_1")
    lab.step(5)

    # While robots join, the clock waits for no command, so one may be followed for many steps.
    trip = []
    lab.each_step.append(lambda: trip.append((lab.robots[-1].distance, lab.robots[-1].command[0])))
    join(lab, controller, "tb3_2", "tb3_3", "tb3_4")
    lab.step_until(lambda: lab.robots[-1].distance > 0.15)
    distance, speeds = np.abs(trip).T
    assert speeds[distance < 0.03].max() <= 0.2 / 3 + 1e-9 < speeds.max()

    left = [lab.robots.pop(3), lab.robots.pop(1)]
    status = lab.wait_for_status(lambda status: status["stale_robots"] == "tb3_0, tb4_1")
    assert status["present_robots"] == "7"
    lab.step(10)  # The status may come in the very step of the hold, which is too short to record.
    assert lab.set_parameters({"swarm.absent": [robot.name for robot in left]}).successful
    status = lab.wait_for_status(
        lambda status: status["present_robots"] == "5" and "tb" not in status["message"]
    )
    assert status["absent_robots"] == "tb4_1, tb3_0"
    assert int(status["leaders"]) + int(status["followers"]) == 5
    lab.step_until(lambda: np.linalg.norm(lab.positions, axis=1).max() < 0.9)
    assert min(gaps) > 0
    assert not lab.set_parameters({"swarm.joined": ["tb3_1"]}).successful

    recorder.popen.terminate()
    lab.wait_for(recorder.has_ended)
    with open_recording(bag) as recording:
        result = analyze(recording)
    assert sorted(result.names) == sorted(STARTS.keys() - {"tb4_2"})
    present = result.metrics["leaders"] + result.metrics["followers"]
    assert (present.max(), present[-1], result.summary["contacts"]) == (7, 5, 0)
    assert 4 in present
    stale = {hold["robot"] for hold in result.summary["holds"] if hold["reason"] == "stale pose"}
    assert stale >= {"tb3_0", "tb4_1"}
    assert not result.summary["early_ends"]

    controller.popen.terminate()
    lab.wait_for(controller.has_ended)
    replay = lab.spawn(*COMMAND, "replay", bag, "--speed", "10")
    lab.wait_for(replay.has_ended)
    assert replay.popen.returncode == 0, replay.log
    assert "Changed swarm.absent" in replay.log
    assert "delay" not in replay.log


def test_robots_that_cannot_join_are_named_and_never_commanded(lab):
    odometry = kind("wheeled", ["odo_*"], preset="turtlebot3")
    full = {"swarm.capacity": 2, "kinds.create.names": ["tb4_*"], "target.centers": [1, 0]}
    keys = OPEN | odometry | full | {"control.law": "density", "target.sigma": 0.1}
    join(lab, lab.start_controller(keys), "tb3_0", "tb4_1")
    members = list(lab.robots)
    lab.add_robots([STARTS["tb4_2"], (2, 1, 0)], ["tb4_2", "visitor"])
    lab.add_robots([(-2, 1, 0)], ["odo_1"], pose_topic="{name}/odom", pose_type=Odometry)
    surplus, *others = lab.robots[2:]
    lab.tick_until(lambda: all(n in lab.status().get("causes", "") for n in ("tb4_2", "odo_1")))
    assert "swarm.capacity of 2" in lab.status()["causes"]
    assert "no start pose" in lab.status()["causes"]
    lab.tick_until(lambda: "Waiting: the place of odo_1" in lab.status()["causes"])
    assert lab.status()["driving"] == "False"
    assert lab.set_parameters({"swarm.absent": ["odo_1"]}).successful
    lab.tick_until(lambda: lab.status()["driving"] == "True")
    lab.robots, everyone = members, lab.robots
    lab.step(65)  # The surplus robot falls silent, in the middle of the target.
    lab.robots = everyone
    assert 0.3 < np.hypot(members[0].x - surplus.x, members[0].y - surplus.y) < 0.6
    assert not any(lab.node.count_publishers(f"{robot.name}/cmd_vel") for robot in lab.robots[2:])

    # The absent robot's seat goes to the one that waited.
    lab.robots.remove(members[1])
    assert lab.set_parameters({"swarm.absent": ["odo_1", "tb4_1"]}).successful
    lab.tick_until(lambda: surplus.commands)
    assert not any(robot.commands for robot in others)


def test_a_real_robot_that_fits_a_pattern_does_not_join_a_simulation(lab):
    arrival = {"swarm.count": 3, "simulator.arrivals": ["tb3_7"], "simulator.arrival_times": 1}
    file = lab.scenario_file(OPEN | arrival)
    lab.start("simulator", "--params-file", file)
    lab.start_controller(file, sim_time=False)
    lab.wait_for(lambda: lab.status().get("tracked_robots") == "4")
    (real,) = lab.add_robots([(2, 1.5, 0)], ["tb3_9"], command_type=Twist)
    lab.drive_in_real_time()
    later = float(lab.status()["target_time"]) + 2
    lab.wait_for(lambda: float(lab.status()["target_time"]) > later)
    assert (lab.status()["present_robots"], real.commands) == ("4", [])


def test_the_doctor_finds_robots_by_pattern_and_holds_each_to_its_kind(lab):
    lab.add_robots([STARTS["tb3_0"]], ["tb3_0"], command_type=Twist)
    lab.add_robots([STARTS["tb3_1"], STARTS["tb4_0"]], ["tb3_1", "tb4_0"])
    lab.add_robots([(-2, 1, 0)], ["odo_1"], pose_topic="{name}/odom", pose_type=Odometry)
    lab.drive_in_real_time()
    odometry = kind("wheeled", ["odo_*"], preset="turtlebot3")
    file = lab.scenario_file(OPEN | odometry | {"control.rate": 5})
    doctor = lab.spawn(*COMMAND, "doctor", file, "--seconds", "1")
    lab.wait_for(doctor.has_ended)
    for line in (
        "tb3_0: ok",
        "tb4_0: ok",
        "tb3_1: type: /tb3_1/cmd_vel takes geometry_msgs/msg/TwistStamped",
        "odo_1: pose: on odometry with no start pose",
        "2 of 4 robots are ready",
    ):
        assert line in doctor.log


def test_a_calibration_lists_the_robots_that_it_found_under_their_kinds(lab):
    values = OPEN | {"swarm.count": 2, "simulator.start_positions": [-1, 0, 1, 0]}
    values |= {"simulator.publish_clock": True, "control.rate": 20, "safety.pose_timeout": 1}
    truth = {"kinds.burger.names": ["tb3_0"], "kinds.burger.tracker.offsets": [0.04, 0, 2]}
    lab.start("simulator", "--params-file", lab.scenario_file(values | truth))
    lab.wait_for(lambda: lab.node.count_publishers("/simulated/tb3_0/pose"))
    new = lab.folder / "new.yaml"
    calibrate = lab.spawn(*COMMAND, "calibrate", lab.scenario_file(values), "-y", "--out", new)
    lab.wait_for(calibrate.has_ended, 150)
    assert calibrate.popen.returncode == 0, calibrate.log
    burger, create = (part.scenario for part in load_scenario(new).parts)
    assert (burger.given_names, create.given_names) == (("tb3_0", "tb3_*"), ("tb4_0", "tb4_*"))
    assert burger.tracker.offsets == pytest.approx((0.04, 0, 2), abs=0.02)
    assert create.tracker.offsets == pytest.approx((0, 0, 0), abs=0.02)

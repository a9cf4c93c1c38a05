"""`swarm-density replay` into a live controller."""

import csv
import re
import signal
import sys

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState, LaserScan
from support.bags import pose_message, write_bag
from support.processes import COMMAND
from support.real_tracks import MRCLAM, needs_mrclam

from swarm_density_control.errors import InputError
from swarm_density_control.messages.grids import OCCUPANCY_GRID, encode_grid
from swarm_density_control.messages.poses import encode_pose_array
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.ros.tools.replay_plan import plan_replay
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.pose_types import POSE_ARRAY
from swarm_density_control.scenario.received import Raster
from swarm_density_control.simulation.closed_loop import run_loop, simulate

pytestmark = pytest.mark.ros

ABSOLUTE = {
    "swarm.names": ["ada", "bob"],
    "swarm.count": 2,
    "duration": 1,
    "control.rate": 10,
    "topics.pose": "/mocap/{name}/pose",
    "topics.command": "/{name}/cmd_vel",
    "topics.role": "/{name}/role",
}


def recorded(path, changes=ABSOLUTE, live=None):
    scenario = load_scenario("demo", changes)
    with SessionRecorder(path, scenario) as recorder:
        simulate(scenario, recorder.on_step)
        if live:
            recorder.writer.write_changes(500_000_000, "/swarm_controller", live)
    return path


def start_replay(lab, *words):
    """In the lab's own domain, where real robots would be."""
    return lab.spawn(*COMMAND, "replay", *words)


def listen(lab, kind, topic):
    heard = []
    lab.node.create_subscription(kind, topic, heard.append, 1000)
    return heard


def seconds(message):
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


def test_a_looping_replay_drives_its_controller_and_no_real_topic(lab):
    real = listen(lab, TwistStamped, "/ada/cmd_vel"), listen(lab, PoseStamped, "/mocap/ada/pose")
    commands = listen(lab, TwistStamped, "/replay/ada/cmd_vel")
    bag = recorded(lab.folder / "bag", live={"control.gain": 3.0})
    replay = start_replay(lab, bag, "--loop", "--speed", "3")

    def passes_with_motion():
        stamps = [seconds(command) for command in commands if command.twist.linear.x]
        return 1 + np.count_nonzero(np.diff(stamps) < 0)

    lab.wait_for(lambda: passes_with_motion() >= 3)
    # Messages can arrive seconds before the graph says whose they are.
    nodes = {("swarm_replay", "/replay"), ("swarm_controller", "/replay")}
    lab.wait_for(lambda: set(lab.node.get_node_names_and_namespaces()) == {("lab", "/"), *nodes})

    def published():
        graph = lab.node.get_publisher_names_and_types_by_node
        return {name for node in nodes for name, _ in graph(*node)}

    lab.wait_for(lambda: {"/clock", "/diagnostics", "/replay/bob/cmd_vel"} <= published())
    outside = {name for name in published() if "/replay/" not in name}
    assert outside == {"/clock", "/diagnostics", "/parameter_events", "/rosout"}
    assert real == ([], [])
    replay.popen.send_signal(signal.SIGINT)
    assert replay.popen.wait(60) == 0
    assert "Time jumped back" in replay.log
    assert replay.log.count("Changed control.gain") >= 3


def test_a_replay_passes_on_obstacles_batteries_and_a_target_on_its_own_topics(lab):
    topics = {"topics.obstacles": "/people", "topics.target": "/shape"}
    scenario, bag = load_scenario("demo", ABSOLUTE | topics), lab.folder / "bag"
    with SessionRecorder(bag, scenario) as recorder:
        writer = recorder.writer
        shape = encode_grid(0, "", Raster(np.eye(4, dtype=np.int8) * 100, (-1, -1), 0.5))
        writer.write(writer.add_topic("/shape", OCCUPANCY_GRID), 0, shape)

        def on_step(time, poses, commands):
            stamp = round(time * 1e9)
            person = encode_pose_array(stamp, "world", np.array([[5.0, 5, 0]]), np.eye(4)[3:])
            writer.write(writer.add_topic("/people", POSE_ARRAY), stamp, person)
            recorder.on_step(time, poses, commands, charge=np.array([0.5, 0.7]))

        simulate(load_scenario("demo", ABSOLUTE), on_step)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    lab.node.create_subscription(OccupancyGrid, "/replay/target", (grids := []).append, latched)
    batteries = listen(lab, BatteryState, "/replay/bob/battery_state")
    commands = listen(lab, TwistStamped, "/replay/ada/cmd_vel")
    start_replay(lab, bag, "--loop")
    # With no obstacles heard, the robots would stand still.
    lab.wait_for(lambda: grids and batteries and any(sent.twist.linear.x for sent in commands))
    assert (grids[0].info.width, batteries[-1].percentage) == (4, pytest.approx(0.7))
    assert not lab.node.count_publishers("/people") + lab.node.count_publishers("/shape")


def test_a_replay_passes_on_scans_as_from_a_lidar_that_faces_forward(lab):
    lidars = {"topics.scan": "/{name}/scan", "robot.lidar_pose": [0.01, 0, 1.5]}
    scenario, bag = load_scenario("turtlebot3", lidars | {"duration": 1}), lab.folder / "bag"
    with SessionRecorder(bag, scenario) as recorder:

        def on_step(step):
            recorder.on_sightings(step.time, step.seen)
            recorder.on_step(step.time, step.samples, step.commands)

        run_loop(scenario, on_step)
    scans = listen(lab, LaserScan, "/replay/tb3_0/scan")
    commands = listen(lab, TwistStamped, "/replay/tb3_0/cmd_vel")
    start_replay(lab, bag, "--loop")
    # With no scans heard, the robots would stand still.
    lab.wait_for(lambda: scans and any(sent.twist.linear.x for sent in commands))
    assert scans[0].angle_min == 1.5 and not lab.node.count_publishers("/tb3_0/scan")


def test_a_replay_can_feed_a_controller_that_the_user_started(lab):
    bag = recorded(lab.folder / "bag")
    scenario = {"swarm.names": ["ada", "bob"], "safety.start_armed": True}
    lab.start_controller(scenario, "-r", "__ns:=/replay")
    commands = listen(lab, TwistStamped, "/replay/ada/cmd_vel")
    start_replay(lab, bag, "--no-controller", "--loop")
    lab.wait_for(lambda: any(command.twist.linear.x for command in commands))
    assert lab.node.count_publishers("/replay/ada/cmd_vel") == 1


def test_ctrl_c_ends_a_single_pass_normally(lab):
    commands = listen(lab, TwistStamped, "/replay/ada/cmd_vel")
    replay = start_replay(lab, recorded(lab.folder / "bag"), "--speed", "0.02")
    lab.wait_for(lambda: any(command.twist.linear.x for command in commands))
    replay.popen.send_signal(signal.SIGINT)
    assert replay.popen.wait(60) == 0, replay.log
    assert int(re.search(r"in (\d+) periods", replay.log)[1]) < 10


def two_periods(folder):
    rows = (f"{step / 20},{name},{x},{x}\n" for step in range(2) for x, name in enumerate("12"))
    (table := folder / "poses.csv").write_text("time,robot,x,y\n" + "".join(rows))
    return table


def test_a_slow_replay_is_not_taken_for_a_pause(lab):
    replay = start_replay(lab, two_periods(lab.folder), "--speed", "0.06")
    assert replay.popen.wait(60) == 0, replay.log
    assert "3 commands in 3 periods" in replay.log
    assert "paused" not in replay.log


def test_a_replay_starts_though_the_controllers_first_commands_are_lost(lab):
    # As when the controller hears the clock before DDS has told it who is listening.
    script = """if True:
        import sys, time
        from swarm_density_control.cli.main import main
        from swarm_density_control.ros.tools.replay import _Player

        count, heard = _Player._on_command, []

        def count_late_ones(player, command):
            heard.append(time.monotonic())
            if heard[-1] > heard[0] + 1.5:
                count(player, command)

        _Player._on_command = count_late_ones
        sys.exit(main())
    """
    replay = lab.spawn(sys.executable, "-c", script, "replay", two_periods(lab.folder))
    assert replay.popen.wait(60) == 0, replay.log
    assert "3 commands in 3 periods" in replay.log


@needs_mrclam
@pytest.mark.parametrize("storage", ["csv", "ros1"])
def test_five_real_robots_replay_from_a_table_and_a_bag(lab, storage):
    with MRCLAM.open() as file:
        header, *rows = list(csv.reader(file))[:500]
    path = lab.folder / "poses.csv"
    path.write_text("\n".join(map(",".join, [header, *rows])))
    if storage != "csv":
        poses = (pose_message(f"/{name}/pose", *map(float, (t, *pose))) for t, name, *pose in rows)
        path = write_bag(lab.folder / "bag", poses, storage)
    poses = listen(lab, PoseStamped, "/replay/robot3/pose")
    commands = [listen(lab, TwistStamped, f"/replay/robot{n}/cmd_vel") for n in range(1, 6)]
    # One pass can be over before DDS has told the replay that we are listening.
    replay = start_replay(lab, path, "--speed", "10", "--loop")
    lab.wait_for(lambda: len(poses) > 100 and min(map(len, commands)) > 220)
    replay.popen.send_signal(signal.SIGINT)
    assert replay.popen.wait(60) == 0, replay.log
    sent, periods = map(int, re.search(r"(\d+) commands in (\d+) periods", replay.log).groups())
    assert sent > 0.9 * periods > 150
    truth = [tuple(map(float, row[2:4])) for row in rows if row[1] == "robot3"]
    heard = [(pose.pose.position.x, pose.pose.position.y) for pose in poses]
    assert set(heard) <= set(truth)
    assert any(command.twist.linear.x for robot in commands for command in robot)


def test_a_scenario_whose_real_topics_are_the_replays_is_refused(tmp_path):
    bag = recorded(tmp_path / "bag", {**ABSOLUTE, "topics.command": "/replay/{name}/cmd_vel"})
    with open_recording(bag) as recording:
        with pytest.raises(InputError, match="/replay/ada/cmd_vel"):
            plan_replay(recording, None, {}, "")
        assert plan_replay(recording, None, {}, "other").namespace == "/other/replay"

"""`swarm_recorder`, beside a controller and a plain fleet."""

import signal
import sys
import time

import numpy as np
import psutil
import pytest
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState
from support.bags import read_all
from support.lab import RESTLESS

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.messages.grids import encode_grid
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.received import Raster

pytestmark = pytest.mark.ros


def start_recorder(lab, *words):
    module = "swarm_density_control.ros.nodes.recorder"
    file = lab.folder / "scenario.yaml"
    return lab.spawn(sys.executable, "-m", module, *words, "--ros-args", "--params-file", file)


def drive(lab):
    robots = lab.add_robots()
    lab.drive_in_real_time()
    lab.start_controller(RESTLESS, sim_time=False)
    return robots


def size_of(bag):
    return sum(file.stat().st_size for file in bag.glob("*.mcap"))


def test_a_killed_recorder_loses_at_most_a_second_and_knew_of_earlier_changes(lab):
    robots, bag = drive(lab), lab.folder / "bag"
    assert lab.set_parameters({"control.gain": 2.5}).successful
    recorder = start_recorder(lab, bag)
    lab.wait_for(lambda: bag.exists() and size_of(bag) > 30_000)
    lab.spin(1)
    killed_at = time.time()
    recorder.popen.kill()
    lab.spin(0.5)  # The robots have yet to read the last commands that were recorded.
    recorder.popen.wait()

    recording = read_all(bag)
    assert killed_at - (recording.start + recording.duration) < 1
    assert recording.scenario.target.kind == "gaussian"
    assert [(change.key, change.value) for change in recording.changes] == [("control.gain", 2.5)]
    assert set(recording.roles.robot) == set(recording.poses.robot) == {0, 1, 2, 3}
    commands = recording.commands
    recorded = np.column_stack([commands.velocity[:, :2], commands.turn_rate])[commands.robot == 2]
    assert len(recorded) > 10
    # On a busy computer, a robot's short queue drops some that the recorder keeps.
    heard = [np.isclose(robots[2].commands, row).all(axis=1).any() for row in recorded]
    assert np.mean(heard) > 0.5


def test_a_live_drawing_in_a_box_is_kept_without_its_file(lab):
    drive(lab)
    recorder = start_recorder(lab, bag := lab.folder / "bag")
    lab.wait_for(lambda: bag.exists() and size_of(bag))
    (file := lab.folder / "a.svg").write_text('<svg viewBox="0 0 9 9"><circle r="4"/></svg>')
    changes = {"kind": "image", "file": str(file), "box": [0, 0, 1, 1], "outline": True}
    assert lab.set_parameters({f"target.{key}": each for key, each in changes.items()}).successful
    assert "out of the arena" in lab.set_parameters({"target.box": [0, 0, 9, 9]}).reason
    lab.wait_for(lambda: any(b"a.svg" in part.read_bytes() for part in bag.glob("*.mcap")))
    # A run ends at its last pose, so poses must follow the change.
    written = size_of(bag)
    lab.wait_for(lambda: size_of(bag) > written + 5_000)
    recorder.popen.send_signal(signal.SIGINT)
    lab.wait_for(recorder.has_ended)
    file.unlink()
    with open_recording(bag) as recording:
        target = analyze(recording).scenario_at(np.inf).target
    assert (target.kind, target.box, target.outline) == ("image", (0, 0, 1, 1), True)


def test_it_keeps_the_status_batteries_and_a_map_from_before_it_started(lab):
    topics = {"topics.battery": "{name}/battery", "topics.map": "map"}
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    raster = Raster(np.pad(np.zeros((38, 38), np.int8), 1, constant_values=100), (-2, -2), 0.1)
    lab.node.create_publisher(OccupancyGrid, "map", latched).publish(encode_grid(0, "", raster))
    battery = lab.node.create_publisher(BatteryState, "robot_1/battery", 10)
    lab.node.create_timer(0.1, lambda: battery.publish(BatteryState(percentage=0.6)))
    lab.add_robots()
    lab.drive_in_real_time()
    lab.start_controller(RESTLESS | topics, sim_time=False)
    recorder = start_recorder(lab, bag := lab.folder / "bag")

    def has_everything():
        written = b"".join(file.read_bytes() for file in bag.glob("*.mcap"))
        return b"OccupancyGrid" in written and b"resting" in written and len(written) > 40_000

    lab.wait_for(has_everything)
    recorder.popen.send_signal(signal.SIGINT)
    lab.wait_for(recorder.has_ended)
    with open_recording(bag) as recording:
        result = analyze(recording)
    assert result.scenario_at(np.inf).arena.received == raster
    assert result.summary["least_charge"] == pytest.approx(0.6)
    assert result.summary["holds"] is not None


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits another process's files.")
def test_a_full_disk_gives_one_message_and_the_robots_are_still_commanded(lab):
    robots, bag = drive(lab), lab.folder / "bag"
    recorder = start_recorder(lab, bag)
    lab.wait_for(lambda: "Recording to" in recorder.log)
    psutil.Process(recorder.popen.pid).rlimit(psutil.RLIMIT_FSIZE, (30_000, 30_000))
    lab.wait_for(recorder.has_ended)
    assert recorder.popen.returncode == 2
    assert recorder.log.count("File too large") == 1
    assert "Traceback" not in recorder.log
    assert read_all(bag).samples.all()
    heard = len(robots[0].commands)
    assert lab.wait_for(lambda: len(robots[0].commands) > heard + 5 and robots[0].is_moving)


def test_it_needs_a_folder_and_never_overwrites_one(lab):
    lab.scenario_file(RESTLESS)
    nowhere, taken = start_recorder(lab), start_recorder(lab, lab.folder)
    assert (nowhere.popen.wait(60), taken.popen.wait(60)) == (2, 2)
    assert "needs one new folder" in nowhere.log
    assert "never overwritten" in taken.log
    assert (lab.folder / "scenario.yaml").exists()

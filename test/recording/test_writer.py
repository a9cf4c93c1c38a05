import math
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rosbags.rosbag2 import Reader
from support import wire
from support.bags import pose_message, read_all, snapshot

from swarm_density_control.errors import InputError
from swarm_density_control.links.realms import REAL, Realm
from swarm_density_control.recording import manifest
from swarm_density_control.recording.parameters import (
    PARAMETER_EVENT,
    decode_changes,
    encode_changes,
)
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.recording.writer import LATCHED, BagWriter
from swarm_density_control.scenario.files import load_scenario, scenario_from
from swarm_density_control.scenario.pose_types import POSE_STAMPED
from swarm_density_control.simulation.closed_loop import simulate

SCENARIO = scenario_from({"swarm.count": 2, "robot.max_speed": math.inf, "robot.radius": 0})
CHILD = """
import resource, sys, time
import numpy as np
from swarm_density_control.messages.poses import encode_poses
from swarm_density_control.recording.writer import BagWriter
from swarm_density_control.scenario.pose_types import POSE_STAMPED
from swarm_density_control.scenario.files import scenario_from

path, count, limit = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
writer = BagWriter(path, scenario_from({"swarm.count": 1}))
resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
topic = writer.add_topic("robot_0/pose", POSE_STAMPED)
for step in range(count):
    (payload,) = encode_poses(POSE_STAMPED, step * 10**7, "map", np.ones((1, 3)), np.zeros(1))
    writer.write(topic, step * 10**7, payload)
print("written", flush=True)
sys.stdin.read()
writer.close()
"""


def start_child(path, count, limit):
    command = [sys.executable, "-c", CHILD, str(path), str(count), str(limit)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, text=True, cwd=Path(__file__).parents[2], **pipes)


def write_pose(writer, topic="robot_0/pose", seconds=5):
    payload = pose_message("", seconds, 1)[3]
    writer.write(writer.add_topic(topic, POSE_STAMPED, LATCHED), seconds * 10**9, payload)
    return payload


def test_it_is_a_standard_bag(tmp_path):
    with BagWriter(tmp_path / "bag", SCENARIO, "/lab/") as writer:
        first = write_pose(writer)
        writer.flush()
        second = write_pose(writer, seconds=6)
        write_pose(writer, "/elsewhere/robot_1/pose")
    with Reader(tmp_path / "bag") as reader:
        assert (reader.start_time, reader.end_time - 1, reader.message_count) == (5e9, 6e9, 4)
        (connection,) = reader.topics["/recorded/replay/lab/robot_0/pose"].connections
        assert connection.ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"
        assert [data for _, _, data in reader.messages([connection])] == [first, second]
    recording = read_all(tmp_path)
    assert (recording.scenario, recording.samples.tolist()) == (SCENARIO, [2, 0])
    assert recording.notes == ["There is no pose of robot_1."]


@pytest.mark.parametrize("layout", ["per_robot", "batched"])
def test_playing_it_publishes_nothing_that_real_or_simulated_swarms_hear(tmp_path, layout):
    """`ros2 bag play` publishes each topic under the name that the bag has for it."""
    keys = {"duration": 0.2, "topics.layout": layout, "topics.command": "/{name}/cmd_vel"}
    scenario = load_scenario("demo", keys)
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:
        simulate(scenario, recorder.on_step)
        recorder.writer.write_changes(10**8, "/swarm_controller", {"control.gain": 3})
    with Reader(tmp_path / "bag") as reader:
        played = set(reader.topics)
    assert {Realm.of(name).kind for name in played} == {"replayed"}
    with open_recording(tmp_path / "bag") as recording:
        assert recording.has_commands and recording.changes and recording.samples.all()
        assert {Realm.of(name) for name in recording.topics} == {REAL}
        assert len(recording.topics) == len(played)


def test_it_never_overwrites(tmp_path):
    BagWriter(tmp_path / "bag", SCENARIO).close()
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="never overwritten"):
        BagWriter(tmp_path / "bag", SCENARIO)
    assert snapshot(tmp_path) == before


def test_target_files_travel_with_the_recording(tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    first.write_text("1,2")
    second.write_text("3,4")
    scenario = scenario_from({"target.kind": "grid", "target.file": str(first)})
    with BagWriter(tmp_path / "bag", scenario) as writer:
        write_pose(writer)
        writer.write_changes(7 * 10**9, "/swarm_controller", {"target.file": str(second)})
    first.unlink()
    second.unlink()
    with open_recording(tmp_path / "bag") as recording:
        (change,) = recording.changes
        files = Path(recording.scenario.target.file), Path(change.value)
        assert [(file.suffix, file.read_text()) for file in files] == [
            (".csv", "1,2"),
            (".csv", "3,4"),
        ]
    assert (change.time, change.node) == (2, "/swarm_controller")
    assert not files[0].exists()


def test_parameter_events_agree_with_rclpy():
    to_python = pytest.importorskip("rclpy.parameter").parameter_value_to_python
    changes = {
        "control.gain": 2.5,
        "seed": 3,
        "target.kind": "uniform",
        "target.centers": [1.0, -2.0],
        "target.weights": None,
        "swarm.names": ["a", "bc"],
        "arena.cells": [16],
        "safety.start_armed": True,
    }
    event = wire.deserialize(PARAMETER_EVENT, encode_changes(1, "/node", changes))
    assert {p.name: to_python(p.value) for p in event.changed_parameters} == changes
    event.changed_parameters[0].name = "use_sim_time"
    del changes["control.gain"]
    assert decode_changes(wire.serialize(PARAMETER_EVENT, event)) == ("/node", changes)


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(manifest, "FORMAT_VERSION", 99)
        with BagWriter(tmp_path / "bag", SCENARIO) as writer:
            write_pose(writer)
    with pytest.raises(InputError, match="format version 99"):
        open_recording(tmp_path / "bag")


def test_messages_reach_the_file_unprompted_and_survive_a_kill(tmp_path):
    with start_child(tmp_path / "bag", 10, 10**9) as child:
        assert child.stdout.readline() == "written\n"
        last_time = (9 * 10**7).to_bytes(8, "little") * 2  # Logged and published.
        while last_time not in (tmp_path / "bag" / "bag.mcap").read_bytes():
            time.sleep(0.05)
        child.kill()
    recording = read_all(tmp_path / "bag")
    assert (recording.samples.tolist(), recording.scenario.robot_count) == ([10], 1)
    assert "cut off" in recording.said


def test_a_disk_that_takes_no_more_keeps_all_that_fitted(tmp_path):
    with start_child(tmp_path / "bag", 2000, 100_000) as child:
        errors = child.communicate()[1]
    assert "What was written until now can be read" in errors.splitlines()[-1]
    recording = read_all(tmp_path / "bag")
    assert recording.samples[0] > 750  # Each takes 123 bytes with its index entry.
    assert "cut off" in recording.said

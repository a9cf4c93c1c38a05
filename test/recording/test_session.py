"""A recorded simulation holds all that the controller saw and did."""

from pathlib import Path

import numpy as np
import pytest
from support.bags import read_all

from swarm_density_control.control.controller import Controller
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.messages import commands
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.pose_types import ODOMETRY, POSE_ARRAY
from swarm_density_control.simulation.closed_loop import simulate

SMALL = {
    "swarm.count": 6,
    "duration": 1,
    "control.rate": 30,
    "control.switching": "paper",
    "control.switching_rate": 10,
    "simulator.dropout": 0.1,
    "simulator.latency": 0.1,
}
STARTS = [value for robot in range(6) for value in (0.4 * robot - 1, -0.5, 0.7)]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("demo", {}),
        ("demo", {"topics.layout": "batched"}),
        ("demo", {"topics.pose_type": POSE_ARRAY, "topics.pose": "/poses"}),
        ("demo", {"topics.pose_type": ODOMETRY, "topics.start_poses": STARTS}),
        ("paper_example", {"topics.layout": "per_robot", "topics.command_type": commands.TWIST}),
    ],
)
def test_the_controller_repeats_itself_over_the_recorded_poses(tmp_path, name, changes):
    scenario = load_scenario(name, SMALL | changes)
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:
        simulate(scenario, recorder.on_step)
    recording = read_all(tmp_path / "bag")
    assert (recording.scenario, recording.names) == (scenario, scenario.robot_names)
    # A PoseArray has to mark a dropout with NaN.
    assert len(recording.notes) == (scenario.topics.pose_type == POSE_ARRAY)

    controller, tracker = Controller(recording.scenario), Tracker(scenario)
    seen, sent, roles = recording.poses, recording.commands, recording.roles
    role, history = np.full(6, -1), set()
    dimension = scenario.pose_dimension
    if recording.start:
        tracker.commanded(Commands.stop(controller.role, dimension), -scenario.period)
    for time in np.unique(sent.time):
        now = seen.time == time
        samples = PoseSamples(seen.robot[now], seen.position[now, :dimension], seen.heading[now])
        tracker.observe(samples, time)
        again = controller.step(tracker.state(time), scenario.period)
        tracker.commanded(again, time)
        role[roles.robot[roles.time == time]] = roles.role[roles.time == time]
        history.add(tuple(role))
        np.testing.assert_array_equal(again.role, role)
        now = sent.time == time
        np.testing.assert_allclose(again.velocity, sent.velocity[now, :dimension], atol=1e-5)
        np.testing.assert_allclose(again.turn_rate, sent.turn_rate[now], atol=1e-4)
    assert len(history) > 1
    assert sent.velocity.any()


def test_a_recording_of_format_version_1_opens():
    """The file stands for users' old recordings. Never write it again."""
    with open_recording(Path(__file__).parents[1] / "release/recording_1") as recording:
        (chunk,) = recording.chunks()
        assert Path(recording.scenario.target.file).read_text() == "0,1\n2,3\n"
    assert (recording.names, recording.notes) == (("alpha", "beta"), [])
    assert (recording.scenario.arena.size, recording.scenario.control.gain) == ((2, 2), 3)
    assert [(c.time, c.key, c.value) for c in recording.changes] == [(0.1, "control.gain", 4)]
    assert chunk.poses.time.tolist() == chunk.commands.time.tolist() == [0, 0, 0.1, 0.1]
    assert chunk.poses.position[:, 0].tolist() == [-0.5, 0.5, -0.4, 0.6]
    assert chunk.commands.velocity[:, 0].tolist() == [1, 0, 1, 0]
    assert chunk.roles.role.tolist() == [1, 0]

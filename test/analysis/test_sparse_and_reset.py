"""Slow trackers, tracks that end, take-offs and simulators that are reset."""

import numpy as np
import pytest
from support.bags import pose_message, write_bag

from swarm_density_control import load_scenario
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.recording.source import open_recording

BODIES = {"arena.size": [12, 12], "target.kind": "uniform", "robot.radius": 0.15}


@pytest.fixture
def analyzed(tmp_path):
    def run(rows, scenario=None):
        header = ",".join(["time", "robot", *"xyz"][: len(rows[0])])
        np.savetxt(tmp_path / "a.csv", rows, "%.10g", ",", header=header, comments="")
        with open_recording(tmp_path / "a.csv", scenario) as recording:
            return analyze(recording, scenario)

    return run


@pytest.mark.parametrize("missed", [4, 8])
@pytest.mark.parametrize("has_scenario", [False, True])
def test_a_pose_with_no_successor_does_not_meet_the_next_frame(analyzed, missed, has_scenario):
    rows = [(0.4 * n, r, 0.48 * n + 0.5 * r, 0) for n in range(9) for r in (0, 1)]
    del rows[2 * missed + 1]
    summary = analyzed(rows, load_scenario("demo", BODIES) if has_scenario else None).summary
    assert summary["closest_approach"] == pytest.approx(0.5)
    assert not summary["contacts"]


@pytest.mark.parametrize("poses", [3, 12])
def test_a_robot_drives_at_least_the_line_between_its_ends(analyzed, poses):
    rows = np.array([(0.4 * n, 0, 0.75 * n, 0.15 * (-1) ** n) for n in range(poses)])
    (distance,) = analyzed(rows).distance
    assert np.linalg.norm(rows[-1, 2:] - rows[0, 2:]) <= distance <= 0.81 * (poses - 1)


@pytest.mark.parametrize("up", [1, -1])
def test_a_vertical_take_off_does_not_suggest_another_up_axis(analyzed, up):
    climb = [(t / 10, 0, max(t - 20, 0) / 10, 0.01, up * min(t, 20) / 10) for t in range(40)]
    assert "probably up" not in " ".join(analyzed(climb).notes)
    driving = [(t / 10, 0, t / 10, 0.01, up * t / 10) for t in range(40)]
    assert "y is probably up" in " ".join(analyzed(driving).notes)


def two_takes():
    """Rows of time, robot, x and y. The second take goes the other way, from the same start."""
    return [
        (n / 10 + late, robot, sign * n / 25, robot)
        for sign, late in ((1, 0), (-1, 0.033))
        for n in range(1, 51)
        for robot in (0, 1)
    ]


def test_the_takes_of_a_reset_simulator_follow_one_another(tmp_path):
    messages = [pose_message(f"/r{robot}/pose", t, x, y) for t, robot, x, y in two_takes()]
    write_bag(tmp_path / "bag", messages)
    with open_recording(tmp_path / "bag") as recording:
        result = analyze(recording)
    assert (result.summary["duration"], result.summary["in_doubt"]) == (pytest.approx(9.9), [])
    assert result.distance == pytest.approx(2 * 1.96)
    assert "went back by 4.9 s at 5.0 s, as when a simulator is reset" in " ".join(result.notes)


def test_two_takes_in_a_table_are_named(analyzed):
    assert "two takes may be mixed" in " ".join(analyzed(two_takes()).notes)

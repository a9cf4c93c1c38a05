"""Calibration against plants whose markers, delay and wheels are known."""

import numpy as np
import pytest
from support.calibrating import BURGERS, calibrate, errors, random_offsets

from swarm_density_control import InputError
from swarm_density_control.calibration.corrections import corrections
from swarm_density_control.calibration.routine import Measurement
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.scenario.files import scenario_from

ALONE = {"swarm.count": 1, "simulator.start_positions": [0, 0]}


def farthest(session):
    return np.linalg.norm(session.position - session.position[0], axis=2).max(axis=0)


def test_markers_and_delay_are_recovered_in_mujoco_slowly_and_one_robot_at_a_time():
    offsets = [(0.05, 0, np.pi), (-0.03, 0.04, -np.pi / 2), (0, 0, 0)]
    session = calibrate({"simulator.engine": "mujoco", "swarm.count": 3}, offsets)
    assert not session.findings.problems
    metres, degrees = errors(session.findings, offsets)
    assert metres.max() < 0.01
    assert degrees.max() < 3
    for each in session.findings.measured.values():
        assert each.latency == pytest.approx(0.15, abs=0.05)
        assert each.noise == pytest.approx(0.002, rel=0.3)
    assert ((session.speed != 0) | (session.turn_rate != 0)).sum(axis=1).max() == 1
    assert np.abs(session.speed).max() <= 0.1
    assert np.abs(np.diff(session.speed, axis=0))[session.speed[1:] > 0].max() < 0.5 * 0.0501
    assert not session.speed[-1].any()


@pytest.mark.parametrize("body", [{}, {"robot.model": "holonomic"}, {"robot.can_reverse": False}])
def test_slip_and_dead_band_are_measured(body):
    wheels = {"simulator.slip": 0.15, "simulator.dead_band": 0.03, "simulator.dropout": 0.1}
    session = calibrate({**ALONE, **wheels, **body}, [(0.02, 0.02, 2.0)])
    assert session.findings.measured[0].speed_scale == pytest.approx(0.85, abs=0.03)
    assert session.findings.measured[0].dead_band == pytest.approx(0.03, abs=0.008)
    assert np.linalg.norm(session.position[-1]) < 0.05
    assert (session.speed.min() < 0) == body.get("robot.can_reverse", True)


@pytest.mark.parametrize("seed", range(3))
def test_a_robot_finds_the_one_way_out_whichever_way_its_marker_faces(seed):
    """It has 7 cm to two walls and a box, and its neighbour is in the same place across the box."""
    starts = {"simulator.start_positions": [-0.805, -0.605, -0.315, -0.605], "seed": seed}
    box = {"arena.obstacles": [-0.61, -0.8, -0.51, -0.5]}
    offsets = random_offsets(seed, 2) * (0.7, 0.7, 1)
    session = calibrate({**starts, **box}, offsets)
    assert 1 in session.findings.measured
    assert session.contacts == 0
    assert (session.position[..., 1] > -0.8 + 0.125 + 0.03).all()


def test_a_crowd_is_calibrated_with_no_contact():
    session = calibrate({"swarm.count": 6, "arena.size": [1.4, 1.2]}, random_offsets(0, 6))
    assert session.contacts == 0
    assert session.findings.measured
    assert all("room" in problem for problem in session.findings.problems.values())


def test_a_robot_with_no_room_is_not_moved_and_one_with_little_only_creeps():
    starts = {"simulator.start_positions": [-0.865, 0, 0.5, 0]}
    pen = [0.2, -0.3, 0.33, 0.3, 0.67, -0.3, 0.8, 0.3, 0.2, 0.17, 0.8, 0.3, 0.2, -0.3, 0.8, -0.17]
    session = calibrate({**starts, "arena.obstacles": pen})
    assert "too near" in session.findings.problems[0]
    assert "no clear way" in session.findings.problems[1]
    assert not session.turn_rate[:, 0].any()
    assert farthest(session)[1] < 0.025


def test_a_robot_stops_for_a_person_who_comes_near():
    def person(plant):
        if np.linalg.norm(plant.position) > 0.06:
            return Obstacles(np.add(plant.position, (0.5, 0)), np.array([0.3]), np.zeros((1, 2)))
        return None

    session = calibrate(ALONE, people=person)
    assert "too near" in session.findings.problems[0]
    assert farthest(session)[0] < 0.065


@pytest.mark.parametrize("mishap", ["swapped_poses", "swapped_commands"])
def test_two_robots_on_each_others_topics_are_named_and_never_driven(mishap):
    swap = {"simulator.mishap": mishap, "simulator.mishap_robots": ["robot_0", "robot_2"]}
    starts = {"swarm.count": 3, "simulator.start_positions": [-0.6, 0, 0, 0, 0.6, 0]}
    session = calibrate({**starts, **swap, "simulator.mishap_time": 0}, random_offsets(0, 3))
    assert session.findings.problems[0].startswith("robot_2 moved")
    assert session.findings.problems[2].startswith("robot_0 moved")
    assert list(session.findings.measured) == [1]
    assert not session.speed[:, [0, 2]].any()


@pytest.mark.parametrize(
    ("mishap", "time", "words", "reach"),
    [
        ("stalled", 0, "does not turn", 0.001),
        ("frozen_pose", 0, "does not turn", 0.001),
        ("swapped_wheels", 0, "wrong way", 0.001),
        ("double_speed", 0, "2.0 times", 0.001),
        ("reversed_wheel", 0, "left its place", 0.06),
        ("hidden", 3, "poses stopped", 0.001),
        ("frozen_pose", 9, "does not drive as told", 0.19),
        ("double_speed", 9, "further than told", 0.34),
        ("dead_wheel", 9, "straight", 0.1),
    ],
)
def test_a_faulty_robot_is_explained_and_does_not_get_far(mishap, time, words, reach):
    fault = {"simulator.mishap": mishap, "simulator.mishap_time": time}
    session = calibrate({**ALONE, **fault}, [(0.03, 0, 1)])
    assert words in session.findings.problems[0]
    assert not session.findings.measured
    assert farthest(session)[0] < reach


def test_poses_that_come_too_late_are_not_driven_on():
    session = calibrate({**ALONE, "simulator.latency": 1.0})
    assert "late" in session.findings.problems[0]
    assert not session.speed.any()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"simulator.dead_robots": ["robot_1"], "simulator.death_time": 0}, "robot_1: too few"),
        ({"plant.drift": [0.1, 0]}, "the poses move"),
        ({"robot.radius": 0}, "robot.radius"),
        ({"robot.model": "holonomic", "arena.size": [2, 2, 2]}, "on a floor"),
        ({"robot.model": "holonomic", "robot.command_frame": "world"}, "heading"),
    ],
)
def test_nothing_moves_unless_every_robot_is_seen_at_rest(changes, words):
    with pytest.raises(InputError, match=words):
        calibrate(changes)


def test_the_worst_robot_decides_and_an_unmeasured_one_keeps_its_values():
    scenario = scenario_from({**BURGERS, "tracker.offsets": [1, 2, 3, 4, 5, 6]})
    good = Measurement((0.01, 0.02, 0.5), 0.04, 0.001, 0.9, 0)
    poor = Measurement((0, 0, 0), 0.148, 0.01, 1.25, 0)
    assert corrections(scenario, {1: good}) == {
        "tracker.offsets": (1, 2, 3, 0.01, 0.02, 0.5),
        "safety.latency": 0.1,
        "safety.margin": 0.08,
        "safety.max_jump": 0.05,
    }
    assert corrections(scenario, {0: good, 1: good})["safety.latency"] == 0.04
    assert list(corrections(scenario, {0: good, 1: poor}).values())[1:] == [0.15, 0.1, 0.1]

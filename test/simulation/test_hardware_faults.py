"""The simulator's ways of misbehaving."""

import numpy as np
import pytest

from swarm_density_control import Scenario
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.kinematic import KinematicPlant


def robots_with(changes):
    return KinematicPlant(with_values(Scenario(), changes))


def drive(robots, velocity, turn_rate=0.0, steps=1):
    count = len(robots.position)
    for _ in range(steps):
        commands = np.broadcast_to(velocity, (count, 2)).astype(float)
        robots.advance(commands, np.full(count, turn_rate), np.ones(count, np.uint8))


def test_noise_and_dropouts_have_the_configured_size():
    robots = robots_with(
        {"swarm.count": 20_000, "simulator.pose_noise": 0.005, "simulator.dropout": 0.05}
    )
    samples = robots.sense()
    assert len(samples.robot) == pytest.approx(19_000, abs=150)
    assert (samples.position - robots.position[samples.robot]).std() == pytest.approx(
        0.005, rel=0.02
    )


def test_latency_delays_the_poses():
    robots = robots_with({"simulator.latency": 0.1})
    start, seen = robots.position.copy(), []
    for _ in range(3):
        seen.append(robots.sense().position)
        drive(robots, (0.1, 0))
    assert [len(poses) for poses in seen] == [0, 0, 20]
    np.testing.assert_array_equal(seen[2], start)


def test_lagging_wheels_trail_by_one_time_constant():
    alone = {"swarm.count": 1, "simulator.start_positions": [0, 0], "control.rate": 200}
    robots = robots_with({**alone, "simulator.actuator_lag": 0.2})
    drive(robots, (0.1, 0), steps=600)
    assert robots.position[0, 0] == pytest.approx(0.1 * (3 - 0.2), rel=0.002)


def test_a_unicycle_drives_a_circle_and_cannot_slide():
    robots = robots_with(
        {"swarm.count": 1, "simulator.start_positions": [0, 0], "robot.model": "unicycle"}
    )
    drive(robots, (0.1, 0.1), turn_rate=np.pi / 4, steps=80)
    assert np.linalg.norm(robots.position) == pytest.approx(2 * 0.1 / (np.pi / 4), rel=1e-3)


def test_a_dead_robot_stops_and_falls_silent():
    robots = robots_with({"simulator.dead_robots": ["robot_3"], "simulator.death_time": 0})
    start = robots.position.copy()
    drive(robots, (0.1, 0))
    assert np.flatnonzero((robots.position == start).all(axis=1)).tolist() == [3]
    assert 3 not in robots.sense().robot


def test_each_touch_counts_once():
    pair = {"swarm.count": 2, "simulator.start_positions": [-0.2, 0, 0.2, 0], "robot.radius": 0.1}
    robots = robots_with(pair)
    drive(robots, [(0.2, 0), (0, 0)], steps=80)
    assert robots.contacts.count == 1
    drive(robots, [(0, 0.2), (0, 0)], steps=100)
    assert robots.contacts.count == 2


def test_points_reflect_at_walls_and_wrap_without_them():
    for boundary, expected in (("walls", 1.595), ("periodic", -1.595)):
        start = {"swarm.count": 1, "simulator.start_positions": [1.595, 0]}
        robots = robots_with({**start, "arena.boundary": boundary})
        drive(robots, (0.2, 0))
        assert robots.position[0, 0] == pytest.approx(expected)

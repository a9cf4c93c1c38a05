"""What the filter sees, and how much room it leaves, against figures worked out by hand."""

import numpy as np
import pytest

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.barrier import Barrier
from swarm_density_control.safety.encounters import robots_and_walls
from swarm_density_control.safety.projection import project
from swarm_density_control.scenario.sections.robot import RobotSettings
from swarm_density_control.scenario.sections.safety import SafetySettings

LINE = robots_and_walls(Arena(np.array([10.0]), np.zeros(1), periodic=False))
SAFETY = SafetySettings(margin=0.03, pose_timeout=0.5, command_timeout=0.1)


def barrier(max_acceleration=1e9):
    robot = RobotSettings(radius=0.05, max_speed=0.2, max_acceleration=max_acceleration)
    return Barrier(robot, SAFETY, delay=0.1)


def near(x, age):
    return barrier().encounters(SwarmState(np.array(x)[:, None], age=np.array(age, float)), LINE)


def test_the_horizon_allows_for_the_delay_and_for_braking():
    assert barrier().horizon == pytest.approx(0.2718, abs=1e-4)
    assert barrier(max_acceleration=0.1).horizon == pytest.approx(0.1 + 1.5 * 2)
    assert barrier(max_acceleration=np.inf).horizon == pytest.approx(0.1 + 1.5 * 0.2 / 0.5)


def test_old_poses_widen_the_search_for_neighbours():
    # Fresh poses matter up to a gap of 0.03 + 0.4 × 0.272 = 0.139 m; each of these adds 0.1 m.
    assert not len(near([0, 0.43], [0, 0]).gap)
    found = near([0, 0.43], [0.5, 0.5])
    assert [*found.gap, *found.uncertainty] == pytest.approx([0.33, 0.2])


def test_an_old_pose_leaves_less_room_to_a_wall():
    wanted, drivable = np.array([[0.2]]), np.ones(1, bool)
    speed = project(wanted, barrier().limits(near([4.85], [0.25]), drivable), np.array([0.2]))
    assert speed[0, 0] == pytest.approx((0.1 - 0.03 - 0.05) / 0.2718, abs=0.004)


@pytest.mark.parametrize(("age", "stops"), [(0, False), (0.1, False), (0.2, True)])
def test_an_old_pose_brings_the_safety_stop_forward(age, stops):
    # Of a gap of 0.06 m, 0.01 is kept and 0.02 is driven in one delay. The age takes 0.2 m/s.
    found = near([0, 0.16], [0, age])
    assert barrier().must_stop(found, np.array([[0.2], [0]])).tolist() == [stops, False]


def test_a_robot_keeps_two_thirds_of_the_margin_by_its_own_effort():
    share = barrier().safe_share(near([0, 0.15], [0, 0]), np.array([[0.2], [-0.0]]))
    assert 0.2 * share[0] == pytest.approx((0.05 - 0.02) / 0.2718, rel=1e-3)


def test_a_silent_robot_grows_no_further_once_it_has_been_stopped():
    assert near([0, 0.2], [0, 60]).uncertainty.tolist() == [0.2 * 0.5]

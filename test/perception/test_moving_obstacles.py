import numpy as np

from swarm_density_control import SwarmState, load_scenario
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.obstacles import MovingObstacles

SCENARIO = load_scenario("demo")
STATE = SwarmState(np.zeros((2, 2)))


def test_velocities_follow_the_things_in_any_order_and_a_newcomer_has_none():
    things, velocity = MovingObstacles(SCENARIO), np.array([[0.5, 0], [0, -1.0]])
    for step in range(20):
        position = np.array([[0.0, 0], [3, 3]]) + step * 0.1 * velocity
        things.observe(position[:: (-1) ** step], step * 0.1)
    last = np.array([[1.0, 0], [3, 1], [-2, -2], [np.nan, 0]])
    things.observe(last, 2.0)
    found = things.added_to(STATE, 2.1).obstacles
    np.testing.assert_allclose(found.velocity, [*velocity, (0, 0)], atol=1e-3)
    np.testing.assert_allclose(found.position, [(1.05, 0), (3, 0.9), (-2, -2)], atol=1e-3)


def test_other_obstacles_are_kept():
    things = MovingObstacles(SCENARIO)
    things.observe(np.ones((1, 2)), 0)
    ghost = Obstacles(np.zeros((1, 2)), np.array([0.1]), np.zeros((1, 2)))
    found = things.added_to(SwarmState(STATE.position, obstacles=ghost), 0).obstacles
    assert found.radius.tolist() == [0.1, SCENARIO.safety.obstacle_radius]


def test_silence_or_one_old_list_over_and_over_stops_every_robot():
    things = MovingObstacles(SCENARIO)
    assert not things.added_to(STATE, 0).drivable.any()
    things.observe(np.empty((0, 2)), -0.1, stamp=99.9)
    things.observe(np.empty((0, 2)), 0, stamp=100)
    assert things.added_to(STATE, 0.4) is STATE
    assert things.is_stale(0.6)
    for step in range(1, 8):
        things.observe(np.empty((0, 2)), step * 0.1, stamp=100)
    assert things.is_stale(0.7)

"""Robots get out of a person's way, and never close the last gap themselves."""

import numpy as np
import pytest
from support.driving import DT, MARGIN, RADIUS, SPEED, Fleet, bodies

from swarm_density_control import Obstacles, SwarmState
from swarm_density_control.design.escape import escape_of
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.perception.obstacles import MovingObstacles
from swarm_density_control.safety.pilot import Pilot

TOUCHING = 0.3 + RADIUS
AGILE = {"robot.max_acceleration": np.inf}


def person(position, velocity, doubt=0.0, berth=0.3):
    return Obstacles(*(np.array([each], float) for each in (position, 0.3, velocity, doubt, berth)))


def command(obstacles, wanted, changes=AGILE):
    state = SwarmState(np.zeros((1, 2)), obstacles=obstacles)
    return Pilot(bodies(1, changes=changes)).drive(state, np.array([wanted], float), DT)[0][0]


def least_gap(fleet, start, speed, see):
    """A person walks along x from `start`, and `see(position, time)` gives what is known of it."""
    gaps = []
    for time in np.arange(0, (0.6 - start[0]) / speed, DT):
        where = np.add(start, (speed * time, 0))
        gaps.append(lengths(fleet.robots.position - where)[0] - TOUCHING)
        fleet.run(np.zeros_like, DT, obstacles=see(where, time))
    return min(gaps)


def test_a_heading_that_swings_from_side_to_side_does_not_make_a_robot_dither():
    def see(where, time):
        return person(where, [1, 0.05 * (-1) ** int(time / 0.3)], doubt=0.04)

    fleet = Fleet(bodies(1, "unicycle"), [[0, 0]])
    assert least_gap(fleet, (-3.5, 0), 1.0, see) > MARGIN


def test_a_robot_between_the_path_and_a_wall_crosses_to_the_open_side():
    fleet = Fleet(bodies(1, "unicycle"), [[0, 1.3]])
    assert least_gap(fleet, (-6, 1.25), 1.0, lambda where, _: person(where, [1, 0])) > 0
    assert fleet.robots.position[0, 1] < 1


@pytest.mark.parametrize("model", ["unicycle", "forward only"])
def test_the_walking_speed_that_check_gives_is_enough_and_twice_that_is_not(model):
    scenario = bodies(1, model, {"topics.scan": "{name}/scan"})
    escape = escape_of(scenario)
    for factor in (1, 2):
        fleet, people = Fleet(scenario, [[0, 0]]), MovingObstacles(scenario)
        fleet.robots.heading[:] = 0

        def see(where, time, people=people):
            people.observe(where[None], time)
            return people.obstacles(time)

        gap = least_gap(fleet, (-escape.sight, 0), factor * escape.speed, see)
        assert (gap > 0) == (factor == 1)


def test_a_robot_comes_no_nearer_than_the_berth_but_does_not_flee_from_it():
    standing = person([TOUCHING + 0.2, 0], [0, 0])
    np.testing.assert_allclose(command(standing, [SPEED, 0]), 0, atol=1e-9)
    np.testing.assert_allclose(command(standing, [0, 0]), 0, atol=1e-9)
    assert command(standing, [0, SPEED])[1] == pytest.approx(SPEED)


def test_a_robot_does_not_slide_past_a_walker_within_reach():
    passing = person([TOUCHING + 0.2, 0], [0, 1])
    along, away = command(passing, [0, -SPEED]), command(passing, [-SPEED, 0])
    assert along[0] < -0.2 * SPEED and away[0] == pytest.approx(-SPEED)


def test_a_robot_that_is_about_to_be_walked_into_stops_faster_than_its_acceleration_limit():
    pilot, forward = Pilot(bodies(1)), np.array([[SPEED, 0]])
    for _ in range(20):
        pilot.drive(SwarmState(np.zeros((1, 2))), forward, DT)
    state = SwarmState(np.zeros((1, 2)), obstacles=person([TOUCHING + 0.3, 0], [-1.5, 0]))
    assert not pilot.drive(state, forward, DT)[0].any()
    assert not command(person([0.2, 0], [-1, 0]), [-SPEED, 0]).any()


def test_a_robot_stops_at_once_for_a_walker_who_will_cut_across_its_front():
    pilot, forward = Pilot(bodies(1)), np.array([[SPEED, 0]])
    for _ in range(20):
        pilot.drive(SwarmState(np.zeros((1, 2))), forward, DT)
    state = SwarmState(np.zeros((1, 2)), obstacles=person([-0.05, 0.45], [1, -1]))
    assert not pilot.drive(state, forward, DT)[0].any()


def test_neighbours_make_room_for_a_robot_that_steps_aside():
    row = [[0, 0.02 + 0.14 * robot] for robot in range(6)]
    fleet = Fleet(bodies(6, "unicycle"), row)
    fleet.robots.heading[:] = 0
    assert least_gap(fleet, (-3.5, 0), 1.0, lambda where, _: person(where, [1, 0])) > MARGIN / 2


def test_a_robot_between_the_path_and_a_held_robot_crosses_to_the_open_side():
    fleet = Fleet(bodies(2, "unicycle"), [[0, 0.05], [0, 0.4]])
    for time in np.arange(0, 5, DT):
        walker = person([time - 5, 0], [1, 0])
        fleet.run(np.zeros_like, DT, obstacles=walker, drivable=np.array([True, False]))
    assert fleet.robots.position[0, 1] < -TOUCHING

"""What the filter keeps clear besides bodies and walls: obstacles, doubtful robots and downwash."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support.driving import DT, MARGIN, MODELS, RADIUS, SPEED, Fleet, bodies

from swarm_density_control import load_scenario
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.safety.encounters import OtherRobots
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.simulation.loop import Loop

every_model = pytest.mark.parametrize("model", MODELS)
AGILE = {"robot.max_acceleration": np.inf}


def person(position, velocity):
    return Obstacles(np.array([position], float), np.array([0.3]), np.array([velocity], float))


@every_model
def test_a_robot_drives_round_an_obstacle_that_stands_in_its_way(model):
    fleet, gaps = Fleet(bodies(1, model), [[-0.6, 0]]), []
    for _ in range(320):
        position = fleet.run(lambda now: [0.7, 0] - now, DT, obstacles=person([0, 0], [0, 0]))
        gaps.append(lengths(position)[0] - 0.3 - RADIUS)
    assert MARGIN / 2 < min(gaps) < 2 * MARGIN
    assert position[0, 0] > 0.4


@every_model
@pytest.mark.parametrize("offset", [0, 0.1])
def test_a_robot_steps_aside_for_a_person_who_is_faster_than_it(model, offset):
    fleet, gaps = Fleet(bodies(1, model), [[0, offset]]), []
    for x in np.arange(-5, 1, 0.8 * DT):
        position = fleet.run(np.zeros_like, DT, obstacles=person([x, 0], [0.8, 0]))
        gaps.append(lengths(position - [x, 0])[0] - 0.3 - RADIUS)
    assert min(gaps) > 0


def test_a_robot_in_a_persons_path_does_not_drive_at_them():
    oncoming = person([0.3 + RADIUS + MARGIN, 0.01], [-0.5, 0])
    state = SwarmState(np.zeros((1, 2)), obstacles=oncoming)
    velocity, _ = Pilot(bodies(1, changes=AGILE)).drive(state, np.array([[SPEED, 0]]), DT)
    assert velocity[0, 0] < 0.05 * SPEED and velocity[0, 1] < -0.4 * SPEED


def test_an_obstacle_with_no_place_is_ignored_and_one_with_no_velocity_stands():
    pilot, wanted = Pilot(bodies(1, changes=AGILE)), np.array([[SPEED, 0]])
    for x, speed in ((np.nan, SPEED), (0.3 + RADIUS + MARGIN, 0)):
        state = SwarmState(np.zeros((1, 2)), obstacles=person([x, 0], [np.nan, np.inf]))
        assert pilot.drive(state, wanted, DT)[0][0, 0] == pytest.approx(speed, abs=1e-9)


@every_model
def test_an_unconfirmed_robot_goes_slowly_and_keeps_further_off(model):
    fleet, unconfirmed = Fleet(bodies(2, model), [[1.1, 0], [1.1, 1]]), np.array([True, False])
    path = [
        fleet.run(lambda _: np.array([[1.0, 0]] * 2), DT, unconfirmed=unconfirmed)
        for _ in range(160)
    ]
    fastest = lengths(np.diff(path, axis=0)).max(axis=0) / DT
    assert fastest[0] <= SPEED / 3 + 1e-9 < SPEED / 2 < fastest[1]
    np.testing.assert_allclose(1.5 - RADIUS - path[-1][:, 0], [MARGIN + 0.06, MARGIN], atol=0.011)


def test_others_keep_further_off_an_unconfirmed_robot_but_do_not_flee_it():
    position, wanted = np.array([[0, 0], [2 * RADIUS + MARGIN + 0.03, 0]]), np.eye(2) * [SPEED, 0]
    for flags, moves in (([0, 0], True), ([0, 1], False)):
        state = SwarmState(position, unconfirmed=np.array(flags, bool))
        velocity, _ = Pilot(bodies(2, changes=AGILE)).drive(state, wanted, DT)
        assert (np.abs(velocity).max() > 0.05 * SPEED) == moves


@pytest.mark.parametrize("periodic", [False, True])
def test_the_gap_to_an_ellipsoid_is_never_overstated(periodic):
    random, radii = np.random.default_rng(0), np.array([0.25, 0.25, 0.75])
    surface = random.standard_normal((20_000, 3))
    surface *= radii / lengths(surface)[:, None]
    robots = OtherRobots(Arena(np.full(3, 9.0), np.ones(3), periodic), stretch=3)
    for offset in random.uniform(-1.5, 1.5, (100, 3)) * radii:
        gaps = robots.near(np.array([np.zeros(3), offset]), 0.125, reach=0.2)
        true_gap = lengths(surface - offset).min()
        if lengths(offset / radii) < 1:
            assert gaps.gap[0] < 0
        elif true_gap < 0.2:
            assert 0 < gaps.gap[0] <= true_gap
            assert ((offset - surface) @ gaps.normal[0]).min() == pytest.approx(
                gaps.gap[0], abs=1e-3
            )


@pytest.mark.parametrize("vertical_radius, is_clear", [(0.375, True), (0.125, False)])
def test_drones_stay_out_of_each_others_downwash(vertical_radius, is_clear):
    changes = {"robot.radius": 0.125, "robot.vertical_radius": vertical_radius}
    loop, nearest = Loop(load_scenario("drones_3d", {**changes, "swarm.count": 60})), []
    while loop.time < 2:
        nearest.append(pdist(loop.advance().samples.position / [0.25, 0.25, 0.75]).min())
    assert (min(nearest) > 1) == is_clear

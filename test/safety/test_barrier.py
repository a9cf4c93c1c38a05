import numpy as np
import pytest
from support.driving import ACCELERATION, DT, MARGIN, MODELS, RADIUS, SPEED, Fleet, bodies

from benchmarks.collision_filter import beside_exact, crowd
from benchmarks.contacts import CRUSH, WORSE_HARDWARE, smallest_gap, trial
from swarm_density_control import Scenario
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.pilot import Pilot

AGILE = {"robot.max_acceleration": 1e9}
every_model = pytest.mark.parametrize("model", MODELS)


def closing_speeds(scenario, x, drivable=None, age=None):
    """The commands along x of two robots that want to drive at each other."""
    position, wanted = np.zeros((2, 2, scenario.dimension))
    position[:, 0], wanted[:, 0] = x, [SPEED, -SPEED]
    state = SwarmState(position, None, drivable, age)
    return Pilot(scenario).drive(state, wanted, DT)[0][:, 0] * (1, -1)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("boundary, x", [("walls", [-0.1, 0.1]), ("periodic", [1.4, -1.4])])
def test_a_head_on_pair_shares_the_room(dimension, boundary, x):
    scenario = bodies(
        2, changes={**AGILE, "arena.size": [3] * dimension, "arena.boundary": boundary}
    )
    allowed = (0.2 - 2 * RADIUS - MARGIN) / (np.e * (scenario.safety.latency + DT))
    np.testing.assert_allclose(closing_speeds(scenario, x), allowed / 2, rtol=0.02)


def test_a_held_robot_is_an_obstacle_that_grows_with_the_age_of_its_pose():
    scenario, drivable = bodies(2, changes=AGILE), np.array([True, False])
    for age in (0, 0.2, 0.5, 60):
        room = max(0.2 - 2 * RADIUS - MARGIN - SPEED * age, 0)
        speeds = closing_speeds(scenario, [0, 0.2], drivable, np.array([0, age]))
        np.testing.assert_allclose(
            speeds, [room / (np.e * (scenario.safety.latency + DT)), 0], atol=1e-9
        )


def test_a_robot_that_was_never_seen_is_no_obstacle():
    speeds = closing_speeds(bodies(2, changes=AGILE), [0, np.nan], age=np.array([0, np.inf]))
    assert speeds.tolist() == [SPEED, 0]


@pytest.mark.parametrize("inward", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_commands_change_about_as_little_as_an_exact_solver_changes_them(seed, inward):
    ratio, excess = beside_exact(crowd(36, seed, inward=inward))
    assert ratio == pytest.approx(1, abs=0.03)
    assert excess < 0.03 * SPEED


@every_model
@pytest.mark.parametrize(("gap", "speed"), [(1.05, SPEED - ACCELERATION * DT), (0.5, 0)])
def test_a_sudden_obstacle_is_braked_for_within_the_limit_unless_too_late(model, gap, speed):
    gap *= (SPEED - ACCELERATION * DT) * (Scenario().safety.latency + DT)
    pilot, wanted = Pilot(bodies(2, model)), np.array([[SPEED, 0], [0, 0]])
    for x in [np.nan] * 10 + [2 * RADIUS + gap]:
        assert not pilot.blocked.any()
        state = SwarmState(np.array([[0, 0], [x, 0]]), np.zeros(2), np.array([True, False]))
        velocity, _ = pilot.drive(state, wanted, DT)
    assert pilot.blocked.tolist() == [True, False]
    np.testing.assert_allclose(velocity, [[speed, 0], [0, 0]])


@pytest.mark.parametrize("offset", [0, 0.002])
def test_a_robot_wedged_between_two_held_ones_is_blocked(offset):
    pilot = Pilot(bodies(3, changes={"arena.size": [3.0]}))
    position = np.array([[-2 * RADIUS], [offset], [2 * RADIUS]])
    state = SwarmState(position, None, np.array([False, True, False]))
    assert not pilot.drive(state, np.zeros((3, 1)), DT)[0].any()
    assert pilot.blocked.tolist() == [False, True, False]


@every_model
def test_nobody_drives_into_a_robot_that_fails_to_give_way(model):
    fleet = Fleet(bodies(2, model), [[0, 0], [0.4, 0]])
    position = fleet.run(lambda position: position[1] - position + [[0, 0], [1, 0]], 5, stuck=[1])
    assert fleet.robots.contacts.count == 0
    assert np.linalg.norm(position[1] - position[0]) < 0.2


@every_model
def test_robots_stop_a_margin_from_the_walls(model):
    fleet = Fleet(bodies(2, model), [[1.2, 1.1], [-1.2, -1.3]])
    position = fleet.run(np.sign, 8)
    assert fleet.robots.contacts.count == 0
    np.testing.assert_allclose(np.abs(position), 1.5 - RADIUS - MARGIN, atol=MARGIN / 3)


@every_model
def test_robots_on_one_spot_part(model):
    fleet = Fleet(bodies(5, model), np.zeros((5, 2)))
    assert smallest_gap(fleet.scenario, fleet.run(np.zeros_like, 7)) > 2 / 3 * MARGIN


@every_model
def test_robots_outside_come_back_though_they_want_to_leave(model):
    fleet = Fleet(bodies(2, model), [[1.7, 1.8], [-1.9, 0]])
    assert smallest_gap(fleet.scenario, fleet.run(np.sign, 8)) > MARGIN / 2


@pytest.mark.parametrize(
    "model, directions",
    [
        *((model, [[1, 0], [0, 1]]) for model in MODELS),
        ("holonomic", [[1, 0]]),
        ("holonomic", [[0, 0, 1]]),
    ],
)
def test_a_symmetric_crossing_does_not_deadlock(model, directions):
    start = 0.3 * np.concatenate([directions, np.negative(directions)])
    fleet = Fleet(bodies(len(start), model, {"arena.size": [3] * start.shape[1]}), start)
    np.testing.assert_allclose(fleet.run(lambda now: -start - now, 13), -start, atol=0.05)
    assert fleet.robots.contacts.count == 0


@pytest.mark.parametrize(
    "seed, changes",
    [(4, {}), (3, CRUSH | WORSE_HARDWARE), (3, {"robot.can_reverse": False})],
)
def test_a_poorly_tracked_swarm_touches_nothing_and_keeps_its_limits(seed, changes):
    outcome = trial(seed, {**changes, "duration": 8})
    assert (outcome.contacts, outcome.broken_limits) == (0, 0)


def test_the_same_swarm_collides_without_the_filter():
    assert trial(4, {"safety.collision_filter": False, "duration": 8}).contacts > 0

"""Odometry drifts: the doubt must cover it, and a robot must stop before it is lost."""

import numpy as np
import pytest
from support.driving import MARGIN, RADIUS, Fleet, bodies

from benchmarks.odometry import PRESETS, first_run
from swarm_density_control import load_scenario
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for

START = np.array([-1.0, 0.0])
ONE = {"swarm.names": ["tb"], "topics.start_poses": [*START, 0.0]}


def burger(changes=()):
    return load_scenario("turtlebot3", ONE | dict(changes))


class Reports:
    def __init__(self, changes=()):
        self.tracker, self.time = Tracker(burger(changes)), 0.0

    def send(self, positions, headings=0.0):
        for position, heading in zip(positions, headings + np.zeros(len(positions)), strict=True):
            self.time += 0.25
            pose = PoseSamples(np.array([0]), np.array([position]), np.array([heading]))
            self.tracker.observe(pose, self.time)
        return self.tracker.holds(self.time)[0]

    def circle(self, metres):
        angle = np.arange(0, metres, 0.05)
        return self.send(START + np.column_stack([np.sin(angle), 1 - np.cos(angle)]), angle)

    @property
    def doubt(self):
        return self.tracker.state(self.time).doubt


def test_simulated_odometry_is_one_to_two_percent_off_and_bends_a_degree_a_metre():
    def after_two_metres(changes):
        robots = plant_for(burger(changes))
        for _ in range(200):
            robots.sense()
            robots.advance(np.array([[0.2, 0]]), np.zeros(1), np.zeros(1, int))
        seen = robots.sense()
        return np.abs([*(seen.position - robots.position)[0], seen.heading[0]])

    along, across, heading = after_two_metres({})
    assert 0.019 < along < 0.041
    assert (across, heading) == pytest.approx((np.radians(1) * 2**2 / 2, np.radians(2)), rel=0.03)
    assert not after_two_metres({"topics.odometry_drift": 0}).any()
    assert not after_two_metres({"simulator.odometry_drift": 0}).any()


def test_the_doubt_covers_the_true_error_on_any_path_and_is_not_far_above_it():
    count, random = 100, np.random.default_rng(0)
    keys = {"swarm.names": [f"tb{row}" for row in range(count)], "robot.radius": 0}
    keys |= {"topics.start_poses": [0.0, 0.0, 1.0] * count, "arena.size": [40.0, 40.0]}
    scenario = burger(keys | {"control.rate": 5.0, "safety.command_timeout": 0.5})
    robots, tracker, shares = plant_for(scenario), Tracker(scenario), []
    for step in range(400):
        if step % 25 == 0:
            velocity = np.outer(random.choice([-0.1, 0, 0.15, 0.2], count), [1, 0])
            turn_rate = random.normal(0, 0.4, count)
        tracker.observe(seen := robots.sense(), robots.time)
        doubt = tracker.state(robots.time).doubt
        allowed = scenario.safety.margin / 4 + (0 if doubt is None else doubt)
        shares.append(lengths(seen.position - robots.position) / allowed)
        robots.advance(velocity, turn_rate, np.zeros(count, int))
    assert 0.7 < np.max(shares) <= 1


def test_a_robot_that_has_driven_too_far_is_held_until_its_odometry_is_reset():
    robot = Reports()
    assert robot.circle(15) == Hold.DRIFTED
    (warning,) = robot.tracker.warnings(robot.time)
    assert warning.startswith("tb: ") and "reset its odometry" in warning
    last = robot.tracker.state(robot.time)
    robot.tracker.release()
    robot.tracker.reset()
    assert robot.send(last.position.repeat(8, axis=0), last.heading) == Hold.DRIFTED

    assert robot.send([START] * 8) == Hold.RESTARTED
    assert robot.doubt == pytest.approx(last.doubt)
    robot.tracker.release()
    assert (robot.send([START] * 8), robot.doubt) == (Hold.NONE, None)


def test_standing_with_noisy_poses_and_a_trackers_odometry_add_no_doubt():
    standing, tracked = Reports(), Reports({"topics.odometry_drift": 0})
    standing.send(np.random.default_rng(0).normal(START, 0.003, (1000, 2)))
    assert standing.doubt is None
    assert (tracked.circle(15), tracked.doubt) == (Hold.NONE, None)


def test_a_robot_that_is_first_seen_away_from_its_start_has_driven_there():
    robot = Reports()
    robot.send([[1.5, 0.0]])
    assert robot.doubt > 0.05


def test_robots_make_room_for_their_drift_at_walls_and_between_them():
    fleet, drift = Fleet(bodies(3), [[1.4, 0], [0, 0], [0.15, 0]]), np.full(3, 0.1)
    position = fleet.run(np.zeros_like, 6, doubt=drift, drift=drift)
    assert 1.5 - position[0, 0] == pytest.approx(RADIUS + MARGIN + 0.1, abs=0.005)
    assert position[2, 0] - position[1, 0] == pytest.approx(2 * RADIUS + MARGIN + 0.2, abs=0.005)


@pytest.mark.parametrize("seed", range(3), ids=PRESETS)
def test_a_first_run_forms_its_shape(seed):
    error, is_sound = first_run(seed, {"control.rate": 5.0, "simulator.latency": 0.1})
    assert is_sound and error < 1.1


def door(width):
    return {"arena.obstacles": [-0.05, -1.5, 0.05, -width / 2, -0.05, width / 2, 0.05, 1.5]}


@pytest.mark.parametrize(
    ("width", "start", "goal", "is_wedged"),
    [
        (0.4, [-0.3, 0.02], [1, 0], True),
        (0.55, [-0.3, 0.02], [1, 0], False),
        (0.4, [-0.2, 0], [-0.2, 0], False),
        (0.4, [-0.35, 1.2], [1, 3], False),
    ],
    ids=["too narrow", "wide enough", "idle in the door", "in a corner"],
)
def test_only_a_passage_that_drift_has_closed_wedges_a_robot(width, start, goal, is_wedged):
    fleet, drift = Fleet(bodies(1, changes=door(width)), [start]), np.full(1, 0.15)
    fleet.run(lambda position: goal - position, 6, doubt=drift, drift=drift)
    assert fleet.pilot.wedges.is_wedged.tolist() == [is_wedged]


def test_a_robot_that_drift_keeps_out_of_a_door_is_held_and_named_until_it_is_reset():
    keys = {"arena.size": [3.0, 3.0], "control.rate": 5.0, "safety.command_timeout": 0.5}
    keys |= {"topics.odometry_drift": 8, "simulator.odometry_drift": 0}
    keys |= {"target.kind": "gaussian", "target.centers": [1.0, 0.0], "target.sigma": 0.15}
    loop = Loop(burger(keys | door(0.5)))
    loop.run(seconds=14)
    step, now = loop.step, loop.plant.time
    assert loop.plant.position[0, 0] < 0 and step.perception.state(now).drift[0] < 0.25
    assert step.status(now).holds[0] == Hold.DRIFTED
    assert any(text.startswith("tb: ") and "narrow passage" in text for text in step.warnings(now))

    robot = Reports()
    robot.tracker, robot.time = step.perception.tracker, now
    assert robot.send([START] * 8) == Hold.RESTARTED
    step.release()
    assert robot.send([START] * 8) == Hold.NONE

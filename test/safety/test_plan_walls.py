import numpy as np
import pytest
from support.driving import DT, MARGIN, MODELS, RADIUS, SPEED, Fleet, bodies

from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.contacts import ContactCounter
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.safety.walls import PlanWalls

every_model = pytest.mark.parametrize("model", MODELS)
WALL = {"arena.obstacles": [0.5, -1.5, 0.55, 1.5]}


def distances(position, boxes):
    """From each position to each box."""
    nearest = np.clip(position[:, None], boxes[:, 0], boxes[:, 1])
    return np.linalg.norm(nearest - position[:, None], axis=2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_planes_fence_off_the_nearest_point_of_every_box_in_reach(dimension):
    random = np.random.default_rng(0)
    lower = random.uniform(-1.5, 0.7, (25, dimension))
    boxes = np.stack([lower, lower + random.uniform(0.1, 0.9, lower.shape) ** 2], axis=1)
    changes = {"arena.size": [3] * dimension, "arena.obstacles": boxes.ravel().tolist()}
    position = random.uniform(-1.5, 1.5, (300, dimension))
    position = position[distances(position, boxes).min(axis=1) > 0]
    gaps = PlanWalls(FloorPlan.of(bodies(1, changes=changes)), 0.5).near(position, RADIUS, 0.3)
    for robot, (point, distance) in enumerate(
        zip(position, distances(position, boxes), strict=True)
    ):
        normal, plane = gaps.normal[gaps.robot == robot], gaps.gap[gaps.robot == robot] + RADIUS
        assert plane.min(initial=0.35) == pytest.approx(min(distance.min(), 0.35))
        for box in boxes[distance < 0.35]:
            assert (normal @ (np.clip(point, *box) - point) >= plane - 1e-6).any()


def test_the_seams_of_a_wall_do_not_slow_a_robot_that_drives_along_it():
    bricks = [corner for x in np.arange(-1, 1, 0.1) for corner in (x, 0.5, x + 0.1, 0.6 + x**2)]
    pilot = Pilot(bodies(1, changes={"arena.obstacles": bricks, "robot.max_acceleration": np.inf}))
    for x in np.linspace(-0.5, 0.5, 17):
        state = SwarmState(np.array([[x, 0.5 - RADIUS - MARGIN]]))
        velocity, _ = pilot.drive(state, np.array([[SPEED, 0]]), DT)
        np.testing.assert_allclose(velocity, [[SPEED, 0]], atol=1e-9)


@every_model
def test_robots_stop_a_margin_from_a_thin_wall(model):
    position = Fleet(bodies(2, model, WALL), [[0.2, 0], [0.9, 0.5]]).run(
        lambda _: np.array([[1.0, 0], [-1, 0]]), 5
    )
    gap = np.abs(position[:, 0] - 0.525) - 0.025 - RADIUS
    np.testing.assert_allclose(gap, MARGIN, atol=MARGIN / 3)


def test_a_new_plan_replaces_the_old_one():
    pilot, state = Pilot(bodies(1)), SwarmState(np.array([[0.5 - RADIUS - MARGIN, 0]]))
    speeds = []
    for plan in (FloorPlan.of(bodies(1, changes=WALL)), None):
        pilot.set_floor_plan(plan)
        speeds.append(pilot.drive(state, np.array([[0.01, 0]]), DT)[0][0, 0])
    assert speeds == pytest.approx([0, 0.01])


def test_a_robot_in_an_obstacle_takes_the_short_way_out_or_stops_if_it_is_deep_inside():
    scenario = bodies(2, changes={"arena.obstacles": [-1, -1, 0, 1, 0, -1, 1, 1]})
    pilot, state = Pilot(scenario), SwarmState(np.array([[0.01, 0.9], [0.2, 0]]))
    velocity, _ = pilot.drive(state, np.array([[0, -SPEED], [SPEED, 0]]), DT)
    assert velocity[0, 1] > 0 and abs(velocity[0, 0]) < 0.1 * velocity[0, 1]
    assert not velocity[1].any() and pilot.blocked.tolist() == [False, True]


def test_touching_the_plan_is_a_contact():
    plan = FloorPlan.of(bodies(1, changes=WALL))
    counter, counts = ContactCounter(plan.arena, RADIUS, plan), []
    for x in (0.44, 0.46, 0.5, np.nan, 0.59, 0.7, 0.59):
        counter.update(np.array([[x, 0]]), np.zeros((0, 2), int))
        counts.append(counter.count)
    assert counts == [0, 1, 1, 1, 1, 1, 2]

"""The law among obstacles and with moving targets, in closed loop."""

import numpy as np
import pytest
from support.plans import rooms, wall_with_doors

from swarm_density_control import Controller, InputError, Role, SwarmState, solve
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.received import Raster, with_received_map
from swarm_density_control.simulation.loop import Loop

BLOB_ON_THE_RIGHT = {
    "target.kind": "gaussian",
    "target.centers": [1, 0],
    "target.sigma": 0.25,
    "arena.cells": [32, 20],
    "control.rate": 10,
    "robot.max_speed": 0.5,
}


def on_the_left(count):
    return np.random.default_rng(1).uniform((-1.5, -0.9), (-0.9, 0.9), (count, 2))


def drive(controller, position, seconds):
    """The positions at each step, of points that nothing but the law keeps out of walls."""
    track = [position]
    for _ in range(10 * seconds):
        track.append(track[-1] + controller.step(SwarmState(track[-1]), 0.1).velocity / 10)
    return np.array(track)


def crossings(track):
    """The y at which robots pass x = 0."""
    return track[1:, :, 1][np.diff(track[..., 0] > 0, axis=0)]


@pytest.mark.parametrize("count", [1, 30])
def test_the_flux_leads_out_of_a_dead_end_that_faces_the_target(count):
    cup = [-0.8, -0.6, 0, -0.55, -0.8, 0.55, 0, 0.6, -0.05, -0.6, 0, 0.6]
    starts = np.random.default_rng(0).uniform(-0.5, -0.1, 2 * count).tolist()
    values = {"swarm.count": count, "simulator.start_positions": starts}
    loop = Loop(rooms(cup, {**BLOB_ON_THE_RIGHT, **values}))
    assert any((loop.advance().plant.position[:, 0] > 0.2).all() for _ in range(450))


def test_the_swarm_divides_between_doors_and_takes_the_other_when_one_closes():
    def with_doors(*doors):
        cells = np.zeros((32, 20))
        cells[15:17] = 100
        for door in doors:
            cells[15:17, door] = 0
        scenario = rooms(None, {**BLOB_ON_THE_RIGHT, "swarm.count": 40})
        return with_received_map(scenario, Raster(cells, (-1.6, -1), 0.1))

    lower, upper = slice(2, 6), slice(14, 18)
    controller = Controller(with_doors(lower, upper))
    before = drive(controller, on_the_left(40), 8)
    assert min((crossings(before) < 0).sum(), (crossings(before) > 0).sum()) >= 3
    controller.adopt(controller.prepare(with_doors(upper)))
    position = before[-1]
    position[:, 0] = np.where(abs(position[:, 0]) < 0.15, -0.2, position[:, 0])
    after = drive(controller, position, 30)
    assert len(crossings(after)) >= 10
    assert abs(crossings(after) - 0.6).max() < 0.2
    assert (after[-1, :, 0] > 0).all()


def test_robots_with_bodies_take_the_other_door_when_a_map_closes_theirs():
    def with_doors(*doors):
        x, y = np.mgrid[-32:32, -20:20] * 0.05 + 0.025
        wall = (abs(x) < 0.1) & np.all([abs(y - at) > 0.3 for at in doors], 0)
        return with_received_map(scenario, Raster(100 * wall.astype(np.int8), (-1.6, -1), 0.05))

    scenario = scenario_from({
        "swarm.count": 4, "robot.radius": 0.05, "robot.max_speed": 0.8, "swarm.diffusion": 0,
        "target.kind": "gaussian", "target.centers": [1, -0.6], "target.sigma": 0.15,
        "control.gain": 4, "control.switching_rate": 4, "control.rate": 10,
        "simulator.start_positions": [-1.4, -0.6, -1.2, -0.6, -1, -0.6, -0.8, -0.6],
    })  # fmt: skip
    loop, visited = Loop(with_doors(-0.6, 0.6)), []
    assert any(loop.advance().plant.position[:, 0].max() > -0.5 for _ in range(200))
    loop.step.adopt(loop.step.controller.prepare(with_doors(0.6)))
    while loop.plant.position[:, 0].min() <= 0.3:
        assert loop.time < 75
        visited.extend(loop.advance().plant.position)
    x, y = np.transpose(visited)
    assert np.abs(y[np.abs(x) < 0.1] - 0.6).max() < 0.3 - 0.05


def test_a_new_map_reaches_the_collision_filter():
    """With no gain the law wants nothing, so only the filter can move the robot."""
    scenario = rooms(None, {"swarm.count": 1, "robot.radius": 0.1, "control.gain": 0})
    controller, state = Controller(scenario), SwarmState(np.array([[0.21, 0.0]]))
    assert not controller.step(state, 0.05).velocity.any()
    cells = np.zeros((32, 20))
    cells[15:17] = 100
    walled = with_received_map(scenario, Raster(cells, (-1.6, -1), 0.1))
    controller.adopt(controller.prepare(walled))
    assert controller.step(state, 0.05).velocity[0, 0] > 0.01


def test_robots_shut_in_without_a_target_stay_and_the_others_form_it():
    values = {**BLOB_ON_THE_RIGHT, "swarm.count": 20}
    controller = Controller(rooms(wall_with_doors(), values))
    position = on_the_left(20) * np.repeat([[1, 1], [-1, 1]], 10, axis=0)
    end = drive(controller, position, 15)[-1]
    assert end[:10] == pytest.approx(position[:10], abs=1e-6)
    assert end[10:].mean(axis=0) == pytest.approx((1, 0), abs=0.03)
    assert "Closed rooms" in controller.warnings[0]


def test_among_obstacles_the_continuum_error_still_decays_at_the_gain():
    values = {**BLOB_ON_THE_RIGHT, "control.gain": 1, "swarm.diffusion": 0.01, "duration": 2}
    solution = solve(rooms(wall_with_doors((0.2, 0.6), thickness=0.3), values))
    error = solution.metrics["l2_error"]
    assert error[-1] / error[0] == pytest.approx(np.exp(-2), rel=1e-3)
    assert not solution.density[..., 16, :10].any()


@pytest.mark.parametrize("values", [{"target.spin": 0.1}, {"plant.drift": [0.1, 0]}])
def test_solve_refuses_what_it_does_not_model(values):
    with pytest.raises(InputError, match="use simulate"):
        solve(scenario_from({"target.kind": "gaussian", **values}))


def test_a_blob_that_circles_is_followed_without_lag():
    values = {"target.centers": [0.5, 0], "target.sigma": 0.2, "target.spin": 0.1}
    slow = {"control.gain": 0.5, "swarm.count": 50}
    controller = Controller(scenario_from({**BLOB_ON_THE_RIGHT, **values, **slow}))
    track = drive(controller, np.random.default_rng(0).normal((0.5, 0), 0.2, (50, 2)), 30)
    centres = track.mean(axis=1) @ (1, 1j)
    assert abs(centres - 0.5 * np.exp(0.01j * np.arange(301)))[150:].max() < 0.03


def test_the_last_robot_does_not_stay_at_a_junction():
    """Three long, narrow ways lead from a small hall to the target."""
    blocks = [-0.9, 0.1, 0.5, 0.8, -0.9, -0.8, 0.5, -0.1, -1.6, 0.3, -1.1, 1, -1.6, -1, -1.1, -0.3]
    values = {"swarm.count": 1, "control.bandwidth": 0.1, "simulator.start_positions": [-1.4, 0.1]}
    loop = Loop(rooms(blocks, {**BLOB_ON_THE_RIGHT, **values}))
    assert loop.run(seconds=12).plant.position[0] == pytest.approx((1, 0), abs=0.1)


def test_a_robot_that_is_still_on_its_way_gets_most_of_the_turns():
    arrived = [0.9, 0.15, 1.1, 0.15, 0.9, -0.15, 1.1, -0.15]
    values = {"swarm.count": 6, "control.leader_ratio": 0.2, "control.bandwidth": 0.1}
    controller = Controller(rooms(wall_with_doors((-0.3, 0.3)), {**BLOB_ON_THE_RIGHT, **values}))
    state = SwarmState(np.reshape([-1.2, 0.6, -1.2, -0.6, *arrived], (-1, 2)))
    leads = np.mean([controller.step(state, 0.2).role == Role.LEADER for _ in range(400)], axis=0)
    assert leads[:2].sum() > 0.8 * leads.sum() and leads[2:].any()

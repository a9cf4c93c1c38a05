"""A run's scores, distances and roles, against motions whose answers are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarm_density_control.fields.arena import Arena
from swarm_density_control.results.history import History
from swarm_density_control.results.odometer import Odometer
from swarm_density_control.results.proximity import Proximity
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import with_values

ROOM = Arena(np.full(2, 4.0), np.zeros(2), periodic=False)


def test_distance_and_leading_time_cross_a_seam_and_a_gap():
    scenario = scenario_from({"arena.size": [2], "arena.boundary": "periodic", "swarm.count": 2})
    history = History(scenario, 6)
    for step in range(61):
        time = step / 10
        x = np.nan if 20 < step < 25 else (0.5 * time + 1) % 2 - 1
        history.add(time, np.array([[x], [0.3]]), np.array([step < 50, step >= 50], np.uint8))
    result = history.result()
    np.testing.assert_allclose(result.distance, [3, 0])
    np.testing.assert_allclose(result.leading_time, [5, 1])
    # Two switches by two robots, in the last two seconds.
    assert result.summary["switches_per_robot_second"] == pytest.approx(0.5)
    assert result.summary["leader_ratio"] == 1


def test_scores_follow_a_target_that_moves():
    values = {"arena.size": [10], "target.kind": "gaussian", "target.sigma": 0.1, "swarm.count": 1}
    here = scenario_from(values)
    there = with_values(here, {"target.centers": [0.4]})
    history = History(here, 2)
    history.add(0, np.zeros((1, 1)), np.ones(1, np.uint8))
    # Between Gaussians of variance 0.04 (the kernel) and 0.05 (the blurred target).
    aligned = (np.log(0.05 / 0.04) + 0.04 / 0.05 - 1) / 2
    history.retarget(there)
    history.add(1, np.zeros((1, 1)), np.ones(1, np.uint8))
    result = history.result()
    before, after = result.metrics["shape_error"]
    assert before == pytest.approx(aligned, rel=0.03)
    assert after == pytest.approx(aligned + 0.4**2 / (2 * 0.05), rel=0.01)
    assert (result.scenario, result.scenario_at(0), result.scenario_at(1)) == (here, here, there)


def test_noise_adds_no_distance_at_rest_and_little_on_the_move():
    random, odometer = np.random.default_rng(0), Odometer(ROOM, 2, 0.005)
    for angle in np.linspace(0, 2 * np.pi, 1200):
        odometer.add(random.normal([[np.cos(angle), np.sin(angle)], [0, 0]], 0.005))
    assert odometer.distance[0] == pytest.approx(2 * np.pi, rel=0.025)
    assert odometer.distance[1] == 0


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0.003, 0.03, 0.3]))
def test_closest_approach_and_contacts_equal_those_of_all_pairs(seed, periodic, stride):
    random, world = np.random.default_rng(seed), Arena(ROOM.size, ROOM.center, periodic)
    walks = random.uniform(-2, 2, (8, 2)) + random.normal(0, stride, (40, 8, 2)).cumsum(axis=0)
    walks = np.array([world.confine(position) for position in walks])
    walks[random.random((40, 8)) < 0.05] = np.nan
    proximity = Proximity(world, 0.15)
    for time, position in enumerate(walks):
        proximity.add(time, position)

    first, second = np.triu_indices(8, 1)
    apart = np.abs(walks[:, first] - walks[:, second])
    distance = np.linalg.norm(np.minimum(apart, 4 - apart) if periodic else apart, axis=2)
    at_wall = (np.abs(walks) >= 1.85).reshape(40, -1) & (not periodic)
    touching = np.hstack([distance <= 0.3, at_wall]).astype(int)
    unseen = np.hstack([np.isnan(distance), np.isnan(walks).reshape(40, -1)])
    for time in range(1, 40):
        touching[time, unseen[time]] = touching[time - 1, unseen[time]]
    np.testing.assert_allclose(proximity.closest_until(np.arange(40)), np.nanmin(distance, axis=1))
    assert proximity.contacts.count == (np.diff(touching, axis=0, prepend=0) == 1).sum()

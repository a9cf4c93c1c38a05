import numpy as np
import pytest

from swarm_density_control import load_scenario
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.obstacles import MovingObstacles
from swarm_density_control.perception.perception import Perception

SCENARIO = load_scenario("demo", {"topics.obstacles": "people", "swarm.count": 1})


def followed(where, seconds, rate, noise=0.02, loss=0.0):
    """Each time, with what was made of the noisy and shuffled positions `where(time)`."""
    things, random = MovingObstacles(SCENARIO), np.random.default_rng(rate)
    for time in np.arange(0, seconds, 1 / rate):
        position = random.permutation(random.normal(np.reshape(where(time), (-1, 2)), noise))
        things.observe(position[random.random(len(position)) >= loss], time)
        yield time, things.obstacles(time)


@pytest.mark.parametrize("rate", [5, 20, 100])
def test_people_who_cross_keep_their_own_steady_velocities_through_noise_and_gaps(rate):
    velocity, errors = np.array([[1.0, 0], [0, -1.4]]), []
    for time, found in followed(
        lambda time: (time - 3) * velocity + [[0, 0], [0.1, 0]], 6, rate, loss=0.1
    ):
        if time > 2:
            errors.append(
                lengths(found.velocity[np.argsort(found.velocity[:, 1])] - velocity[::-1])
            )
    assert np.percentile(errors, 95) < 0.06


@pytest.mark.parametrize("rate", [5, 100])
def test_a_turn_and_then_a_stop_are_followed_within_a_second(rate):
    for time, found in followed(lambda time: [min(time, 2), np.clip(time - 2, 0, 2)], 6, rate):
        assert len(found.radius) == 1
        if 3 <= time < 4:
            np.testing.assert_allclose(found.velocity, [[0, 1]], atol=0.2)
        elif time >= 5:
            assert not found.velocity.any()
            np.testing.assert_allclose(found.position, [[2, 2]], atol=0.08)


@pytest.mark.parametrize("rate, noise", [(5, 0.02), (10, 0.002), (10, 0.05), (100, 0.02)])
def test_a_person_who_stands_has_no_velocity_at_all(rate, noise):
    for time, found in followed(lambda _: [1, 1], 600 / rate, rate, noise):
        assert time < 3 or not found.velocity.any()


def test_a_newcomer_counts_at_once_and_one_who_vanishes_walks_on_for_a_second():
    def where(time):
        return [[time, 0]] * (time < 2) + [[5, 5], [np.nan, 0]] * (time > 0.95)

    found = {
        round(time, 1): things for time, things in followed(lambda t: where(float(t)), 3.2, 10, 0)
    }
    np.testing.assert_allclose(found[1.0].position, [[1, 0], [5, 5]], atol=0.02)
    np.testing.assert_allclose(found[2.7].position, [[2.7, 0], [5, 5]], atol=0.02)
    assert found[3.1].position.tolist() == [[5, 5]]


def test_silence_or_one_old_list_over_and_over_stops_every_robot():
    perception = Perception(SCENARIO)

    def may_drive(time):
        perception.observe_poses(PoseSamples(np.arange(1), np.zeros((1, 2)), np.zeros(1)), time)
        return perception.state(time).drivable[0]

    assert not may_drive(-0.2)
    perception.observe_obstacles(np.empty((0, 2)), -0.1, stamp=99.9)
    perception.observe_obstacles(np.empty((0, 2)), 0, stamp=100)
    assert may_drive(0.4) and not may_drive(0.6)
    for step in range(1, 8):
        perception.observe_obstacles(np.empty((0, 2)), step * 0.1, stamp=100)
    assert not may_drive(0.7)


def test_a_person_who_sets_off_has_a_velocity_within_15_centimetres():
    def where(time):
        return [0.75 * max(time - 2, 0) ** 2, 0]

    noticed = next(time for time, found in followed(where, 3, 20, 0.002) if found.velocity.any())
    assert 0 < where(noticed)[0] < 0.15

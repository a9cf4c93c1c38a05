import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.driving import ACCELERATION, DT, MODELS, SPEED, TURN_RATE, Fleet, bodies

from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.pilot import Pilot

POINTS = {"robot.radius": 0, "robot.max_acceleration": np.inf}
WHEELS = {"robot.track_width": 0.16, "robot.max_wheel_speed": 0.22}
every_model = pytest.mark.parametrize("model", MODELS)


def test_points_are_slowed_to_the_limit_and_commanded_in_their_own_frame():
    state = SwarmState(np.zeros((2, 2)), np.array([np.pi / 2, 0]))
    wanted = np.array([[3.0, 4.0], [0.01, 0.02]])
    velocity, turn_rate = Pilot(bodies(2, changes=POINTS)).drive(state, wanted, DT)
    np.testing.assert_allclose(velocity, [[0.8 * SPEED, -0.6 * SPEED], [0.01, 0.02]])
    assert not turn_rate.any()


def test_world_frame_commands_need_no_heading():
    pilot = Pilot(bodies(1, changes={"robot.command_frame": "world"}))
    state = SwarmState(np.zeros((1, 2)), np.array([np.nan]))
    assert pilot.drive(state, np.array([[0, 0.01]]), DT)[0].tolist() == [[0, 0.01]]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from(list(MODELS)), st.sampled_from(["walls", "periodic"]))
def test_no_input_breaks_a_limit(seed, model, boundary):
    random, count = np.random.default_rng(seed), 12

    def spoiled(values):
        bad = random.choice([np.nan, np.inf, -np.inf], values.shape)
        return np.where(random.random(values.shape) < 0.02, bad, values)

    pilot = Pilot(bodies(count, model, {"arena.size": [1.0, 1.0], "arena.boundary": boundary}))
    position, heading = random.uniform(-0.6, 0.6, (count, 2)), random.uniform(-4, 4, count)
    last, scale = np.zeros((count, 2)), 10 ** random.uniform(-3, 3, (count, 1))
    for _ in range(15):
        drivable, age = random.random(count) < 0.95, spoiled(random.exponential(0.02, count))
        state = SwarmState(spoiled(position), spoiled(heading), drivable, age)
        wanted = spoiled(random.normal(2, 1, (count, 2)) * scale)
        velocity, turn_rate = pilot.drive(state, wanted, DT)

        known = np.isfinite(np.column_stack([state.position, state.heading, wanted])).all(axis=1)
        stopped = ~drivable | ~known | (pilot.blocked & ~velocity.any(axis=1))
        assert not velocity[stopped].any() and not turn_rate[stopped | pilot.blocked].any()
        braked = np.maximum(lengths(last) - ACCELERATION * DT, 0)
        assert (lengths(velocity) <= braked + 1e-12)[pilot.blocked].all()
        assert lengths(velocity).max() <= SPEED + 1e-12
        assert np.abs(turn_rate).max() <= TURN_RATE
        assert (lengths(velocity - last)[~stopped] <= ACCELERATION * DT + 1e-12).all()
        assert model == "holonomic" or not velocity[:, 1].any()
        assert model != "forward only" or velocity.min() >= 0
        last = velocity


@every_model
def test_a_held_robot_stops_at_once_and_ramps_up_from_rest(model):
    pilot, wanted = Pilot(bodies(1, model)), np.array([[1.0, 0]])

    def speed(drivable):
        state = SwarmState(np.zeros((1, 2)), np.zeros(1), np.array([drivable]))
        return pilot.drive(state, wanted, DT)[0][0, 0]

    ramp = np.minimum(ACCELERATION * DT * np.arange(1, 11), SPEED)
    speeds = [speed(drivable) for drivable in [True] * 10 + [False] + [True] * 10]
    np.testing.assert_allclose(speeds, [*ramp, 0, *ramp])
    pilot.reset()
    assert speed(True) == pytest.approx(ramp[0])


@every_model
def test_a_bystander_gets_exact_zeros_while_others_conflict(model):
    pilot = Pilot(bodies(3, model))
    state = SwarmState(np.array([[0, 0], [0.14, 0], [0, 0.2]]), np.array([0, np.pi, 1]))
    for _ in range(5):
        velocity, turn_rate = pilot.drive(state, np.array([[1.0, 0], [-1, 0], [0, 0]]), DT)
        assert not velocity[2].any() and turn_rate[2] == 0 and not pilot.blocked.any()


@pytest.mark.parametrize("model, most", [("unicycle", np.pi / 2), ("forward only", np.pi)])
def test_unicycles_reach_the_wanted_velocity_by_the_shortest_turn(model, most):
    fleet = Fleet(bodies(40, model, {"robot.radius": 0}), np.zeros((40, 2)))
    wanted = np.tile([0.1, 0.0], (40, 1))
    before = fleet.run(lambda _: wanted, 4).copy()
    np.testing.assert_allclose(fleet.run(lambda _: wanted, 1) - before, wanted, atol=1e-3)
    assert fleet.turned.max() <= most


def test_integers_say_who_may_drive():
    state = SwarmState(np.linspace([-1, 0], [1, 0], 4), drivable=np.array([0, 1, 1, 1]))
    velocity, _ = Pilot(bodies(4)).drive(state, np.full((4, 2), 0.01), DT)
    assert velocity.any(axis=1).tolist() == [False, True, True, True]


def test_a_wheel_limit_slows_a_unicycle_along_the_same_arc():
    heading = np.linspace(-np.pi, np.pi, 50)
    state, wanted = SwarmState(np.zeros((50, 2)), heading), np.tile([SPEED, 0], (50, 1))
    (velocity, turn_rate), (slowed, slowed_turn) = (
        Pilot(bodies(50, "unicycle", POINTS | wheels)).drive(state, wanted, DT)
        for wheels in ({}, WHEELS)
    )
    share = np.minimum(0.22 / (np.abs(velocity[:, 0]) + 0.08 * np.abs(turn_rate)), 1)
    assert share.min() < 0.8 and share.max() == 1
    np.testing.assert_allclose(slowed, share[:, None] * velocity)
    np.testing.assert_allclose(slowed_turn, share * turn_rate)


@pytest.mark.parametrize("model", ["unicycle", "forward only"])
def test_a_sharp_turn_at_full_speed_keeps_both_the_wheel_and_the_acceleration_limit(model):
    pilot, state = Pilot(bodies(1, model, WHEELS)), SwarmState(np.zeros((1, 2)), np.zeros(1))
    commands = [pilot.drive(state, np.array([way]), DT) for way in [[1.0, 0]] * 9 + [[0, 1.0]] * 9]
    speed, turn_rate = np.array([(velocity[0, 0], turn[0]) for velocity, turn in commands]).T
    assert (np.abs(speed) + 0.08 * np.abs(turn_rate)).max() == pytest.approx(0.22)
    assert np.abs(np.diff(speed)).max() == pytest.approx(ACCELERATION * DT)

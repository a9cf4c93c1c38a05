"""A localiser's steps are no wheel motion. benchmarks/localiser.py makes many more runs."""

import numpy as np
import pytest
from support.driving import DT, TURN_RATE, Fleet, bodies

from benchmarks import mishaps
from benchmarks.localiser import Localiser, located_fleet
from swarm_density_control import Commands, Controller, SwarmState
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.scenario.keys import with_values

either_source = pytest.mark.parametrize("is_split", [True, False], ids=["tf", "pose topic"])


def drive(error_at, is_split, count=1, seconds=4, gain=1.0):
    """Robots cruise along x, and the first one's pose is off by `error_at(time)`."""
    tracker = Tracker(bodies(count, "unicycle", {"arena.size": [40, 40]}))
    robot, holds = np.arange(count), set()
    cruise = Commands(np.tile((0.1, 0), (count, 1)), np.zeros(count), 0 * robot, np.zeros(count))
    for time in np.arange(0, seconds, DT):
        x = np.full(count, 0.1 * min(time, 1) + 0.1 * gain * max(time - 1, 0))
        position = np.column_stack([x, robot])
        # Odometry has a frame of its own, here a quarter turn from the arena's.
        odometry = np.column_stack([-robot, x, np.full(count, np.pi / 2)]) if is_split else None
        position[0] += error_at(time)
        tracker.observe(PoseSamples(robot, position, np.zeros(count), odometry=odometry), time)
        tracker.commanded(cruise, time)
        holds.add(tracker.holds(time)[0])
    return tracker, holds


@either_source
@pytest.mark.parametrize("step", [(0, 0.02), (0, 0.07), (-0.05, 0), (0.05, -0.04)])
def test_steps_stop_nobody_and_count_as_doubt_until_they_are_forgotten(is_split, step):
    tracker, holds = drive(lambda time: np.multiply(step, time // 0.33 % 2), is_split, count=2)
    assert holds == {Hold.NONE}
    assert tracker.state(4).doubt == pytest.approx([np.hypot(*step), 0], abs=0.003)
    assert tracker.state(600).doubt is None


@either_source
def test_a_long_step_is_a_jump_and_doubt(is_split):
    tracker, holds = drive(lambda time: (0, 0.3 * (time > 2)), is_split)
    assert holds == {Hold.NONE, Hold.UNSTEADY}
    assert tracker.state(2).doubt == pytest.approx([0.3], abs=0.01)


@either_source
def test_reversed_wheels_are_found_among_steps(is_split):
    _, holds = drive(lambda time: (0, 0.07 * (time // 0.33 % 2)), is_split, gain=-1)
    assert Hold.ASTRAY in holds


def first_hold(error_at, seconds=4, count=1, speed=0.1, turn_rate=0.0):
    """The time of the first hold among cruising robots that are off by `error_at(step)`."""
    tracker = Tracker(bodies(count, "unicycle", {"arena.size": [40, 40]}))
    robot, turning = np.arange(count), np.full(count, turn_rate)
    cruise = Commands(np.tile((speed, 0), (count, 1)), turning, 0 * robot, np.zeros(count))
    for step, time in enumerate(np.arange(0, seconds, DT)):
        position = np.column_stack([np.full(count, speed * time), robot]) + error_at(step)
        tracker.observe(PoseSamples(robot, position, turning * time), time)
        tracker.commanded(cruise, time)
        if (holds := tracker.holds(time)).any():
            return time, set(holds)
    return np.inf, set()


@pytest.mark.parametrize(
    "steps",
    [
        lambda step: (0, 0.06 * (step > 20) * (step // 2 % 2)),
        lambda step: (0, 0.06 * (step > 5) + 0.005 * (step // 6 % 2)),
    ],
    ids=["at every other pose", "too small to notice"],
)
def test_steps_do_not_delay_the_pause_of_a_robot_that_slides_sideways(steps):
    def slide(step):
        return np.array([0, -0.06 * DT * max(step - 40, 0)])

    plain = first_hold(slide)[0]
    assert 2 < first_hold(lambda step: slide(step) + steps(step))[0] < plain + 0.21


@pytest.mark.parametrize(("doubt", "hold"), [(0, Hold.ASTRAY), (0.06, Hold.OFF_COURSE)])
def test_opposite_errors_on_a_localiser_pause_a_pair_before_they_latch_it(doubt, hold):
    def errors(step):
        return np.outer([1, -1], [0, doubt * (step > 5) + 0.005 * max(step - 40, 0)])

    assert first_hold(errors, count=2)[1] == {hold}


def test_opposite_first_steps_only_pause_a_pair():
    steps = np.outer([1, -1], [0, 0.03])
    noise = np.random.default_rng(0).normal(0, 0.002, (80, 2, 2))
    _, holds = first_hold(lambda step: noise[step] + steps * (step > 2), count=2, speed=0.03)
    assert holds == {Hold.OFF_COURSE}


def holds_at_rest(noise):
    """Each step's holds, for robots that stand in a row and are seen with this noise."""
    count = noise.shape[1]
    tracker, robot = Tracker(bodies(count, "unicycle", {"arena.size": [40, 40]})), np.arange(count)
    place, holds = np.column_stack(np.divmod(robot, 20)), []
    for step, error in enumerate(noise):
        tracker.observe(PoseSamples(robot, place + error, np.zeros(count)), step * DT)
        tracker.commanded(Commands.stop(0 * robot, 2), step * DT)
        holds.append(tracker.holds(step * DT))
    return np.array(holds)


def test_noise_that_was_taken_for_steps_is_learnt():
    noise = np.random.default_rng(0).normal(0, 0.005, (120, 10, 2))
    noise[:6] /= 10
    assert not holds_at_rest(noise)[60:].any()


def test_a_noisy_tracker_is_not_taken_for_a_localiser():
    noise = np.random.default_rng(0).normal(0, 0.005, (400, 400, 2))
    assert not holds_at_rest(noise)[40:].any()


def test_first_steps_that_are_too_small_to_notice_latch_no_unconfirmed_robot():
    noise = np.random.default_rng(0).normal(0, 0.002, (80, 2))
    steps = np.outer(np.digitize(np.arange(80), (3, 5)), (0, 0.02))
    time, holds = first_hold(lambda step: noise[step] + steps[step], speed=0.03)
    assert time < 1 and holds == {Hold.OFF_COURSE}


def test_an_unconfirmed_robot_that_steadily_drives_backwards_is_latched_at_once_among_steps():
    time, holds = first_hold(lambda step: (-0.06 * DT * step, 0.06 * (step > 4)), speed=0.03)
    assert time < 1 and holds == {Hold.ASTRAY}


@pytest.mark.parametrize("turn_rate", [1, 0.2])
def test_an_unconfirmed_robot_that_turns_as_told_while_its_localiser_drifts_only_pauses(turn_rate):
    _, holds = first_hold(
        lambda step: (-0.04 * DT * step, 0.06 * (step > 4)), speed=0, turn_rate=turn_rate
    )
    assert holds == {Hold.OFF_COURSE}


@pytest.mark.parametrize(
    ("third_is_told", "hold"), [(0, Hold.ASTRAY), (0.058, Hold.OFF_COURSE)], ids=["one", "two"]
)
def test_a_robot_that_does_what_standing_ones_are_told_is_latched_if_only_one_fits(
    third_is_told, hold
):
    tracker = Tracker(bodies(4, "unicycle", {"arena.size": [40, 40]}))
    robot, told = np.arange(4), np.array([[0, 0], [0.035, 0], [third_is_told, 0], [0, 0]])
    for time in np.arange(0, 2, DT):
        position = np.column_stack([0.035 * time * (robot == 0), robot])
        tracker.observe(PoseSamples(robot, position, np.zeros(4)), time)
        tracker.commanded(Commands(told, np.zeros(4), 0 * robot, np.zeros(4)), time)
        if (holds := tracker.holds(time)).any():
            break
    assert holds.tolist() == [hold, hold, Hold.NONE, Hold.NONE]


@pytest.mark.parametrize(("doubt", "share"), [(None, 1), (np.array([0.05]), 1 / 3)])
def test_an_unconfirmed_robot_on_a_localiser_turns_slowly(doubt, share):
    fleet = Fleet(bodies(1, "forward only", {"robot.max_turn_rate": TURN_RATE / 3}), [(0, 0)])
    fleet.robots.heading[:] = 0
    fleet.run(lambda _: np.array([[-0.2, 0.01]]), 0.5, doubt=doubt, unconfirmed=np.ones(1, bool))
    assert fleet.turned[0] == pytest.approx(0.5 * share * TURN_RATE / 3)


def test_on_tf_even_a_steady_stream_of_corrections_is_no_fault():
    assert drive(lambda time: (0, 0.2 * time), is_split=True)[1] == {Hold.NONE}
    assert drive(lambda time: (0, 0.2 * time), is_split=False)[1] != {Hold.NONE}


def test_a_robot_comes_no_nearer_than_its_doubt_allows():
    scenario = bodies(1, changes={"target.kind": "gaussian", "target.centers": [1.45, 0]})
    scenario = with_values(scenario, {"target.sigma": 0.05, "control.leader_ratio": 100})
    controller, position = Controller(scenario), np.array([[1.0, 0]])
    for _ in range(100):
        state = SwarmState(position, doubt=np.array([0.2]))
        position = position + DT * controller.step(state, DT).velocity
    assert 1.5 - position[0, 0] == pytest.approx(0.05 + 0.03 + 0.2, abs=0.01)


@either_source
def test_a_crowd_on_a_localiser_is_never_latched_and_touches_nothing(is_split):
    scenario = located_fleet(3)
    outcome = mishaps.run(scenario, Localiser(scenario, 0.1, is_split).locate)
    assert (outcome.others_latched, outcome.contacts) == (0, 0)

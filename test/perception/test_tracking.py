from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_density_control import Scenario
from swarm_density_control.fleet.holds import HOLD_REASONS, Hold
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.perception.frames import FrameVote
from swarm_density_control.perception.odometry import odometry_to_world, world_to_odometry
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.scenario.keys import with_values


def pair(**changes):
    return with_values(Scenario(), {"swarm.count": 2, **changes})


def samples(robots, *positions):
    return PoseSamples(np.array(robots), np.array(positions, float), np.zeros(len(robots)))


def test_the_newest_good_sample_counts():
    tracker = Tracker(pair())
    tracker.observe(samples([0, 0, 0], (0.1, 0), (0.11, 0), (np.nan, 0)), 0.0)
    assert tracker.state(0.0).position[0].tolist() == [0.11, 0]
    assert tracker.holds(0.0).tolist() == [Hold.NONE, Hold.NEVER_SEEN]
    assert tracker.dropped_samples == 1


def test_a_jump_there_and_back_between_two_steps_is_still_a_jump():
    tracker = Tracker(pair())
    tracker.observe(samples([0], (0, 0)), 0.0)
    tracker.observe(samples([0, 0], (1, 0), (0, 0)), 0.05)
    assert tracker.holds(0.05)[0] == Hold.UNSTEADY


def test_a_jump_is_found_in_any_part_of_a_large_swarm():
    count, jumpers = 50_000, [0, 23_999, 24_000, 49_999]
    tracker = Tracker(pair(**{"swarm.count": count, "topics.layout": "batched"}))
    position = np.random.default_rng(0).uniform(-0.4, 0.4, (count, 2))
    for time in (0.0, 0.05):
        position[jumpers, 0] += 0.5
        tracker.observe(PoseSamples(np.arange(count), position, np.zeros(count)), time)
    assert np.flatnonzero(tracker.holds(0.05)).tolist() == jumpers
    assert (tracker.state(0.05).position == position).all()


def test_crossing_a_periodic_boundary_is_no_jump():
    tracker = Tracker(pair(**{"arena.boundary": "periodic"}))
    tracker.observe(samples([0, 1], (1.599, 0), (0, 0)), 0.0)
    tracker.observe(samples([0, 1], (-1.599, 0), (0.5, 0)), 0.05)
    assert tracker.holds(0.05).tolist() == [Hold.NONE, Hold.UNSTEADY]


def test_silence_does_not_count_as_steady_tracking():
    tracker = Tracker(pair(**{"safety.pose_timeout": 5}))
    tracker.observe(samples([0], (0, 0)), 0.0)
    tracker.observe(samples([0], (1, 0)), 0.05)
    assert tracker.holds(3.0)[0] == Hold.UNSTEADY


@given(st.lists(st.floats(), min_size=4, max_size=4), st.lists(st.floats(), min_size=4, max_size=4))
def test_a_drivable_robot_has_a_finite_position_whatever_arrives(first, second):
    tracker = Tracker(pair())
    for time, values in enumerate((first, second)):
        tracker.observe(samples([0, 1], values[:2], values[2:]), 0.1 * time)
    state = tracker.state(0.1)
    assert np.isfinite(state.position[state.drivable]).all()


def test_the_arena_is_in_the_frame_that_most_robots_use():
    vote = FrameVote(4, "")
    assert not vote.strangers(np.array([0]), ["odom"], np.array([0])).any()
    strange = vote.strangers(np.arange(4), ["odom", "/map", "map", ""], np.arange(4))
    assert (vote.arena_frame, strange.tolist()) == ("map", [True, False, False, False])


def test_a_named_frame_is_not_outvoted():
    vote = FrameVote(2, "world")
    assert vote.strangers(np.arange(2), ["map"], np.zeros(2, int)).all()


def test_odometry_is_placed_by_its_start_pose():
    scenario = pair(**{"topics.start_poses": [0, 0, 0, 1, 2, np.pi / 2]})
    one_metre_ahead = samples([1], (1, 0))
    world = odometry_to_world(scenario, one_metre_ahead)
    np.testing.assert_allclose([*world.position[0], *world.heading], [1, 3, np.pi / 2])
    np.testing.assert_allclose(world_to_odometry(scenario, world).position, [[1, 0]], atol=1e-12)


def test_the_state_gives_each_poses_age():
    tracker = Tracker(pair())
    tracker.observe(samples([0], (0, 0)), 1.0)
    assert tracker.state(1.25).age.tolist() == [0.25, np.inf]


def test_a_robot_is_held_once_its_pose_is_stale():
    tracker = Tracker(pair(**{"safety.pose_timeout": 0.5}))
    tracker.observe(samples([0, 1], (0, 0), (1, 0)), 0.0)
    tracker.observe(samples([1], (1, 0)), 0.3)
    assert tracker.state(0.49).drivable.tolist() == [True, True]
    assert tracker.state(0.51).drivable.tolist() == [False, True]
    assert tracker.holds(0.51)[0] == Hold.STALE


def test_a_long_silence_excuses_no_longer_a_step_than_the_timeout_does():
    # The robot was stopped after 0.5 s, so it is within 0.05 + 0.2 × (0.5 + 0.15) = 0.18 m.
    tracker = Tracker(pair())
    tracker.observe(samples([0, 1], (0, 0), (0, 0.5)), 0.0)
    tracker.observe(samples([0, 1], (0.17, 0), (0.19, 0.5)), 60.0)
    assert tracker.holds(60.0).tolist() == [Hold.NONE, Hold.UNSTEADY]


def test_a_robot_with_no_heading_is_held_only_if_its_commands_need_one():
    headless = PoseSamples(np.array([0]), np.zeros((1, 2)), np.full(1, np.nan))
    for frame, hold in (("body", Hold.NO_HEADING), ("world", Hold.NONE)):
        tracker = Tracker(pair(**{"robot.command_frame": frame}))
        tracker.observe(headless, 0.0)
        assert tracker.holds(0.0)[0] == hold


def test_after_a_jump_a_robot_waits_out_the_settle_time():
    tracker, held = Tracker(pair(**{"safety.settle_time": 0.95})), []
    tracker.observe(samples([0], (0, 0)), 0.0)
    for step in range(1, 13):
        tracker.observe(samples([0], (1, 0)), 0.1 * step)
        held.append(tracker.holds(0.1 * step)[0] == Hold.UNSTEADY)
    assert held == [True] * 10 + [False] * 2


def test_a_robots_own_wander_is_no_jump():
    # Six standard deviations over 0.2 s are 0.38 m, on top of 0.09 m without wander.
    tracker = Tracker(pair(**{"swarm.diffusion": 0.01}))
    tracker.observe(samples([0, 1], (0, 0), (0, 0.5)), 0.0)
    tracker.observe(samples([0, 1], (0.45, 0), (0.49, 0.5)), 0.05)
    assert tracker.holds(0.05).tolist() == [Hold.NONE, Hold.UNSTEADY]


def facing(heading, position=(0, 0)):
    return PoseSamples(np.array([0]), np.array([position], float), np.array([heading], float))


def odometry(starts=(-1, 0, 0, 1, 0, 0)):
    changes = {"topics.pose_type": "nav_msgs/msg/Odometry", "topics.start_poses": list(starts)}
    return Tracker(pair(**changes, **{"robot.radius": 0.1}))


def drive_off(tracker):
    """Robot 0 goes from (−1, 0) to (−0.2, 0) in a second."""
    for step in range(11):
        tracker.observe(samples([0, 1], (0.08 * step - 1, 0), (1, 0)), 0.1 * step)


@pytest.mark.parametrize(
    ("before", "after", "hold"),
    [(0, np.pi, Hold.UNSTEADY), (1, -0.5, Hold.UNSTEADY), (0, 0.4, 0), (3.1, -3.1, 0)],
)
def test_a_jump_in_heading_is_a_jump(before, after, hold):
    tracker = Tracker(pair())
    tracker.observe(facing(before), 0.0)
    tracker.observe(facing(after), 0.05)
    assert tracker.holds(0.05)[0] == hold


def test_after_a_glitch_both_places_are_obstacles_until_tracking_settles():
    tracker = Tracker(pair(**{"robot.radius": 0.1}))
    tracker.observe(samples([0], (0, 0)), 0.0)
    tracker.observe(samples([0], (1, 0)), 0.05)
    tracker.observe(samples([0], (1, 0.5)), 0.1)
    state = tracker.state(30)
    assert (state.position[0].tolist(), state.obstacles.position.tolist()) == ([1, 0.5], [[0, 0]])
    assert state.obstacles.radius[0] >= 0.1
    for time in np.arange(30, 31.2, 0.1):
        tracker.observe(samples([0], (0, 0)), time)
    assert tracker.state(time).obstacles is None


def test_an_unseen_robots_start_pose_is_an_obstacle():
    tracker = odometry()
    tracker.observe(samples([0], (-1, 0)), 0.0)
    assert tracker.state(0.0).obstacles.position.tolist() == [[1, 0]]
    assert odometry(starts=[0] * 6).state(0.0).obstacles is None


@pytest.mark.parametrize("start", [(-1, 0), (0, 0)])
def test_odometry_that_begins_far_away_is_held_until_it_is_reset(start):
    tracker = odometry([*start, 0, 0, 0, 0])
    tracker.observe(samples([0, 1], (25, 14), (2.0, 0)), 0.0)
    assert tracker.holds(0.0).tolist() == [Hold.OUTSIDE, Hold.NONE]
    if any(start):
        assert tracker.state(0.0).obstacles.position.tolist() == [[-1, 0]]
    assert "safety.max_outside" in tracker.warnings(0.0)[0]
    for time in np.arange(0.1, 1.3, 0.1):
        tracker.observe(samples([0], start), time)
    assert tracker.holds(time)[0] == Hold.NONE


def test_a_restarted_robot_stays_at_its_last_good_place_until_released():
    tracker = odometry()
    drive_off(tracker)
    for time in (20.0, 25.0):
        tracker.observe(samples([0, 1], (-0.99, 0), (1, 0)), time)
        assert tracker.holds(time).tolist() == [Hold.RESTARTED, Hold.NONE]
        np.testing.assert_allclose(tracker.state(time).position[0], (-0.2, 0))
        assert "swarm/release" in tracker.warnings(time)[0]
        tracker.reset()
    assert tracker.release().tolist() == [0]
    for time in np.arange(26, 27.3, 0.1):
        tracker.observe(samples([0, 1], (-1, 0), (1, 0)), time)
    state = tracker.state(time)
    assert (state.drivable[0], state.position[0].tolist(), state.obstacles) == (True, [-1, 0], None)


@pytest.mark.parametrize("before", [facing(0, (-0.97, 0)), facing(0.3, (-1, 0))])
def test_a_restart_is_seen_even_next_to_the_start(before):
    tracker = odometry()
    tracker.observe(before, 0.0)
    tracker.observe(facing(0, (-1, 0)), 0.05)
    assert tracker.holds(0.05)[0] == Hold.RESTARTED


@pytest.mark.parametrize(("told_at", "hold"), [(4.9, Hold.NONE), (0.0, Hold.RESTARTED)])
def test_turning_back_on_the_start_pose_as_told_is_no_restart(told_at, hold):
    tracker, role = odometry(), np.ones(2, np.uint8)
    tracker.commanded(Commands(np.zeros((2, 2)), np.array([-1.5, 0]), role, np.zeros(2)), told_at)
    tracker.observe(facing(0.15, (-1, 0)), 4.9)
    tracker.observe(facing(0, (-1, 0)), 5.0)
    assert tracker.holds(5.0)[0] == hold


def test_a_glitch_and_back_at_the_start_pose_is_no_restart():
    tracker = odometry()
    for step, pose in enumerate([facing(0, (-1, 0)), facing(2, (0, 0)), facing(0, (-1, 0))]):
        tracker.observe(pose, 0.05 * step)
    assert tracker.holds(0.1)[0] == Hold.UNSTEADY


def test_every_hold_has_a_reason_and_a_key_of_its_own():
    assert set(HOLD_REASONS) == set(Hold) - {Hold.NONE}
    assert len({key for key, _ in HOLD_REASONS.values()}) == len(HOLD_REASONS)


@pytest.mark.parametrize("turned", [0.6, 0.0], ids=["far", "no more than one pose could show"])
def test_a_restart_is_found_while_a_robot_turns_on_its_start_pose(turned):
    odometry = {"topics.pose_type": "nav_msgs/msg/Odometry", "topics.start_poses": [0] * 6}
    tracker = Tracker(pair(**odometry, **{"robot.model": "unicycle", "robot.radius": 0.1}))
    turning = Commands(np.zeros((2, 2)), np.ones(2), np.zeros(2, int), np.zeros(2))
    for step, heading in enumerate([turned, turned + 0.05, turned + 0.1, 0]):
        tracker.observe(replace(samples([0], (0, 0)), heading=np.array([heading])), step / 20)
        tracker.commanded(turning, step / 20)
    assert tracker.holds(0.15)[0] == Hold.RESTARTED

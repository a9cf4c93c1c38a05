import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from swarm_density_control import Scenario
from swarm_density_control.robots.frames import FrameVote
from swarm_density_control.robots.odometry import odometry_to_world, world_to_odometry
from swarm_density_control.robots.state import PoseSamples
from swarm_density_control.robots.tracking import Hold, Tracker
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

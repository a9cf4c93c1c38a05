import itertools
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from support.lab import RESTLESS

from swarm_density_control.ros.nodes.timing import Lockstep, Schedule

pytestmark = pytest.mark.ros

PERIODS = 400


def step_times(arrivals):
    """For a period of 1."""
    schedule, steps = Schedule(1.0, 0.0), []
    for arrival in [*arrivals, np.inf]:
        while schedule.deadline < min(arrival, PERIODS):
            steps.append(schedule.deadline)
            schedule.step(steps[-1])
        if arrival < PERIODS and schedule.allows_step(arrival):
            steps.append(arrival)
            schedule.step(arrival)
    return np.array(steps)


def arrivals_every(interval, phase):
    regular = np.arange(phase, PERIODS, interval)
    return np.sort(regular + np.random.default_rng(0).uniform(-0.03, 0.03, len(regular)))


@pytest.mark.parametrize("interval", [0.1, 0.67, 0.99, 1, 1.01, 1.33, 2, 7, 10 * PERIODS])
def test_the_rate_is_kept_whatever_the_tracker_does(interval):
    steps = step_times(arrivals_every(interval, 0.3))
    assert abs(len(steps) - PERIODS) <= 2
    assert np.diff(steps).max() <= 1.2 + 1e-9


@pytest.mark.parametrize("interval", [0.2, 0.998, 1, 1.002])
def test_steps_fall_on_the_arrivals_in_any_phase(interval):
    for phase in np.linspace(0.05, 1.05, 21):
        arrivals = arrivals_every(interval, phase)
        assert np.isin(step_times(arrivals), arrivals).mean() > 0.9


def test_a_stall_is_followed_by_no_burst():
    schedule = Schedule(1.0, 0.0)
    schedule.step(50.5)
    allowed = itertools.takewhile(lambda _: schedule.allows_step(50.6), range(50))
    assert len([schedule.step(50.6) for _ in allowed]) == 1


def seconds_for_steps(count, is_answered, delay):
    """Of a simulator that tries to step every 0.01 s. A controller needs `delay` for an answer."""
    lockstep, answers, steps = Lockstep(), [], 0
    for now in itertools.count(0, 0.01):
        if lockstep.allows_step(sum(at <= now for at in answers), now):
            is_busy = bool(answers) and answers[-1] > now
            answers += [now + delay] * (is_answered(steps) and not is_busy)
            if (steps := steps + 1) == count:
                return now


def test_simulated_time_waits_for_a_slow_controller():
    assert seconds_for_steps(100, lambda step: True, delay=0.095) > 0.1 * 80


@pytest.mark.parametrize(
    "is_answered",
    [lambda step: False, lambda step: step < 10, lambda step: step % 2 == 0],
    ids=["none", "ended", "half the rate"],
)
def test_simulated_time_hardly_waits_for_answers_that_do_not_come(is_answered):
    assert seconds_for_steps(100, is_answered, delay=0.005) < 1 + 2.1


def test_the_node_answers_poses_at_once_and_steps_on_without_them(lab):
    keys = {"topics.pose_type": "geometry_msgs/msg/PoseArray", "topics.pose": "poses"}
    keys |= {"control.rate": 1, "safety.pose_timeout": 2, "safety.command_timeout": 3}
    lab.start_controller({**RESTLESS, **keys}, sim_time=False)
    robots = lab.add_robots(pose_type=PoseArray, pose_topic="poses")
    publisher = lab.node.create_publisher(PoseArray, "poses", 10)
    stamps = robots[0].command_stamps
    lab.wait_for(lambda: len(stamps) >= 2 and publisher.get_subscription_count())

    # The timer has just fired, so by itself it would take a second.
    steps = len(stamps)
    lab.wait_for(lambda: len(stamps) > steps)
    sent_at = time.time()
    publisher.publish(PoseArray(poses=[robot.pose() for robot in robots]))
    lab.wait_for(lambda: robots[0].is_moving)
    assert stamps[-1] - sent_at < 0.5
    lab.wait_for(lambda: not robots[0].is_moving)

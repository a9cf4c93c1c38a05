import numpy as np
import pytest

from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.scenario.files import scenario_from


def follow(stamp_at, seconds, period=0.1, moves=True):
    """The tracker, and a robot's hold at each pose."""
    tracker, holds = Tracker(scenario_from({"swarm.count": 1})), []
    for time in np.arange(0, seconds + period / 2, period):
        position, stamp = np.array([[0.001 * time * moves, 0]]), np.array([stamp_at(time)], float)
        tracker.observe(PoseSamples(np.array([0]), position, np.zeros(1), stamp), time)
        holds.append(tracker.holds(time)[0])
    return tracker, holds


def queued(time):
    return 1000 + time - min(time / 4, 2.5)


def test_a_growing_queue_counts_as_age_and_then_stops_the_robot():
    tracker, holds = follow(queued, 1)
    assert tracker.state(1).age[0] == pytest.approx(0.25, abs=0.03)
    assert not any(holds)
    tracker, holds = follow(queued, 200, period=0.4)
    assert set(holds[7:]) == {Hold.DELAYED}
    (warning,) = tracker.warnings(200)
    assert warning.startswith("robot_0: ")
    assert "delay" in warning


def test_the_robot_drives_again_once_the_queue_has_drained():
    _, holds = follow(lambda time: 1000 + time - max(0, 2 - abs(time - 4) / 2), 9)
    assert (holds[40], holds[-1]) == (Hold.DELAYED, Hold.NONE)


@pytest.mark.parametrize(
    "stamp_at",
    [
        lambda time: time + 1e6,
        lambda time: 1000 + 0.99 * time,
        lambda time: 1000 + 1.01 * time,
        lambda time: 1000 + time - 30 * (time > 5),
        lambda time: 1000 + time + 30 * (time > 5),
        lambda time: 1000 + time + 30 * (5 < time < 5.5),
        lambda time: 1000,
        lambda time: 0,
        lambda time: np.nan,
    ],
    ids=[
        "skew",
        "slow",
        "fast",
        "set_back",
        "set_forward",
        "outlier",
        "constant",
        "zero",
        "missing",
    ],
)
def test_a_bad_clock_stops_nobody(stamp_at):
    assert not any(follow(stamp_at, 70, period=0.4)[1])


@pytest.mark.parametrize("stamp", [0, 1000])
def test_a_sender_that_never_renews_its_stamp_may_report_a_robot_at_rest(stamp):
    assert not any(follow(lambda _: stamp, 2, moves=False)[1])


def test_a_repeated_message_is_no_news():
    tracker, holds = follow(lambda time: 1000 + min(time, 1), 2, moves=False)
    assert (holds[14], holds[16]) == (Hold.NONE, Hold.REPEATED)
    assert not len(tracker.release())


def test_a_clock_that_stood_still_is_forgiven_by_a_release():
    tracker, holds = follow(lambda time: 1000 + time - np.clip(time - 1, 0, 2), 5, moves=False)
    assert holds[-1] == Hold.DELAYED
    assert tracker.release().tolist() == [0]
    assert tracker.holds(5)[0] == Hold.NONE

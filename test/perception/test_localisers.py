"""On `/tf`, odometry keeps a pose fresh although the localiser above it has died."""

import numpy as np
import pytest

from swarm_density_control import load_scenario
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.links.tf import TreePoses
from swarm_density_control.messages.transforms import encode_links
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.scenario.pose_types import TF_MESSAGE


class Robot:
    """It drives to and fro along x, and sends its odometry ten times a second."""

    def __init__(self):
        keys = {"swarm.count": 1, "topics.pose_type": TF_MESSAGE, "robot.max_speed": 0.2}
        scenario = load_scenario("demo", keys)
        self.poses, self.tracker, self.steps = TreePoses(scenario), Tracker(scenario), 0

    def send(self, parent, child, x, stamp, topic=0):
        pose = np.array([x, 0, 0, 0, 0, 0, 1])
        decoded = self.poses.decode(
            [topic], [encode_links(round(1e9 * stamp), parent, [(child, pose)])]
        )
        self.tracker.observe(decoded.samples, self.steps / 10)

    def drive(self, steps, every=None, stamp_at=lambda time: time + 1):
        """The hold after each step. The localiser speaks once in `every` steps."""
        holds = []
        for _ in range(steps):
            time = self.steps / 10
            if every and self.steps % every == 0:
                self.send("map", "odom", 0.1, stamp_at(time))
            self.send("odom", "robot_0/base_link", np.sin(0.2 * time), time)
            holds.append(self.tracker.holds(time)[0])
            self.steps += 1
        return holds


@pytest.mark.parametrize(("every", "within"), [(2, 10), (20, 45)])
def test_a_robot_is_held_and_named_while_its_localiser_is_silent(every, within):
    robot = Robot()
    assert not any(robot.drive(70, every)[20:])
    assert robot.drive(within)[-1] == Hold.UNLOCALISED
    assert robot.tracker.warnings(robot.steps / 10)[0].startswith("robot_0: its localiser")
    assert robot.drive(21, every)[-1] == Hold.NONE


@pytest.mark.parametrize(("stamp", "hold"), [(7, Hold.UNLOCALISED), (0, Hold.NONE)])
def test_repeating_an_old_stamp_is_silence_but_sending_none_is_not(stamp, hold):
    assert Robot().drive(20, 2, lambda _: stamp)[-1] == hold


def test_odometry_under_a_static_link_drifts_and_under_a_localiser_it_does_not():
    alone, localised = Robot(), Robot()
    alone.send("map", "odom", 0.1, 0, topic=1)
    assert not any(alone.drive(100) + localised.drive(100, 2))
    assert alone.tracker.state(10).doubt > 0.01
    assert localised.tracker.state(10).doubt is None

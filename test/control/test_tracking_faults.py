"""What goes wrong with a tracker, on a clock that the test controls."""

import math
from dataclasses import replace

import numpy as np
import pytest

from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import Role
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

POSE_TIMEOUT_STEPS = 10
SETTLE_STEPS = 20
CORNERS = [(-1.0, -0.5, 0.3), (1.0, -0.5, 2.0), (-1.0, 0.5, -1.0), (1.0, 0.5, 3.0)]
# Everyone wanders, so a zero command always means a stop.
RESTLESS = {
    "swarm.follower_motion": "commanded",
    "swarm.diffusion": 0.001,
    "robot.radius": 0,
    "target.kind": "gaussian",
    "safety.start_armed": True,
}
# Robots with bodies, which all want to be at the origin.
CONTEST = {
    "swarm.diffusion": 0.0,
    "robot.radius": 0.1,
    "target.sigma": 0.1,
    "safety.start_armed": False,
}


class Tracked(Loop):
    """The poses of `silent` robots are lost, and `tamper` may spoil the others."""

    def __init__(self, keys=(), starts=CORNERS):
        starts = np.array(starts)
        places = {
            "swarm.count": len(starts),
            "simulator.start_positions": starts[:, :2].ravel().tolist(),
        }
        super().__init__(scenario_from(RESTLESS | places | dict(keys)), is_interlocked=True)
        self.plant.heading = starts[:, 2]
        self.silent, self.tamper = [], lambda poses: poses

    def steps(self, count=1):
        """Gives which robots are told to move in the last of them."""
        for _ in range(count):
            poses = self.tamper(self.plant.sense())
            self.last = self.advance(poses.part(np.flatnonzero(~np.isin(poses.robot, self.silent))))
        commands = self.last.commands
        return (commands.velocity.any(axis=1) | (commands.turn_rate != 0)).tolist()

    def closest_approach(self, steps):
        return min(self.steps() and math.dist(*self.plant.position) for _ in range(steps))


def started(keys=()):
    lab = Tracked(keys)
    assert all(lab.steps(5))
    return lab


def test_a_stale_robot_stays_an_obstacle():
    # With the motion check at `stop`, the gap allows for an unconfirmed robot too.
    lab = Tracked(CONTEST | {"safety.motion_check": "warn"}, [(-0.8, 0, 0), (0, 0.001, 0)])
    lab.steps(5)
    lab.silent = [1]
    lab.steps(POSE_TIMEOUT_STEPS + 1)
    lab.step.interlock.arm()
    # The target lies under the silent robot, so the other one comes as close as it may.
    assert 0.2 < lab.closest_approach(250) < 0.35


def test_a_robot_that_is_hidden_after_a_glitch_is_kept_clear_of_where_it_was():
    lab = Tracked(CONTEST | {"control.gain": 4}, [(-0.6, 0, 0), (0, 0.001, 0)])
    lab.steps(5)
    lab.tamper = lambda poses: replace(poses, position=np.array([poses.position[0], (1.0, 0.7)]))
    lab.step.interlock.arm()
    lab.steps(2)
    lab.silent = [1]
    assert 0.2 < lab.closest_approach(200) < 0.45


def test_a_robot_may_join_late():
    lab = Tracked({"safety.require_all": False})
    lab.silent = [0]
    assert lab.steps(5) == [False, True, True, True]
    assert lab.last.status.holds.tolist() == [Hold.NEVER_SEEN, 0, 0, 0]
    assert Role.LEADER in lab.last.commands.role[1:]
    lab.silent = []
    assert all(lab.steps(3))
    assert not lab.last.status.holds.any()


@pytest.mark.parametrize("model", ["holonomic", "unicycle"])
def test_a_robot_that_needs_its_heading_stops_without_it(model):
    lab = started({"robot.model": model})
    lab.tamper = lambda poses: replace(poses, heading=poses.heading * [1, np.nan, 1, 1])
    assert lab.steps(2) == [True, False, True, True]


def test_swapped_and_jumping_robots_stop_until_tracking_is_steady():
    lab = started()
    lab.tamper = lambda poses: replace(poses, robot=np.array([1, 0, 2, 3]))
    assert lab.steps(2) == [False, False, True, True]
    lab.tamper = lambda poses: poses
    assert lab.steps(SETTLE_STEPS - 1) == [False, False, True, True]
    assert all(lab.steps(5))

    lab.plant.position[3, 0] -= 0.4
    assert lab.steps(2) == [True, True, True, False]
    assert all(lab.steps(SETTLE_STEPS + 2))

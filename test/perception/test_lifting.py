import numpy as np
import pytest

from swarm_density_control.fleet.holds import Hold
from swarm_density_control.perception.conventions import arena_poses
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.scenario.files import scenario_from

FREE, LIFTED = Hold.NONE, Hold.LIFTED


class Three:
    def __init__(self, changes=None):
        self.scenario = scenario_from({"swarm.count": 3, **(changes or {})})
        self.tracker, self.time = Tracker(self.scenario), 0.0

    def stand(self, heights, seconds=2):
        """Each robot's pose comes by itself. Gives the holds."""
        for _ in range(round(10 * seconds)):
            self.time += 0.1
            for robot, height in enumerate(heights):
                pose = np.array([[0.1 + robot / 2, 0.3, height]]), np.eye(4)[3:]
                samples = arena_poses(self.scenario, np.array([robot]), *pose)
                self.tracker.observe(samples, self.time)
        return self.tracker.holds(self.time).tolist()


@pytest.mark.parametrize("floor", [(0, 0, 0), (0.1, 0.35, 0.2), (0.9, 0.9, 0.9), (-2, -2, -2)])
def test_a_lifted_robot_is_held_until_it_has_stood_for_a_while(floor):
    three = Three()
    assert three.stand(floor) == [FREE] * 3
    assert three.stand(np.add(floor, (0, 0.8, 0)), 30) == [FREE, LIFTED, FREE]
    assert "robot_1: more than safety.max_lift" in three.tracker.warnings(three.time)[0]
    assert three.stand(floor, 0.5)[1] == Hold.UNSTEADY
    assert three.stand(floor, 1) == [FREE] * 3


@pytest.mark.parametrize("heights", [(0.9, 0.1, 0.1), (0.1, 0.1, 0.9)])
def test_one_that_is_first_seen_in_the_air_is_held_unless_it_is_released(heights):
    three = Three()
    assert three.stand(heights) == [LIFTED if height > 0.5 else FREE for height in heights]
    assert three.tracker.release().tolist() == [np.argmax(heights)]
    assert three.stand(heights) == [FREE] * 3


def test_a_ramp_and_a_wild_pose_are_no_lift():
    three = Three()
    for height in np.arange(0, 0.6, 0.001):
        assert three.stand((height, 0, 0), 0.1) == [FREE] * 3
    three.stand((0.6, -50, 0), 0.1)
    assert three.stand((0.6, 0, 0), 0.1) == [FREE] * 3


@pytest.mark.parametrize(
    "changes", [{"safety.max_lift": np.inf}, {"arena.size": [4, 4, 4], "safety.max_jump": np.inf}]
)
def test_it_can_be_off_and_leaves_drones_alone(changes):
    three = Three(changes)
    three.stand((0, 0, 0))
    assert three.stand((0, 0.8, 0)) == [FREE] * 3

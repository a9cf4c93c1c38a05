"""What the swarm makes of bumpers and cliff sensors."""

import numpy as np
from support.driving import bodies

from swarm_density_control import Controller
from swarm_density_control.fleet.hazards import CLIFF_SENSORS, Hazards
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.perception import Perception

VALUES = {"topics.hazards": "{name}/hazard_detection", "robot.radius": 0.1, "arena.size": [6, 6]}


class Room:
    """The first robot faces +y, and is the one that feels things."""

    def __init__(self, other=(2, 2), **changes):
        self.scenario = bodies(2, changes=VALUES | changes)
        self.perception, self.time = Perception(self.scenario), 0.0
        self.position = np.array([(1, 0), other], float)

    def feel(self, *sensors, after=0.1):
        """The places that are marked."""
        self.time += after
        poses = PoseSamples(np.arange(2), self.position.copy(), np.full(2, np.pi / 2))
        self.perception.observe_poses(poses, self.time)
        self.perception.observe_hazards([Hazards(0, frozenset(sensors))], self.time)
        self.state = self.perception.state(self.time)
        return self.state.obstacles.position if self.state.obstacles else np.zeros((0, 2))

    @property
    def holds(self):
        return self.perception.holds(self.time).tolist()


def test_a_hit_stops_one_robot_for_a_moment_and_marks_the_side_that_felt_it():
    room = Room()
    np.testing.assert_allclose(room.feel("bump_left"), [(0.857, 0.046)], atol=0.002)
    assert room.holds == [Hold.BUMPED, Hold.NONE] and room.state.drivable.tolist() == [False, True]
    for _ in range(20):
        marks = room.feel("bump_left")
    assert len(marks) == 1 and not any(room.holds)


def test_another_robot_keeps_off_the_mark():
    room = Room(other=(1.19, 0.3))
    room.feel("cliff_front_right")
    (mark,), wanted = room.state.obstacles.position, np.zeros((2, 2))
    towards = mark - room.position[1]
    wanted[1] = towards
    velocity, _ = Controller(room.scenario).pilot.drive(room.state, wanted, 0.1)
    in_world = velocity[1, ::-1] * (-1, 1)
    assert in_world @ towards < 0.25 * towards @ towards


def test_a_bumper_that_stays_pressed_stops_its_robot_again_when_that_pushes_on():
    room = Room()
    for _ in range(20):
        room.feel("bump_front_center")
    room.position[0, 1] += 0.06
    assert len(room.feel("bump_front_center")) == 2 and room.holds[0] == Hold.BUMPED


def test_a_bump_is_forgotten_later_each_time_or_on_release_but_a_drop_never_is():
    room = Room()
    room.feel("bump_left", "cliff_side_right")
    assert [len(room.feel(after=seconds)) for seconds in (590, 20)] == [2, 1]
    room.feel("bump_left")
    assert len(room.feel(after=1190)) == 2
    room.perception.release()
    room.perception.reset()
    assert room.feel(after=1e5)[:, 0] > 1


def test_a_bump_into_another_robot_leaves_no_mark():
    room = Room(other=(1, 0.2))
    assert not len(room.feel("bump_front_center")) and room.holds[0] == Hold.BUMPED


def test_touching_a_dock_is_no_hit():
    room = Room(**{"docks.poses": [1, 0.02, np.pi / 2]})
    assert not len(room.feel("bump_front_center", "cliff_front_left")) and not any(room.holds)


def test_a_robot_that_is_picked_up_waits_and_has_found_no_drop():
    room = Room()
    room.feel("cliff_front_left")
    for _ in range(30):
        marks = room.feel(*CLIFF_SENSORS, "wheel_drop")
    assert not len(marks) and room.holds[0] == Hold.LIFTED
    assert "robot_0: a wheel is off the floor" in room.perception.warnings(room.time)[0]
    for _ in range(20):
        marks = room.feel()
    assert not len(marks) and not any(room.holds)

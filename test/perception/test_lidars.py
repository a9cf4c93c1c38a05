"""Scans from an independent ray caster, and what the swarm makes of them."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.driving import bodies

from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles, PoseSamples, SwarmState
from swarm_density_control.perception.lidar import floor
from swarm_density_control.perception.lidar.sweeps import Mount, Scan
from swarm_density_control.perception.perception import Perception

STEP, RADIUS = np.pi / 180, 0.1
BAG = (1.0, 0.5, 0.15)
NOTHING = Obstacles.standing(np.zeros((0, 2)), 0)


class Room:
    """Robots among discs (x, y, radius). Each step is a tenth of a second."""

    def __init__(self, poses=((0, 0, 0),), mount=(), noise=0.01, **changes):
        values = {"topics.scan": "{name}/scan", "robot.radius": RADIUS, "arena.size": [6, 6]}
        self.perception = Perception(bodies(len(poses), changes=values | changes))
        self.poses, self.mount, self.time = np.array(poses, float), Mount(*mount), 0.0
        self._random, self._noise = np.random.default_rng(0), noise

    def scan(self, robot, discs, empty=np.inf):
        pose, mount = self.poses[robot], self.mount
        others = [(*other[:2], RADIUS) for other in np.delete(self.poses, robot, axis=0)]
        origin = complex(*pose[:2]) + complex(mount.x, mount.y) * np.exp(1j * pose[2])
        beams = np.exp(1j * (pose[2] + mount.yaw + mount.spin * (STEP * np.arange(360) - np.pi)))
        ranges = np.full(360, np.inf)
        for x, y, radius in [*discs, *others]:
            centre = (complex(x, y) - origin) / beams
            hits = (centre.real > 0) & (abs(centre.imag) < radius)
            near_side = centre.real - np.sqrt(abs(radius**2 - centre.imag**2))
            ranges[hits] = np.minimum(ranges, near_side)[hits]
        ranges += self._random.normal(0, self._noise, 360)
        ranges[ranges > 3.5] = empty
        return Scan(robot, ranges, -np.pi, STEP, 0.12, 3.5, mount=mount)

    def step(self, scans):
        count, self.time = len(self.poses), self.time + 0.1
        stamp = np.full(count, 50 + self.time)
        poses = PoseSamples(
            np.arange(count), self.poses[:, :2].copy(), self.poses[:, 2].copy(), stamp
        )
        self.perception.observe_poses(poses, self.time)
        self.perception.observe_scans(scans, self.time)
        return self.perception.state(self.time).obstacles or NOTHING

    def watch(self, discs, steps=6, robots=None, **options):
        for _ in range(steps):
            robots = robots or range(len(self.poses))
            seen = self.step([self.scan(robot, discs, **options) for robot in robots])
        return seen


def outlines(seen, disc):
    """Whether there are marks, all on this disc's edge, and nothing moves."""
    misses = lengths(seen.position - disc[:2]) - disc[2]
    return len(misses) > 2 and abs(misses).max() < 0.05 and not seen.may_move.any()


@pytest.mark.parametrize("mount", [(), (-0.04, 0.03, np.pi / 2), (0.05, 0, 1, -1)])
def test_a_bag_is_marked_where_it_is_but_other_robots_and_mapped_walls_are_not(mount):
    pillar = {"arena.obstacles": [-1.05, -1.05, -0.95, -0.95]}
    room = Room([(0, 0, 2), (0.3, -0.1, -1), (2, 0, 0)], mount, **pillar)
    assert outlines(room.watch([BAG, (-1, -1, 0.05)]), BAG)


@pytest.mark.parametrize(
    "reading, clears",
    [
        (np.inf, True),
        (0, True),
        (3.5, True),
        (99, True),
        (np.nan, True),
        (0.05, False),
        (-1, False),
    ],
)
def test_a_mark_goes_only_when_a_beam_is_known_to_have_passed(reading, clears):
    room, landmark = Room(), (-1, 0, 0.3)
    room.watch([BAG, landmark], empty=reading)
    marks = room.watch([landmark], empty=reading).position
    assert (marks[:, 0] < 0).any() and (marks[:, 0] > 0).any() != clears
    assert lengths(marks).min() > 0.6 and lengths(marks).max() < 1.2


def test_minus_infinity_is_something_too_near_to_measure():
    room = Room()
    scan = room.scan(0, [])
    scan.ranges[170:190] = -np.inf
    for _ in range(3):
        seen = room.step([scan])
    assert len(seen.radius) and np.allclose(seen.position, (0.12, 0), atol=0.03)


def test_what_is_hidden_or_outside_the_field_of_view_is_remembered():
    room = Room()
    room.watch([BAG])
    assert (lengths(room.watch([(0.5, 0.25, 0.2)]).position) > 0.9).sum() > 2
    for _ in range(6):
        seen = room.step([replace(room.scan(0, []), ranges=np.full(120, np.inf))])
    assert (lengths(seen.position) > 0.9).sum() > 2


def test_a_thin_leg_that_one_robot_sees_is_not_erased_by_one_that_looks_past_it():
    room, leg = Room([(0, 0, 0), (0, 2.5, 0)]), (0.4, 0, 0.01)
    for step in range(15):
        seen = room.step([room.scan(0, [leg])] * (step % 2 == 0) + [room.scan(1, [])])
        assert step < 3 or (len(seen.radius) and np.allclose(seen.position, leg[:2], atol=0.05))


def test_nothing_seems_to_move_while_a_robot_drives_round_a_thing():
    room = Room([(0, 0, 0)], noise=0.02)
    for angle in np.arange(0, 3, 0.025):
        room.poses[0] = BAG[0] + 0.7 * np.cos(angle), BAG[1] + 0.7 * np.sin(angle), angle
        assert not room.watch([(*BAG[:2], 0.3)], steps=1).may_move.any()


@pytest.mark.parametrize("velocity", [(-1.0, 0), (0, 1.0)])
def test_two_legs_are_one_person_who_walks_stops_and_leaves_no_marks(velocity):
    room, end, across = Room([(0, 0, 0), (0, 1, 0)]), np.array([1.0, 0]), np.flip(velocity) * 0.1
    for step in range(40):
        body = end + np.multiply(velocity, min(step - 20, 0) / 10)
        stride = np.multiply(velocity, 0.12 * np.sin(0.6 * step) * (step < 20))
        seen = room.watch([(*body + sign * (across + stride), 0.06) for sign in (1, -1)], steps=1)
        if step == 19:
            np.testing.assert_allclose(seen.velocity[seen.may_move], [velocity], atol=0.35)
    assert seen.berths.tolist() == [0.3] and not seen.velocity.any()
    np.testing.assert_allclose(seen.position, [end], atol=0.15)
    assert not room.watch([(-2, 0, 0.2)], steps=12).may_move.any()


def test_one_who_has_always_stood_gets_a_berth_within_half_a_second_of_setting_off():
    room = Room([(0, 0, 0), (1, 1.5, 0)])
    assert outlines(room.watch([(1, 0, 0.3)], steps=15), (1, 0, 0.3))
    for step in range(1, 11):
        seen = room.watch([(1, -0.75 * (step / 10) ** 2, 0.3)], steps=1)
        assert step < 5 or seen.may_move.sum() == 1
    assert seen.velocity[seen.may_move][0, 1] < -0.6


def test_a_walker_who_appears_beside_a_box_does_not_take_it_along():
    room, box = Room([(0, 0, 0)]), (1.0, 0, 0.2)
    marks = len(room.watch([box], steps=15).radius)
    for step in range(25):
        seen = room.watch([box, (0.95 - 0.05 * step, 0.42 + 0.05 * step, 0.15)], steps=1)
        assert (lengths(seen.position[~seen.may_move] - box[:2]) < 0.25).sum() > 0.8 * marks
    assert outlines(room.watch([box], steps=15), box)


def test_a_chair_that_was_pushed_in_becomes_furniture(monkeypatch):
    monkeypatch.setattr(floor, "_LONGEST_STAND", 40)
    room, chair = Room([(0, 0, 0), (0, 1, 0)]), (1.0, 0, 0.2)
    for step in range(-20, 60):
        seen = room.watch([(1, min(step, 0) / 10, 0.2)], steps=1)
        assert step < -10 or len(seen.radius)
        assert step != 30 or seen.may_move.all()
    assert outlines(room.watch([chair], steps=20), chair)


def test_people_side_by_side_each_get_a_velocity():
    room = Room()
    for step in range(18):
        seen = room.watch([(3 - step / 10, y, 0.25) for y in (-0.5, 0, 0.5)], steps=1)
    assert (seen.velocity[:, 0] < -0.6).sum() >= 2


def test_a_late_scan_is_placed_where_its_robot_faced_at_the_stamp():
    room, late = Room(), []
    for _ in range(12):
        room.poses[0, 2] += 0.1
        late.append(replace(room.scan(0, [BAG]), stamp=50 + room.time + 0.1))
        seen = room.step(late[-4:-3])
    assert outlines(seen, BAG)


@pytest.mark.parametrize("fault", ["silent", "one old scan"])
def test_a_lidar_that_fails_holds_only_its_own_robot(fault):
    room = Room([(0, 0, 0), (2, 0, 0)])
    for _ in range(3):
        scan = replace(room.scan(1, [BAG]), stamp=50.1 + room.time)
        room.step([room.scan(0, [BAG]), scan])
    assert not room.perception.holds(room.time).any()
    for _ in range(7):
        room.step([room.scan(0, [BAG]), *[scan] * (fault != "silent")])
    assert room.perception.holds(room.time).tolist() == [Hold.NONE, Hold.NO_SCAN]
    assert room.perception.state(room.time).drivable.tolist() == [True, False]
    assert "robot_1: no fresh scan" in room.perception.warnings(room.time)[0]


def test_the_scan_of_a_robot_whose_pose_has_jumped_is_not_used():
    room = Room()
    room.watch([BAG])
    scan = room.scan(0, [BAG])
    room.poses[0, :2] = -1.5, 0
    for _ in range(5):
        seen = room.step([scan])
    assert outlines(seen.part(seen.radius < RADIUS), BAG)


def test_nan_says_nothing_if_the_driver_writes_infinity_for_no_return():
    room, wall = Room(), (-1, 0, 0.5)
    room.watch([BAG, wall])
    for _ in range(6):
        scan = room.scan(0, [wall])
        scan.ranges[180:240] = np.nan
        seen = room.step([scan])
    assert (seen.position[:, 0] > 0).any()


def test_a_walker_in_a_hall_leaves_no_marks_where_no_return_is_nan():
    room = Room()
    for step in range(90):
        seen = room.watch([(1, step / 10 - 4, 0.25)], steps=1, empty=np.nan)
        assert not room.perception.holds(room.time).any()
    assert not len(seen.radius)


def test_one_scan_makes_no_obstacle_and_two_do():
    room, wall = Room(), (-1, 0, 0.5)
    room.watch([wall])
    for discs in ([BAG, wall], [wall], [wall], [BAG, wall]):
        assert (room.watch(discs, steps=1).position[:, 0] < 0).all()
    assert (room.watch([BAG, wall], steps=1).position[:, 0] > 0).any()


def test_one_scan_erases_no_obstacle_even_if_it_has_long_been_out_of_sight():
    room, wall = Room(), (-1, 0, 0.5)
    room.watch([BAG, wall])
    for _ in range(2):
        for _ in range(12):
            scan = room.scan(0, [wall])
            room.step([replace(scan, ranges=scan.ranges[:120])])
        assert (room.watch([wall], steps=1).position[:, 0] > 0).sum() > 2
    assert (room.watch([wall], steps=1).position[:, 0] < 0).all()


@pytest.mark.parametrize("reading", [np.inf, 0, np.nan, 3.5, 0.121, 0.05, -np.inf])
def test_a_lidar_that_loses_all_it_saw_erases_nothing_and_is_held_until_it_sees_again(reading):
    room = Room(**{"robot.radius": 0.15})
    room.watch([BAG])
    for _ in range(30):
        seen = room.step([replace(room.scan(0, []), ranges=np.full(360, reading))])
    assert outlines(seen, BAG) and room.perception.holds(room.time) == [Hold.BROKEN_LIDAR]
    assert "robot_0: its lidar no longer sees" in room.perception.warnings(room.time)[0]
    room.watch([BAG], steps=1)
    assert not room.perception.holds(room.time).any()


def test_release_says_that_there_really_is_nothing_to_see():
    room = Room()
    room.watch([BAG])
    room.watch([], steps=10)
    assert room.perception.release().tolist() == [0]
    assert not len(room.watch([], steps=10).radius) and not room.perception.holds(room.time).any()


def test_a_lidar_that_was_dead_from_the_start_is_found_out_by_what_others_see():
    room = Room([(0, 0, 0), (2, 0, 0)])
    for _ in range(10):
        room.step([room.scan(0, [BAG]), replace(room.scan(1, []), ranges=np.full(360, np.inf))])
    assert room.perception.holds(room.time).tolist() == [Hold.NONE, Hold.BROKEN_LIDAR]


@pytest.mark.parametrize(("sees", "hold"), [(True, Hold.BROKEN_LIDAR), (False, Hold.NONE)])
def test_a_lidar_must_see_a_robot_of_its_own_size_that_sees_it(sees, hold):
    room = Room([(0, 0, 0), (1, 0, 0)])
    blank = [replace(room.scan(robot, []), ranges=np.full(360, np.inf)) for robot in (0, 1)]
    for _ in range(10):
        room.step([room.scan(0, []) if sees else blank[0], blank[1]])
    assert room.perception.holds(room.time).tolist() == [Hold.NONE, hold]


@pytest.mark.parametrize(("x", "hold"), [(1, Hold.BROKEN_LIDAR), (-1, Hold.NONE)])
def test_a_lidar_must_see_a_near_wall_of_the_map_but_no_box(tmp_path, x, hold):
    pixels = np.full((60, 60), 255, np.uint8)
    pixels[:, 50] = 0
    Image.fromarray(pixels).save(tmp_path / "plan.png")
    floor_plan = {"arena.map": str(tmp_path / "plan.png"), "arena.obstacles": [-2, -1, -1.5, 1]}
    room = Room([(x, 0, 0)], **floor_plan)
    room.watch([], steps=10)
    assert room.perception.holds(room.time) == [hold]


@pytest.mark.parametrize("is_carried_off", [True, False])
def test_a_lidar_that_saw_only_a_robot_is_broken_unless_that_robot_has_gone(is_carried_off):
    room = Room([(0, 0, 0), (1, 0, 0)])
    room.watch([])
    blank = replace(room.scan(0, []), ranges=np.full(360, np.inf))
    room.poses[1] *= np.nan if is_carried_off else 1
    for _ in range(10):
        room.step([blank])
        assert not (is_carried_off and room.perception.holds(room.time)[0])
    assert is_carried_off or room.perception.holds(room.time)[0] == Hold.BROKEN_LIDAR


def test_what_is_round_a_charger_is_an_obstacle_except_to_a_robot_in_the_lane():
    dock, large_charger, bag = {"docks.poses": [1, 0, 0]}, (1.23, 0, 0.12), (0.95, 0, 0.05)
    assert len(Room([(1.2, 1, 0)], **dock).watch([large_charger]).radius)
    room = Room([(0.55, 0, 0)], **dock)
    assert not len(room.watch([large_charger]).radius)
    assert len(room.watch([large_charger, bag]).radius)


def test_a_robot_that_says_it_is_docked_needs_no_scans_even_if_its_pose_has_drifted():
    room = Room(**{"docks.poses": [0.3, 0, 0], "docks.kind": "create3"})
    for is_docked, hold in ((True, Hold.NONE), (False, Hold.NO_SCAN)):
        for _ in range(55):
            room.perception.observe_docked(np.array([0]), np.array([is_docked]), room.time)
            room.step([])
        assert room.perception.holds(room.time) == [hold]


def test_a_robot_whose_pose_is_in_doubt_is_no_obstacle_where_it_really_is():
    room, really = Room([(0, 0, 0), (1, 0, 0)]), (1, 0.25, RADIUS)
    lidars = room.perception.lidars
    for _ in range(6):
        room.time += 0.1
        state = SwarmState(room.poses[:, :2], doubt=np.array([0.1, 0.15]))
        lidars.trail.observe(PoseSamples(np.arange(2), state.position, np.zeros(2)), room.time)
        lidars.observe([room.scan(0, [really, (-1, 0, 0.2)])], room.time)
        seen = lidars.obstacles(room.time, state, np.ones(2, bool))
    assert outlines(seen, (-1, 0, 0.2))

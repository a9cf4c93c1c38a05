"""The transport law and the baselines, with everything else that a scenario may hold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from swarm_density_control import Controller, InputError, Obstacles, Role, SwarmState, score
from swarm_density_control.results.placement import PlacementScorer
from swarm_density_control.scenario.files import scenario_from

DT = 0.1
BASE = {
    "arena.size": [6.0, 4.0],
    "swarm.count": 8,
    "control.law": "transport",
    "control.rate": 1 / DT,
    "robot.max_speed": 1.0,
    "target.kind": "gaussian",
    "target.sigma": 0.5,
}
BODIES = {"robot.radius": 0.125, "safety.margin": 0.08, "robot.max_speed": 0.5}
BODIES |= {"robot.max_acceleration": 100.0}  # They follow a command at once.
TWO_DOORS = [-0.05, -2, 0.05, -1.5, -0.05, -0.8, 0.05, 0.8, -0.05, 1.5, 0.05, 2]


class Swarm:
    """Robots that do just as they are told."""

    def __init__(self, changes=(), start=None):
        self.controller = Controller(scenario_from(BASE | dict(changes)))
        scenario = self.scenario = self.controller.scenario
        shape = (scenario.robot_count, scenario.pose_dimension)
        scattered = np.random.default_rng(3).uniform(-1.7, 1.7, shape)
        self.position = scattered if start is None else np.array(start, float)
        self.roles = []

    def run(self, seconds, **known):
        for _ in range(round(seconds / DT)):
            commands = self.controller.step(SwarmState(self.position, **known), DT)
            self.position = self.position + DT * commands.velocity
            self.roles.append(commands.role)
        self.commands = commands
        return self.position

    def passes(self, x, seconds, rows=slice(None), **known):
        """Whether these robots all get beyond `x` within so many seconds."""
        steps = range(round(seconds / DT))
        return any((self.run(DT, **known)[rows, 0] > x).all() for _ in steps)

    @property
    def error(self):
        scores = score(self.controller.scenario, self.position, self.controller.time)
        return scores["placement_error"]


def left_room(count):
    return [(-2.4 + 0.6 * (robot // 3), -0.2 + 0.7 * (robot % 3)) for robot in range(count)]


@pytest.fixture
def ring(tmp_path):
    x, y = np.meshgrid(np.linspace(-3, 3, 150), np.linspace(-2, 2, 100), indexing="ij")
    np.save(tmp_path / "ring.npy", 1.0 * (abs(np.hypot(x, y) - 1.5) < 0.07))
    return {"target.kind": "grid", "target.file": str(tmp_path / "ring.npy")}


def radii_and_angles(position):
    angles = np.sort(np.arctan2(*position.T[::-1]))
    return np.hypot(*position.T), np.diff(angles, append=angles[0] + 2 * np.pi)


@pytest.mark.parametrize("law", ["transport", "assignment"])
def test_a_thin_ring_gets_evenly_spaced_robots_and_then_rests(ring, law):
    swarm = Swarm(ring | BODIES | {"control.law": law, "control.rest": True})
    radii, angles = radii_and_angles(swarm.run(12))
    assert_allclose(radii, 1.5, atol=0.09)
    assert_allclose(angles, np.pi / 4, atol=0.05)
    assert swarm.controller.is_resting


def test_only_the_budget_leads_and_the_role_passes_round(ring):
    swarm = Swarm(ring)
    swarm.run(0.1)
    assert swarm.commands.velocity.any(axis=1).tolist() == (swarm.commands.role == 1).tolist()
    swarm.run(6)
    leads = np.array(swarm.roles) == Role.LEADER
    assert set(leads.sum(axis=1)) == {3}
    assert leads.any(axis=0).all()


def test_nobody_owns_a_place(ring):
    swarm = Swarm(ring)
    swarm.position = swapped = swarm.run(8)[::-1].copy()
    swarm.controller.step(SwarmState(swapped), 0.5)
    assert_allclose(swarm.run(2), swapped, atol=0.15)


def test_held_robots_use_none_of_the_budget_and_the_others_close_the_gap(ring):
    swarm = Swarm(ring | {"swarm.count": 12})
    free = np.arange(12) >= 3
    angles = radii_and_angles(swarm.run(10, drivable=free)[free])[1]
    assert {(role == Role.LEADER).sum() for role in swarm.roles} == {3}
    assert_allclose(angles, 2 * np.pi / 9, atol=0.05)


def test_a_robot_that_cannot_lead_keeps_the_share_around_it():
    line = {"arena.size": [4.0], "target.kind": "uniform", "swarm.count": 4}
    swarm = Swarm(line | {"swarm.plastic_fraction": 0.75}, [[1.0], [1.2], [1.4], [-0.5]])
    assert_allclose(np.sort(swarm.run(12)[:, 0]), [-1.5, -0.5, 0.5, 1.5], atol=0.03)
    assert {role[3] for role in swarm.roles} == {Role.NON_PLASTIC}


def test_the_fullest_robots_lead_and_those_in_reserve_never_do():
    swarm = Swarm({"battery.aware": True, "battery.reserve": 0.2})
    swarm.run(15, charge=np.array([0.1, 0.3, 0.3, 0.3, 0.3, 0.3, 1, 1]))
    assert np.flatnonzero(swarm.commands.role == Role.LEADER).tolist() == [6, 7]
    assert not any(role[0] == Role.LEADER for role in swarm.roles)


def test_tired_robots_close_a_gap_once_the_full_ones_have_arrived(ring):
    swarm = Swarm(ring | {"battery.aware": True, "battery.reserve": 0.15, "control.rest": True})
    angles = radii_and_angles(swarm.run(15, charge=np.tile([0.18, 0.9], 4)))[1]
    assert_allclose(angles, np.pi / 4, atol=0.05)
    assert swarm.controller.is_resting
    assert (np.array(swarm.roles[:5])[:, ::2] == Role.FOLLOWER).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"arena.size": [4.0, 4.0, 4.0]},
        {"arena.size": [4.0, 4.0, 4.0], "arena.obstacles": [-2, -2, 1.8, 2, 2, 2]},
        {"arena.boundary": "periodic", "target.centers": [2.9, 1.9]},
        {"arena.size": [9.0], "arena.boundary": "periodic", "arena.track_center": [0, 0]},
        {"swarm.count": 1},
        {"swarm.count": 70, "target.kind": "uniform"},
    ],
    ids=["3D", "3D with a box", "across a seam", "on a track", "alone", "many"],
)
def test_every_kind_of_arena_is_formed_in(changes):
    swarm = Swarm(changes)
    swarm.run(12)
    assert swarm.error < 1.08


def test_goals_are_a_body_and_a_margin_apart():
    swarm = Swarm(BODIES | {"target.sigma": 0.1, "control.rest": True}, left_room(8))
    position = swarm.run(25)
    assert pdist(position).min() > 0.32
    assert np.hypot(*position.T).max() < 0.65
    assert swarm.controller.is_resting


def test_a_goal_beside_an_obstacle_slides_along_a_thin_shape():
    word = {"target.kind": "text", "target.text": "AI", "robot.radius": 0.175, "swarm.count": 12}
    boxes = [1.8, 1.2, 3, 2, -2.3, -1.3, -1.95, -0.95]
    swarm = Swarm(BODIES | word | {"arena.obstacles": boxes})
    swarm.run(DT)
    (layout := swarm.controller.teams.by_number[0].law._layout).finish(0)
    assert PlacementScorer(swarm.scenario).distance_from_shape(layout.at(0)).max() < 0.09


def test_a_blocked_door_sends_everyone_through_the_other():
    plan = {"arena.obstacles": TWO_DOORS, "target.centers": [1.7, 1], "swarm.count": 5}
    swarm = Swarm(BODIES | plan | {"control.leader_ratio": 9}, [(0, 1.15), *left_room(4)])
    assert swarm.passes(0.8, 22, slice(1, None), drivable=np.arange(5) > 0)


def test_on_a_floor_plan_few_leaders_go_the_whole_way():
    plan = {"arena.obstacles": [-0.05, -2, 0.05, 1.2], "target.centers": [2, -1]}
    swarm = Swarm(BODIES | plan | {"robot.max_speed": 0.2, "swarm.count": 6}, left_room(6))
    assert (swarm.run(22)[:, 0] > 0).sum() == 2
    assert np.count_nonzero(np.diff(swarm.roles, axis=0)) < 30


@pytest.mark.parametrize(
    ("door", "count", "seconds"), [(1.0, 18, 30), (0.48, 12, 45)], ids=["two lanes", "one lane"]
)
def test_a_crowd_streams_through_a_door(door, count, seconds):
    """In single file at full speed, the filter lets one robot pass in 2.4 s."""
    wall = [-0.05, -2, 0.05, -door / 2, -0.05, door / 2, 0.05, 2]
    plan = {"arena.size": [8.0, 4.0], "arena.obstacles": wall, "target.centers": [2.6, 0]}
    burgers = {"robot.max_speed": 0.2, "robot.max_acceleration": 0.5, "safety.latency": 0.2}
    crowd = [(-1 - 0.5 * (robot // 6), -1.25 + 0.5 * (robot % 6)) for robot in range(count)]
    everyone = {"swarm.count": count, "control.leader_ratio": 99}
    assert Swarm(BODIES | plan | burgers | everyone, crowd).passes(0, seconds)


def test_robots_with_no_way_to_the_target_are_named_and_go_once_it_opens():
    plan = {"arena.obstacles": [-0.05, -2, 0.05, 1.2], "target.centers": [2, 1], "swarm.count": 2}
    swarm = Swarm(BODIES | plan | {"target.sigma": 0.3, "control.rest": True}, left_room(2))
    cart = Obstacles(np.array([[0, 1.6]]), np.array([0.3]), np.zeros((1, 2)))
    assert_allclose(swarm.run(3, obstacles=cart), left_room(2))
    assert swarm.controller.warnings[0].startswith("robot_0, robot_1: no open way")
    assert swarm.passes(1.5, 25)
    assert not swarm.controller.warnings


def test_the_shape_forms_round_what_stands_and_closes_when_it_goes():
    swarm = Swarm(BODIES | {"control.rest": True, "swarm.count": 5}, left_room(5))
    box = Obstacles(np.zeros((1, 2)), np.array([0.4]), np.zeros((1, 2)))
    radii, angles = radii_and_angles(swarm.run(25, obstacles=box))
    assert radii.min() > 0.6
    assert angles.max() < 1.6
    swarm.run(8)
    assert swarm.error < 1.05


def test_a_third_leading_keep_up_with_a_path():
    moving = {"target.centers": [-1.2, 0], "target.path": [0, 0, 0, 40, 2, 0]}
    swarm = Swarm(moving | {"swarm.count": 12, "robot.max_speed": 0.3})
    assert_allclose(swarm.run(30).mean(axis=0), [0.3, 0], atol=0.03)


def test_a_sequence_is_paced_and_a_spin_is_followed(ring, tmp_path):
    (tmp_path / "steps.yaml").write_text(
        "- {kind: gaussian, sigma: 0.3, hold: 6}\n"
        "- {kind: grid, file: ring.npy, reach: 10, hold: 9, spin: 0.1}\n"
    )
    swarm = Swarm({"target.kind": "sequence", "target.file": str(tmp_path / "steps.yaml")})
    assert 0.7 < np.hypot(*swarm.run(11).T).mean() < 1.2
    before, after = (np.dot(swarm.run(seconds), [1, 1j]) for seconds in (9, 4))
    assert np.angle(after / before).mean() == pytest.approx(0.4, abs=0.06)
    assert swarm.error < 1.1


def test_a_live_change_is_followed_and_a_reset_repeats_the_run():
    swarm = Swarm({"control.rest": True})
    start, first = swarm.position, swarm.run(8)
    swarm.controller.update({"target.centers": [1.0, 0.0]})
    assert_allclose(swarm.run(8).mean(axis=0), [1, 0], atol=0.03)
    swarm.controller.update({"target.centers": [0.0, 0.0]})
    swarm.controller.reset()
    swarm.position = start
    assert_allclose(swarm.run(8), first)


def test_lloyd_ends_at_the_centroids_of_its_cells():
    line = {"arena.size": [4.0], "target.kind": "uniform", "control.law": "lloyd"}
    swarm = Swarm(line | {"swarm.count": 4})
    assert_allclose(np.sort(swarm.run(20)[:, 0]), [-1.5, -0.5, 0.5, 1.5], atol=0.02)


def test_lloyd_leads_robots_with_empty_cells_into_the_shape(ring):
    swarm = Swarm(ring | {"control.law": "lloyd"}, np.linspace((2, 1.5), (2.9, 1.9), 8))
    assert np.hypot(*swarm.run(8).T).max() < 1.6


def test_lloyd_takes_the_doors():
    rooms = {"arena.obstacles": TWO_DOORS, "target.centers": [1.5, 0], "swarm.count": 3}
    swarm = Swarm(rooms | BODIES | {"control.law": "lloyd"}, [(-2, 0), (-1.4, 0), (-0.8, 0)])
    assert swarm.run(15)[:, 0].min() > 0.5


def test_too_many_robots_and_unknown_laws_are_refused():
    with pytest.raises(InputError, match=r"at most 1,500 robots.*control\.law: density"):
        Swarm({"swarm.count": 1501})
    with pytest.raises(InputError, match="Did you mean transport"):
        Swarm({"control.law": "transprt"})

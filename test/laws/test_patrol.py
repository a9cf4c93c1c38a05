"""The patrol law, on points that move as they are told."""

from dataclasses import replace

import numpy as np
import pytest

from swarm_density_control import Controller, SwarmState, load_scenario
from swarm_density_control.design.findings import findings_of
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Obstacles, Role
from swarm_density_control.laws.patrol.needs import Needs
from swarm_density_control.laws.patrol.sight import Sight
from swarm_density_control.laws.patrol.watch import Watch
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.targets.target import Target

DT = 0.5
BASE = {
    "arena.size": [3, 2], "arena.boundary": "walls", "swarm.count": 2, "control.law": "patrol",
    "control.rate": 1 / DT, "robot.command_frame": "world", "robot.max_speed": 0.3,
    "safety.latency": 0, "safety.command_timeout": 2, "safety.pose_timeout": 2,
}  # fmt: skip
# A wall across the middle, with a door at its top.
WALL = [-0.02, -1, 0.02, 0.3]


def patrol(**changes):
    return with_values(Scenario(), BASE | {k.replace("__", "."): v for k, v in changes.items()})


def drive(controller, position, seconds, **state):
    path = [np.array(position, float)]
    for _ in range(round(seconds / DT)):
        path.append(path[-1] + DT * controller.step(SwarmState(path[-1], **state), DT).velocity)
    return np.array(path)


def ages_in(controller):
    law = controller.teams.by_number[0].law
    return law.clock.now - law.watch.seen_at


def test_sight_is_a_disc_that_walls_cut():
    sight = Sight(patrol(arena__obstacles=WALL, robot__sensor_range=0.9))
    x, y = sight.points.T
    for eye in np.random.default_rng(0).uniform([-0.6, -0.9], [-0.1, 0.9], (20, 2)):
        is_seen = np.isin(range(len(x)), sight.seen(eye[None], np.array([0.9])))
        is_near = np.hypot(x - eye[0], y - eye[1]) <= 0.9
        crossing = eye[1] - eye[0] * (y - eye[1]) / (x - eye[0])
        is_hidden, is_plain = (
            (x > 0.02) & (crossing < 0.28),
            (x < -0.1) | (x > 0.1) & (crossing > 0.7),
        )
        assert not is_seen[is_hidden | ~is_near].any()
        assert is_seen[is_plain & is_near].all()


def test_sight_wraps_round_a_periodic_arena():
    sight = Sight(patrol(arena__boundary="periodic"))
    seen = sight.seen(np.array([[1.45, -0.95]]), np.array([0.5]))
    assert len(seen) * sight.grid.cell_volume == pytest.approx(np.pi / 4, rel=0.05)


def test_robots_find_every_corner_behind_a_wall_and_never_rest():
    scenario = patrol(arena__obstacles=WALL, robot__radius=0.1, control__rest=True)
    controller = Controller(scenario)
    path = drive(controller, [[-1, -0.5], [-1, 0.5]], 45)
    for corner in [(x, y) for x in (-1.45, -0.1, 0.1, 1.45) for y in (-0.95, 0.95)]:
        is_on_its_side = path[..., 0] * corner[0] > 0
        assert np.linalg.norm(path - corner, axis=2)[is_on_its_side].min() < 0.5
    assert (np.linalg.norm(np.diff(path[-10:], axis=0), axis=2).sum(axis=0) > 0.5).all()


def test_time_is_shared_by_the_square_root_of_the_target():
    controller = Controller(patrol(arena__size=[6, 2], robot__sensor_range=0.3, swarm__count=6))
    controller.set_target(np.repeat([[9.0], [1.0]], 30, axis=0) * np.ones(20))
    path = drive(controller, np.linspace([-2.5, -0.5], [2.5, 0.5], 6), 200)
    assert (path[40:, :, 0] < 0).mean() == pytest.approx(0.75, abs=0.06)


def test_ages_outlast_a_new_target():
    controller = Controller(patrol())
    path = drive(controller, [[-1, 0], [1, 0]], 5)
    before = ages_in(controller)
    controller.update({"target.kind": "gaussian"})
    drive(controller, path[-1], DT)
    after = ages_in(controller)
    assert before.max() > 4
    assert np.allclose(after[after > 0], before[after > 0] + DT)


def test_all_lead_unless_a_budget_is_given():
    start = np.linspace([-1.2, -0.6], [1.2, 0.6], 6)
    for changes, leaders in (({}, 6), ({"control__leader_ratio": 0.5}, 2)):
        path = drive(Controller(patrol(swarm__count=6, **changes)), start, 15)
        moves = np.diff(path, axis=0).any(axis=2)
        assert (moves.sum(axis=1) == leaders).all()
        assert moves.any(axis=0).sum() > 2
    values = {"teams.watch.count": 2, "teams.watch.control.law": "patrol"}
    others, watch = teams_of(load_scenario("rooms", values))
    assert others.scenario.control.leader_share < 0.5 < 0.99 < watch.scenario.control.leader_share


def test_a_robot_that_cannot_lead_stands():
    controller = Controller(patrol(swarm__plastic_fraction=0.5))
    path = drive(controller, [[-1, 0], [1, 0]], 2)
    assert controller.role.tolist() == [Role.LEADER, Role.NON_PLASTIC]
    assert (path[:, 1] == [1, 0]).all()


def test_a_robot_that_gets_nowhere_tries_another_way():
    controller, state = Controller(patrol(swarm__count=1)), SwarmState(np.array([[-1.2, 0.1]]))
    ways = np.array([controller.step(state, DT).velocity[0] for _ in range(10)])
    assert ways[5] @ ways[4] > 0 > (ways[5:] @ ways[4]).min()


def test_the_place_under_a_person_draws_no_robot():
    controller = Controller(patrol(swarm__count=1))
    person = Obstacles.standing(np.array([[1.0, 0.0]]), 0.4)
    drive(controller, [[-1, 0]], 2, obstacles=person)
    law = controller.teams.by_number[0].law
    under, beside = law._needs.at(law.watch.sight.place_of(np.array([[1, 0], [1, 0.8]])))
    assert under == 0 < beside


@pytest.mark.parametrize(("top", "is_needed"), [(1, False), (0.3, True)])
def test_what_lies_behind_a_row_of_things_draws_a_robot_only_if_it_can_get_round(top, is_needed):
    controller = Controller(patrol(swarm__count=1, robot__radius=0.1))
    row = Obstacles.standing(np.linspace([0.5, -1], [0.5, top], 40), 0.04)
    drive(controller, [[-1, 0]], 2, obstacles=row)
    law = controller.teams.by_number[0].law
    before, behind = law._needs.at(law.watch.sight.place_of(np.array([[0.33, 0], [1.2, 0]])))
    assert before > 0 and (behind > 0) == is_needed


def test_robots_give_up_only_on_what_they_have_long_tried_to_see():
    """The robot is stuck. It was slow for long, so a far place is old, but was hardly due."""
    controller, state = Controller(patrol(swarm__count=1)), SwarmState(np.array([[-1.2, 0.0]]))
    law = controller.teams.by_number[0].law

    def need_after(steps):
        for _ in range(steps):
            controller.step(state, 4)
        far = law.watch.sight.place_of(np.array([[1.0, 0.0]]))
        return law._needs.at(far)[0]

    controller.update({"control.speed_scale": 0.05})
    need_after(50)
    controller.update({"control.speed_scale": 1})
    assert need_after(2) > 10
    assert need_after(45) < 1 and not len(law._needs.overdue[0])


def one_old_place(place, periods, obstacles=None, after=0, **changes):
    """How far a lone robot, held for `after` seconds, heads for it. All else is half due."""
    scenario = patrol(swarm__count=1, arena__size=[6, 4], **changes)
    controller, state = (
        Controller(scenario),
        SwarmState(np.array([[-2.0, 1.0]]), obstacles=obstacles),
    )
    law = controller.teams.by_number[0].law
    controller.step(state, DT)
    watch = law.watch
    period = watch.periods(controller.scenario, np.array([0])).min()
    watch.seen_at[:], watch.was_seen[:] = -period / 2, True
    watch.seen_at[watch.sight.place_of(np.array([place]))] = -periods * period
    law.regroup()
    for step in range(round(after / DT)):  # It sways, so that it is not found stalled.
        controller.step(replace(state, position=np.array([[-2, 1 + 0.2 * (step % 2)]])), DT)
    way, velocity = place - state.position[0], controller.step(state, DT).velocity[0]
    return way @ velocity / np.linalg.norm(way) / np.linalg.norm(velocity)


@pytest.mark.parametrize("place", [(2.95, -1.95), (-2.95, -1.95), (-2.95, 1.95), (2, 1.95)])
def test_a_single_place_that_is_long_overdue_calls_a_robot_from_afar(place):
    assert one_old_place(place, periods=4) > 0.99


def test_a_place_calls_no_robot_through_a_wall_nor_from_afar_too_soon():
    behind = (-2, -1.95)
    assert one_old_place(behind, periods=3.05) < 0.9
    assert one_old_place(behind, periods=4, arena__obstacles=[-3, -0.6, 2, -0.5]) < 0.9


def test_a_place_behind_a_far_body_does_not_call():
    body = Obstacles.standing(np.array([[-2.0, -0.8]]), 0.3)
    assert one_old_place((-2, -1.95), periods=4, obstacles=body) < 0.9


def test_a_robot_that_has_followed_a_call_in_vain_turns_to_other_work():
    assert one_old_place((-2, -1.95), periods=4, after=25) > 0.99
    assert one_old_place((-2, -1.95), periods=4, after=40) < 0.9


def test_a_strip_between_two_tracks_needs_more_than_a_wide_field_of_the_same_age():
    scenario = patrol(swarm__count=1, arena__size=[6, 4])
    watch, rows = Watch(scenario, Target.of(scenario)), np.array([0])
    watch.see(rows, np.array([[-2.5, 1.5]]), 0, 0)
    x = watch.sight.points[:, 0]
    watch.seen_at[(x < 0) & (abs(x + 1.5) > 0.1)] = 99
    needs = Needs(watch, scenario, rows, np.zeros(len(x), bool), 100, None)
    strip, field = needs.at(watch.sight.place_of(np.array([[-1.5, 0], [1.5, 0]])))
    assert strip > 1.4 * field > 0


def test_check_gives_the_ideal_and_names_a_closed_room():
    figures = findings_of(patrol()).figures
    assert figures["ideal_age"] == pytest.approx(3 * 2 / (4 * 2 * 0.5 * 0.3))
    findings = findings_of(patrol(arena__obstacles=[0.5, -1, 0.6, 1]))
    assert findings.figures["target_out_of_sight"] == pytest.approx(0.9 / 2.9, abs=0.02)
    assert "around (1, 0)" in findings.warnings[0]


def test_a_range_too_short_for_the_arena_is_refused():
    with pytest.raises(InputError, match=r"robot\.sensor_range is 0\.001 m"):
        Controller(patrol(robot__sensor_range=0.001))

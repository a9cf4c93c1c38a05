"""Teams: who is in which, and that each does its own job under one collision filter."""

import numpy as np
import pytest

from swarm_density_control import Controller, InputError, Role, SwarmState, load_scenario
from swarm_density_control.fleet.errands import Errand
from swarm_density_control.scenario.closing import only
from swarm_density_control.scenario.files import save_scenario, scenario_from
from swarm_density_control.scenario.teams import seating, teams_of
from swarm_density_control.simulation.loop import Loop

ROOM = {
    "arena.size": [6.0, 4.0], "control.law": "transport", "control.rate": 10.0,
    "control.leader_ratio": 1000.0, "control.rest": True,
}  # fmt: skip
BODIES = {
    "robot.model": "unicycle", "robot.radius": 0.125, "robot.max_acceleration": 0.5,
    "safety.margin": 0.08,
}  # fmt: skip


def spot(team, x, y):
    prefix = f"teams.{team}." if team else ""
    values = {"kind": "gaussian", "centers": [x, y], "sigma": 0.3}
    return {f"{prefix}target.{key}": value for key, value in values.items()}


def drive(controller, position, seconds, drivable=None):
    for _ in range(round(10 * seconds)):
        commands = controller.step(SwarmState(position, drivable=drivable), 0.1)
        position = position + 0.1 * commands.velocity
    return position


def scattered(count):
    return np.random.default_rng(0).uniform((-2.5, -1.5), (2.5, 1.5), (count, 2))


def test_a_name_beats_a_pattern_and_a_count_takes_who_is_left():
    scenario = scenario_from({
        "swarm.names": ["a1", "a2", "ab1", "c1", "c2", "c3"], "swarm.absent": ["c1"],
        "teams.wide.names": ["a*"], "teams.narrow.names": ["ab*"], "teams.one.names": ["a2"],
        "teams.any.count": 1,
    })  # fmt: skip
    names = ["", *(team.name for team in scenario.teams)]
    assert [names[seat] for seat in seating(scenario)] == ["wide", "one", "narrow", "", "any", ""]


def test_unset_keys_come_from_the_top_level_and_survive_saving(tmp_path):
    scenario = scenario_from(ROOM | spot("", 1, 1) | {
        "teams.a.count": 3, "teams.a.target.centers": [-1, 0], "teams.a.control.law": "lloyd",
    })  # fmt: skip
    others, team = (part.scenario for part in teams_of(scenario))
    assert (team.target.kind, team.target.centers, team.control.law) == (
        "gaussian",
        (-1, 0),
        "lloyd",
    )
    assert (others.target.centers, others.present_count, team.present_count) == ((1, 1), 17, 3)
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml") == scenario


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"teams.a.target.kind": "uniform"}, "teams.a has no robots"),
        ({"teams.a.count": 1, "teams.a.names": ["robot_0"]}, "both names and a count"),
        ({"teams.a.count": 15, "teams.b.count": 6}, "add up to 21, but only 20"),
        ({"teams.a.names": ["robot_O"]}, "not in the swarm. Did you mean"),
        ({"teams.a.names": ["tb3_*"]}, "fits no robot"),
        ({"teams.a.names": ["robot_1"], "teams.b.names": ["robot_1"]}, "both name 'robot_1'"),
        ({"teams.a.count": 1, "teams.a.control.rate": 5}, "cannot differ between teams"),
        ({"teams.a.count": 1, "teams.a.target.txt": "O"}, "Did you mean target.text"),
        ({"teams.a.count": 1, "teams.a.target.kind": "text"}, "In teams.a, target.text is empty"),
        ({"teams.a.count": 1, "teams.a.control.law": "tranport"}, "In teams.a, control.law"),
        ({"teams.count": 1}, "Write teams.NAME.KEY"),
    ],
)
def test_a_bad_team_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        Controller(scenario_from(values))


@pytest.mark.parametrize("law", ["transport", "density", "lloyd"])
def test_each_team_goes_to_its_own_target(law):
    controller = Controller(scenario_from(
        ROOM | spot("", 0, -1) | spot("left", -2, 1) | spot("right", 2, 1)
        | {"swarm.count": 18, "robot.max_speed": 1.0, "teams.left.count": 6,
           "teams.left.control.law": law, "teams.right.names": ["robot_1*"]}
    ))  # fmt: skip
    position, team = drive(controller, scattered(18), 12), controller.teams.members
    assert np.bincount(team).tolist() == [3, 6, 9]
    for number, centre in enumerate([(0, -1), (-2, 1), (2, 1)]):
        assert np.linalg.norm(position[team == number] - centre, axis=1).max() < 0.8


def test_each_team_keeps_its_own_leader_budget():
    controller = Controller(scenario_from(
        ROOM | {"swarm.count": 12, "teams.few.count": 6, "teams.few.control.leader_ratio": 0.5}
    ))  # fmt: skip
    drive(controller, scattered(12), 1)
    leads = controller.role == Role.LEADER
    assert (leads[:6].sum(), leads[6:].sum()) == (2, 6)


def test_a_live_change_moves_one_team_and_the_swarm_rests_only_when_all_do():
    controller = Controller(scenario_from(
        ROOM | spot("", -2, 0) | spot("a", 2, 1)
        | {"swarm.count": 8, "robot.max_speed": 1.0, "teams.a.count": 4}
    ))  # fmt: skip
    before = drive(controller, scattered(8), 15)
    assert controller.is_resting
    controller.update({"teams.a.target.centers": [2, -1]})
    after = drive(controller, before, 0.5)
    assert not controller.is_resting
    after = drive(controller, after, 12)
    np.testing.assert_allclose((after - before)[:4].mean(axis=0), (0, -2), atol=0.05)
    np.testing.assert_allclose(after[4:], before[4:], atol=0.02)
    with pytest.raises(InputError, match="cannot change while running"):
        controller.update({"teams.a.count": 2})


def test_a_failed_member_is_replaced_but_not_for_a_short_gap():
    controller = Controller(scenario_from(ROOM | {"swarm.count": 6, "teams.a.count": 3}))
    position = drive(controller, scattered(6), 1, np.arange(6) != 1)
    position = drive(controller, position, 0.5)
    position = drive(controller, position, 1.5, np.arange(6) != 1)
    assert controller.teams.members.tolist() == [1, 1, 1, 0, 0, 0]
    drive(controller, position, 1, np.arange(6) != 1)
    assert controller.teams.members[1] == 0
    assert controller.teams.members.sum() == 3


def test_robots_that_join_fill_their_teams():
    controller = Controller(scenario_from(ROOM | {
        "swarm.names": ["*"], "swarm.capacity": 4, "teams.any.count": 2, "teams.b.names": ["b*"],
    }))  # fmt: skip
    position = np.full((4, 2), np.nan)
    for count, name in enumerate(["a0", "b0", "a1", "a2"], 1):
        controller.update({"swarm.joined": [*(controller.scenario.swarm.joined or ()), name]})
        position[:count] = scattered(count)
        drive(controller, position, 0.2)
    assert controller.teams.members.tolist() == [1, 2, 1, 0]
    alone = only(controller.scenario, ["a1"])
    assert [part.scenario.present_count for part in teams_of(alone)] == [1, 0]


def test_a_team_gets_another_robot_when_one_goes_to_charge():
    scenario = scenario_from(ROOM | BODIES | spot("", -1.5, 0) | spot("watch", 1, 0) | {
        "swarm.count": 5, "teams.watch.count": 3, "docks.poses": [2.7, 1.6, 0],
        "simulator.start_charge": [0.9, 0.16, 0.9, 0.9, 0.9], "simulator.idle_drain": 0.0005,
    })  # fmt: skip
    end = Loop(scenario).run(40)
    last = end.status
    assert last.errands[1] != Errand.NONE
    assert (last.teams[1], last.teams.sum()) == (0, 3)
    assert np.linalg.norm(end.plant.position[last.teams == 1] - (1, 0), axis=1).max() < 0.6
    assert end.plant.contacts.count == 0


@pytest.mark.parametrize("seed", range(2))
def test_a_team_passes_through_anothers_shape_with_no_contact(seed):
    line = {"kind": "uniform", "box": [-0.05, -1.6, 0.05, 1.6]}
    scenario = scenario_from(
        ROOM | BODIES | spot("", 2, 0) | {f"teams.line.target.{k}": v for k, v in line.items()}
        | {"seed": seed, "swarm.count": 10, "teams.line.count": 6}
    )  # fmt: skip
    loop = Loop(scenario)
    while not loop.advance().controller.is_resting and loop.time < 45:
        pass
    assert loop.plant.contacts.count == 0
    assert np.abs(loop.plant.position[:6, 0]).max() < 0.1
    assert np.linalg.norm(loop.plant.position[6:] - (2, 0), axis=1).max() < 0.7


def laws_of(controller):
    return [team.law for team in controller.teams.by_number.values()]


@pytest.mark.parametrize("law", ["transport", "assignment", "lloyd", "density"])
def test_a_law_outlives_a_join_a_leave_and_another_teams_change(law):
    controller = Controller(scenario_from(ROOM | spot("a", -1, 0) | spot("b", 1, 0) | {
        "swarm.names": ["a0", "b0", "a*", "b*"], "swarm.capacity": 4, "control.law": law,
        "teams.a.names": ["a*"], "teams.b.names": ["b*"], "teams.a.control.bandwidth": 0.3,
    }))  # fmt: skip
    _, a, b = laws_of(controller)
    controller.update({"swarm.joined": ["a1"]})
    controller.update({"swarm.absent": ["a0"]})
    assert laws_of(controller)[1:] == [a, b]
    controller.update({"teams.b.target.sigma": 0.5, "teams.b.control.gain": 0.5})
    assert laws_of(controller)[1] is a
    assert laws_of(controller)[2] is not b


def test_a_team_rests_on_while_another_gets_a_new_robot():
    controller = Controller(scenario_from(ROOM | spot("a", -2, 0) | spot("b", 2, 0) | {
        "swarm.names": ["a0", "a1", "b0", "b1"], "swarm.absent": ["b1"],
        "teams.a.names": ["a*"], "teams.b.names": ["b*"],
    }))  # fmt: skip
    position = drive(controller, scattered(4), 25)
    assert controller.is_resting
    controller.update({"swarm.absent": []})
    position[0] += 0.01  # Too little to wake its team, but a law that is awake would correct it.
    after = drive(controller, position, 1)
    np.testing.assert_array_equal(after[:2], position[:2])
    assert np.linalg.norm(after[3] - position[3]) > 0.05


def test_a_law_that_lasts_sees_the_live_keys_and_robots_of_the_moment():
    seen = []

    def law(situation):
        seen.append((situation.scenario.control.gain, situation.scenario.present_count))
        return 0 * situation.position

    controller = Controller(scenario_from(ROOM | {"swarm.count": 3}), law)
    controller.update({"control.gain": 0.25, "swarm.absent": ["robot_1"]})
    drive(controller, scattered(3), 0.1)
    assert seen == [(0.25, 2)]

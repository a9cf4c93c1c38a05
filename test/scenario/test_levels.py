"""Scenarios with drones as a kind."""

import numpy as np
import pytest
from support.levels import TEAMS, small

from swarm_density_control import InputError, load_scenario
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.links.table import link_for
from swarm_density_control.messages.crazyflie import encode_status
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.levels import Levels
from swarm_density_control.scenario.teams import teams_of

IN_3D = {
    "target.kind": "gaussian",
    "target.centers": [1, 0, 1, -1, 0.5, 1.5],
    "target.box": [-1, -1, 0, 1, 1, 2],
    "target.path": [0, 0, 0, 0, 5, 0.1, 0.2, 0.3],
}


def targets(scenario):
    return {team.name: team.scenario.target for team in teams_of(scenario)}


def test_with_no_teams_drones_form_the_target_and_ground_robots_its_shadow(tmp_path):
    scenario = small(IN_3D)
    air, ground = targets(scenario).values()
    assert air == scenario.target
    assert (ground.centers, ground.box) == ((1, 0, -1, 0.5), (-1, -1, 1, 1))
    assert ground.path == (0, 0, 0, 5, 0.1, 0.2)
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml") == scenario


def test_a_top_level_target_that_only_ground_robots_use_has_two_axes():
    centers = (1, 0, -1, 0, 0, 0.5)
    keys = {"teams.air.names": ["cf"], "target.kind": "gaussian", "target.centers": centers}
    assert targets(small(keys | {"teams.air.target.centers": [0, 0, 1]}))[""].centers == centers
    assert targets(small(keys))[""].centers == (1, 0, 0, 0)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"teams.all.names": ["*"]}, r"teams.all has both.*teams.drones.names: \['cf'\]"),
        ({"teams.one.count": 1}, "no team names are both drones"),
        (TEAMS | {"teams.ground.target.box": [-1, -1, 0, 1, 1, 1]}, "In teams.ground, target.box"),
        ({"arena.size": [3, 2], "arena.center": None}, "three numbers in arena.size"),
        ({"swarm.spares": 1}, "fewer swarm.spares than drones"),
        ({"topics.layout": "batched"}, "other than batched"),
    ],
)
def test_what_cannot_work_is_refused_with_the_fix(keys, words):
    with pytest.raises(InputError, match=words):
        small(keys)


def test_ground_robots_drive_under_high_boxes_only():
    boxes = [0, 0, 0.3, 1, 0.5, 2, -1, 0, 0.7, -0.5, 0.5, 0.8]
    assert Levels.of(small({"arena.obstacles": boxes})).floor.arena.obstacles == (0, 0, 1, 0.5)


def test_each_kind_keeps_its_own_topics_and_tracker():
    link = link_for(small({"kinds.a.tracker.up_axis": "y", "kinds.b.topics.battery": "{name}/b"}))
    assert link.commands.names == ["cf/cmd_full_state", "tb/swarm_cmd_vel"]
    ((topic, battery),) = link.encode_batteries(0, np.array([1, 0.4]))
    charge = link.decode_batteries([topic, 0], [battery, encode_status(0, 0.7, 0)])
    assert charge == pytest.approx([0.4, 0.7], abs=0.01)
    drone = PoseSamples(np.array([0]), np.array([[1.0, 0.5, 1.5]]), np.zeros(1))
    ((_, payload),) = link.poses.encode(0, drone)
    decoded = link.poses.decode([0], [payload])
    assert decoded.raw.position[0] == pytest.approx([1, 1.5, -0.5])
    assert decoded.samples.position == pytest.approx(drone.position)


@pytest.mark.parametrize(("scan", "topic"), [("", "swarm/people"), ("{name}/scan", "")])
def test_drones_wait_for_a_list_of_walkers_only_if_one_is_sent(scan, topic):
    floor, air, _ = Levels.of(small({"simulator.walkers": 1, "kinds.b.topics.scan": scan}))
    assert floor.obstacle_topic == air.obstacle_topic == topic

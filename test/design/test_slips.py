"""Values in the wrong unit, and keys that work against each other."""

from pathlib import Path

import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.design.findings import findings_of
from swarm_density_control.design.slips import gain_warnings, slips
from swarm_density_control.scenario.presets import shipped_scenarios
from swarm_density_control.scenario.teams import teams_of

OFFICE = str(Path(__file__).parents[2] / "examples/office.yaml")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"robot.max_speed": 200}, "robot.max_speed is 200 m/s"),
        ({"robot.max_speed": 15}, "mm/s or cm/s"),
        ({"robot.max_turn_rate": 90}, "in degrees, give it in rad/s"),
        ({"robot.max_acceleration": 500}, "robot.max_acceleration"),
        ({"robot.track_width": 160}, "robot.track_width"),
        ({"safety.pose_timeout": 500}, "in ms, give it in s"),
        ({"arena.size": [400, 300]}, "arena.size has a side of 400 m"),
        ({"arena.size": [4000, 3000], "robot.radius": 125}, "robot.radius is 125 m"),
        ({"topics.start_poses": [0, 0, 0, 1, 0, -90, 0, 1, 0, 1, 1, 0]}, "write -1.57"),
        ({"arena.map": OFFICE, "arena.size": [2, 2]}, "crop the map"),
    ],
)
def test_a_slip_is_named(changes, words):
    assert words in " ".join(slips(load_scenario("turtlebot3", changes)))


def test_a_radius_in_centimetres_is_refused_with_that_cause():
    with pytest.raises(InputError, match="not mm or cm"):
        load_scenario("turtlebot3", {"robot.radius": 12.5})


def test_a_slip_is_told_once_by_the_key_that_holds_it():
    changes = {"kinds.create.robot.max_speed": 250, "robot.max_turn_rate": 90}
    keys = [text.split()[0] for text in slips(load_scenario("teams", changes))]
    assert keys == ["robot.max_turn_rate", "kinds.create.robot.max_speed"]


@pytest.mark.parametrize(("law", "count"), [("density", 2), ("transport", 1)])
def test_the_findings_have_slips_and_a_gain_that_the_law_uses(law, count):
    changes = {"control.law": law, "control.gain": 8, "robot.max_turn_rate": 90}
    warnings = findings_of(load_scenario("turtlebot3", changes)).warnings
    assert len(warnings) == count
    assert ("safety.latency of 0.2 s" in warnings[-1]) == (law == "density")


def test_no_shipped_scenario_has_a_slip():
    for name in shipped_scenarios():
        scenario = load_scenario(name)
        gains = [text for team in teams_of(scenario) for text in gain_warnings(team.scenario)]
        assert not slips(scenario) + gains, name

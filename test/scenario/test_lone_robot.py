"""A robot that is the only one of its kind may have topics that do not hold its name."""

import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.links.table import link_for
from swarm_density_control.scenario.files import scenario_from

TWO = {"kinds.a.names": ["ada"], "kinds.b.names": ["bob", "cy"]}


def test_its_topics_are_used_as_written():
    link = link_for(scenario_from({**TWO, "kinds.a.topics.pose": "/mocap/body_1"}))
    assert link.poses.topics.names == ["/mocap/body_1", "bob/pose", "cy/pose"]


def test_also_below_drones():
    changes = {"kinds.burger.names": ["tb3_0"], "kinds.burger.topics.command": "/cmd_vel"}
    assert link_for(load_scenario("air_and_ground", changes)).commands.names[0] == "/cmd_vel"


@pytest.mark.parametrize(
    "values",
    [
        {**TWO, "kinds.b.topics.command": "cmd_vel"},
        {**TWO, "kinds.a.topics.command": "/bob/cmd_vel"},
        {**TWO, "kinds.b.names": ["bob"], "topics.pose": "pose"},
        {"swarm.names": ["tb*"], "swarm.capacity": 1, "topics.command": "cmd_vel"},
    ],
)
def test_no_two_robots_can_share_a_topic_that_way(values):
    with pytest.raises(InputError, match="each robot needs its own"):
        scenario_from(values)

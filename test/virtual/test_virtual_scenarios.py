import pytest
from support.virtual import mixed

from swarm_density_control import InputError, load_scenario
from swarm_density_control.design.charging import charging_of
from swarm_density_control.links.table import link_for
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.joining import admitting
from swarm_density_control.scenario.real_robots import why_not_real_robots
from swarm_density_control.scenario.virtual import real_part


def test_a_count_names_the_robots_and_is_saved_as_a_count(tmp_path):
    scenario = mixed({"kinds.air.count": 996})
    assert scenario.robot_names[:3] == ("tb3_0", "tb3_1", "air_0")
    assert (scenario.real_count, scenario.robot_names[-1]) == (2, "air_995")
    save_scenario(scenario, file := tmp_path / "saved.yaml")
    assert "air_995" not in file.read_text()
    assert load_scenario(file) == scenario


def test_the_real_robots_keep_their_settings_and_only_they_have_topics():
    alone = mixed({}, virtual=False)
    assert real_part(mixed({"kinds.air.preset": "turtlebot4", "kinds.air.count": 3})) == alone
    link, own = link_for(mixed({"kinds.air.count": 5000})), link_for(alone)
    assert (link.poses.topics, link.commands) == (own.poses.topics, own.commands)
    assert not why_not_real_robots(mixed())


def test_virtual_robots_take_no_seat_of_those_that_may_join():
    keys = {"kinds.burger.names": ["tb3_*"], "kinds.burger.topics.start_poses": None}
    assert admitting(mixed(keys | {"swarm.capacity": 2}), "tb3_7") == ["tb3_7"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kinds.burger.virtual": True}, "Every kind is virtual"),
        ({"kinds.air.names": ["a"]}, "both names and a count"),
        ({"kinds.air.names": ["a_*"], "kinds.air.count": None}, "set kinds.air.count"),
        ({"kinds.air.count": None}, "or set kinds.air.count"),
        ({"kinds.burger.names": ["tb3_0", "air_1"]}, "'air_1' 2 times"),
        ({"simulator.dead_robots": ["air_1"]}, "air_1, which is virtual"),
        ({"swarm.diffusion": 0.1, "swarm.follower_motion": "onboard"}, "Set it to commanded"),
        ({"kinds.air.robot.model": "airborne"}, "cannot have drones"),
    ],
)
def test_what_cannot_work_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        mixed(changes)


def test_virtual_robots_need_no_docks():
    keys = {"simulator.idle_drain": 0.001}
    assert charging_of(mixed(keys)) == charging_of(mixed(keys, virtual=False))

"""`control.options`, which belong to the user's own law."""

import pickle

import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.scenario.files import parse_assignment, save_scenario
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.studies.sweep import parse_variations

OPTIONS = {"gain": 0.5, "turns": 3, "is_shy": True, "mode": "near", "label": "12"}


def test_options_keep_their_types_through_a_file(tmp_path):
    scenario = load_scenario("demo", {f"control.options.{k}": v for k, v in OPTIONS.items()})
    save_scenario(scenario, tmp_path / "saved.yaml")
    options = pickle.loads(pickle.dumps(load_scenario(tmp_path / "saved.yaml"))).control.options
    assert {name: (type(v), v) for name, v in options.items()} == {
        name: (type(v), v) for name, v in OPTIONS.items()
    }
    assert (options.gain, options.get("other", 7)) == (0.5, 7)
    assert hash(options) == hash(scenario.control.options)


def test_options_come_from_set_and_vary():
    changes = dict(map(parse_assignment, ["control.options.a=1e-3", "control.options.b=far"]))
    assert load_scenario("demo", changes).control.options == {"a": 0.001, "b": "far"}
    varied = parse_variations(["control.options.a=1,2.5,far"])
    assert varied == {"control.options.a": [1, 2.5, "far"]}


def test_a_team_changes_one_option_and_keeps_the_others():
    changes = {"control.options.a": 1, "control.options.b": 2}
    changes |= {"teams.x.count": 5, "teams.x.control.options.b": 3}
    options = [team.scenario.control.options for team in teams_of(load_scenario("demo", changes))]
    assert options == [{"a": 1, "b": 2}, {"a": 1, "b": 3}]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("control.options.a", [1, 2], "a list, but it must be a number, true, false or text"),
        ("control.options.a", float("nan"), "must be a number"),
        ("control.options", 1, "Write control.options.NAME"),
        ("control.options.a.b", 1, "Write control.options.NAME"),
        ("control.options.top-speed", 1, "only letters, digits and underscores"),
    ],
)
def test_a_bad_option_is_named(key, value, words):
    with pytest.raises(InputError, match=words):
        load_scenario("demo", {key: value})

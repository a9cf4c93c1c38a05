import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_density_control import InputError, Scenario, load_scenario
from swarm_density_control.scenario.files import (
    MAX_SCENARIO_BYTES,
    parse_assignment,
    save_scenario,
    shipped_scenarios,
)
from swarm_density_control.scenario.keys import SETTINGS, values_of, with_values

HEAD = "/**:\n  ros__parameters:\n"


def load(tmp_path, body, head=HEAD, encoding="utf-8"):
    path = tmp_path / "scenario.yaml"
    path.write_bytes(
        (head + "".join(f"    {line}\n" for line in body.splitlines())).encode(encoding)
    )
    return load_scenario(path)


def test_numbers_are_read_as_people_write_them(tmp_path):
    scenario = load(
        tmp_path,
        "control:\n  gain: 1\nswarm.diffusion: 1e-3\nswarm.count: 1e3\narena.size: [3, 2.5]",
    )
    assert repr(scenario.control.gain) == "1.0"
    assert (scenario.swarm.diffusion, scenario.robot_count) == (0.001, 1000)
    assert scenario.arena.size == (3.0, 2.5)


def test_every_key_has_a_default(tmp_path):
    assert load(tmp_path, "") == with_values(Scenario(), values_of(Scenario()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding):
    head = "# Größe\r\n\r\n/**:\r\n  ros__parameters:\r\n"
    assert load(tmp_path, "seed: 7", head, encoding).seed == 7


@pytest.mark.parametrize("encoding", ["cp1252", "utf-32"])
def test_another_encoding_is_refused_with_the_fix(tmp_path, encoding):
    with pytest.raises(InputError, match=r"not plain text in UTF-8\. Save it again"):
        load(tmp_path, "seed: 7", "# Größe\n/**:\n  ros__parameters:\n", encoding)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("control.gian: 2", "control.gian is not a scenario key. Did you mean control.gain?"),
        ("gain: 2", "Did you mean control.gain?"),
        ("control: 2", "control is a section"),
        ("control.gain: fast", "control.gain is 'fast', but it must be a number, at least 0"),
        ("control.gain: 0,5", "control.gain is '0,5'"),
        ("control.gain: true", "control.gain is True"),
        ("control.gain:", "control.gain is empty"),
        ("control.gain: .nan", "control.gain is nan"),
        ("control.rate: .inf", "control.rate is inf"),
        ("swarm.count: 2.5", "swarm.count is 2.5, but it must be a whole number"),
        ("swarm.count: 1e9", "at most 2,000,000"),
        ("swarm.plastic_fraction: 1.5", "swarm.plastic_fraction is 1.5"),
        ("swarm.count: 3\nswarm.names: [a, b]", "swarm.count is 3, but swarm.names lists 2"),
        ("arena.boundary: wall", "one of walls, periodic"),
        ("arena.size: [1, 1, 1, 1]", "arena.size has 4 numbers"),
        ("arena.size: [1, -1]", "arena.size is -1"),
        ("arena.center: [0]", "arena.center has 1 numbers, but it needs 2"),
        ("arena.cells: 100000", "arena.cells makes 10,000,000,000 cells"),
        ("target.kind: image", "target.file is empty"),
        ("target.kind: gaussian\ntarget.weights: [0]", "target.weights are all 0"),
        ("robot.radius: 0.5", "robot.radius is 0.5 m, which leaves 20 robots no room"),
        ("robot.model: unicycle\narena.size: [5]", "robot.model is unicycle"),
        ("topics.command: cmd_vel", "Put {name} in it"),
        ("topics.pose: '{robot}/{name}'", "not a ROS topic"),
        ("topics.pose_type: nav_msgs/msg/Odometry", "topics.start_poses is unset"),
        ("simulator.dead_robots: [bob]", "simulator.dead_robots names 'bob'"),
        ("seed: 1\nseed: 2", "line 4: seed appears twice"),
        ("arena:\n\tsize: [1]", "Indent with spaces"),
        ("seed: &a 1\nduration: *a", "aliases"),
    ],
)
def test_a_mistake_gets_one_line_naming_the_key(tmp_path, body, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, body)
    assert message in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a ROS 2 parameter file"),
        ("control:\n  gain: 2\n", "not a ROS 2 parameter file"),
        ("amcl:\n  ros__parameters: {seed: 1}\n", "only for other nodes"),
        (HEAD + "    seed: 1\n  control:\n    gain: 2\n", "control stands outside ros__parameters"),
        (HEAD + "    seed: 1\ncontrol:\n  gain: 2\n", "control stands outside ros__parameters"),
        ("#" * (MAX_SCENARIO_BYTES + 1), "over the limit"),
    ],
    ids=range(6),
)
def test_a_file_of_the_wrong_form_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "", head=text)


def test_other_nodes_may_share_the_file(tmp_path):
    head = "amcl:\n  ros__parameters: {alpha: 1}\n/lab/swarm_controller:\n  ros__parameters:\n"
    assert load(tmp_path, "seed: 3\nuse_sim_time: true", head).seed == 3


def test_a_missing_scenario_suggests_a_shipped_one():
    with pytest.raises(InputError, match="Did you mean paper_bimodal"):
        load_scenario("paper_bimodel")


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_survives_saving(name, tmp_path):
    scenario = load_scenario(name)
    save_scenario(scenario, tmp_path / "saved.yaml")
    saved = load_scenario(tmp_path / "saved.yaml")
    originals = {
        key: file
        for key, file in values_of(scenario).items()
        if key.endswith(("target.file", "field"))
    }
    assert with_values(saved, {"target.file": scenario.target.file} | originals) == scenario
    copy = tmp_path / f"target{Path(scenario.target.file).suffix}"
    assert not scenario.target.file or copy.samefile(saved.target.file)


@pytest.mark.parametrize(
    ("text", "value"),
    [("k=[1, 2]", [1, 2]), ("k={name}/odom", "{name}/odom"), ("k=.inf", math.inf), ("k=", None)],
)
def test_assignments_are_yaml(text, value):
    assert parse_assignment(text) == ("k", value)


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)


@given(st.dictionaries(st.sampled_from(list(SETTINGS)), scalars | st.lists(scalars), max_size=3))
def test_any_value_is_accepted_whole_or_refused_by_name(changes):
    try:
        scenario = with_values(Scenario(), changes)
    except InputError as error:
        assert any(key in str(error) for key in SETTINGS)
    else:
        assert with_values(Scenario(), values_of(scenario)) == scenario


def test_words_that_yaml_takes_for_booleans_are_understood_or_explained(tmp_path):
    file = tmp_path / "lab.yaml"
    file.write_text("/**:\n  ros__parameters:\n    safety.motion_check: off\n")
    scenario = load_scenario(file, {"tracker.up_axis": True})
    assert (scenario.safety.motion_check, scenario.tracker.up_axis) == ("off", "y")
    with pytest.raises(InputError, match="Put it in quotes"):
        load_scenario(file, {"target.text": False})


@pytest.mark.parametrize(
    ("key", "value", "bound"),
    [
        ("seed", 2**63, "at most"),
        ("seed", 10**400, "at most"),
        ("robot.max_speed", 1e300, "at most"),
        ("target.sigma", [1e13], "at most"),
        ("arena.center", [-1e13, 0], "at least -"),
    ],
    ids=range(5),
)
def test_a_number_beyond_a_bound_is_told_the_bound(key, value, bound):
    with pytest.raises(InputError, match=f"{bound} ?1,000,000,000,000"):
        load_scenario("demo", {key: value})

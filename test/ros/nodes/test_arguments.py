import pytest

from swarm_density_control import InputError
from swarm_density_control.ros.nodes.arguments import NodeArguments


@pytest.mark.parametrize(
    ("pattern", "fits"),
    [
        ("/**", True),
        ("/**/swarm_controller", True),
        ("/lab/*", True),
        ("lab/swarm_controller", True),
        ("/*", False),
        ("swarm_controller", False),
        ("/**/swarm_simulator", False),
    ],
)
def test_node_patterns_match_as_in_ros(tmp_path, pattern, fits):
    file = tmp_path / "scenario.yaml"
    file.write_text(f"{pattern}:\n  ros__parameters: {{seed: 4}}\n")
    arguments = NodeArguments.parse(["--ros-args", "--params-file", str(file)])
    if fits:
        assert arguments.values_for("/lab/swarm_controller") == {"seed": 4}
    else:
        with pytest.raises(InputError, match="got no scenario"):
            arguments.values_for("/lab/swarm_controller")


def test_later_arguments_win_and_the_rest_go_to_ros():
    line = "--ros-args --params-file demo -p duration:=5 -p other:seed:=9 -r __ns:=/lab"
    arguments = NodeArguments.parse(line.split())
    values = arguments.values_for("/lab/swarm_controller")
    assert (values["duration"], values["swarm.count"], "seed" in values) == (5, 20, False)
    assert arguments.remaining == ["--ros-args", "-r", "__ns:=/lab"]


def test_defaults_alone_are_no_scenario():
    with pytest.raises(InputError, match="got no scenario"):
        NodeArguments.parse(["-p", "use_sim_time:=true"]).require_scenario("/swarm_controller")

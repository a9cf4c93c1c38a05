import pytest

from swarm_density_control import load_scenario
from swarm_density_control.scenario.presets import shipped_scenarios
from swarm_density_control.scenario.timing import timing_warnings


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"control.rate": 2}, "safety.command_timeout"),
        ({"safety.pose_timeout": 0.001}, "safety.pose_timeout"),
    ],
)
def test_a_timeout_shorter_than_a_period_names_both_keys(changes, key):
    (warning,) = timing_warnings(load_scenario("demo", changes))
    assert key in warning
    assert "control.rate" in warning


@pytest.mark.parametrize("name", shipped_scenarios())
def test_no_shipped_scenario_is_warned_about(name):
    assert timing_warnings(load_scenario(name)) == []

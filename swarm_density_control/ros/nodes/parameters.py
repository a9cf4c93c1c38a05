"""A scenario as a node's declared parameters."""

import array
from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from swarm_density_control.scenario.keys import check_value, setting_for, values_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.yaml_text import parse_yaml


def declare_scenario(
    node: Node, scenario: Scenario, keys: Sequence[str] = (), is_live: bool = False
) -> None:
    """Declare the given keys, or all. A node that `is_live` applies the live ones by itself."""
    values = values_of(scenario)
    for key in keys or values:
        setting, value = setting_for(key), values[key]
        assert setting is not None
        descriptor = ParameterDescriptor(
            description=f"{setting.description} [{setting.unit}]".removesuffix(" []"),
            additional_constraints=setting.allowed,
            read_only=not (setting.live and is_live),
            # So that `ros2 param set … control.gain 2` means 2.0.
            dynamic_typing=True,
        )
        node.declare_parameter(key, list(value) if isinstance(value, tuple) else value, descriptor)

    def on_set(parameters: list[Parameter]) -> SetParametersResult:
        if reason := next(filter(None, map(_why_fixed, parameters)), ""):
            return refusal(node, reason)
        node.get_logger().info(f"Changed {', '.join(each.name for each in parameters)}.")
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def live_changes(parameters: Sequence[Parameter]) -> dict[str, Any]:
    """The parameters by dotted key, or nothing if the node will refuse one of them anyway."""
    if any(map(_why_fixed, parameters)):
        return {}
    return {
        each.name: each.value.tolist() if isinstance(each.value, array.array) else each.value
        for each in parameters
    }


def with_lists_parsed(parameter: Parameter) -> Parameter:
    """`ros2 param set` sends a list of mixed types, such as "[0, 0.5]", as a string."""
    key, value = parameter.name, parameter.value
    setting = setting_for(key)
    if not (
        setting and setting.is_list and isinstance(value, str) and value.lstrip().startswith("[")
    ):
        return parameter
    items = parse_yaml(value, f"The value of {key}")
    return Parameter(key, value=list(check_value(key, items) or ()))


def refusal(node: Node, reason: str) -> SetParametersResult:
    node.get_logger().warning(f"Refused: {reason}")
    return SetParametersResult(successful=False, reason=reason)


def _why_fixed(parameter: Parameter) -> str:
    key = parameter.name
    setting = setting_for(key)
    if not (setting and setting.live):
        return f"{key} cannot change while running. Restart with the new value."
    if parameter.value is None:
        return f"{key} cannot be deleted. Give it a value; [] unsets a list."
    return ""

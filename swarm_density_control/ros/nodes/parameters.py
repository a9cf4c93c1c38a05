"""A scenario as a node's declared parameters."""

import array
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.keys import SETTINGS, values_of
from swarm_density_control.scenario.schema import Scenario

Update = Callable[[Mapping[str, Any]], None]


def declare_scenario(
    node: Node, scenario: Scenario, update: Update | None = None, keys: Sequence[str] = ()
) -> None:
    """Declare the given keys, or all. The live ones go to `update`, which may raise InputError."""
    values = values_of(scenario)
    for key in keys or SETTINGS:
        setting, value = SETTINGS[key], values[key]
        descriptor = ParameterDescriptor(
            description=f"{setting.description} [{setting.unit}]".removesuffix(" []"),
            additional_constraints=setting.allowed,
            read_only=not (setting.live and update),
            # So that `ros2 param set … control.gain 2` means 2.0.
            dynamic_typing=True,
        )
        node.declare_parameter(key, list(value) if isinstance(value, tuple) else value, descriptor)

    def on_set(parameters: list[Parameter]) -> SetParametersResult:
        changes = {parameter.name: _plain(parameter) for parameter in parameters}
        try:
            _apply(changes, update)
        except InputError as error:
            node.get_logger().warning(f"Refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        node.get_logger().info(f"Changed {', '.join(changes)}.")
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def _apply(changes: Mapping[str, Any], update: Update | None) -> None:
    for key, value in changes.items():
        if key not in SETTINGS or update is None:
            raise InputError(f"{key} cannot change while running. Restart with the new value.")
        if value is None:
            raise InputError(f"{key} cannot be deleted. Give it a value; [] unsets a list.")
    if update:
        update(changes)


def _plain(parameter: Parameter) -> Any:
    value = parameter.value
    return value.tolist() if isinstance(value, array.array) else value

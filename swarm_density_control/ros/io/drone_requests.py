"""The requests of Crazyswarm2's services. A simulation sends their fields as named parameters."""

from typing import Any

from builtin_interfaces.msg import Duration
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

from swarm_density_control.links.realms import SIMULATED
from swarm_density_control.messages.crazyflie import PACKAGE
from swarm_density_control.ros.io.addresses import realm_of
from swarm_density_control.ros.io.transport import message_class

SERVICES = {
    "arm": "Arm",
    "takeoff": "Takeoff",
    "notify_setpoints_stop": "NotifySetpointsStop",
    "land": "Land",
}


def service_class(node: Node, service: str) -> Any:
    if realm_of(node) == SIMULATED:
        return SetParameters
    return message_class(f"{PACKAGE}/srv/{SERVICES[service]}")


def request_with(kind: Any, fields: dict[str, Any]) -> Any:
    """A request of a service's class. A `duration` is given in seconds."""
    if kind is SetParameters:
        parameters = [Parameter(name, value=value) for name, value in fields.items()]
        return kind.Request(parameters=[each.to_parameter_msg() for each in parameters])
    if (seconds := fields.get("duration")) is not None:
        fields = fields | {"duration": Duration(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))}
    return kind.Request(**fields)


def fields_of(request: Any) -> dict[str, Any]:
    """The inverse of `request_with`."""
    if isinstance(request, SetParameters.Request):
        return {each.name: Parameter.from_parameter_msg(each).value for each in request.parameters}
    fields = {name: getattr(request, name) for name in request.get_fields_and_field_types()}
    if duration := fields.get("duration"):
        fields["duration"] = duration.sec + 1e-9 * duration.nanosec
    return fields

"""Calls of the controller's services that block, and that raise if they fail."""

import os
import time
from collections.abc import Mapping
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool, Trigger

from swarm_density_control.errors import InputError, MissionError
from swarm_density_control.scenario.topic_rules import TOPIC_NAME

_SETTER = "swarm_controller/set_parameters_atomically"
_SERVICES = {
    "swarm/status": Trigger,
    "swarm/emergency_stop": Trigger,
    "swarm/arm": SetBool,
    _SETTER: SetParametersAtomically,
}


class ControllerCalls:
    """Its own context leaves a script's nodes and signal handlers alone."""

    def __init__(self, namespace: str, seconds_to_find: float) -> None:
        if namespace.strip("/") and not TOPIC_NAME.fullmatch(namespace):
            raise InputError(
                f"namespace is {namespace!r}. Use letters, digits and underscores between slashes."
            )
        self._context, self._seconds_to_find = Context(), seconds_to_find
        self._context.init(args=[])
        self._node = Node(
            f"swarm_remote_{os.getpid()}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._clients = {
            name: self._node.create_client(kind, name) for name, kind in _SERVICES.items()
        }
        self._have_answered: set[str] = set()

    def close(self) -> None:
        if self._context.ok():
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.shutdown()

    def trigger(self, name: str, seconds: float) -> str:
        return _message_of(self._call(name, Trigger.Request(), seconds))

    def set_bool(self, name: str, value: bool, seconds: float) -> None:
        _message_of(self._call(name, SetBool.Request(data=value), seconds))

    def set_parameters(self, values: Mapping[str, Any], seconds: float) -> None:
        parameters = [Parameter(key, value=each).to_parameter_msg() for key, each in values.items()]
        answer = self._call(
            _SETTER, SetParametersAtomically.Request(parameters=parameters), seconds
        )
        if not answer.result.successful:
            raise MissionError(f"The controller refused the change. {answer.result.reason}")

    def _call(self, name: str, request: Any, seconds: float) -> Any:
        client = self._clients[name]
        is_known = name in self._have_answered
        if client.wait_for_service(
            min(seconds, self._seconds_to_find) if is_known else self._seconds_to_find
        ):
            answer, deadline = client.call_async(request), time.monotonic() + seconds
            while not answer.done() and client.service_is_ready() and time.monotonic() < deadline:
                self._executor.spin_once(timeout_sec=0.1)
            if answer.done():
                self._have_answered.add(name)
                return answer.result()
            client.remove_pending_request(answer)
        elif not self._have_answered:
            raise MissionError(
                f"No controller offers {self._node.resolve_service_name(name)}. Start one, or "
                "check the namespace and ROS_DOMAIN_ID."
            )
        raise MissionError("The controller does not answer. It may have ended.")


def _message_of(response: Any) -> str:
    if not response.success:
        raise MissionError(response.message)
    return str(response.message)

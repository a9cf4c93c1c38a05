"""The keys that can change while the controller runs, followed and set from another node."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile

from swarm_density_control.errors import InputError
from swarm_density_control.perception.frames import FrameVote
from swarm_density_control.recording.parameters import (
    PARAMETER_EVENT,
    PARAMETER_TOPIC,
    decode_changes,
)
from swarm_density_control.ros.io.grid_reader import GridReader
from swarm_density_control.ros.io.transport import Inbox
from swarm_density_control.scenario.keys import is_live, values_of, with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import check_change

_SECONDS_TO_ANSWER = 2.0


class LiveSettings:
    """`scenario` has the controller's values, map and target; `problem` says why, if it cannot.

    An event only prompts us to ask for them all. That also covers changes from before we came,
    and a controller that has restarted.
    """

    def __init__(self, node: Node, scenario: Scenario, frames: FrameVote | None = None) -> None:
        self.scenario, self.problem = scenario, ""
        self.controller = f"{node.get_namespace().rstrip('/')}/swarm_controller"
        self._events = Inbox(
            node, [PARAMETER_TOPIC], PARAMETER_EVENT, QoSProfile(depth=200), for_all_realms=True
        )
        self._getter = node.create_client(GetParameters, "swarm_controller/get_parameters")
        self._setter = node.create_client(
            SetParametersAtomically, "swarm_controller/set_parameters_atomically"
        )
        self._keys = list(filter(is_live, values_of(scenario)))
        self._grids = GridReader(node, scenario, frames)
        self._answer: Any = None
        self._ask_at = 0.0

    def update(self) -> None:
        if self._answer is not None and self._answer.done():
            values, self._answer = self._answer.result().values, None
            # A controller that is still starting has not declared them yet.
            if len(values) == len(self._keys):
                self._ask_at = math.inf
                plain = map(parameter_value_to_python, values)
                self._adopt(dict(zip(self._keys, plain, strict=True)))
        events = self._events.take().payloads
        if not self._getter.service_is_ready():
            self._ask_at = 0
        elif time.monotonic() > self._ask_at or any(map(self._is_controllers, events)):
            if self._answer is not None:
                self._getter.remove_pending_request(self._answer)
            self._answer = self._getter.call_async(GetParameters.Request(names=self._keys))
            self._ask_at = time.monotonic() + _SECONDS_TO_ANSWER
        # A change of keys drops a received target, so those from before it must come first.
        if self._answer is None:
            for change in self._grids.take().values():
                with suppress(InputError):  # The controller refuses it too, and says why.
                    self._follow(change(self.scenario))

    def request(self, changes: Mapping[str, Any], on_refusal: Callable[[str], None]) -> None:
        """Ask the controller to make all of these changes, or none."""
        if not self._setter.service_is_ready():
            on_refusal("The controller cannot be reached.")
            return

        def on_answer(answer: Any) -> None:
            if not answer.result().result.successful:
                on_refusal(answer.result().result.reason)

        parameters = [
            Parameter(key, value=[] if value is None else value).to_parameter_msg()
            for key, value in changes.items()
        ]
        request = SetParametersAtomically.Request(parameters=parameters)
        self._setter.call_async(request).add_done_callback(on_answer)

    def _is_controllers(self, event: bytes) -> bool:
        return decode_changes(event)[0] == self.controller

    def _adopt(self, values: Mapping[str, Any]) -> None:
        try:
            self._follow(with_values(self.scenario, values))
        except InputError as error:
            self.problem = f"The controller's new settings cannot be followed. {error}"
        else:
            self.problem = ""

    def _follow(self, changed: Scenario) -> None:
        if changed != self.scenario:
            check_change(self.scenario, changed)
            self.scenario = changed


def live_differences(old: Scenario, new: Scenario) -> dict[str, Any]:
    """The changes that turn a controller running `old` into one running `new`."""
    before, after = values_of(old), values_of(new)
    return {key: after[key] for key in filter(is_live, after) if after[key] != before.get(key)}

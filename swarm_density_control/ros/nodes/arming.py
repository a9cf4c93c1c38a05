"""Whether the controller may drive: `swarm/arm` and `swarm/emergency_stop`."""

import time
from collections.abc import Callable
from enum import Enum
from typing import Any

from rclpy.node import Node
from std_srvs.srv import SetBool, Trigger

from swarm_density_control.arrays import Integers
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.ros.io.transport import NeverScheduled
from swarm_density_control.ros.nodes.other_nodes import OtherNodes
from swarm_density_control.scenario.schema import Scenario

# A stop's answer waits this long for requests that were sent along with it.
_SECONDS_FOR_STRAGGLERS = 0.01
# For this long after a stop, a request's own stamp is believed. Its sender's clock may be behind.
_SECONDS_OF_DOUBT = 3.0


class Mode(Enum):
    UNARMED = "unarmed"
    ARMED = "armed"
    STOPPED = "emergency stop"


class Arming:
    """`unseen` gives the robots with no pose yet, and `on_change` hears of each new mode.

    Requests to arm are read by `serve`, and not by the executor, which would neither show when
    they were sent nor let a stop clear their queue.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        others: OtherNodes,
        unseen: Callable[[], Integers],
        on_change: Callable[[], None],
    ) -> None:
        self._node, self.scenario, self._others = node, scenario, others
        self._unseen, self._on_change = unseen, on_change
        self.mode = Mode.UNARMED
        self.arms_itself = scenario.safety.start_armed
        self.veto: Callable[[], str] = lambda: ""  # A further reason to refuse a request.
        self._stopped_at = 0
        self._requests = node.create_service(
            SetBool, "swarm/arm", lambda _, response: response, callback_group=NeverScheduled()
        )
        node.create_service(Trigger, "swarm/emergency_stop", self._on_emergency_stop)

    @property
    def is_driving(self) -> bool:
        return self.mode is Mode.ARMED and not self._others.fence.wait

    def serve(self) -> None:
        """Follow the requests that have come, and disarm if the others forbid driving."""
        if self._others.objection:
            self.disarm()
        if not self._others.are_known:
            return
        if self.arms_itself and not (self.scenario.safety.require_all and len(self._unseen())):
            self._enter(Mode.ARMED)
        self._answer_requests(is_stopping=False)

    def _answer_requests(self, is_stopping: bool) -> None:
        service = self._requests
        while (taken := service.handle.service_take_request(SetBool.Request))[1] is not None:
            request, header = taken
            if not request.data:
                self.disarm()
                success, message = True, self.mode.value
            elif is_stopping or self._predates_stop(header):
                success = False
                message = "Refused: sent before the emergency stop was answered. Send it again."
            else:
                success, message = self._arm()
            if not success:
                self._node.get_logger().warning(f"swarm/arm: {message}")
            service.send_response(SetBool.Response(success=success, message=message), header)

    def _predates_stop(self, header: Any) -> bool:
        is_recent = time.time_ns() - self._stopped_at < _SECONDS_OF_DOUBT * 1e9
        return is_recent and 0 < header.source_timestamp < self._stopped_at

    def _arm(self) -> tuple[bool, str]:
        self._others.reconsider()
        if objection := self._others.objection or self.veto():
            return False, f"Refused: {objection}"
        unseen = name_list(self.scenario, self._unseen())
        if unseen and self.scenario.safety.require_all:
            return False, (
                f"Refused: no pose yet from {unseen}. Wait for discovery, take them out of the "
                "scenario, or turn off safety.require_all."
            )
        self._enter(Mode.ARMED)
        return True, self.mode.value + (f", but with no pose yet from {unseen}" if unseen else "")

    def disarm(self) -> None:
        self.arms_itself = False
        if self.mode is Mode.ARMED:
            self._enter(Mode.UNARMED)

    def _on_emergency_stop(
        self, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        self._enter(Mode.STOPPED)
        time.sleep(min(_SECONDS_FOR_STRAGGLERS, self.scenario.period / 4))
        self._answer_requests(is_stopping=True)
        sentences = ["Stopped. Call swarm/arm to drive again.", *self._others.warnings]
        response.success, response.message = True, " ".join(sentences)
        self._stopped_at = time.time_ns()
        return response

    def _enter(self, mode: Mode) -> None:
        self.mode, self.arms_itself = mode, False
        self._on_change()
        self._node.get_logger().info(f"State: {mode.value}.")

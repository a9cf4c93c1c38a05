"""The services that work the interlock: `swarm/arm` and `swarm/emergency_stop`."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import SetBool, Trigger

from swarm_density_control.control.interlock import Mode
from swarm_density_control.control.step import Step
from swarm_density_control.ros.io.transport import NeverScheduled
from swarm_density_control.ros.nodes.other_nodes import OtherNodes

# A stop's answer waits this long for requests that were sent along with it.
_SECONDS_FOR_STRAGGLERS = 0.01
# For this long after a stop, a request's own stamp is believed. Its sender's clock may be behind.
_SECONDS_OF_DOUBT = 3.0


class Arming:
    """Requests to arm are read by `serve`, and not by the executor, which would neither show when
    they were sent nor let a stop clear their queue.

    Of two controllers in one namespace, only the one in charge offers `swarm/arm` and `triggers`,
    since a caller would otherwise get either's answer. Both obey the emergency stop.
    """

    def __init__(self, node: Node, step: Step, others: OtherNodes) -> None:
        self._node, self._others, self._period = node, others, step.scenario.period
        self._interlock = lock = step.interlock
        lock.hazards.append(lambda: others.guard_problem(step.scenario, step.perception.unseen()))
        lock.vetoes.append(lambda: others.confusion)
        lock.objection, lock.is_ready = lambda: others.objection, lambda: others.are_known
        lock.listeners.append(lambda: node.get_logger().info(f"State: {lock.mode.value}."))
        self.triggers: dict[str, Callable[[Any, Any], Any]] = {}
        self._services: dict[str, Any] = {}
        self._stopped_at = 0
        node.create_service(Trigger, "swarm/emergency_stop", self._on_emergency_stop)

    def serve(self) -> None:
        """Follow the requests that have come, and disarm if the others forbid driving."""
        self._interlock.update()
        self._answer_requests(is_stopping=False)

    def _answer_requests(self, is_stopping: bool) -> None:
        is_ours = self._others.presence.answers(time.monotonic())
        service = self._services.get("swarm/arm")
        while service and (taken := service.handle.service_take_request(SetBool.Request))[1]:
            request, header = taken
            if not request.data:
                self._interlock.disarm()
                elsewhere = self._others.out_of_reach
                success, message = not elsewhere, elsewhere or self._interlock.mode.value
            elif not is_ours:
                continue
            elif is_stopping or self._predates_stop(header):
                success = False
                message = "Refused: sent before the emergency stop was answered. Send it again."
            else:
                success, message = self._interlock.arm()
            if not success:
                self._node.get_logger().warning(f"swarm/arm: {message}")
            service.send_response(SetBool.Response(success=success, message=message), header)
        self._offer(is_ours)

    def _offer(self, is_ours: bool) -> None:
        node, services = self._node, self._services
        while services and not is_ours:
            node.destroy_service(services.popitem()[1])
        if is_ours and not services:
            for name, callback in self.triggers.items():
                services[name] = node.create_service(Trigger, name, callback)
            services["swarm/arm"] = node.create_service(
                SetBool, "swarm/arm", lambda _, response: response, callback_group=NeverScheduled()
            )

    def _predates_stop(self, header: Any) -> bool:
        is_recent = time.time_ns() - self._stopped_at < _SECONDS_OF_DOUBT * 1e9
        is_older = 0 < header.source_timestamp < self._stopped_at
        return is_recent and is_older and self._interlock.mode is not Mode.ARMED

    def _on_emergency_stop(
        self, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        self._interlock.stop()
        time.sleep(min(_SECONDS_FOR_STRAGGLERS, self._period / 4))
        self._answer_requests(is_stopping=True)
        elsewhere = self._others.out_of_reach
        sentences = [elsewhere or "Stopped. Call swarm/arm to drive again.", *self._others.warnings]
        response.success, response.message = not elsewhere, " ".join(sentences)
        self._stopped_at = time.time_ns()
        return response

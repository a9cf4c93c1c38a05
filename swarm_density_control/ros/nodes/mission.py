"""What a mission learns from the controller: `swarm/formed` and `swarm/status`."""

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from swarm_density_control.control.step import Step
from swarm_density_control.ros.io.transport import LATCHED
from swarm_density_control.scenario.teams import NO_TEAM


class MissionNews:
    """It has the shape judged on another thread. `report` gives the diagnostics' values."""

    def __init__(self, node: Node, step: Step, report: Callable[[], dict[str, Any]]) -> None:
        self._step, self._report, self._started_at = step, report, time.time()
        self._watch = step.controller.watch
        self._watch.worker = self._worker = ThreadPoolExecutor(1)
        self._publisher = node.create_publisher(Bool, "swarm/formed", LATCHED)
        self._said: bool | None = None
        # So the answer for the last shape is withdrawn before the change is acknowledged.
        step.followers.append(lambda _: self.tell())
        self.tell()

    def tell(self) -> None:
        self._say(self._watch.verdict.is_formed)

    def close(self) -> None:
        self._say(False)
        self._worker.shutdown(wait=False, cancel_futures=True)

    def on_status(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        watch, interlock, scenario = self._watch, self._step.interlock, self._step.scenario
        own = [team.name for team in scenario.teams if "kind" in team.own("target")]
        has_teamless = NO_TEAM in self._step.controller.world.teams
        status = self._report() | {
            "stuck": watch.verdict.is_stuck,
            "why_not_formed": watch.verdict.reason,
            "steps_to_come": watch.has_steps_to_come,
            "target_number": watch.target_number,
            "started_at": self._started_at,
            "will_arm": interlock.arms_itself,
            "teams_with_own_kind": own,
            "uses_top_target": has_teamless or len(own) < len(scenario.teams),
        }
        response.success, response.message = True, json.dumps(status, default=lambda x: x.tolist())
        return response

    def _say(self, is_formed: bool) -> None:
        if is_formed != self._said:
            self._said = is_formed
            self._publisher.publish(Bool(data=is_formed))

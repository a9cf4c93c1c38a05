"""New parameters, maps and targets: each is prepared on another thread, and then swapped in.

The callbacks here are coroutines. The executor serves the control loop and the emergency stop
while one waits, and their callback group keeps the changes in order.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParameters, SetParametersAtomically
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.exceptions import ParameterNotDeclaredException
from rclpy.parameter import Parameter
from rclpy.task import Future

from swarm_density_control.control.controller import Prepared, names_a_file
from swarm_density_control.control.step import Step
from swarm_density_control.errors import InputError
from swarm_density_control.perception.frames import FrameVote
from swarm_density_control.results.live_scores import LiveScores
from swarm_density_control.ros.io.grid_reader import Change, GridReader
from swarm_density_control.ros.io.lobby import Lobby
from swarm_density_control.ros.nodes import parameters
from swarm_density_control.ros.nodes.runtime import ScenarioNode
from swarm_density_control.scenario.joining import admitting
from swarm_density_control.scenario.keys import check_value, with_values

_PERIOD = 0.1
# The loop lets go of Python's lock at each message, and may wait this long to get it back.
_THREAD_SWITCH_INTERVAL = 1e-4


class LiveChanges:
    """`scores` follows the controller's map and target. `refusals` are of the newest grids.

    It admits the robots that wait in the `lobby`.
    """

    def __init__(
        self,
        node: ScenarioNode,
        step: Step,
        lobby: Lobby,
        frames: FrameVote,
    ) -> None:
        self._node, self._step = node, step
        self._controller = controller = step.controller
        self._lobby = lobby
        self.scores = LiveScores(controller.world)
        self.refusals: dict[str, str] = {}
        self._log_notes()
        sys.setswitchinterval(_THREAD_SWITCH_INTERVAL)
        self._worker = ThreadPoolExecutor(1)
        self._finished = Future()
        self._wake = node.create_guard_condition(lambda: self._finished.set_result(None))

        parameters.declare_scenario(node, controller.scenario, is_live=True)
        in_turn = MutuallyExclusiveCallbackGroup()
        handlers = {SetParameters: self._set_each, SetParametersAtomically: self._set_all}
        for service in node.services:
            if service.srv_type in handlers:
                service.callback, service.callback_group = handlers[service.srv_type], in_turn
                in_turn.add_entity(service)
        self._grids = GridReader(node, controller.scenario, frames)
        if controller.scenario.topics.map or controller.scenario.topics.target:
            node.create_timer(_PERIOD, self._take_grids, in_turn, node.steady_clock)
        if controller.scenario.is_open:
            node.create_timer(_PERIOD, self._admit, in_turn, node.steady_clock)

    def close(self) -> None:
        """Wait for a change that is under way, while there is still a node for it to wake."""
        self._worker.shutdown()

    async def _set_each(self, request: Any, response: Any) -> Any:
        response.results = [await self._set([message]) for message in request.parameters]
        return response

    async def _set_all(self, request: Any, response: Any) -> Any:
        response.result = await self._set(request.parameters)
        return response

    async def _set(self, messages: list[Any]) -> SetParametersResult:
        try:
            asked = [
                parameters.with_lists_parsed(Parameter.from_parameter_msg(m)) for m in messages
            ]
            if changes := parameters.live_changes(asked):
                self._refuse_reseating(changes)
                reread = names_a_file(changes)
                await self._apply(lambda _: self._controller.changed(changes), reread)
            return self._node.set_parameters_atomically(asked)
        except (InputError, ParameterNotDeclaredException) as error:
            return parameters.refusal(self._node, str(error))

    def _refuse_reseating(self, changes: dict[str, Any]) -> None:
        """A robot that lost its seat would keep its last command, and be no obstacle."""
        joined = self._controller.scenario.swarm.joined
        if check_value("swarm.joined", changes.get("swarm.joined", joined)) != joined:
            raise InputError("swarm.joined is the controller's own list. Set swarm.absent instead.")

    async def _admit(self) -> None:
        scenario, refusals = self._controller.scenario, self._lobby.refusals
        admitted = []
        for name in self._lobby.waiting:
            try:
                scenario = with_values(scenario, {"swarm.joined": admitting(scenario, name)})
            except InputError as error:
                refusals[name] = f"cannot join, and so is only kept clear of. {error}"
            else:
                admitted.append(name)
                refusals.pop(name, None)
        if not admitted:
            return
        try:
            await self._apply(lambda _: scenario)
        except InputError as error:
            refusals |= dict.fromkeys(admitted, f"cannot join. {error}")
            return
        self._node.get_logger().info(f"Joined: {', '.join(admitted)}.")
        joined = Parameter("swarm.joined", value=list(scenario.swarm.joined or ()))
        self._node.set_parameters_atomically([joined])

    async def _take_grids(self) -> None:
        for topic, change in self._grids.take().items():
            try:
                if await self._apply(change):
                    self._node.get_logger().info(f"Took the new grid on {topic}.")
                self.refusals.pop(topic, None)
            except InputError as error:
                self.refusals[topic] = f"The grid on {topic} was refused. {error}"

    async def _apply(self, change: Change, reread: bool = False) -> bool:
        """Whether the change made a difference."""
        self._finished = Future()
        job = self._worker.submit(self._prepare, change, reread)
        job.add_done_callback(lambda _: self._wake.trigger())
        await self._finished
        try:
            ready = job.result()
        except InputError:
            raise
        except Exception as error:  # Nothing has changed yet, so the swarm can drive on.
            raise InputError(f"It could not be prepared: {error!r}.") from None
        if ready:
            earlier_target = self._controller.target
            prepared, self.scores = ready
            self._step.adopt(prepared)
            if prepared.world.target is not earlier_target:
                self._log_notes()
        return ready is not None

    def _prepare(self, change: Change, reread: bool) -> tuple[Prepared, LiveScores] | None:
        scenario = change(self._controller.scenario)
        if scenario == self._controller.scenario and not reread:
            return None
        prepared = self._controller.prepare(scenario, reread)
        return prepared, LiveScores(prepared.world)

    def _log_notes(self) -> None:
        for note in self._controller.target.notes:
            self._node.get_logger().warning(note)
